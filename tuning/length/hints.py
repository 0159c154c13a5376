"""What to tell the user about a result of tuning."""

from objectives.metrics.base import Metric
from objectives.support.errors import spelt
from tuning.length.search import Chooser
from tuning.method import Method
from tuning.pool.evaluation import Evaluation

# Output outside these shares of the wanted length gets a hint. BLEU penalises short output more.
SHORT, LONG = 0.99, 1.02


def hint_for(
    before: Evaluation, after: Evaluation, method: Method, metric: Metric, out_of_reach: bool = False
) -> str | None:
    """None if the output has the wanted length and scores no worse than at the start."""
    hints = [_length_hint(after, method, metric, out_of_reach), _loss_hint(before, after, metric)]
    return ". Also, ".join(hint for hint in hints if hint) or None


def _length_hint(after: Evaluation, method: Method, metric: Metric, out_of_reach: bool) -> str | None:
    objective = method.resolve(metric)[1]
    wanted = method.length_ratio or (objective.target if isinstance(objective, Chooser) else 1)
    ratio = after.length_ratio
    if ratio is None or SHORT * wanted <= ratio <= LONG * wanted:
        return None
    is_short = ratio < wanted
    set_length = spelt("length_ratio", wanted)
    if out_of_reach:
        needed, change = ("longer", "bonus") if is_short else ("shorter", "penalty")
        fix = f"the lists need {needed} candidates: decode again with a {change} for length"
    elif method.length_ratio:
        fix = "more iterations may bring it nearer"
    else:
        fix = f"try {set_length} to set the length, or `bias` to find the cause"
    compared_with = "the references" if wanted == 1 else "asked for"
    direction = "shorter" if is_short else "longer"
    return f"the output is {abs(ratio / wanted - 1):.1%} {direction} than {compared_with}; {fix}"


def _loss_hint(before: Evaluation, after: Evaluation, metric: Metric) -> str | None:
    if metric.sign * after.score >= metric.sign * before.score:
        return None
    return (
        f"the tuned weights score worse than the start ({metric.name} {after.score:.4g} against "
        f"{before.score:.4g}); `choose` finds out which method suits these lists, if any"
    )
