"""Recognising a table of texts, and splitting it into fields.

Sentences have commas too, so a file counts as a table only if its rows have the same number of cells.
Less evidence is required if the user named a column (`wanted`) or the file's name ends in .csv or .tsv.
"""

import re
from collections import Counter
from itertools import islice

from objectives.support.errors import InputError, abridged, warn
from objectives.text.fields import Column, Fields, holds_ids, is_usual_name
from objectives.text.reading import length_without_trailing_blanks, non_blank
from objectives.text.tables import TITLE_LINES, Sheet, TextTable, plain_name
from objectives.text.values import as_number

_SAMPLE = 200
_NAME = re.compile(r"(?:[\w#][\w#.:/+()-]*(?: [\w.:/+()-]+){0,3})?(?<![.])")


def workbook_fields(sheet: Sheet, wanted: str | None) -> Fields:
    def is_header(cells: list[str]) -> bool:
        return _known_names(cells, wanted) > 0 and sum(map(bool, cells)) > 1

    if table := sheet.table(is_header):
        return _with_header(table)
    table = sheet.bare_table(any)
    if table is None:
        raise InputError(f"{sheet.source} is an empty workbook")
    rows = [row.cells for row in table.rows]
    if (known := _known_names(rows[0], wanted)) or _is_unusual_header(rows):
        if not known:
            _warn_of_header(sheet.source, rows[0])
        return _with_header(TextTable(table.source, rows[0], table.rows[1:]))
    return _without_header(sheet.source, [row.cells for row in table.without_totals().rows], "")


def table_fields(sheet: Sheet, wanted: str | None, is_named_as_table: bool) -> Fields | None:
    """A table with a header, perhaps under a title."""
    expected = is_named_as_table or wanted is not None
    for title_lines, start in enumerate(sheet.possible_starts(TITLE_LINES)):
        for delimiter in "\t,;|":
            if delimiter not in sheet.lines[start] or "|||" in sheet.lines[start]:
                continue
            header = next(sheet.rows(start, delimiter)).cells
            known = _known_names(header, wanted)
            if len(header) < 2 or (title_lines and not known):
                continue
            rows = _sample(sheet, start, delimiter)
            is_even = sum(len(row) == len(header) for row in rows) >= 0.9 * len(rows) and len(rows) > 1
            # In a sentence, a space follows the comma.
            is_unspaced = delimiter == "\t" or f"{delimiter} " not in sheet.lines[start]
            if title_lines:
                is_table = is_even and (expected or (known > 1 and len(rows) > title_lines))
            elif known > 1:
                is_table = is_even or expected or is_unspaced
            elif known == 1:
                is_table = is_even and (expected or is_unspaced)
            else:
                is_likely = expected or (is_unspaced and len(rows) > 3)
                is_table = is_even and is_likely and _is_unusual_header(rows)
            if is_table:
                if not known:
                    _warn_of_header(sheet.source, header)
                return _with_header(sheet.table_at(start, delimiter))
    if (is_named_as_table or wanted) and sheet.lines and _known_names([sheet.lines[0].strip('"')], wanted):
        rows = [row.cells for row in sheet.rows(0, ",")]
        if all(len(row) == 1 for row in rows):  # one column, in which a blank line is an empty sentence
            return Fields(sheet.source, {rows[0][0]: [row[0] for row in rows[1:]]})
        return Fields(sheet.source, {rows[0][0]: list(sheet.lines[1:])})
    return None


