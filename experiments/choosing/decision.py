"""Which variant to choose, and the advice that explains it.

The best of many noisy scores is overestimated, and is often not the best method's. So the default
is chosen unless a significance test finds another variant better.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from experiments.choosing.folds import repeat_groups
from experiments.choosing.variants import UNTUNED
from experiments.judging.significance.difference import LEVEL, Difference, TTest, z_tests_over
from objectives.metrics.base import Metric
from objectives.support.arrays import Array
from tuning.pool.base import Pool
from tuning.pool.evaluation import Evaluation, evaluate_rows
from tuning.weights import Weights

# Sentence i is tuning data when sentence j is held out, and j is when i is. The folds' results are therefore
# correlated, which can double the variance of their total.
_CROSS_VALIDATION_VARIANCE = 2
# The default is named before any score is seen, and is nearly always the choice. So its test gets this
# share of the significance level, and the tests of the other variants divide the rest.
_SHARE_OF_THE_DEFAULT = 0.8

Picks = Mapping[str, Array]  # for each variant, the row that it picked for each held-out list


@dataclass(frozen=True)
class Standing:
    """One variant's figures on sentences that it was not tuned on, and its gain over the start weights."""

    name: str
    held_out: Evaluation
    gain: Difference | None  # None for the start weights themselves

    def __repr__(self) -> str:
        return f"<Standing of {self.name}: {self.held_out.brief}>"


def best_first(standings: list[Standing], metric: Metric) -> list[Standing]:
    return sorted(standings, key=lambda standing: -metric.sign * standing.held_out.score)


def clear_direction(gain: Difference | None, metric: Metric) -> int:
    """1 for a significant improvement, -1 for a significant loss, and 0 otherwise."""
    return int(np.sign(metric.sign * gain.difference)) if gain and gain.p <= LEVEL else 0


def standings_of(pool: Pool, picks: Picks, default: str, seed: int) -> list[Standing]:
    """The variants, best first. Their intervals are simultaneous, so they hold for whichever is chosen."""
    tests = _tests_against(UNTUNED, pool, picks, seed)
    others = len(tests) - 1
    gains = {name: test.bonferroni(_share_of_level(name == default, others)) for name, test in tests.items()}
    standings = [Standing(name, evaluate_rows(pool, rows), gains.get(name)) for name, rows in picks.items()]
    return best_first(standings, pool.metric)


def decide(pool: Pool, picks: Picks, standings: list[Standing], default: str, seed: int) -> str:
    """The best of `picks` that is significantly better than the default, or else the default."""
    over_default = _tests_against(default, pool, picks, seed)
    # One-sided, and corrected for the number of challengers (Bonferroni).
    eligible = {
        name
        for name, test in over_default.items()
        if pool.metric.sign * test.value > 0 and test.p() / 2 * len(over_default) <= LEVEL
    }
    # The start weights are compared by the tests that the table shows, so that the two cannot disagree.
    against_start = {standing.name: clear_direction(standing.gain, pool.metric) for standing in standings}
    eligible.discard(UNTUNED)
    if against_start[default] < 0 or np.array_equal(picks[default], picks[UNTUNED]):
        eligible |= {UNTUNED, *(name for name in picks if against_start[name] > 0)}
    else:
        eligible.add(default)
    return next(name for name, direction in against_start.items() if name in eligible and direction >= 0)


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


def advice_on_test_set(gain: Difference, metric: Metric) -> str:
    return f"On the test set, which was not used for the choice, the change is {_change(gain, metric)}."


def _share_of_level(is_default: bool, others: int) -> float:
    share_of_default = _SHARE_OF_THE_DEFAULT if others else 1.0
    return share_of_default if is_default else (1 - share_of_default) / others


def _tests_against(baseline: str, pool: Pool, picks: Picks, seed: int) -> dict[str, TTest]:
    others = {name: pool.counts[rows] for name, rows in picks.items() if name != baseline}
    tests = z_tests_over(
        pool.counts[picks[baseline]], list(others.values()), pool.metric, seed, repeat_groups(pool)
    )
    return {
        name: replace(test, error=test.error * math.sqrt(_CROSS_VALIDATION_VARIANCE))
        for name, test in zip(others, tests, strict=True)
    }


def _change(gain: Difference, metric: Metric) -> str:
    digits = metric.digits
    p = "p < 0.001" if gain.p < 0.001 else f"p = {gain.p:.3f}"
    return (
        f"{gain.difference:+z.{digits}f} {metric.label} (95% interval {gain.low:+z.{digits}f} to "
        f"{gain.high:+z.{digits}f}, {p})"
    )
