"""The difference between two systems: its p-value, its interval, and how large it must be to be detected.

A difference between two methods is uncertain for two reasons: the test set is one sample of sentences,
and each optimiser run is one sample of runs. Shuffling sentences (`gains_over`) measures only the first.
The t tests (`on_one_test_set`, `on_fresh_data`) measure both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np

from experiments.judging.significance.resampling import TIE_TOLERANCE, RandomisedTest, Resampler, Significance
from objectives.metrics.base import Metric
from objectives.support.arrays import Array

LEVEL = 0.05  # two-sided, so a gain is reported by chance at most 2.5% of the time
POWER = 0.8  # a difference is detectable if it gives a significant result this often
_SHUFFLES = 2000  # enough to estimate a variance
_NEARLY_NORMAL = 1e5  # with more degrees of freedom, Student's t is treated as normal
_LARGE_CRITICAL_VALUE = 100  # beyond it only the standard error's own noise matters, and SciPy's search fails
_PAIR_KEYS = ("a", "b", "difference", "p", "better", "low", "high", "least_detectable", "sentences_needed")


@dataclass(frozen=True)
class Difference:
    """One score minus another, with the interval and the p-value of its test.

    The fields after `p` are filled in by `compare`, where both systems have names. A study fills in
    `least_detectable`.
    """

    difference: float
    low: float
    high: float
    p: float  # two-sided, unless a one-sided test was asked for
    a: str | None = None  # the difference is a's score minus b's
    b: str | None = None
    better: str | None = None  # None unless the difference is significant; the interval then excludes 0
    least_detectable: float | None = None  # the true difference that the test finds four times in five
    sentences_needed: int | None = None  # for the observed difference to be found that often

    def reversed(self) -> "Difference":
        """The same test, for b's score minus a's."""
        return replace(self, difference=-self.difference, low=-self.high, high=-self.low, a=self.b, b=self.a)

    def to_json(self) -> dict[str, Any]:
        keys = ("difference", "low", "high", "p") if self.a is None else _PAIR_KEYS
        return {key: getattr(self, key) for key in keys}


def change_columns(change: Difference | None, prefix: str = "") -> dict[str, float | None]:
    """The columns that a row of results has for its change from the baseline."""
    fields = {"change": "difference", "change_low": "low", "change_high": "high", "p": "p"}
    return {prefix + column: getattr(change, field, None) for column, field in fields.items()}


@dataclass(frozen=True)
class TTest:
    """Student's t test of whether a value is 0. With infinite degrees of freedom it is the z test."""

    value: float
    error: float  # the standard error of the value
    degrees_of_freedom: float = math.inf

    freedom = property(lambda self: self.degrees_of_freedom)  # its earlier name

    def p_greater(self) -> float:
        """The one-sided p-value, for "the true value is above 0"."""
        if not self.error:
            return 0.0 if self.value > 0 else 1.0
        if math.isinf(self.degrees_of_freedom):  # so that `choose` need not import SciPy, which is slow
            return math.erfc(self.value / self.error / math.sqrt(2)) / 2
        from scipy.special import stdtr

        return float(stdtr(self.degrees_of_freedom, -self.value / self.error))

    def p(self) -> float:
        """The two-sided p-value."""
        return min(2 * TTest(abs(self.value), self.error, self.degrees_of_freedom).p_greater(), 1.0)

    def interval(self, alpha: float) -> tuple[float, float]:
        """The confidence interval that covers 1 - alpha."""
        if math.isinf(self.degrees_of_freedom):
            critical_value = NormalDist().inv_cdf(1 - alpha / 2)
        else:
            from scipy.special import stdtrit

            critical_value = float(stdtrit(self.degrees_of_freedom, 1 - alpha / 2))
        return self.value - critical_value * self.error, self.value + critical_value * self.error

    def bonferroni(self, share_of_level: float) -> Difference:
        """The result when several tests divide LEVEL among them: the weighted Bonferroni correction."""
        low, high = self.interval(share_of_level * LEVEL)
        return Difference(self.value, low, high, min(1.0, self.p() / share_of_level))


def gains_over(
    baseline: Array, others: Sequence[Array], metric: Metric, seed: int, groups: Array | None = None
) -> list[Difference]:
    """Each other system's score minus the baseline's, tested by approximate randomisation as in `compare`.

    Each array has a row of counts for each sentence. Sentences with the same number in `groups` are
    not independent, and are swapped together.
    """
    gains = []
    for counts in others:
        resampler = _resampler_of_groups([baseline, counts], metric, seed, groups)
        test = RandomisedTest(resampler, Significance(alpha=LEVEL, seed=seed))
        before, after = resampler.run_scores[:, 0].tolist()
        low, high = sorted(metric.sign * end for end in test.interval(1, 0, LEVEL))
        gains.append(Difference(after - before, low, high, float(test.p_values.two_sided[0, 1])))
    return gains


