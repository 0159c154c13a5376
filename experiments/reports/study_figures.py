"""Figures of a study's results. Points and lines are labelled in place, with no legend."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from experiments.harness.results import StoredRun
from experiments.harness.summary import DatasetSummary
from experiments.reports.drawing import (
    COLOURS,
    GREY,
    label_marks,
    mark_right_length,
    panels,
    series_style,
    styled,
)
from objectives.support.arrays import Array

# The sweep's label -> (the swept key, the name of a line -> its points as (value, dataset, variant))
Sweeps = dict[str, tuple[str, dict[str, list[tuple[float, DatasetSummary, str]]]]]


def _colour(summary: DatasetSummary, variant: str) -> str:
    """The baseline and the recommended variant each have a colour of their own."""
    if variant == summary.baseline:
        return COLOURS[1]
    return COLOURS[2] if variant == summary.recommended else COLOURS[0]


@styled
def ratio_by_objective(summaries: Sequence[DatasetSummary]) -> Figure:
    """Each variant's length ratio in tuning: the mean and range over seeds, and the paper's figure."""
    variants = list(dict.fromkeys(variant for summary in summaries for variant in summary.runs))
    figure, all_axes = panels(len(summaries), 3.6, 1.5 + 0.25 * len(variants), sharey=True)
    for axes, summary in zip(all_axes, summaries, strict=True):
        for row, variant in enumerate(variants):
            if variant in summary.runs:
                ratios, colour = summary.values(variant, "tune", "length_ratio"), _colour(summary, variant)
                axes.plot([min(ratios), max(ratios)], [row, row], color=colour)
                axes.plot(np.mean(ratios), row, "o", color=colour)
            if variant in summary.published:
                axes.plot(summary.published[variant][1], row, "D", color=GREY, fillstyle="none")
        if (first := variants[0]) in summary.published and first in summary.runs:
            here, paper = summary.mean(first, "tune", "length_ratio"), summary.published[first][1]
            for text, ratio, colour in (("here", here, _colour(summary, first)), ("paper", paper, GREY)):
                side = "right" if ratio == min(here, paper) else "left"
                axes.annotate(text, (ratio, -0.45), ha=side, color=colour, size=8)
        mark_right_length(axes, vertical=True)
        axes.set_yticks(range(len(variants)), variants)
        label = "too short  ←  length ratio  →  too long"
        axes.set(title=summary.label, xlabel=label, ylim=(len(variants) - 0.5, -1.2))
        axes.margins(x=0.12)
        axes.grid(axis="y", color="#eeeeee")
    return figure


@styled
def score_by_variant(summaries: Sequence[DatasetSummary]) -> Figure:
    """Each variant's test score minus the baseline's, with its interval. Significant ones are filled."""
    variants = list(dict.fromkeys(variant for summary in summaries for variant in summary.runs))
    figure, all_axes = panels(len(summaries), 3.6, 1.5 + 0.25 * len(variants), sharey=True)
    for axes, summary in zip(all_axes, summaries, strict=True):
        for row, variant in enumerate(variants):
            if gain := summary.gains[0].get(variant):
                fill = "full" if summary.is_significant(gain) else "none"
                axes.plot([gain.low, gain.high], [row, row], color=COLOURS[0])
                axes.plot(gain.difference, row, "o", color=COLOURS[0], fillstyle=fill)
        axes.axvline(0, color="black", linewidth=0.8, zorder=0)
        axes.set_yticks(range(len(variants)), variants)
        label = f"test {summary.metrics[0].label} minus that of {summary.baseline}"
        axes.set(title=summary.label, xlabel=label, ylim=(len(variants) - 0.5, -0.5))
        axes.grid(axis="y", color="#eeeeee")
    return figure


@styled
def score_against_ratio(summaries: Sequence[DatasetSummary]) -> Figure:
    """Each variant's test score against its length ratio on the tuning set."""
    height = max(3.8, 0.22 * max(len(summary.runs) for summary in summaries))
    figure, all_axes = panels(len(summaries), 5, height, columns=2)
    for axes, summary in zip(all_axes, summaries, strict=True):
        measure = summary.measures[0]
        marks = {
            name: (summary.mean(name, "tune", "length_ratio"), measure.mean(name))
            for name in summary.runs
            if name in measure
        }
        colours = {name: _colour(summary, name) for name in marks}
        for name, mark in marks.items():
            axes.plot(*mark, "o", color=colours[name])
        mark_right_length(axes, vertical=True)
        axes.set(title=summary.label, xlabel="tuning length ratio", ylabel=f"test {measure.metric.label}")
        if marks:
            label_marks(axes, marks, colours, bold=[summary.baseline])
    return figure


@styled
def ratio_by_iteration(summaries: Sequence[DatasetSummary]) -> Figure:
    """The length ratio at each iteration. The baseline, the recommendation and the extremes are named."""
    figure, all_axes = panels(len(summaries), 5, 3.6, columns=2)
    for axes, summary in zip(all_axes, summaries, strict=True):
        paths = {variant: _mean_path(runs) for variant, runs in summary.runs.items()}
        by_end = sorted(paths, key=lambda variant: paths[variant][-1])
        recommended = summary.recommended or summary.baseline
        named = dict.fromkeys([summary.baseline, recommended, by_end[0], by_end[-1]])
        for variant, path in paths.items():
            if variant in named:
                axes.plot(np.arange(len(path)), path, color=_colour(summary, variant), zorder=3)
            else:
                axes.plot(np.arange(len(path)), path, color="#d0d0d0")
        mark_right_length(axes)
        label = "iteration (0 is the start weights)"
        axes.set(title=summary.label, xlabel=label, ylabel="tuning length ratio")
        axes.locator_params(axis="x", integer=True)
        ends = {variant: (len(paths[variant]) - 1.0, paths[variant][-1]) for variant in named}
        label_marks(axes, ends, {variant: _colour(summary, variant) for variant in named})
    return figure


def _mean_path(runs: Sequence[StoredRun]) -> Array:
    paths = [[iteration["length_ratio"] for iteration in run["iterations"]] for run in runs]
    longest = max(map(len, paths))  # a run that stopped early repeats its last ratio
    return np.mean([path + path[-1:] * (longest - len(path)) for path in paths], axis=0)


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
    figure, all_axes = panels(len(sweeps), 3.8, 3.3, sharey=True)
    ends: list[dict[str, tuple[float, float]]] = []
    for axes, (label, (key, series)) in zip(all_axes, sweeps.items(), strict=True):
        ends.append({})
        for name, points in series.items():
            line = sorted(
                (value, summary.mean(variant, "tune", "length_ratio")) for value, summary, variant in points
            )
            axes.plot(*zip(*line, strict=True), **series_style(names.index(name)))
            ends[-1][name] = line[-1]
        mark_right_length(axes)
        axes.set(title=label.partition("\n")[0], xlabel=key)
    for axes, marks in zip(all_axes, ends, strict=True):
        label_marks(axes, marks, {name: series_style(names.index(name))["color"] for name in marks})
    all_axes[0].set_ylabel("tuning length ratio")
    return figure
