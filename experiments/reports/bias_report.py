"""The length curve as a table and as example sentences."""

from experiments.bias.curve import BLEU, LengthCurve
from experiments.reports.table import Table, bounds, number


def peak_table(curve: LengthCurve) -> Table:
    rows = [
        [curve_label(name), number(peak, 3), bounds(*curve.intervals[name], 3), _pro_cell(curve, name)]
        for name, peak in curve.peaks.items()
    ]
    notes = [f"Moving the weights reaches length ratios from {curve.reach[0]:.3f} to {curve.reach[1]:.3f}."]
    if curve.elasticity_interval:
        notes += [
            f"Length elasticity: {number(curve.elasticity)} {bounds(*curve.elasticity_interval, 2)}.",
            "At -1 an added word never matches a reference; at 0 it matches as often as any other.",
        ]
    notes += [
        f"{curve.monster_share:.0%} of PRO's pairs hold a monster: a worse candidate over twice as long.",
        curve.signature,
    ]
    title = f"The length ratio that each objective prefers, on {curve.sentences:,} sentences"
    return Table(title, ["objective", "peaks at", "95% interval", "PRO tunes to"], rows, notes)


def example_paragraphs(curve: LengthCurve) -> list[list[str]]:
    """A heading and a paragraph for each example, each as a list of lines."""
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


def curve_label(name: str) -> str:
    return "corpus BLEU" if name == BLEU else name


def _pro_cell(curve: LengthCurve, name: str) -> str:
    return "" if name == BLEU else number(curve.pro_ratios.get(name), 3)
