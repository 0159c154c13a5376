"""What all figures share: their look, labels beside marks, and saving."""

import base64
import io
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from objectives.support.files import atomic_file
from objectives.text.reading import FilePath

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#777777"
_MARKERS, _DASHES = "osD^vP", ("-", "--", ":", "-.")
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,  # a `$` in a system's name is a dollar sign
    "svg.fonttype": "none",  # the browser draws the text, in whatever script
    "svg.hashsalt": "mttune",
}
_NO_METADATA: dict[str, Any] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_LINE_HEIGHT = 11  # in points, for text of size 8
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
        with _style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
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


def series_style(index: int) -> dict[str, Any]:
    """Colour, marker and dash all change, so that series can be told apart without colour."""
    dash = _DASHES[index // len(COLOURS) % len(_DASHES)]
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": dash,
        "markersize": 4,
        "linewidth": 1.3,
    }


def point_style(index: int) -> dict[str, Any]:
    return series_style(index) | {"linestyle": "", "markersize": 7}


def mark_right_length(axes: Axes, vertical: bool = False) -> None:
    (axes.axvline if vertical else axes.axhline)(1, color="black", linewidth=0.8, zorder=0)


def legend(figure: Figure, place: str = "outside right center", columns: int = 1) -> None:
    """One entry for each distinct label of any panel."""
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    entries = {label: line for label, line in lines.items() if not label.startswith("_child")}
    # The zero-width space keeps a name that starts with an underscore, which matplotlib would hide.
    figure.legend(entries.values(), [f"\u200b{label}" for label in entries], loc=place, ncols=columns)  # type: ignore[call-overload]


def save_figures(figures: Mapping[str, Figure], folder: FilePath) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        file_name = re.sub(r"[/\\\0]", "-", name)  # it may hold a name from the user's table
        save_figure(figure, Path(folder, f"{file_name}.png"))


def save_figure(figure: Figure, path: Path) -> None:
    """In the format that the name ends in. The file holds no date, so it can be reproduced exactly."""
    kind = path.suffix.lower().removeprefix(".")
    dpi = min(130, 8000 / max(figure.get_size_inches()))  # at most 8,000 pixels a side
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
    bottom, top = axes.get_ylim()
    height = axes.get_position().height * figure.get_size_inches()[1] * 72
    fractions = {name: (y - bottom) / (top - bottom) for name, (_, y) in marks.items()}
    names = sorted(marks, key=fractions.__getitem__)
    wanted = np.array([fractions[name] for name in names])
    for name, place in zip(names, _spaced(wanted, min(_LINE_HEIGHT / height, 1 / len(names))), strict=True):
        axes.annotate(
            name,
            marks[name],
            (1.04, place),
            textcoords="axes fraction",
            va="center",
            size=8,
            color=colours[name],
            weight="bold" if name in bold else "normal",
            arrowprops={
                "arrowstyle": "-",
                "color": colours[name],
                "alpha": 0.35,
                "linewidth": 0.6,
                "relpos": (0, 0.5),
            },
        )


def _spaced(wanted: np.ndarray, gap: float) -> np.ndarray:
    """The increasing positions between 0 and 1 that are nearest to `wanted` and at least `gap` apart."""
    from scipy.optimize import isotonic_regression

    steps = gap * np.arange(len(wanted))
    return np.clip(isotonic_regression(wanted - steps).x, 0, 1 - steps[-1]) + steps
