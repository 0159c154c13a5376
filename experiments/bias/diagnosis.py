"""From the length curve's figures to a plain diagnosis, with what to do about it."""

from collections.abc import Mapping
from dataclasses import dataclass

from experiments.bias.peaks import BootstrapEstimate
from objectives.support.errors import spelt
from tuning.length.hints import LONG, SHORT
from tuning.optimizers.pro import MANY_MONSTERS


@dataclass(frozen=True)
class Diagnosis:
    kind: str  # short, long, none or unreachable
    finding: str
    advice: str
    method: str  # the advice as a variant's name, for Method.named and for `choose`

    def __str__(self) -> str:
        return f"{self.finding} {self.advice}"


def diagnose(
    reach: tuple[float, float], peak: BootstrapEstimate, pro_ratios: Mapping[str, float], monster_share: float
) -> Diagnosis:
    """`peak` is where mean BLEU+1 is highest, and `pro_ratios` are where PRO ends under each objective."""
    pro_ratio = pro_ratios["bleu+1"]
    if reach[1] < SHORT or reach[0] > LONG:
        return _unreachable(reach)
    figures = f"Mean BLEU+1 peaks at a length ratio of {peak.value:.3f}, and PRO tunes to {pro_ratio:.3f}."
    set_length = f"Set the length directly, with {spelt('length_ratio', 1)}"
    if pro_ratio < SHORT and peak.value < 1 and peak.low < SHORT and monster_share <= MANY_MONSTERS:
        finding = f"Short because of the objective. {figures}"
        if peak.high >= 1:
            finding += " The peak's interval includes 1, so more sentences would make the cause surer."
        nearest = min(pro_ratios, key=lambda name: abs(pro_ratios[name] - 1))
        advice = f"{set_length}. Of the objectives, {nearest} brings PRO nearest to the references' length."
        return Diagnosis("short", finding, advice, "pro:length_ratio=1")
    if pro_ratio < SHORT:
        finding = f"Short because of PRO's pairs, not the objective. {figures}{_cause(monster_share)}"
        return Diagnosis("short", finding, f"{set_length}.", "pro:length_ratio=1")
    if pro_ratio > LONG:
        finding = f"Long because of the objective. {figures}"
        if pro_ratio > peak.value:
            finding = f"Long because of PRO's pairs. {figures}{_cause(monster_share)}"
        advice = f"{set_length}. The fixes for BLEU+1 all lengthen the output, so they do not help here."
        return Diagnosis("long", finding, advice, "pro:length_ratio=1")
    advice = "Keep BLEU+1, since its fixes would only make the output too long."
    return Diagnosis("none", f"No length bias. {figures}", advice, "pro")


def _cause(monster_share: float) -> str:
    if monster_share > MANY_MONSTERS:
        return (
            f" {monster_share:.0%} of the pairs hold a monster. They teach PRO to avoid monsters, and "
            "little about the length of the good candidates."
        )
    return (
        " The pairs are drawn from the whole of each list, so they say little about the length of the "
        "candidates at its top."
    )


def _unreachable(reach: tuple[float, float]) -> Diagnosis:
    needed, change = ("longer", "bonus") if reach[1] < 1 else ("shorter", "penalty")
    return Diagnosis(
        "unreachable",
        "These lists cannot reach the references' length. Moving the weights gives length ratios from "
        f"{reach[0]:.3f} to {reach[1]:.3f} only.",
        f"Decode again with a {change} for length, to get {needed} candidates. On these lists, "
        f"{spelt('optimizer', 'blend')} sets the length for the best BLEU.",
        "blend",
    )
