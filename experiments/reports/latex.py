r"""Tables in LaTeX that fit a two-column page of the ACL style. They need only the booktabs package.

A table takes one column if it fits, with long names on two lines, and otherwise both. If it is still too
wide, its columns are divided among several blocks. The type is never scaled down.

Widths are in points. They are estimated for 10 pt Times, which is \small in an 11 pt article.
"""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.reports.table import Table

_COLUMN_WIDTH, _TEXT_WIDTH = 219, 455  # 7.7 cm and 16 cm
_GAP = 10  # between two columns; a star hangs into it
_NARROWEST_WRAP = 80
_MOST_LINES = 40  # of one float, so that it fits the page with its caption
# The upper limits of the widths of Times' characters. Any other character counts as 10.3.
_WIDTHS = {
    **dict.fromkeys(" .,", 2.5),
    **dict.fromkeys("ijlt:;/fr()[]!'-", 3.4),
    **dict.fromkeys("0123456789abcdeghknopqsuvxyz_*IJ", 5.1),
    **dict.fromkeys("ABCDEFGHKLNOPQRSTUVXYZwm+=±<>", 7.8),
}
_ESCAPES = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
}
_MINUS = re.compile(r"(?:^|(?<=[\s\[}]))-(?=[\d\s])")


def escaped(text: str) -> str:
    # TeX would join two hyphens into a dash.
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(char, char) for char in text))


def breakable(text: str, room: float = _COLUMN_WIDTH / 2) -> str:
    """Escaped text in which a line may end after a `|`, and inside any word wider than `room`."""
    pieces = re.split(r"(?<=[| ])", text)
    for place in (r"(?<=[:,/_=])", "(?<=.)"):  # after punctuation if that is enough, or else anywhere
        pieces = [
            part for piece in pieces for part in (re.split(place, piece) if _width(piece) > room else [piece])
        ]
    joined = r"\allowbreak{}".join(map(escaped, filter(None, pieces)))
    return joined.replace(r" \allowbreak{}", " ").replace(r" p \textless{}= ", r" $p \leq$ ")


def floats(table: "Table") -> str:
    """One float, or several for a table that is longer than a page."""
    widths = _column_widths(table)
    blocks = _blocks(table, widths)
    environment = "table" if _total(widths) <= _COLUMN_WIDTH else "table*"
    lines = []
    for page, rows in enumerate(_pages(table, widths, _MOST_LINES // len(blocks) - 3)):
        caption = f"{table.title}, continued." if page else " ".join([f"{table.title}.", *table.styled_notes])
        lines += [
            rf"\begin{{{environment}}}",
            rf"\centering\small\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}",
            "\n\\par\\medskip\n".join(_tabular(table, rows, columns, widths) for columns in blocks),
            rf"\caption{{{breakable(caption)}}}",
            rf"\end{{{environment}}}",
        ]
    return "\n".join(lines)


def _width(text: str) -> float:
    return sum(_WIDTHS.get(char, 10.3) for char in text)


def _number_width(text: str) -> float:
    """A minus sign is wider than a hyphen, and a star takes no room."""
    return _width(_MINUS.sub("+", text.rstrip("* ")))


def _total(widths: Sequence[float]) -> float:
    return sum(widths) + _GAP * len(widths)


def _column_widths(table: "Table") -> list[float]:
    names = table.text_columns
    widths = [
        max(map(_width if column < names else _number_width, cells))
        for column, cells in enumerate(zip(table.headers, *table.rows, strict=True))
    ]
    widths[names:] = [min(width, _TEXT_WIDTH / 3) for width in widths[names:]]
    for group, columns in table.spans():
        lacking = min(_width(group) + _GAP, _TEXT_WIDTH / 3) - _total([widths[column] for column in columns])
        widths[columns[-1]] += max(lacking, 0)
    # The widest column of names wraps, if that is enough to make the table fit.
    widest = max(range(names), key=widths.__getitem__, default=0)
    two_lines = max(widths[widest] / 2, _NARROWEST_WRAP)
    for limit, least_room in ((_COLUMN_WIDTH, two_lines), (_TEXT_WIDTH, min(two_lines, _TEXT_WIDTH / 4))):
        room = int(limit - _total(widths) + widths[widest])
        if room >= min(widths[widest], least_room):
            widths[widest] = min(widths[widest], room)
            return widths
    # Otherwise the names get what the numbers leave, but no less than a third of the width.
    share = int(max(_TEXT_WIDTH - _total(widths) + sum(widths[:names]), _TEXT_WIDTH / 3) / max(names, 1))
    return [min(width, share) for width in widths[:names]] + widths[names:]


def _blocks(table: "Table", widths: Sequence[float]) -> list[list[int]]:
    """The columns of each block. Every block repeats the names, and a group stays together if it can."""
    names = list(range(table.text_columns))

    def fits(columns: list[int]) -> bool:
        return _total([widths[column] for column in columns]) <= _TEXT_WIDTH

    blocks = [names.copy()]
    for _, span in table.spans()[table.text_columns :]:
        for columns in [span] if fits(names + span) else [[column] for column in span]:
            if blocks[-1] != names and not fits(blocks[-1] + columns):
                blocks.append(names.copy())
            blocks[-1] += columns
    return blocks


def _pages(table: "Table", widths: Sequence[float], most_lines: int) -> list[list[int]]:
    """The rows of each float."""
    pages: list[list[int]] = [[]]
    used = 0
    for row, cells in enumerate(table.rows):
        names = zip(cells[: table.text_columns], widths, strict=False)
        lines = 1 + max((int(_width(name) / (width + 1)) for name, width in names), default=0)
        if pages[-1] and used + lines > most_lines:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += lines
    return pages


def _tabular(table: "Table", rows: Sequence[int], columns: Sequence[int], widths: Sequence[float]) -> str:
    def line(cells: Sequence[str], bold: Sequence[int] = ()) -> str:
        shown = [
            _name(cells[column], widths[column])
            if column < table.text_columns
            else _number(cells[column], widths[column], column in bold)
            for column in columns
        ]
        return " & ".join(shown) + r" \\"

    alignment = "".join("l" if column < table.text_columns else "r" for column in columns)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            *_group_lines(table, columns, widths),
            line(table.headers),
            r"\midrule",
            *(line(table.rows[row], table.best[row]) for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
    )


def _group_lines(table: "Table", columns: Sequence[int], widths: Sequence[float]) -> list[str]:
    cells, rules = [], []
    for group, span in table.spans():
        if shown := [column for column in span if column in columns]:
            room = _total([widths[column] for column in shown]) - _GAP
            cells.append(rf"\multicolumn{{{len(shown)}}}{{c}}{{{_name(group, room)}}}" if group else "")
            if group:
                rules.append(
                    rf"\cmidrule(lr){{{columns.index(shown[0]) + 1}-{columns.index(shown[-1]) + 1}}}"
                )
    return [" & ".join(cells) + r" \\", "".join(rules)] if rules else []


def _name(text: str, room: float) -> str:
    if _width(text) <= room + 0.01:  # allowing for rounding
        return escaped(text)
    return rf"\parbox[t]{{{room:.0f}pt}}{{\raggedright {breakable(text, room)}\strut}}"


def _number(text: str, room: float, is_best: bool) -> str:
    if _number_width(text) > room:  # a long header
        return _name(text, room)
    value = _MINUS.sub("$-$", escaped(text.rstrip("* ")))
    star = r"\rlap{$^*$}" if text.endswith("*") else ""
    return (rf"\textbf{{{value}}}" if is_best else value) + star
