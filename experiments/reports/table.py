"""One table, written for the terminal, Markdown, LaTeX or CSV. Each form escapes users' text."""

import csv
import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from experiments.judging.significance.difference import Difference
from experiments.judging.significance.resampling import digits_for_interval

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
}


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1  # the leading columns that hold names; the rest hold numbers and align right

    def as_text(self) -> str:
        grid = [[_one_line(cell) for cell in row] for row in (self.headers, *self.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*grid, strict=True)]

        def line(cells: Sequence[str]) -> str:
            padding = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
            return "  ".join(
                cell + pad if column < self.text_columns else pad + cell
                for column, (cell, pad) in enumerate(zip(cells, padding, strict=True))
            ).rstrip()

        rule = line(["-" * width for width in widths])
        return "\n".join(
            [_one_line(self.title), line(grid[0]), rule, *map(line, grid[1:]), *map(_one_line, self.notes)]
        )

    def as_markdown(self) -> str:
        rule = "|" + "".join(
            "---|" if column < self.text_columns else "--:|" for column in range(len(self.headers))
        )
        header, *rows = (f"| {' | '.join(map(_markdown, row))} |" for row in (self.headers, *self.rows))
        return "\n\n".join(
            [f"**{_markdown(self.title)}**", "\n".join([header, rule, *rows]), *map(_markdown, self.notes)]
        )

    def as_latex(self) -> str:
        """Needs the booktabs package."""
        header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (self.headers, *self.rows))
        columns = "l" * self.text_columns + "r" * (len(self.headers) - self.text_columns)
        caption = _latex(" ".join([f"{self.title}.", *self.notes]))
        body = [r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join(
            [
                r"\begin{table*}",
                r"\centering\small",
                rf"\begin{{tabular}}{{{columns}}}",
                *body,
                r"\end{tabular}",
                rf"\caption{{{caption}}}",
                r"\end{table*}",
            ]
        )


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
    return _markdown(text) if style == "markdown" else _latex(text)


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


def _one_line(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|<>&$~])", r"\\\1", _one_line(text))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in _one_line(text))
