"""Figures about significance, clusters, length, error classes and agreement with people."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from experiments.judging.errors.classes import CLASSES, ErrorAnalysis
from experiments.judging.humans.agreement import Agreement
from experiments.judging.significance.clusters import Clustering
from experiments.judging.significance.comparison import SWEPT_LEVELS, Comparison, Verdict
from experiments.judging.significance.resampling import TESTS, Resampler
from experiments.judging.systems import Systems
from experiments.reports.drawing import (
    COLOURS,
    COLUMN_WIDTH,
    GREY,
    PAGE_HEIGHT,
    TEXT_WIDTH,
    StyledFigure,
    label_marks,
    legend,
    mark_right_length,
    marks_height,
    name_rows,
    panels,
    paper_panels,
    point_style,
    rows_height,
    series_style,
    styled,
    wrapped,
)
from objectives.support.arrays import Array

_MOST_LABELLED_CELLS = 16
_MOST_IN_A_COLUMN = 7  # systems whose p-values fit one column of a paper
_MOST_CLUSTERS = 60
_TEST_TITLES = {
    "ar": "approximate randomisation",
    "bootstrap": "bootstrap, shifted to zero",
    "paired-bootstrap": "paired bootstrap",
}


@styled
def p_value_grid(verdict: Verdict) -> Figure:
    title = f"{verdict.metric.name}: p of each pair (the row scores better)"
    return grid_of_p_values(verdict.p, verdict.names, verdict.clustering.names, title, verdict.alpha)


def grid_of_p_values(
    p: Array, in_order_of_p: list[str], names: list[str], title: str, alpha: float = 0.05
) -> Figure:
    """The pairs above the diagonal, with the systems in the order of `names`; grey if p > alpha."""
    order = [in_order_of_p.index(name) for name in names]
    p = p[np.ix_(order, order)]
    figure, (axes,) = paper_panels(
        1, rows_height(names) + 0.03 * len(names) + 0.4 + 0.03 * min(max(map(len, names)), 34)
    )
    figure.set_figwidth(
        COLUMN_WIDTH if len(names) <= _MOST_IN_A_COLUMN else max(TEXT_WIDTH, 0.13 * len(names))
    )
    shades = ListedColormap(["#08519c", "#6baed6", "#c6dbef", "#f0f0f0"])
    above = np.ma.masked_where(np.tri(len(p), dtype=bool), p)[:-1, 1:]
    bounds = [0, alpha / 50, alpha / 5, np.nextafter(alpha, 1), 1]
    mesh = axes.pcolormesh(above, cmap=shades, norm=BoundaryNorm(bounds, 4), edgecolor="white")
    if len(names) <= _MOST_LABELLED_CELLS:
        for row, column in np.argwhere(~above.mask):
            value = above[row, column]
            text = "<.001" if value < 0.001 else f"{value:.3f}".lstrip("0")[:4]
            colour = "white" if value < bounds[1] else "black"
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=8, color=colour)
    ticks = np.arange(len(names) - 1) + 0.5
    axes.set_xticks(ticks, list(map(wrapped, names[1:])), rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(ticks, list(map(wrapped, names[:-1])))
    axes.invert_yaxis()
    figure.suptitle(wrapped(title, 50), size=9)
    figure.colorbar(mesh, ax=axes, location="bottom", aspect=40, label="p", format="{x:g}")
    return figure


@styled
def cluster_diagram(verdict: Verdict) -> Figure:
    names = verdict.clustering.names
    figure = StyledFigure((COLUMN_WIDTH, rows_height(names) - 0.2), layout="constrained")
    has_clusters = len(names) > 2  # of two systems, the test says all that clusters would
    scores, *groups = figure.subplots(
        1, 1 + has_clusters, sharey=True, squeeze=False, width_ratios=[3, 2][: 1 + has_clusters]
    )[0]
    for row, name in enumerate(names):
        estimate = verdict.estimates[name]
        scores.plot([estimate.low, estimate.high], [row, row], color=COLOURS[0])
        scores.plot(estimate.score, row, "o", color=COLOURS[0])
    name_rows(scores, names)
    scores.set_xlabel(verdict.metric.label)
    for axes in groups:
        draw_clusters(axes, verdict.clustering)
        axes.set_xlabel("cluster")
    return figure


def draw_clusters(axes: Axes, clustering: Clustering) -> None:
    """A column of dots for each cluster; row i is the i-th best system."""
    clusters = clustering.clusters[:_MOST_CLUSTERS]
    if len(clusters) < len(clustering.clusters):
        note = f"the first {len(clusters)} of {len(clustering.clusters):,}"
        axes.text(1, 1, note, transform=axes.transAxes, ha="right")
    for rank, cluster in enumerate(clusters, 1):
        rows = [clustering.names.index(name) for name in cluster]
        axes.plot([rank] * len(rows), rows, "o-", color=COLOURS[1], markersize=3)
    axes.set(xticks=range(1, len(clusters) + 1, len(clusters) // 6 + 1), xlim=(0.5, len(clusters) + 0.5))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color="#eeeeee")


@styled
def resampled_distributions(comparison: Comparison, metric: str, pair: tuple[str, str]) -> Figure:
    measure, settings = comparison.systems.measures[metric], comparison.settings
    counts = [measure.counts[comparison.systems.names.index(name)] for name in pair]
    resampler = Resampler(counts, measure.metric, settings.seed, settings.independent_runs)
    first, second = resampler.run_scores.mean(axis=-1)
    figure, all_axes = paper_panels(3, 1.3, sharex=True, sharey=True)
    for axes, test in zip(all_axes, TESTS, strict=True):
        drawn = measure.metric.sign * np.concatenate(
            [block[:, 0] for _, block in resampler.statistics(test, settings.samples)]
        )
        axes.hist(drawn.round(9), bins=40, color=COLOURS[5])
        axes.axvline(first - second, color=COLOURS[1], label="observed difference")
        axes.axvline(0, color=GREY, linestyle="--", label="no difference")
        axes.set_ylabel("samples")
        axes.set_title(
            f"{_TEST_TITLES[test]}\nuncorrected two-sided p = "
            f"{resampler.p_values(test, settings.samples).two_sided[0, 1]:.4f}"
        )
    all_axes[-1].set_xlabel(wrapped(f"{metric} of {pair[0]} minus that of {pair[1]}", 48))
    legend(figure, "outside lower center", 2)
    return figure


@styled
def ratio_by_sentence_length(systems: Systems) -> Figure:
    assert systems.lengths is not None
    # Each system has its own closest references, so their mean length gives all systems the same bins.
    mean_lengths = np.mean([runs[0][:, 1] for runs in systems.lengths], axis=0)
    bins = np.searchsorted(np.unique(np.quantile(mean_lengths, np.linspace(0, 1, 7)[1:-1])), mean_lengths)
    filled = np.flatnonzero(np.bincount(bins))
    centres = np.bincount(bins, mean_lengths)[filled] / np.bincount(bins)[filled]
    figure, (axes,) = paper_panels(1, marks_height(systems.names))
    lines = {}
    for index, (name, runs) in enumerate(zip(systems.names, systems.lengths, strict=True)):
        counts = np.sum(runs, axis=0)
        ratios, margins = np.transpose([_ratio_and_margin(counts[bins == number]) for number in filled])
        axes.fill_between(
            centres,
            ratios - margins,
            ratios + margins,
            color=series_style(index)["color"],
            alpha=min(0.12, 0.5 / len(systems.names)),
            linewidth=0,
        )
        lines[name] = ratios
    mark_right_length(axes)
    axes.set(xlabel="reference length in words", ylabel="length ratio")
    _draw_named_lines(axes, centres, lines)
    return figure


def _ratio_and_margin(counts: Array) -> tuple[float, float]:
    """The sum of the first column over that of the second, and half the width of its 95% interval.

    The rows are segments. The standard error is that of a ratio estimator, by the delta method.
    """
    above, below = counts.T
    total, segments = max(below.sum(), 1), len(counts)
    ratio = above.sum() / total
    variance = ((above - ratio * below) ** 2).sum() * segments / max(segments - 1, 1) / total**2
    return float(ratio), 1.96 * float(variance) ** 0.5


def _rate_and_margin(analysis: ErrorAnalysis, name: str) -> tuple[float, float]:
    return analysis.rate(name), 100 * _ratio_and_margin(analysis.rate_counts(name))[1]


def _draw_named_lines(axes: Axes, x: Array, lines: Mapping[str, Array]) -> None:
    for index, values in enumerate(lines.values()):
        axes.plot(x, values, **series_style(index))
    label_marks(axes, {name: (x[-1], values[-1]) for name, values in lines.items()}, _colours(lines))


def _colours(names: Iterable[str]) -> dict[str, str]:
    return {name: series_style(index)["color"] for index, name in enumerate(names)}


@styled
def error_classes(analyses: Mapping[str, ErrorAnalysis]) -> Figure:
    measured = all(analysis.inflection_measured for analysis in analyses.values())
    classes = [name for name in CLASSES[1:] if measured or name != "infl"]
    names = list(analyses)
    height = rows_height(names) - 0.3
    fits_column = math.ceil(len(classes) / 2) * height <= PAGE_HEIGHT
    figure, all_axes = panels(len(classes), 1, height, 2 if fits_column else len(classes), sharey=True)
    figure.set_size_inches(COLUMN_WIDTH if fits_column else TEXT_WIDTH, figure.get_figheight() + 0.2)
    for axes, name in zip(all_axes, classes, strict=True):
        rates, margins = np.transpose([_rate_and_margin(analysis, name) for analysis in analyses.values()])
        axes.barh(range(len(names)), rates, xerr=margins, color=COLOURS[5], error_kw={"linewidth": 0.8})
        name_rows(axes, names)
        axes.locator_params(axis="x", nbins=2)
        axes.set(title=name, xlim=(0, None))
    figure.supxlabel("% of words", size=8)
    return figure


@styled
def missing_against_extra(analyses: Mapping[str, ErrorAnalysis]) -> Figure:
    figure, (axes,) = paper_panels(1, marks_height(analyses))
    marks, colours = {}, _colours(analyses)
    for index, (name, analysis) in enumerate(analyses.items()):
        (x, x_margin), (y, y_margin) = _rate_and_margin(analysis, "miss"), _rate_and_margin(analysis, "ext")
        axes.plot(x, y, **point_style(index))
        axes.errorbar(x, y, y_margin, x_margin, fmt="none", color=colours[name], alpha=0.45)
        marks[name] = x, y
    axes.set(xlabel="missing words, % of the reference", ylabel="extra words, % of the output")
    label_marks(axes, marks, colours)
    return figure


@styled
def agreement_by_level(agreement: Agreement) -> Figure:
    figure, all_axes = paper_panels(len(agreement.human), marks_height(agreement.metrics))
    for axes, criterion in zip(all_axes, agreement.human, strict=True):
        axes.set(
            xscale="log",
            title=wrapped(criterion),
            xlabel="significance level",
            ylabel="ordered Rand against people",
        )
        axes.set_xticks(SWEPT_LEVELS, [f"{level:g}" for level in SWEPT_LEVELS])
        axes.minorticks_off()
        lines = {
            metric: np.array([agreement.with_people(metric, criterion, level) for level in SWEPT_LEVELS])
            for metric in agreement.metrics
        }
        _draw_named_lines(axes, np.array(SWEPT_LEVELS), lines)
    return figure


@styled
def human_p_values(agreement: Agreement, criterion: str) -> Figure:
    """Figure 7 of Graham et al. (2014)."""
    best_first = agreement.human_clustering(criterion, agreement.settings.alpha).names
    title = f"People's {criterion}: p that the row is better, by the rank-sum test"
    return grid_of_p_values(agreement.human[criterion].rank_sum, agreement.names, best_first, title)


@styled
def human_clusters(agreement: Agreement, criterion: str) -> Figure:
    """Figures 1 to 3 of Stroppa and Owczarzak (2007)."""
    levels = sorted(SWEPT_LEVELS, reverse=True)
    figure = StyledFigure((TEXT_WIDTH, rows_height(agreement.names)), layout="constrained")
    all_axes = figure.subplots(1, len(levels), sharey=True)
    for axes, level in zip(all_axes, levels, strict=True):
        clustering = agreement.human_clustering(criterion, level)
        draw_clusters(axes, clustering)
        axes.set_title(f"level {level:g}")
    all_axes[0].set_yticks(range(len(clustering.names)), list(map(wrapped, clustering.names)))
    all_axes[0].set_ylim(len(clustering.names) - 0.5, -0.5)
    figure.supxlabel(f"clusters by people's {criterion} (dots mark their members)", size=8)
    return figure
