"""Figures about tuning: why BLEU+1 favours short output, the length curve, and what `choose` found."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.bias.curve import BLEU, BLEU_PLUS_ONE, LengthCurve
from experiments.choosing.choice import Choice
from experiments.choosing.variants import UNTUNED
from experiments.reports.bias_report import curve_label
from experiments.reports.drawing import (
    COLOURS,
    COLUMN_WIDTH,
    GREY,
    StyledFigure,
    label_marks,
    legend,
    mark_interval,
    mark_right_length,
    marks_height,
    paper_panels,
    series_style,
    set_title,
    styled,
    wrapped,
)
from objectives.metrics.bleu import MATCHES, REFERENCE_LENGTH, TOTALS, Bleu, geometric_mean
from objectives.objective import Context
from objectives.sentence import BleuPlusOne
from objectives.support.arrays import Array

CAPTION = (
    "Computed from the formulas, with precisions of 60/33/20/12. Below: the references have 15 "
    "words, give or take 15%, and an added word matches half as often as the others."
)
_PRECISIONS = np.array([0.6, 0.33, 0.2, 0.12])
_WORDS, _SPREAD = 15, 0.15  # the references' mean length, and its relative standard deviation
_MARGINAL = 0.5  # an added word matches this often, relative to the other words


@styled
def why_short() -> Figure:
    figure, (cause, effect) = paper_panels(2, 2.0)
    _draw_cause(cause)
    _draw_effect(effect)
    return figure


def _draw_cause(axes: Axes) -> None:
    lengths = np.arange(6, 31)
    totals = lengths[:, None] - np.arange(4.0)
    plain, smoothed = (100 * geometric_mean(_PRECISIONS * totals + added, totals + added) for added in (0, 1))
    axes.fill_between(lengths, plain, smoothed, color=COLOURS[1], alpha=0.12, linewidth=0)
    axes.plot(lengths, plain, color=COLOURS[0])
    axes.plot(lengths, smoothed, "--", color=COLOURS[1])
    axes.annotate(
        "BLEU: the same at every length",
        (18, plain[0] - 1),
        ha="center",
        va="top",
    )
    axes.annotate(
        "BLEU+1: adding 1 to each n-gram count\nraises a short sentence's precision more",
        (9.5, smoothed[3] + 1),
    )
    axes.set(
        title="1. Add-one smoothing favours short sentences",
        xlabel="sentence length in words, at equal quality",
        ylabel="n-gram precision, %",
        ylim=(20, 47),
    )


def _draw_effect(axes: Axes) -> None:
    ratios = np.linspace(0.85, 1.1, 251)
    counts = np.array([_corpus_at(ratio) for ratio in ratios])
    corpus = Bleu().score(counts.sum(axis=1))
    sentence = np.array([BleuPlusOne().gains(rows, Context(Bleu())).mean() for rows in counts])
    curves = [("corpus BLEU", corpus, COLOURS[0], "left"), ("mean BLEU+1", sentence, COLOURS[1], "right")]
    for name, scores, colour, side in curves:
        peak = ratios[scores.argmax()]
        axes.plot(ratios, 100 * scores / scores.max(), "-" if scores is corpus else "--", color=colour)
        axes.plot(peak, 100, "o", color=colour)
        axes.annotate(f" {name} \n peaks at {peak:.2f} ", (peak, 100.3), ha=side, va="bottom")
    mark_right_length(axes, vertical=True)
    axes.set(
        title="2. So BLEU+1 is highest for short output",
        xlabel="length ratio (output / reference)",
        ylabel="score, % of its maximum",
        ylim=(94, 102.2),
    )


def _corpus_at(ratio: float) -> Array:
    """The counts of a system whose outputs all have `ratio` times the mean reference length."""
    length, reference_lengths = ratio * _WORDS, _WORDS * (1 + _SPREAD * 3**0.5 * np.linspace(-1, 1, 101))
    counts = np.empty((len(reference_lengths), REFERENCE_LENGTH + 1))
    counts[:, TOTALS] = length - np.arange(4)
    counts[:, MATCHES] = _PRECISIONS * (_WORDS - np.arange(4) + _MARGINAL * (length - _WORDS))
    counts[:, REFERENCE_LENGTH] = reference_lengths
    return counts


@styled
def curve_figure(curve: LengthCurve) -> Figure:
    """Above are the curves. Below are their peaks, and the ratios that PRO tunes to."""
    figure = StyledFigure((COLUMN_WIDTH, 3 + 0.24 * len(curve.peaks)), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 0.25 * len(curve.peaks)))
    for index, (name, values) in enumerate(curve.curves.items()):
        style = series_style(index - 1) | {"markevery": 0.12}
        if name == BLEU:
            style |= {"color": "black", "marker": "", "linestyle": "-"}
        style["linewidth"] = 1.8 if name in (BLEU, BLEU_PLUS_ONE) else 0.9
        change = (values - values.max()) / (abs(values.max()) or 1)
        above.plot(curve.ratios, 100 + 100 * change, label=curve_label(name), **style)
        below.plot(curve.intervals[name], [index, index], color=style["color"])
        below.plot(curve.peaks[name], index, "o", color=style["color"])
    rows = [list(curve.peaks).index(name) for name in curve.pro_ratios]
    below.plot(list(curve.pro_ratios.values()), rows, "x", color="black", label="PRO tunes to")
    below.plot([], [], "o-", color="grey", label="peak, with its interval")
    below.set_yticks(range(len(curve.peaks)), list(map(curve_label, curve.peaks)))
    below.set(xlabel="length ratio", ylim=(len(curve.peaks) - 0.4, -0.6))
    below.locator_params(axis="x", nbins=4)
    above.set(ylabel="% of the curve's peak")
    figure.suptitle(wrapped(curve.diagnosis.finding.partition(". ")[0], 50), size=9)
    above.set_ylim(max(above.get_ylim()[0], 84), 100.5)
    for axes in (above, below):
        mark_right_length(axes, vertical=True)
    legend(figure, "outside lower center", 2)
    return figure


@styled
def score_against_ratio(choice: Choice) -> Figure:
    """Each variant's held-out score against its length ratio, or against its rank without references."""
    has_ratio = choice.variants[0].held_out.length_ratio is not None
    marks, colours = {}, {}
    shown = [
        standing
        for standing in choice.ranking
        if standing in choice.variants or standing.name == choice.chosen
    ]
    figure, (axes,) = paper_panels(1, marks_height(standing.name for standing in shown))
    for rank, variant in enumerate(shown, 1):
        name, figures = variant.name, variant.held_out
        marks[name] = (rank if figures.length_ratio is None else figures.length_ratio, figures.score)
        colours[name] = {UNTUNED: GREY, choice.chosen: COLOURS[1]}.get(name, COLOURS[0])
        axes.plot(*marks[name], "D" if name == choice.chosen else "o", color=colours[name])
        if variant.gain:
            mark_interval(axes, *marks[name], variant.gain, colours[name])
    axes.axhline(marks[UNTUNED][1], color=GREY, linewidth=0.8, linestyle="--", zorder=0)
    if has_ratio:
        mark_right_length(axes, vertical=True)
    axes.set(
        xlabel="held-out length ratio" if has_ratio else "rank",
        ylabel=f"held-out {choice.metric.label}",
    )
    set_title(axes, f"Chosen: {choice.chosen}", "left")
    axes.locator_params(axis="x", nbins=4)
    label_marks(axes, marks, colours, bold=[choice.chosen])
    return figure
