"""Figures of a study's summary across its datasets. They are legible without colour."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.harness.across import AcrossDatasets, FigureChanges
from experiments.judging.significance.difference import Difference
from experiments.reports.across_tables import short_names
from experiments.reports.drawing import COLOURS, GREY, label_marks, mark_right_length, panels, styled


def _draw_change(
    axes: Axes, row: float, change: Difference, alpha: float, marker: str, colour: str, size: float
) -> None:
    """The mark is filled if the change is significant."""
    if math.isfinite(change.low):
        axes.plot([change.low, change.high], [row, row], color=colour, linewidth=1.2)
    face = colour if change.p <= alpha else "white"
    axes.plot(change.difference, row, marker, color=colour, markerfacecolor=face, markersize=size)


def _label_rows(axes: Axes, names: list[str]) -> None:
    axes.axvline(0, color="black", linewidth=0.8, zorder=0)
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
    height = max(2.3, 0.9 + 0.17 * len(names))
    drawn, all_axes = panels(len(fixes), 4, height, columns=2, sharex=True, sharey=True)
    for axes, fix in zip(all_axes, fixes, strict=True):
        for name, change in figure.variants[fix].by_dataset.items():
            face = "black" if change.p <= figure.alpha else "white"
            axes.plot(ratios[name], change.difference, "o", color="black", markerfacecolor=face, markersize=5)
        mark_right_length(axes, vertical=True)
        axes.axhline(0, color="black", linewidth=0.8, zorder=0)
        axes.set(title=fix)
        axes.tick_params(labelbottom=True)
    for axes, fix in zip(all_axes, fixes, strict=True):  # only now are the shared limits known
        changes = figure.variants[fix].by_dataset
        marks = {names[name]: (ratios[name], change.difference) for name, change in changes.items()}
        label_marks(axes, marks, dict.fromkeys(marks, "black"))
    drawn.supxlabel(f"too short  ←  length ratio that {across.baseline} tunes to  →  too long", size=10)
    drawn.supylabel(_change_label(across, figure), size=10)
    return drawn