def z_tests_over(
    baseline: Array, others: Sequence[Array], metric: Metric, seed: int, groups: Array | None = None
) -> list[TTest]:
    """Like `gains_over`, but the shuffles give only the variance, so very small levels can be tested."""
    resampler = _resampler_of_groups([baseline, *others], metric, seed, groups)
    scores = resampler.run_scores[:, 0]
    shuffled = np.concatenate([block for _, block in resampler.statistics("ar", _SHUFFLES, rows=1)])
    errors, rounding = np.sqrt((shuffled**2).mean(axis=0)), TIE_TOLERANCE * np.abs(scores).max()
    return [
        TTest(float(difference), float(error)) if error > rounding else TTest(0.0, 0.0)
        for difference, error in zip(scores[1:] - scores[0], errors, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Runs:
    """The scores of one method's optimiser runs."""

    scores: Array  # (runs,)
    resampled: Array  # (samples, runs): on bootstrap samples, which all runs on one test set share

    def take(self, runs: list[int]) -> "Runs":
        return Runs(self.scores[runs], self.resampled[:, runs])


def on_one_test_set(a: Runs, b: Runs) -> TTest:
    """Welch's t test of a's mean score minus b's, with the variance over test sets added.

    variance = variance over test sets + each side's variance between runs / its number of runs

    The degrees of freedom are Welch and Satterthwaite's. The first term already includes some of the runs'
    noise, so the test is conservative. A single run adds nothing, since its variance is unknown.
    """
    variance = float((a.resampled.mean(axis=1) - b.resampled.mean(axis=1)).var(ddof=1))
    denominator = 0.0  # of the Welch-Satterthwaite equation
    for runs in (a.scores, b.scores):
        if len(runs) > 1:
            variance_of_mean = float(runs.var(ddof=1)) / len(runs)
            variance += variance_of_mean
            denominator += variance_of_mean**2 / (len(runs) - 1)
    degrees_of_freedom = min(variance**2 / denominator, 1e9) if denominator else 1e9
    return TTest(float(a.scores.mean() - b.scores.mean()), variance**0.5, degrees_of_freedom)


def on_fresh_data(a: Runs, b: Runs) -> TTest:
    """The paired t test, for when run i of both sides was tested on data that no other run had.

    A few differences can agree by chance, so their variance is taken as no less than what resampling the
    test sets gives.
    """
    differences = a.scores - b.scores
    if len(differences) == 1:
        return on_one_test_set(a, b)
    from_test_sets = float((a.resampled - b.resampled).var(axis=0, ddof=1).mean())
    variance = max(float(differences.var(ddof=1)), from_test_sets) / len(differences)
    return TTest(float(differences.mean()), variance**0.5, len(differences) - 1)


def score_interval(runs: Runs, alpha: float) -> tuple[float, float]:
    """The confidence interval of a method's mean score, over test sets and over its two or more runs.

    Each source of variance has its own critical value (Banerjee 1961). Satterthwaite's degrees of freedom
    would cover too rarely here, since two or three runs often agree by chance.
    """
    from scipy.special import ndtri, stdtrit

    count, mean = len(runs.scores), float(runs.scores.mean())
    from_test_set = ndtri(1 - alpha / 2) * runs.resampled.mean(axis=1).std(ddof=1)
    from_runs = stdtrit(count - 1, 1 - alpha / 2) * runs.scores.std(ddof=1) / math.sqrt(count)
    half_width = math.hypot(from_test_set, from_runs)
    return mean - half_width, mean + half_width


@dataclass(frozen=True)
class Sensitivity:
    """The power analysis of one comparison. The variance over test sets falls as 1 / sentences."""

    sentences: int
    variance: float  # of the difference, over test sets of this size
    between_runs: float  # its variance over optimiser runs, which more sentences do not reduce
    alpha: float  # the level in one tail
    degrees_of_freedom: float = math.inf  # of the test

    @property
    def least_detectable(self) -> float:
        return self._standard_errors * math.sqrt(self.variance + self.between_runs)

    def sentences_needed(self, difference: float) -> int | None:
        """How many sentences make a true difference of this size detectable; None if no number does."""
        allowed = (difference / self._standard_errors) ** 2 - self.between_runs
        return max(math.ceil(self.sentences * self.variance / allowed), 1) if allowed > 1e-24 else None

    @property
    def _standard_errors(self) -> float:
        return detectable_errors(self.alpha, self.degrees_of_freedom)


@lru_cache(maxsize=256)
def detectable_errors(alpha: float, degrees_of_freedom: float) -> float:
    """The true difference, in standard errors, that a t test with `alpha` in one tail finds with POWER.

    A standard error from few runs is too small more often than not, so it is divided by its median
    ratio to the true one. The result is then as often too large as too small.
    """
    if degrees_of_freedom > _NEARLY_NORMAL:
        return NormalDist().inv_cdf(1 - alpha) + NormalDist().inv_cdf(POWER)
    from scipy.special import chdtri, nctdtrinc, stdtrit

    degrees = degrees_of_freedom
    critical = float(stdtrit(degrees, 1 - alpha))
    if critical > _LARGE_CRITICAL_VALUE:
        noncentrality = critical * math.sqrt(chdtri(degrees, 1 - POWER) / degrees)
    else:
        noncentrality = float(nctdtrinc(degrees, 1 - POWER, critical))
    return noncentrality / math.sqrt(chdtri(degrees, 0.5) / degrees)


def _resampler_of_groups(
    systems: Sequence[Array], metric: Metric, seed: int, groups: Array | None
) -> Resampler:
    return Resampler([[_sum_by_group(counts, groups)] for counts in systems], metric, seed)


def _sum_by_group(counts: Array, groups: Array | None) -> Array:
    if groups is None:
        return counts
    totals = np.zeros((groups.max() + 1, counts.shape[1]), np.int64 if counts.dtype.kind in "iu" else float)
    np.add.at(totals, groups, counts)
    return totals
