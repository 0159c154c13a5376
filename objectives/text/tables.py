"""Tables as spreadsheets and scripts save them: separated text, or a workbook."""

import csv
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from objectives.support import limits
from objectives.support.errors import InputError, abridged, require_known, warn
from objectives.text.reading import FilePath, opened, read_lines, source_name
from objectives.text.values import as_number

_DELIMITERS = "\t;,| "
TITLE_LINES = 200  # how far down the header may be
_LINES_IN_A_ROW = 200  # the most lines that a quoted cell may span
_SUMMARY_LABEL = re.compile(
    r"(?:(?:grand|overall|corpus|column) )?(?:(?:sub)?totals?|sum|mean|average|avg|median|overall|all|count"
    r"|std|stdev|min|max|gesamt|summe|mittelwert|moyenne|promedio|totale|итого|合計|合计|总计|平均)"
    r"(?: (?:scores?|result|of .*|\(.*\)))?[.:]?",
    re.IGNORECASE,
)
# The usual names of the columns that identify a row's system and segment.
SYSTEM_COLUMNS = ("system", "sys", "system_name", "sysname", "system_id", "sys_id", "model", "engine")
SEGMENT_COLUMNS = (
    "segment", "seg_id", "segid", "segment_id", "seg", "globalsegid", "itemid", "item_id", "sentence_id",
    "sid",
)  # fmt: skip


class TableRow(NamedTuple):
    where: str  # the file and line, for messages
    cells: list[str]


@dataclass(frozen=True)
class TextTable:
    source: str
    header: list[str]
    rows: list[TableRow]  # each as wide as the header

    def find(self, names: Sequence[str]) -> int | None:
        """The index of the first of these names that is in the header, exactly or else ignoring case."""
        for name in names:
            for spelling in (str, plain_name):
                found = [i for i, cell in enumerate(self.header) if spelling(cell) == spelling(name)]
                if len(found) > 1:
                    raise InputError(f"{self.source}: there are two columns named {name}")
                if found:
                    return found[0]
        return None

    def index(self, name: str) -> int:
        """The index of a column that the user named, by its header or else by its number from 1."""
        found = self.find([name])
        if found is None and name.isdecimal() and 0 < int(name[:9]) <= len(self.header):
            return int(name[:9]) - 1
        if found is None:
            require_known(f"column of {self.source}", name, self.header)
        return found or 0

    def without_totals(self) -> "TextTable":
        """Leave out the rows of totals or means that a spreadsheet has at its end, with a notice."""
        count = len(self.rows)
        while count > 1 and _is_labelled_total(self.rows[count - 1].cells):
            count -= 1
        labels = {cell for row in self.rows[count:] for cell in row.cells if _SUMMARY_LABEL.fullmatch(cell)}
        if any(labels.intersection(row.cells) for row in self.rows[:count]):
            return self  # the label is data, such as a system that is named "mean"
        if count == len(self.rows) > 2 and _is_unlabelled_total(self.rows[-1].cells, self.rows[:-1]):
            count -= 1
        for where, cells in self.rows[count:]:
            warn(
                f"{where}: this is a row of totals ({abridged(filter(None, cells)):.60}), so it is left out; "
                "remove it"
            )
        return replace(self, rows=self.rows[:count])


def _cell_number(cell: str) -> float | None:
    return as_number(cell.replace(",", ".").removesuffix("%"))


def _is_labelled_total(cells: list[str]) -> bool:
    """Whether the row has only numbers and labels such as Total. Without a number, one label at most."""
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if _cell_number(cell) is None and any(map(str.isalpha, cell))]
    if not words or not _SUMMARY_LABEL.fullmatch(filled[0]):
        return False
    counts = all(_SUMMARY_LABEL.fullmatch(word) or re.fullmatch(r"\d+ \w+", word) for word in words)
    return counts and (len(words) == 1 or any(map(str.isdigit, "".join(filled))))


def _is_unlabelled_total(cells: list[str], above: list[TableRow]) -> bool:
    """Whether the row lacks a cell that all others have, and each cell is its column's sum or mean."""
    columns = list(zip(*(row.cells for row in above), strict=True))
    if not any(all(column) and not cell for cell, column in zip(cells, columns, strict=True)):
        return False
    for cell, column in zip(cells, columns, strict=True):
        if cell:
            value, numbers = _cell_number(cell), [n for n in map(_cell_number, column) if n is not None]
            if value is None or not numbers:
                return False
            rounding = 0.5001 * 10 ** -len(cell.replace(",", ".").partition(".")[2][:9])
            if all(abs(value - total) > rounding for total in (sum(numbers), sum(numbers) / len(numbers))):
                return False
    return True


def plain_name(cell: str) -> str:
    """A name in the form used for comparing: `Seg-ID` and `seg id` both give `seg_id`."""
    return "_".join(cell.casefold().replace("-", " ").split())


