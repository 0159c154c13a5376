"""What all figures share: their look, labels beside marks, and saving.

Figures are drawn at the size at which a two-column paper prints them, and none relies on colour alone.
"""

import base64
import io
import math
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, Literal, NamedTuple, ParamSpec

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from experiments.judging.significance.difference import Difference
from objectives.support.files import atomic_file
from objectives.text.reading import FilePath

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
COLUMN_WIDTH, TEXT_WIDTH = 7.7 / 2.54, 16 / 2.54  # of an ACL page, in inches
PAGE_HEIGHT = 8.5  # in inches, with room left for a caption
_MARKERS, _DASHES = "osD^vP", ("-", "--", ":", "-.")
_STYLE: Any = {
    # matplotlib includes both fonts, and the second has letters that the first lacks.
    "font.family": ["STIXGeneral", "DejaVu Sans", "serif"],
    "font.size": 8,
    "axes.titlesize": 9,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.hinting": "no_hinting",  # text has one width at every resolution, so one layout serves all
    "text.parse_math": False,  # a `$` in a system's name is a dollar sign
    "svg.hashsalt": "mttune",
}
_NO_METADATA: dict[str, Any] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_OTHER_SCRIPTS = re.compile("[\u0530-\u1dff\u2e80-\U0010ffff]")  # other than Latin, Greek and Cyrillic
_LINE_HEIGHT = 9.5 / 72  # in inches, for text of size 8
_LABEL_COLUMN = 1.08  # where labels start, in widths of their panel
_ROW_NAME, _MARK_NAME = 34, 22  # the most characters in one line of such a name
Arguments = ParamSpec("Arguments")


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph|Matplotlib currently does not support|constrained_layout not applied"
        )
        yield


class StyledFigure(Figure):
    """Keeps our style wherever it is drawn later, and shows in a notebook without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        # An SVG holds the outlines of its letters, since a viewer's own font may be too wide for the layout.
        # Text in a script that our fonts lack is left for the viewer to draw.
        lacking = any(_OTHER_SCRIPTS.search(text.get_text()) for text in self.findobj(Text))
        with _style(), matplotlib.rc_context({"svg.fonttype": "none" if lacking else "path"}):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()


class Drawing(NamedTuple):
    """A figure that has not been drawn yet."""

    caption: str
    draw: Callable[[], Figure]


class Figures(Mapping[str, Figure]):
    """Name -> matplotlib figure. Each is drawn when it is first asked for."""

    def __init__(self, drawings: Mapping[str, Drawing]) -> None:
        self._drawings = drawings
        self._drawn: dict[str, Figure] = {}

    def __getitem__(self, name: str) -> Figure:
        if name not in self._drawn:
            if name not in self._drawings:
                raise KeyError(f"there is no figure {name!r}; choose from {', '.join(self)}")
            self._drawn[name] = self._drawings[name].draw()
        return self._drawn[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._drawings)

    def __len__(self) -> int:
        return len(self._drawings)

    def __repr__(self) -> str:
        return f"<Figures: {', '.join(self)}>"

    def by_caption(self) -> dict[str, Figure]:
        return {drawing.caption: self[name] for name, drawing in self._drawings.items()}


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    @wraps(draw)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with _style():
            return draw(*args, **kwargs)

    return wrapper


def panels(
    count: int, width: float, height: float, columns: int = 3, **shared: bool
) -> tuple[Figure, list[Axes]]:
    """Up to `columns` panels a row, each of about `width` by `height` inches, with room for long labels."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = StyledFigure((width * columns + 2, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)  # type: ignore[call-overload]
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def paper_panels(count: int, height: float, **shared: bool) -> tuple[Figure, list[Axes]]:
    """Panels in one column of a paper, or in both if they would be too tall for a page."""
    columns = 1 if count == 1 or count * height <= PAGE_HEIGHT else 2
    figure, axes = panels(count, COLUMN_WIDTH, height, columns, **shared)
    figure.set_figwidth(COLUMN_WIDTH if columns == 1 else TEXT_WIDTH)
    return figure, axes


def wrapped(text: str, width: int = _ROW_NAME) -> str:
    """Lines of at most `width` characters, which end at a space or at punctuation where they can."""
    lines = [""]
    for word in re.split(r"(?<=[ :,/_])", text):
        for piece in textwrap.wrap(word, width, drop_whitespace=False):
            if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def rows_height(names: Sequence[str]) -> float:
    """The height of a panel with a row for each name, a title and a labelled axis."""
    lines = max(wrapped(name).count("\n") + 1 for name in names)
    return 0.85 + len(names) * (lines * _LINE_HEIGHT + 0.02)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Row i, counted from the top, is at the height i."""
    axes.set_yticks(range(len(names)), list(map(wrapped, names)), linespacing=1)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color="#e8e8e8")
    axes.set_axisbelow(True)
    axes.locator_params(axis="x", nbins=4)


def set_title(axes: Axes, title: str, side: Literal["left", "right"]) -> None:
    """Align the title with the side that has no names, so that a long title can extend above the names."""
    axes.set_title(wrapped(title, 42), loc=side)


def marks_height(names: Iterable[str]) -> float:
    """The height of a panel in which `label_marks` has room for these names."""
    return max(2.2, 0.7 + _LINE_HEIGHT * sum(wrapped(name, _MARK_NAME).count("\n") + 1 for name in names))


def series_style(index: int) -> dict[str, Any]:
    """Colour, marker and dash all change, so that series can be told apart without colour."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markersize": 3,
        "linewidth": 1.1,
    }


