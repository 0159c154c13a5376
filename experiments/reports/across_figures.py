"""Figures of a study's summary across its datasets. They are legible without colour."""

import math
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from experiments.harness.across import AcrossDatasets, FigureChanges
from experiments.judging.significance.difference import Difference
from experiments.reports.across_tables import short_names
from experiments.reports.drawing import COLOURS, GREY, panels, styled

_NAME_SIZE = 7.5
# Where a name may go, as its offset in points from the mark. The nearest places come first.
_PLACES = [(side * 5, height) for height in (0, 7, -7, 15, -15, 23, -23, 31, -31) for side in (1, -1)]


def _draw_change(
    axes: Axes, row: float, change: Difference, alpha: float, marker: str, colour: str, size: float
) -> None:
    """The mark is filled if the change is significant."""
    if math.isfinite(change.low):
        axes.plot([change.low, change.high], [row, row], color=colour, linewidth=1.2)
    face = colour if change.p <= alpha else "white"
    axes.plot(change.difference, row, marker, color=colour, markerfacecolor=face, markersize=size)


def _label_rows(axes: Axes, names: list[str]) -> None:
    axes.axvline(0, color="black", linewidth=0.8, zorder=1.6)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", color="#eeeeee")


def _change_label(across: AcrossDatasets, figure: FigureChanges) -> str:
    return f"test {figure.metric.label} minus that of {across.baseline}"


@styled
def overview(across: AcrossDatasets) -> Figure:
    """A row for each variant: a dot for each dataset, and a diamond for the typical change."""
    figures = list(across.figures.values())
    variants = list(dict.fromkeys(variant for figure in figures for variant in figure.variants))
    drawn, all_axes = panels(len(figures), 4.2, 1.2 + 0.33 * len(variants), sharey=True)
    for axes, figure in zip(all_axes, figures, strict=True):
        for variant, changes in figure.variants.items():
            row, values = variants.index(variant), [gain.difference for gain in changes.by_dataset.values()]
            axes.plot(values, [row + 0.25] * len(values), "o", color=GREY, markersize=3, alpha=0.8)
            _draw_change(axes, row, changes.overall, figure.alpha, "D", COLOURS[0], 6)
        _label_rows(axes, variants)
        axes.set(xlabel=_change_label(across, figure))
    return drawn


@styled
def forest(across: AcrossDatasets, figure: FigureChanges) -> Figure:
    """A forest plot for each variant: a row for each dataset, and a last one for all of them."""
    names = short_names(figure.datasets)
    height = 0.9 + 0.18 * (len(names) + 1)
    drawn, all_axes = panels(len(figure.variants), 2.8, height, sharex=True, sharey=True)
    for axes, (variant, changes) in zip(all_axes, figure.variants.items(), strict=True):
        for dataset, change in changes.by_dataset.items():
            _draw_change(axes, figure.datasets.index(dataset), change, figure.alpha, "o", "black", 4)
        _draw_change(axes, len(names), changes.overall, figure.alpha, "D", COLOURS[0], 7)
        _label_rows(axes, [*names.values(), "typical"])
        axes.set(title=variant)
        axes.tick_params(labelbottom=True)
    drawn.supxlabel(_change_label(across, figure), size=10)
    return drawn


def _fixes(across: AcrossDatasets) -> list[str]:
    """The variants that the study calls fixes, or else all of them."""
    groups = [group for summary in across.summaries.values() for group in summary.groups]
    fixes = {variant for group in groups if group.fixes for variant in group.variants}
    variants = list(across.scores[0].variants)
    return [variant for variant in variants if variant in fixes] or variants


@styled
def gain_against_ratio(across: AcrossDatasets) -> Figure:
    """For each fix, its gain on each dataset against the length ratio that the baseline tunes to there."""
    figure, fixes = across.scores[0], _fixes(across)
    names = short_names(figure.datasets)
    ratios = {name: across.summaries[name].mean(across.baseline, "tune", "length_ratio") for name in names}
    drawn, all_axes = panels(len(fixes), 4.2, 2.4, columns=2, sharex=True, sharey=True)
    for axes, fix in zip(all_axes, fixes, strict=True):
        for name, change in figure.variants[fix].by_dataset.items():
            face = "black" if change.p <= figure.alpha else "white"
            axes.plot(ratios[name], change.difference, "o", color="black", markerfacecolor=face, markersize=5)
        axes.axvline(1, color=GREY, linewidth=0.6, zorder=0)
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
        axes.set(title=fix)
        axes.margins(0.1)
        axes.tick_params(labelbottom=True)
    drawn.supxlabel(f"too short  ←  length ratio that {across.baseline} tunes to  →  too long", size=10)
    drawn.supylabel(_change_label(across, figure), size=10)
    drawn.draw_without_rendering()  # the names' places depend on the final limits and layout
    for axes, fix in zip(all_axes, fixes, strict=True):
        changes = figure.variants[fix].by_dataset
        _name_marks(axes, {names[name]: (ratios[name], gain.difference) for name, gain in changes.items()})
    return drawn


def _name_marks(axes: Axes, marks: Mapping[str, tuple[float, float]]) -> None:
    """Put each name in the nearest place where it covers no mark and no other name."""
    pixels = axes.figure.dpi / 72
    centres = {name: axes.transData.transform(mark) / pixels for name, mark in marks.items()}
    frame = Bbox(axes.bbox.get_points() / pixels)
    taken = [Bbox([centre - 3, centre + 3]) for centre in centres.values()]
    for name, (x, y) in centres.items():
        width = 0.55 * _NAME_SIZE * len(name)
        boxes = {
            (dx, dy): Bbox.from_bounds(x + dx - width * (dx < 0), y + dy - _NAME_SIZE / 2, width, _NAME_SIZE)
            for dx, dy in _PLACES
        }
        overlaps = {
            place: box.count_overlaps(taken) + 4 - frame.count_contains(box.corners())
            for place, box in boxes.items()
        }
        dx, dy = min(overlaps, key=overlaps.__getitem__)
        taken.append(boxes[dx, dy])
        line = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3, "relpos": (dx < 0, 0.5)}
        axes.annotate(
            name,
            marks[name],
            (dx, dy),
            textcoords="offset points",
            ha="left" if dx > 0 else "right",
            va="center",
            size=_NAME_SIZE,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0},
            arrowprops=line if dy else None,
            in_layout=False,
        )
