"""A choice in plain sentences: what to use, what it gains, and how sure that is."""

from experiments.choosing.decision import Standing, clear_direction
from experiments.judging.gains import Gain
from objectives.metrics.base import Metric
from tuning.weights import Weights


def advice_to_keep_the_start(
    ranking: list[Standing], default: Standing, start: Weights, metric: Metric
) -> str:
    assert default.gain is not None
    keep = "Keep the start weights"
    if not any(map(any, start.values())):
        keep += ", which are all zero and so pick each list's first candidate"
    if any(standing.gain and metric.sign * standing.gain.difference > 0 for standing in ranking):
        finding = "no tuned variant is significantly better on held-out sentences"
    else:
        finding = "nothing beats them on held-out sentences"
    if clear_direction(default.gain, metric):
        reason = f"is significantly worse: it changes the score by {_change(default.gain, metric)}"
    else:
        reason = "picks the same candidates as they do"
    return f"{keep}: {finding}. The default, {default.name}, {reason}."


def advice_to_use(chosen: Standing, best: Standing, default: str, metric: Metric) -> str:
    assert chosen.gain is not None
    if chosen.name != default:
        use = f"Use {chosen.name}: it does clearly better than the default, {default}."
    elif best.held_out.score != chosen.held_out.score:
        use = (
            f"Use {default}, the default: {best.name} scores better here, but by no more than chance allows."
        )
    else:
        use = f"Use {default}, the default: no other tuned variant scores better here."
    change = f"On held-out sentences it changes the start weights' score by {_change(chosen.gain, metric)}."
    if clear_direction(chosen.gain, metric) <= 0:
        certainty = "That may be chance: these sentences do not show that it differs from the start weights."
    elif chosen.name != default:
        certainty = "The gain is real, but it is overestimated, because it is the best of several."
    else:
        certainty = "The gain is real."
    return f"{use} {change} {certainty}"


def advice_on_test_set(gain: Gain, metric: Metric) -> str:
    return f"On the test set, which was not used for the choice, the change is {_change(gain, metric)}."


def _change(gain: Gain, metric: Metric) -> str:
    digits = metric.digits
    p = "p < 0.001" if gain.p < 0.001 else f"p = {gain.p:.3f}"
    return (
        f"{gain.difference:+z.{digits}f} {metric.label} (95% interval {gain.low:+z.{digits}f} to "
        f"{gain.high:+z.{digits}f}, {p})"
    )