def point_style(index: int) -> dict[str, Any]:
    return series_style(index) | {"linestyle": "", "markersize": 4}


def mark_right_length(axes: Axes, vertical: bool = False) -> None:
    (axes.axvline if vertical else axes.axhline)(1, color="black", linewidth=0.8, zorder=1)


def mark_interval(axes: Axes, x: float, score: float, gain: Difference, colour: str) -> None:
    """The interval of a score's difference from a baseline, as a vertical bar through the score."""
    baseline = score - gain.difference
    axes.vlines(x, baseline + gain.low, baseline + gain.high, color=colour, alpha=0.45, linewidth=1.1)


def legend(figure: Figure, place: str = "outside right center", columns: int = 1) -> None:
    """One entry for each distinct label of any panel."""
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    entries = {label: line for label, line in lines.items() if not label.startswith("_child")}
    # The zero-width space keeps a name that starts with an underscore, which matplotlib would hide.
    figure.legend(entries.values(), [f"\u200b{label}" for label in entries], loc=place, ncols=columns)  # type: ignore[call-overload]


def save_figures(figures: Mapping[str, Figure], folder: FilePath) -> None:
    """Each as PNG, PDF and SVG."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        file_name = re.sub(r"[/\\\0]", "-", name)  # it may hold a name from the user's table
        for kind in _NO_METADATA:
            save_figure(figure, Path(folder, f"{file_name}.{kind}"))
            figure.set_layout_engine(None)  # keep the layout: it takes longer to find than to draw


def save_figure(figure: Figure, path: Path) -> None:
    """In the format that the name ends in. The file holds no date, so it can be reproduced exactly."""
    kind = path.suffix.lower().removeprefix(".")
    dpi = min(200, 8000 / max(figure.get_size_inches()))  # at most 8,000 pixels a side
    with atomic_file(path) as file:
        figure.savefig(file, format=kind, dpi=dpi, metadata=_NO_METADATA[kind])


def as_data_uri(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata=_NO_METADATA["svg"])
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def label_marks(
    axes: Axes, marks: Mapping[str, tuple[float, float]], colours: Mapping[str, str], bold: Sequence[str] = ()
) -> None:
    """Put the labels in a column right of the axes, as near to their marks' heights as they fit."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    spec = axes.get_subplotspec()
    height = figure.get_figheight() / (spec.get_geometry()[0] if spec else 1) - 0.65  # less title and axis
    names = list(marks)
    labels = [wrapped(name, _MARK_NAME) for name in names]
    sizes = np.array([label.count("\n") + 1 for label in labels]) * _LINE_HEIGHT / height
    axes.autoscale_view()
    points = (axes.transScale + axes.transLimits).transform(list(marks.values()))
    places = _label_heights(points, sizes / max(sizes.sum(), 1))
    for name, label, place in zip(names, labels, places, strict=True):
        axes.annotate(
            label,
            marks[name],
            (_LABEL_COLUMN, place),
            textcoords="axes fraction",
            va="center",
            linespacing=1,
            weight="bold" if name in bold else "normal",
            arrowprops={
                "arrowstyle": "-",
                "color": colours[name],
                "alpha": 0.6,
                "linewidth": 0.4,
                "patchA": None,  # clipping the line at the text is slow, and not needed
                "relpos": (0, 0.5),
            },
        )


def _label_heights(points: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The height of each point's label. All positions and sizes are fractions of the panel."""
    from scipy.optimize import linear_sum_assignment

    x, y = points.T
    order = np.argsort(y)
    heights = _spaced(y[order], sizes[order])
    # If two lines cross, swapping their labels shortens them, so the shortest assignment has no crossings.
    _, order = linear_sum_assignment(np.hypot(_LABEL_COLUMN - x, heights[:, None] - y))
    return _spaced(heights, sizes[order])[np.argsort(order)]


def _spaced(wanted: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The centres nearest to `wanted` at which labels of these sizes lie between 0 and 1 without overlap."""
    from scipy.optimize import isotonic_regression

    packed = np.cumsum(sizes) - sizes / 2
    return np.clip(isotonic_regression(wanted - packed).x, 0, max(1 - sizes.sum(), 0)) + packed
