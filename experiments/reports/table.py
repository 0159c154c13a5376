"""One table, written for the terminal, Markdown, LaTeX or CSV. Each form escapes users' text."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

from rich.cells import cell_len

from experiments.judging.significance.difference import Difference
from experiments.judging.significance.resampling import digits_for_interval
from experiments.reports import latex

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_FIRST_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
RIGHT_RATIO = 1.0  # the goal of a length ratio


@dataclass(frozen=True)
class Table:
    """A number that ends in `*` is marked as significant."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1  # the leading columns that hold names; the rest hold numbers and align right
    groups: Mapping[int, str] = field(default_factory=dict)  # by column: a header that neighbours share
    goals: Mapping[int, float] = field(default_factory=dict)  # by column: the ideal value, maybe infinite

    def spans(self) -> list[tuple[str, list[int]]]:
        """Each group with its columns. A column in no group stands alone, under an empty name."""
        runs = groupby(range(len(self.headers)), lambda column: self.groups.get(column) or column)
        return [(key if isinstance(key, str) else "", list(columns)) for key, columns in runs]

    @cached_property
    def best(self) -> list[list[int]]:
        """For each row, the columns in which it is nearest the goal. Values that print the same are tied."""
        best: list[list[int]] = [[] for _ in self.rows]
        for column, goal in self.goals.items():
            distances = {}
            for row, cells in enumerate(self.rows):
                if found := _FIRST_NUMBER.match(cells[column]):
                    value = float(found[0])
                    distances[row] = {math.inf: -value, -math.inf: value}.get(
                        goal, round(abs(value - goal), 9)
                    )
            least = min(distances.values(), default=None)
            for row, distance in distances.items():
                if distance == least and len(distances) > 1:
                    best[row].append(column)
        return best

    @property
    def styled_notes(self) -> list[str]:
        """The notes for the forms that have bold type."""
        ratio = ", and the ratio nearest 1" if RIGHT_RATIO in self.goals.values() else ""
        return [f"Bold marks the best score{ratio}.", *self.notes] if any(self.best) else list(self.notes)

    def as_text(self) -> str:
        grid = [[_one_line(cell) for cell in row] for row in (self.headers, *self.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*grid, strict=True)]
        above = []
        for group, columns in self.spans():
            label = f" {_one_line(group)} " if group else ""
            spare = sum(widths[column] + 2 for column in columns) - 2 - cell_len(label)
            if group and spare < 2:
                widths[columns[0]] += 2 - spare
                spare = 2
            fill = "-" if group else " "
            above.append(fill * (spare // 2) + label + fill * (spare - spare // 2))

        def line(cells: Sequence[str]) -> str:
            padding = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
            return "  ".join(
                cell + pad if column < self.text_columns else pad + cell
                for column, (cell, pad) in enumerate(zip(cells, padding, strict=True))
            ).rstrip()

        heading = ["  ".join(above).rstrip()] if self.groups else []
        heading += [line(grid[0]), line(["-" * width for width in widths])]
        return "\n".join([_one_line(self.title), *heading, *map(line, grid[1:]), *map(_one_line, self.notes)])

    def as_markdown(self) -> str:
        """Markdown has one row of headers, so each begins with the name of its group."""
        rule = "|" + "".join(
            "---|" if column < self.text_columns else "--:|" for column in range(len(self.headers))
        )
        headers = [
            f"{self.groups[column]}: {header}" if column in self.groups else header
            for column, header in enumerate(self.headers)
        ]

        def line(cells: Sequence[str], bold: Sequence[int] = ()) -> str:
            shown = [
                f"**{_markdown(cell.rstrip('* '))}**" + r"\*" * cell.endswith("*")
                if column in bold
                else _markdown(cell)
                for column, cell in enumerate(cells)
            ]
            return f"| {' | '.join(shown)} |"

        grid = "\n".join([line(headers), rule, *map(line, self.rows, self.best)])
        return "\n\n".join([f"**{_markdown(self.title)}**", grid, *map(_markdown, self.styled_notes)])

    def as_latex(self) -> str:
        """Fits a two-column page, and needs the booktabs package."""
        return latex.floats(
            replace(
                self,
                title=_one_line(self.title),
                headers=list(map(_one_line, self.headers)),
                rows=[list(map(_one_line, row)) for row in self.rows],
                notes=list(map(_one_line, self.notes)),
                groups={column: _one_line(group) for column, group in self.groups.items()},
            )
        )

    __str__ = as_text
    _repr_markdown_ = as_markdown


@dataclass(frozen=True)
class Column:
    header: str
    cells: Sequence[str]
    group: str = ""
    goal: float | None = None


def table_of_columns(
    title: str, columns: Sequence[Column], notes: Sequence[str] = (), text_columns: int = 1
) -> Table:
    return Table(
        title,
        [column.header for column in columns],
        [list(row) for row in zip(*(column.cells for column in columns), strict=True)],
        notes,
        text_columns,
        {place: column.group for place, column in enumerate(columns) if column.group},
        {place: column.goal for place, column in enumerate(columns) if column.goal is not None},
    )


def goal_of(higher_is_better: bool) -> float:
    return math.inf if higher_is_better else -math.inf


def table_of(
    title: str, rows: Sequence[Mapping[str, str]], notes: Sequence[str] = (), text_columns: int = 1
) -> Table:
    """A table from one mapping for each row. A cell that a row lacks stays empty."""
    headers = list(dict.fromkeys(header for row in rows for header in row))
    return Table(
        title, headers, [[row.get(header, "") for header in headers] for row in rows], notes, text_columns
    )


STYLES = {"text": Table.as_text, "markdown": Table.as_markdown, "latex": Table.as_latex}


def render(tables: Iterable[Table], style: str = "text") -> str:
    return "\n\n".join(map(STYLES[style], tables)) + "\n"


def render_paragraph(text: str, style: str = "text") -> str:
    if style == "text":
        return textwrap.fill(_one_line(text), 100, break_on_hyphens=False, break_long_words=False)
    if style == "markdown":
        return _markdown(text)
    return rf"\begin{{sloppypar}}{latex.breakable(_one_line(text))}\end{{sloppypar}}"


def as_csv(rows: Sequence[Mapping[str, object]], delimiter: str = ",") -> str:
    """A text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return round(value, 6)
        is_formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{value}" if is_formula else value

    output = io.StringIO()
    writer = csv.writer(output, delimiter=delimiter, lineterminator="\n")
    columns = list(dict.fromkeys(column for row in rows for column in row))
    writer.writerows([columns, *([cell(row.get(column)) for column in columns] for row in rows)])
    return output.getvalue()


def number(value: float | None, digits: int = 2, sign: str = "") -> str:
    return "n/a" if value is None else f"{value:{sign}z.{digits}f}"


def p_value(p: float) -> str:
    return f"{p:.4f}" if p >= 0.00005 else "<0.0001"


def gain_cells(gain: Difference | None, digits: int) -> list[str]:
    """The change, its interval and its p."""
    if gain is None:
        return ["", "", ""]
    return [number(gain.difference, digits, "+"), interval(gain.low, gain.high, digits), p_value(gain.p)]


def interval(low: float, high: float, digits: int) -> str:
    """The interval of a difference, with signs."""
    digits = digits_for_interval(low, high, digits)
    return f"[{number(low, digits, '+')}, {number(high, digits, '+')}]"


def bounds(low: float, high: float, digits: int) -> str:
    """The interval of a value that is not a difference."""
    return f"[{number(low, digits)}, {number(high, digits)}]"


def interval_header(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}% interval"


def star(is_significant: bool) -> str:
    """A space takes the place of a missing star, so that numbers stay aligned."""
    return "*" if is_significant else " "


def _one_line(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|<>&$~])", r"\\\1", _one_line(text))