def bare_fields(sheet: Sheet, wanted: str | None, is_named_as_table: bool) -> Fields | None:
    """Columns without a header. They are named by their numbers from 1."""
    lines = sheet.lines[: length_without_trailing_blanks(sheet.lines)]
    filled, whole_text = non_blank(lines), "\n".join(lines)
    for separator in ("|||", "\t"):
        if separator not in whole_text:  # as in most files, which are then read sooner
            continue
        widths = Counter(line.count(separator) + 1 for line in filled)
        if len(filled) >= (2 if wanted is None else 1) and _is_usual_width(widths, wanted):
            rows = [[cell.strip() for cell in line.split(separator)] for line in lines]
            if separator == "\t" and is_named_as_table:
                rows = [row.cells for row in sheet.rows(0, separator)][: len(lines)]
            columns = zip(*(row for row in rows if len(row) > 1), strict=False)
            if wanted or sum(map(any, columns)) > 1:
                return _without_header(sheet.source, rows, f"columns between {separator!r}")
    for delimiter in ",;" if filled else "":
        widths = Counter(map(len, _sample(sheet, 0, delimiter)))
        if len(widths) == 1 and 1 not in widths:
            is_expected = is_named_as_table or wanted is not None
            is_unspaced = all(re.search(rf"{delimiter}[^\s\d]|\D{delimiter}\d", line) for line in filled)
            if is_expected or (len(filled) > 2 and is_unspaced and all(" " in line for line in filled)):
                rows = [row.cells for row in sheet.rows(0, delimiter) if any(row.cells)]
                fields = _without_header(sheet.source, rows, f"columns between {delimiter!r}")
                fields.only_on_request = not is_expected
                return fields
    if is_named_as_table and any(line.startswith('"') and "," in line for line in filled):
        rows = [row.cells for row in sheet.rows(0, ",")]
        if all(len(row) == 1 for row in rows):
            return _without_header(sheet.source, rows, "one column with CSV's quotation marks")
    return None


def _is_usual_width(widths: Counter[int], wanted: str | None) -> bool:
    """Whether nearly all lines have equally many cells. An editor may have dropped an empty last one."""
    width, count = widths.most_common(1)[0]
    return width > 1 and (wanted is not None or (width == max(widths) and count >= 0.9 * widths.total()))


def _sample(sheet: Sheet, start: int, delimiter: str) -> list[list[str]]:
    return [row.cells for row in islice(sheet.rows(start, delimiter), _SAMPLE) if any(row.cells)]


def _known_names(cells: list[str], wanted: str | None) -> int:
    """How many of a header's cells are names that are usual, or that the user gave."""
    given = plain_name(wanted) if wanted and not wanted.isdecimal() else None
    if given not in set(map(plain_name, cells)) and not all(map(_NAME.fullmatch, cells)):
        return 0
    count = sum(is_usual_name(cell) or plain_name(cell) == given for cell in cells)
    has_numbers = any(as_number(cell) is not None for cell in cells)
    return 0 if has_numbers and count < 2 and given is None else count


def _is_unusual_header(rows: list[list[str]]) -> bool:
    """Whether the first row has short names, such as `en` or `Team A`, above much longer sentences."""
    header, words = rows[0], [len(cell.split()) for row in rows[1:] for cell in row if " " in cell]
    if not words or not all(_NAME.fullmatch(cell) and as_number(cell) is None for cell in header):
        return False
    if header[0] and holds_ids([row[0] for row in rows]):
        return False
    return all(header[1:]) and sum(words) / len(words) >= 2 * max(len(cell.split()) for cell in header) + 1


def _warn_of_header(file: str, header: list[str]) -> None:
    warn(
        f"{file}: the first row ({abridged(header)}) is taken as a header. Name a column by it to confirm "
        f"that, as in {file}:{header[-1]}; if it holds sentences, add a header above it"
    )


def _with_header(table: TextTable) -> Fields:
    rows = [row.cells for row in table.without_totals().rows]
    if rows and all(re.fullmatch(r":?-{3,}:?|", cell) for cell in rows[0]):  # the rule of a Markdown table
        rows = rows[1:]
    if not rows:
        raise InputError(f"{table.source} has a header and no rows")
    columns: dict[str, Column] = {}
    for number, name in enumerate(table.header, 1):
        if name in columns:
            raise InputError(f"{table.source}: there are two columns named {name}")
        columns[name or str(number)] = [row[number - 1] for row in rows]
    return Fields(table.source, columns)


def _without_header(file: str, rows: list[list[str]], found: str) -> Fields:
    columns: dict[str, Column] = {
        str(column + 1): ["".join(row[column : column + 1]) for row in rows]
        for column in range(max(map(len, rows)))
    }
    first = columns["1"]
    has_ids = len(columns) > 1 and all(first) and holds_ids(first)
    is_score = any("." in (value or "") and as_number(value or "") is not None for value in first)
    return Fields(file, columns, id_names=["1"] if has_ids and not is_score else [], found=found)
