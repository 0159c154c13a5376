"""The length curve as a table, as example sentences and as a figure."""

from typing import TYPE_CHECKING

from experiments.bias.curve import BLEU, BLEU_PLUS_ONE, LengthCurve
from experiments.reports.table import Table, number

if TYPE_CHECKING:  # matplotlib is imported only if the figure is asked for
    from matplotlib.figure import Figure

CAPTION = (
    "BLEU and each objective's mean as good weights are moved toward shorter or longer output, as a share of "
    "the curve's own peak. Below are the peaks with their 95% intervals, and the ratios that PRO tunes to."
)


def peak_table(curve: LengthCurve) -> Table:
    rows = [
        [_label(name), number(peak, 3), _interval(curve.intervals[name], 3), _pro_cell(curve, name)]
        for name, peak in curve.peaks.items()
    ]
    notes = [f"Moving the weights reaches length ratios from {curve.reach[0]:.3f} to {curve.reach[1]:.3f}."]
    if curve.elasticity_interval:
        notes += [
            f"Length elasticity: {number(curve.elasticity)} {_interval(curve.elasticity_interval, 2)}.",
            "At -1 an added word never matches a reference; at 0 it matches as often as any other.",
        ]
    notes += [
        f"{curve.monster_share:.0%} of PRO's pairs hold a monster: a worse candidate over twice as long.",
        curve.signature,
    ]
    title = f"The length ratio that each objective prefers, on {curve.sentences:,} sentences"
    return Table(title, ["objective", "peaks at", "95% interval", "PRO tunes to"], rows, notes)


def example_paragraphs(curve: LengthCurve) -> list[list[str]]:
    """The lines of each."""
    heading = "Where BLEU+1 prefers a shorter candidate to one that is better for corpus BLEU:"
    paragraphs = [
        [
            f"Reference of sentence {example.sentence}: {example.reference}",
            f"Shorter, with BLEU+1 {example.shorter_gain:.1f}: {example.shorter}",
            f"Better, with BLEU+1 {example.longer_gain:.1f}: {example.longer}",
        ]
        for example in curve.examples
    ]
    return [[heading], *paragraphs] if paragraphs else []


def curve_figure(curve: LengthCurve) -> "Figure":
    from experiments.reports.drawing import (
        COLUMN_WIDTH,
        StyledFigure,
        legend,
        mark_right_length,
        series_style,
        styled,
        wrapped,
    )

    @styled
    def draw() -> "Figure":
        figure = StyledFigure((COLUMN_WIDTH, 3 + 0.24 * len(curve.peaks)), layout="constrained")
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 0.25 * len(curve.peaks)))
        for index, (name, values) in enumerate(curve.curves.items()):
            style = series_style(index - 1) | {"markevery": 0.12}
            if name == BLEU:
                style |= {"color": "black", "marker": "", "linestyle": "-"}
            style["linewidth"] = 1.8 if name in (BLEU, BLEU_PLUS_ONE) else 0.9
            change = (values - values.max()) / (abs(values.max()) or 1)
            above.plot(curve.ratios, 100 + 100 * change, label=_label(name), **style)
            below.plot(curve.intervals[name], [index, index], color=style["color"])
            below.plot(curve.peaks[name], index, "o", color=style["color"])
        rows = [list(curve.peaks).index(name) for name in curve.pro_ratios]
        below.plot(list(curve.pro_ratios.values()), rows, "x", color="black", label="PRO tunes to")
        below.plot([], [], "o-", color="grey", label="peak, with its interval")
        below.set_yticks(range(len(curve.peaks)), list(map(_label, curve.peaks)))
        below.set(xlabel="length ratio", ylim=(len(curve.peaks) - 0.4, -0.6))
        below.locator_params(axis="x", nbins=4)
        above.set(ylabel="% of the curve's peak")
        figure.suptitle(wrapped(curve.diagnosis.finding.partition(". ")[0], 50), size=9)
        above.set_ylim(max(above.get_ylim()[0], 84), 100.5)
        for axes in (above, below):
            mark_right_length(axes, vertical=True)
        legend(figure, "outside lower center", 2)
        return figure

    return draw()


def _label(name: str) -> str:
    return "corpus BLEU" if name == BLEU else name


def _interval(bounds: tuple[float, float], digits: int) -> str:
    return f"[{number(bounds[0], digits)}, {number(bounds[1], digits)}]"


def _pro_cell(curve: LengthCurve, name: str) -> str:
    return "" if name == BLEU else number(curve.pro_ratios.get(name), 3)
