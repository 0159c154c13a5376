"""Figures of a study's results. Points and lines are labelled in place, with no legend."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.harness.results import StoredRun
from experiments.harness.summary import DatasetSummary
from experiments.reports.drawing import (
    COLOURS,
    GREY,
    label_marks,
    mark_interval,
    mark_right_length,
    marks_height,
    name_rows,
    paper_panels,
    rows_height,
    series_style,
    set_title,
    styled,
    wrapped,
)
from objectives.support.arrays import Array

# The sweep's label -> (the swept key, the name of a line -> its points as (value, dataset, variant))
Sweeps = dict[str, tuple[str, dict[str, list[tuple[float, DatasetSummary, str]]]]]


def _colour(summary: DatasetSummary, variant: str) -> str:
    """The baseline and the recommended variant each have a colour of their own."""
    if variant == summary.baseline:
        return COLOURS[1]
    return COLOURS[2] if variant == summary.recommended else COLOURS[0]


def _marker(summary: DatasetSummary, variant: str) -> str:
    """They also have a shape of their own, for print in grey."""
    if variant == summary.baseline:
        return "s"
    return "^" if variant == summary.recommended else "o"


@styled
def ratio_by_objective(summaries: Sequence[DatasetSummary]) -> Figure:
    """Each variant's length ratio in tuning: the mean and range over seeds, and the paper's figure."""
    variants = list(dict.fromkeys(variant for summary in summaries for variant in summary.runs))
    figure, all_axes = paper_panels(len(summaries), rows_height(variants), sharey=True)
    for axes, summary in zip(all_axes, summaries, strict=True):
        for row, variant in enumerate(variants):
            if variant in summary.runs:
                ratios, colour = summary.values(variant, "tune", "length_ratio"), _colour(summary, variant)
                axes.plot([min(ratios), max(ratios)], [row, row], color=colour)
                axes.plot(np.mean(ratios), row, _marker(summary, variant), color=colour)
            if variant in summary.published:
                axes.plot(summary.published[variant][1], row, "D", color=GREY, fillstyle="none")
        if (first := variants[0]) in summary.published and first in summary.runs:
            here, paper = summary.mean(first, "tune", "length_ratio"), summary.published[first][1]
            for text, ratio, colour in (("here", here, _colour(summary, first)), ("paper", paper, GREY)):
                side = "right" if ratio == min(here, paper) else "left"
                axes.annotate(text, (ratio, -0.45), ha=side, color=colour)
        mark_right_length(axes, vertical=True)
        name_rows(axes, variants)
        set_title(axes, summary.label, "right")
        axes.set(
            xlabel="tuning length ratio",
            ylim=(len(variants) - 0.5, -1.2),
        )
        axes.margins(x=0.12)
    return figure


@styled
def score_by_variant(summaries: Sequence[DatasetSummary]) -> Figure:
    """Each variant's test score minus the baseline's, with its interval. Significant ones are filled."""
    variants = list(dict.fromkeys(variant for summary in summaries for variant in summary.runs))
    figure, all_axes = paper_panels(len(summaries), rows_height(variants), sharey=True)
    for axes, summary in zip(all_axes, summaries, strict=True):
        for row, variant in enumerate(variants):
            if gain := summary.gains[0].get(variant):
                fill = COLOURS[0] if summary.is_significant(gain) else "white"
                axes.plot([gain.low, gain.high], [row, row], color=COLOURS[0])
                axes.plot(gain.difference, row, "o", color=COLOURS[0], markerfacecolor=fill)
        axes.axvline(0, color="black", linewidth=0.8, zorder=1)
        name_rows(axes, variants)
        label = f"test {summary.metrics[0].label} minus that of {summary.baseline}"
        set_title(axes, summary.label, "right")
        axes.set_xlabel(wrapped(label, 48), loc="right")
    return figure


@styled
def score_against_ratio(summaries: Sequence[DatasetSummary]) -> Figure:
    """Each variant's test score against its length ratio on the tuning set.

    A bar is the interval of the difference from the baseline, so it crosses the baseline's dashed line
    unless that difference is significant.
    """
    figure, all_axes = paper_panels(len(summaries), max(marks_height(summary.runs) for summary in summaries))
    for axes, summary in zip(all_axes, summaries, strict=True):
        measure = summary.measures[0]
        marks = {
            name: (summary.mean(name, "tune", "length_ratio"), measure.mean(name))
            for name in summary.runs
            if name in measure
        }
        colours = {name: _colour(summary, name) for name in marks}
        for name, mark in marks.items():
            axes.plot(*mark, _marker(summary, name), color=colours[name])
        for name, (ratio, score) in marks.items():
            if gain := summary.gains[0].get(name):
                mark_interval(axes, ratio, score, gain, colours[name])
        if summary.baseline in marks:
            axes.axhline(marks[summary.baseline][1], color=GREY, linewidth=0.8, linestyle="--", zorder=0)
        mark_right_length(axes, vertical=True)
        axes.locator_params(axis="x", nbins=4)
        set_title(axes, summary.label, "left")
        axes.set(
            xlabel="tuning length ratio",
            ylabel=f"test {measure.metric.label}",
        )
        if marks:
            label_marks(axes, marks, colours, bold=[summary.baseline])
    return figure


@styled
def ratio_by_iteration(summaries: Sequence[DatasetSummary]) -> Figure:
    """The length ratio at each iteration. The baseline, the recommendation and the extremes are named."""
    figure, all_axes = paper_panels(len(summaries), 2.1)
    for axes, summary in zip(all_axes, summaries, strict=True):
        by_seed = {variant: _paths(runs) for variant, runs in summary.runs.items()}
        paths = {variant: ratios.mean(axis=0) for variant, ratios in by_seed.items()}
        by_end = sorted(paths, key=lambda variant: paths[variant][-1])
        recommended = summary.recommended or summary.baseline
        named = dict.fromkeys([summary.baseline, recommended, by_end[0], by_end[-1]])
        for variant, path in paths.items():
            steps = np.arange(len(path))
            if variant in named:
                style = series_style(list(named).index(variant))
                style |= {"color": _colour(summary, variant), "marker": _marker(summary, variant)}
                axes.plot(steps, path, zorder=3, **style)
                _shade_range(axes, steps, by_seed[variant].T, style["color"])
            else:
                axes.plot(steps, path, color="#bbbbbb", linewidth=0.5)
        mark_right_length(axes)
        label = "iteration (0 is the start weights)"
        set_title(axes, summary.label, "left")
        axes.set(xlabel=label, ylabel="tuning length ratio")
        axes.locator_params(axis="x", integer=True)
        ends = {variant: (len(paths[variant]) - 1.0, paths[variant][-1]) for variant in named}
        label_marks(axes, ends, {variant: _colour(summary, variant) for variant in named})
    return figure


def _shade_range(
    axes: Axes, places: Iterable[float], by_seed: Iterable[Iterable[float]], colour: str
) -> None:
    low, high = zip(*((min(values), max(values)) for values in by_seed), strict=True)
    axes.fill_between(list(places), low, high, color=colour, alpha=0.1, linewidth=0)


def _paths(runs: Sequence[StoredRun]) -> Array:
    """The length ratios: (seeds, iterations)."""
    paths = [[iteration["length_ratio"] for iteration in run["iterations"]] for run in runs]
    longest = max(map(len, paths))  # a run that stopped early repeats its last ratio
    return np.array([path + path[-1:] * (longest - len(path)) for path in paths])


def find_sweeps(summaries: Sequence[DatasetSummary]) -> Sweeps:
    """Every sweep over a number, in a dataset or in a variant; other swept keys split it into series."""
    sweeps: Sweeps = {}
    for summary in summaries:
        for variant, (run, *_) in summary.runs.items():
            simulated = " (simulated)" if summary.dataset.is_simulated else ""
            for entry, other in ((summary.dataset, variant), (run, summary.dataset["name"])):
                for key, value in entry["swept"].items():
                    if type(value) in (int, float):
                        rest = "".join(f" {k}={v}" for k, v in entry["swept"].items() if k != key)
                        series = sweeps.setdefault(f"{entry['family']}{simulated}\n{key}", (key, {}))[1]
                        series.setdefault(other + rest, []).append((value, summary, variant))
    return sweeps


@styled
def ratio_along_sweeps(sweeps: Sweeps) -> Figure:
    """The length ratio against the value of each swept setting."""
    names = list(dict.fromkeys(name for _, series in sweeps.values() for name in series))
    figure, all_axes = paper_panels(
        len(sweeps), max(marks_height(series) for _, series in sweeps.values()), sharey=True
    )
    ends: list[dict[str, tuple[float, float]]] = []
    for axes, (label, (key, series)) in zip(all_axes, sweeps.items(), strict=True):
        ends.append({})
        for name, points in series.items():
            line = sorted(
                (value, summary.values(variant, "tune", "length_ratio")) for value, summary, variant in points
            )
            values, by_seed = zip(*line, strict=True)
            means, style = [float(np.mean(ratios)) for ratios in by_seed], series_style(names.index(name))
            axes.plot(values, means, **style)
            _shade_range(axes, values, by_seed, style["color"])
            ends[-1][name] = values[-1], means[-1]
        mark_right_length(axes)
        set_title(axes, label.partition("\n")[0], "left")
        axes.set(xlabel=key, ylabel="tuning length ratio")
    for axes, marks in zip(all_axes, ends, strict=True):
        label_marks(axes, marks, {name: series_style(names.index(name))["color"] for name in marks})
    return figure