class Sheet:
    """A file that is read once, and can then be tried as a table in several ways."""

    def __init__(self, path: FilePath, encoding: str | None = None, lines: list[str] | None = None) -> None:
        """Pass `lines` if the file has been read already."""
        self.source = source_name(path)
        self._sheets = _workbook(path) if lines is None and is_workbook(path) else None
        if lines is None:
            lines = read_lines(path, encoding) if self._sheets is None else []
        self.lines, self.is_workbook = lines, self._sheets is not None

    def table(self, is_header: Callable[[list[str]], bool]) -> TextTable | None:
        """The table that starts at the first row that `is_header` accepts. A title may come before it."""
        return self._find(is_header, has_header=True)

    def bare_table(self, is_first_row: Callable[[list[str]], bool]) -> TextTable | None:
        """A table without a header. Its columns are named by their numbers from 1."""
        return self._find(is_first_row, has_header=False)

    def table_at(self, start: int, delimiter: str) -> TextTable:
        """The table whose header is lines[start]."""
        return self._table(list(self.rows(start, delimiter)), has_header=True)

    def possible_starts(self, count: int) -> Iterator[int]:
        """The indices of the first `count` lines that are not blank."""
        return islice((index for index, line in enumerate(self.lines) if line.strip()), count)

    def rows(self, start: int, delimiter: str) -> Iterator[TableRow]:
        """The rows from lines[start] on, including blank ones."""
        first = self.lines[start]
        # Between tabs, a program quotes only cells with a quotation mark, unless it quotes the header too.
        keep_quotes = delimiter == "\t" and not first.startswith('"')
        return self._rows(start, delimiter, len(_cells(first, delimiter)), keep_quotes)

    def _find(self, is_first: Callable[[list[str]], bool], has_header: bool) -> TextTable | None:
        depth = TITLE_LINES if has_header else 1
        for title, rows in (self._sheets or {}).items():
            for start, row in enumerate(rows[:depth]):
                if is_first(row.cells):
                    if others := [other for other in self._sheets or {} if other != title]:
                        warn(
                            f"{self.source}: only the sheet {title} is read, and not "
                            f"{abridged(others)}; join them to use all"
                        )
                    return self._table(rows[start:], has_header)
        for start in self.possible_starts(depth):
            for delimiter in _DELIMITERS:
                cells = _cells(self.lines[start], delimiter)
                if len(cells) > 1 and is_first(cells):
                    return self._table(list(self._rows(start, delimiter, len(cells))), has_header)
        return None

    def _table(self, rows: list[TableRow], has_header: bool) -> TextTable:
        width = len(rows[0].cells)
        header = rows[0].cells if has_header else [str(number) for number in range(1, width + 1)]
        lowered, body = [cell.lower() for cell in header], []
        for where, cells in rows:
            if any(cells[width:]):
                raise InputError(f"{where}: expected at most {width} cells, but found {cells!s:.100}")
            cells = cells[:width] + [""] * (width - len(cells))
            # Joining files repeats their header.
            if any(cells) and not (has_header and [cell.lower() for cell in cells] == lowered):
                body.append(TableRow(where, cells))
        return TextTable(self.source, header, body)

    def _rows(self, start: int, delimiter: str, width: int, keep_quotes: bool = False) -> Iterator[TableRow]:
        while start < len(self.lines):
            where, line = f"{self.source}, line {start + 1}", self.lines[start]
            quoted = (
                _quoted_row(self.lines[start : start + _LINES_IN_A_ROW], delimiter, width)
                if '"' in line and not (keep_quotes and _is_whole_row(line, delimiter, width))
                else None
            )
            cells, length = quoted or (_split(line, delimiter), 1)
            yield TableRow(where, [cell.strip() for cell in cells])
            start += length


def _split(line: str, delimiter: str) -> list[str]:
    return line.split() if delimiter == " " else line.split(delimiter)


def _is_whole_row(line: str, delimiter: str, width: int) -> bool:
    cells = line.split(delimiter)
    return len(cells) == width and '""' not in line and all(cell.count('"') % 2 == 0 for cell in cells)


def _cells(line: str, delimiter: str) -> list[str]:
    quoted = _quoted_row([line], delimiter, 0) if '"' in line else None
    return [cell.strip() for cell in (quoted[0] if quoted else _split(line, delimiter))]


def _quoted_row(lines: list[str], delimiter: str, width: int) -> tuple[list[str], int] | None:
    """The row's cells and its number of lines; None if its quotation marks are just part of the text.

    Many scripts do not escape a text that begins with a quotation mark. A CSV parser would join all rows
    up to the next mark into one cell. We detect this when those lines each have the full number of cells.
    """
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        cells = next(reader)
    except csv.Error:
        return None
    whole_rows = sum(len(_split(line, delimiter)) == width for line in lines[: reader.line_num])
    if whole_rows > 1 or (whole_rows and len(cells) != width):
        return None
    return cells, reader.line_num


def is_workbook(path: FilePath) -> bool:
    if path == "-" or not Path(path).is_file():
        return False
    with opened(path) as file:
        return file.read(4) == b"PK\x03\x04"


def _workbook(path: FilePath) -> dict[str, list[TableRow]]:
    """The rows of each sheet that has any."""
    import openpyxl

    try:
        with opened(path) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles and extensions, which hold no data
            if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > limits.MARKUP_BYTES:
                raise InputError(
                    f"{path} unpacks to over the limit of {limits.MARKUP_BYTES:,} bytes; save it as CSV"
                )
            sheets, cell_count = {}, 0
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # a wrong size in the file would drop rows
                rows = []
                for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    cell_count += len(values) + 1
                    if cell_count > limits.WORKBOOK_CELLS:
                        raise InputError(
                            f"{path} is over the limit of {limits.WORKBOOK_CELLS:,} cells; save it as CSV"
                        )
                    cells = ["" if value is None else str(value).strip() for value in values]
                    if any(cells):
                        rows.append(TableRow(f"{path}, sheet {sheet.title}, row {number}", cells))
                if rows:
                    sheets[sheet.title] = rows
            return sheets
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each raise their own types
        raise InputError(
            f"{path} is a zip archive, but not a readable .xlsx workbook ({error}); save it as CSV"
        ) from None
