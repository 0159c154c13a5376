"""Figures about significance, clusters, length, error classes and agreement with people."""

from collections.abc import Mapping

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
    GREY,
    StyledFigure,
    legend,
    mark_right_length,
    panels,
    point_style,
    series_style,
    styled,
)
from objectives.support.arrays import Array

_MOST_LABELLED_CELLS = 20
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
    side = 1.6 + min(0.4 * len(names), 12) + 0.05 * max(map(len, names))
    figure, (axes,) = panels(1, side - 1, side)
    shades = ListedColormap(["#08519c", "#6baed6", "#c6dbef", "#f0f0f0"])
    above = np.ma.masked_where(np.tri(len(p), dtype=bool), p)[:-1, 1:]
    bounds = [0, alpha / 50, alpha / 5, np.nextafter(alpha, 1), 1]
    mesh = axes.pcolormesh(above, cmap=shades, norm=BoundaryNorm(bounds, 4), edgecolor="white")
    if len(names) <= _MOST_LABELLED_CELLS:
        for row, column in np.argwhere(~above.mask):
            value = above[row, column]
            text = "<.001" if value < 0.001 else f"{value:.3f}".lstrip("0")[:4]
            colour = "white" if value < bounds[1] else "black"
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=7, color=colour)
    ticks = np.arange(len(names) - 1) + 0.5
    axes.set_xticks(ticks, names[1:], rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(ticks, names[:-1])
    axes.invert_yaxis()
    axes.set_title(title)
    figure.colorbar(mesh, ax=axes, shrink=0.5, label="p", format="{x:g}")
    return figure


@styled
def cluster_diagram(verdict: Verdict) -> Figure:
    names = verdict.clustering.names
    figure, (scores, groups) = panels(2, 3, 1.2 + 0.26 * len(names), sharey=True)
    for row, name in enumerate(names):
        estimate = verdict.estimates[name]
        scores.plot([estimate.low, estimate.high], [row, row], color=COLOURS[0])
        scores.plot(estimate.score, row, "o", color=COLOURS[0])
    draw_clusters(groups, verdict.clustering)
    scores.set_yticks(range(len(names)), names)
    scores.set(ylim=(len(names) - 0.5, -0.5), xlabel=f"{verdict.metric.name}, with its interval")
    groups.set_xlabel("cluster (dots mark its members)")
    scores.grid(axis="y", color="#eeeeee")
    return figure


def draw_clusters(axes: Axes, clustering: Clustering) -> None:
    """A column of dots for each cluster; row i is the i-th best system."""
    clusters = clustering.clusters[:_MOST_CLUSTERS]
    if len(clusters) < len(clustering.clusters):
        note = f"the first {len(clusters)} of {len(clustering.clusters):,}"
        axes.text(1, 1, note, transform=axes.transAxes, ha="right")
    for rank, cluster in enumerate(clusters, 1):
        rows = [clustering.names.index(name) for name in cluster]
        axes.plot([rank] * len(rows), rows, "o-", color=COLOURS[1])
    axes.set(xticks=range(1, len(clusters) + 1, len(clusters) // 10 + 1), xlim=(0.5, len(clusters) + 0.5))
    axes.grid(axis="y", color="#eeeeee")


@styled
def resampled_distributions(comparison: Comparison, metric: str, pair: tuple[str, str]) -> Figure:
    measure, settings = comparison.systems.measures[metric], comparison.settings
    counts = [measure.counts[comparison.systems.names.index(name)] for name in pair]
    resampler = Resampler(counts, measure.metric, settings.seed, settings.independent_runs)
    first, second = resampler.run_scores.mean(axis=-1)
    figure, all_axes = panels(3, 2.7, 3, sharex=True, sharey=True)
    for axes, test in zip(all_axes, TESTS, strict=True):
        drawn = measure.metric.sign * np.concatenate(
            [block[:, 0] for _, block in resampler.statistics(test, settings.samples)]
        )
        axes.hist(drawn.round(9), bins=40, color=COLOURS[5])
        axes.axvline(first - second, color=COLOURS[1], label="observed difference")
        axes.axvline(0, color=GREY, linestyle="--", label="no difference")
        axes.set_title(
            f"{_TEST_TITLES[test]}\nuncorrected two-sided p = "
            f"{resampler.p_values(test, settings.samples).two_sided[0, 1]:.4f}"
        )
    all_axes[0].set_ylabel("samples")
    all_axes[1].set_xlabel(f"{metric} of {pair[0]} minus that of {pair[1]}")
    legend(figure)
    return figure


@styled
def ratio_by_sentence_length(systems: Systems) -> Figure:
    assert systems.lengths is not None
    # Each system has its own closest references, so their mean length gives all systems the same bins.
    mean_lengths = np.mean([runs[0][:, 1] for runs in systems.lengths], axis=0)
    bins = np.searchsorted(np.unique(np.quantile(mean_lengths, np.linspace(0, 1, 7)[1:-1])), mean_lengths)
    filled = np.flatnonzero(np.bincount(bins))
    centres = np.bincount(bins, mean_lengths)[filled] / np.bincount(bins)[filled]
    figure, (axes,) = panels(1, 6.5, max(3.6, 0.2 * len(systems.names)))
    for index, (name, runs) in enumerate(zip(systems.names, systems.lengths, strict=True)):
        own, reference = (np.bincount(bins, column)[filled] for column in np.sum(runs, axis=0).T)
        axes.plot(centres, own / np.maximum(reference, 1), label=name, **series_style(index))
    mark_right_length(axes)
    axes.set(xlabel="reference length in words", ylabel="length ratio")
    legend(figure)
    return figure


@styled
def error_classes(analyses: Mapping[str, ErrorAnalysis]) -> Figure:
    measured = all(analysis.inflection_measured for analysis in analyses.values())
    classes = [name for name in CLASSES[1:] if measured or name != "infl"]
    figure = StyledFigure((9.5, 1.2 + 0.24 * len(analyses)), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(classes), sharey=True), classes, strict=True):
        bars = axes.barh(
            range(len(analyses)), [analysis.rate(name) for analysis in analyses.values()], color=COLOURS[0]
        )
        axes.bar_label(bars, fmt="%.1f", padding=2, size=8)
        axes.margins(x=0.3)
        axes.set(title=name, xlabel="% of words", xlim=(0, None), ylim=(len(analyses) - 0.4, -0.6))
        axes.set_yticks(range(len(analyses)), list(analyses))
    return figure


@styled
def missing_against_extra(analyses: Mapping[str, ErrorAnalysis]) -> Figure:
    figure, (axes,) = panels(1, 6.5, max(3.8, 0.2 * len(analyses)))
    for index, (name, analysis) in enumerate(analyses.items()):
        axes.plot(analysis.rate("miss"), analysis.rate("ext"), label=name, **point_style(index))
    axes.set(xlabel="missing words, % of the reference", ylabel="extra words, % of the output")
    legend(figure)
    return figure


@styled
def agreement_by_level(agreement: Agreement) -> Figure:
    figure, all_axes = panels(len(agreement.human), 3.6, 3.4, sharey=True)
    for axes, criterion in zip(all_axes, agreement.human, strict=True):
        for index, metric in enumerate(agreement.metrics):
            values = [agreement.with_people(metric, criterion, level) for level in SWEPT_LEVELS]
            axes.plot(SWEPT_LEVELS, values, label=metric, **series_style(index))
        axes.set(xscale="log", title=criterion, xlabel="significance level")
        axes.set_xticks(SWEPT_LEVELS, [f"{level:g}" for level in SWEPT_LEVELS])
        axes.minorticks_off()
    all_axes[0].set_ylabel("ordered Rand against people")
    legend(figure)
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
    figure, all_axes = panels(len(levels), 1.5, 1.4 + 0.26 * len(agreement.names), len(levels), sharey=True)
    for axes, level in zip(all_axes, levels, strict=True):
        clustering = agreement.human_clustering(criterion, level)
        draw_clusters(axes, clustering)
        axes.set_title(f"level {level:g}")
    all_axes[0].set_yticks(range(len(clustering.names)), clustering.names)
    all_axes[0].set_ylim(len(clustering.names) - 0.5, -0.5)
    figure.supxlabel(f"clusters by people's {criterion} (dots mark their members)", size=9)
    return figure
