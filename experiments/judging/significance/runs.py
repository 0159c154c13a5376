"""Variance between optimiser runs, and the differences that a test can detect.

A difference between two methods is uncertain for two reasons: the test set could have been another,
and so could each run. Shuffling sentences answers only to the first. These t tests add the second.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

from objectives.support.arrays import Array

# `together` shuffles a segment in all runs at once, and `independent` in each run apart, as multeval does.
WAYS_WITH_RUNS = ("sample", "together", "independent")


@dataclass(frozen=True, eq=False)
class Runs:
    scores: Array  # (runs,)
    resampled: Array  # (samples, runs): on bootstrap test sets, which are the same for all on one test set

    def take(self, runs: list[int]) -> "Runs":
        return Runs(self.scores[runs], self.resampled[:, runs])


@dataclass(frozen=True)
class Difference:
    """An estimate that follows Student's t."""

    value: float
    error: float  # its standard error
    freedom: float  # degrees of it; very many for a normal estimate

    def p_greater(self) -> float:
        """One-sided, for "the true difference is above 0"."""
        from scipy.special import stdtr

        if not self.error:
            return 0.0 if self.value > 0 else 1.0
        return float(stdtr(self.freedom, -self.value / self.error))

    def p(self) -> float:
        return min(2 * Difference(abs(self.value), self.error, self.freedom).p_greater(), 1.0)

    def interval(self, alpha: float) -> tuple[float, float]:
        from scipy.special import stdtrit

        reach = float(stdtrit(self.freedom, 1 - alpha / 2)) * self.error
        return self.value - reach, self.value + reach


def score_interval(runs: Runs, alpha: float) -> tuple[float, float]:
    """Of a method's mean score, over test sets and over its runs, of which there must be two or more.

    Each source of variance has its own critical value (Banerjee 1961). Satterthwaite's degrees of freedom
    would cover too rarely here, since two or three runs often agree by chance.
    """
    from scipy.special import ndtri, stdtrit

    count, mean = len(runs.scores), float(runs.scores.mean())
    from_test_set = ndtri(1 - alpha / 2) * runs.resampled.mean(axis=1).std(ddof=1)
    from_runs = stdtrit(count - 1, 1 - alpha / 2) * runs.scores.std(ddof=1) / math.sqrt(count)
    half_width = math.hypot(from_test_set, from_runs)
    return mean - half_width, mean + half_width


def on_one_test_set(a: Runs, b: Runs) -> Difference:
    """variance = that over test sets + each side's variance between runs / its number of runs.

    The degrees of freedom are Welch and Satterthwaite's. The first term already holds some of the runs'
    noise, so the test errs on the careful side. A single run adds nothing, since its spread is unknown.
    """
    variance = float((a.resampled.mean(axis=1) - b.resampled.mean(axis=1)).var(ddof=1))
    uncertainty = 0.0  # of the variance itself
    for runs in (a.scores, b.scores):
        if len(runs) > 1:
            of_mean = float(runs.var(ddof=1)) / len(runs)
            variance += of_mean
            uncertainty += of_mean**2 / (len(runs) - 1)
    freedom = min(variance**2 / uncertainty, 1e9) if uncertainty else 1e9
    return Difference(float(a.scores.mean() - b.scores.mean()), variance**0.5, freedom)


def on_fresh_data(a: Runs, b: Runs) -> Difference:
    """Run i of both sides had data of its own: the paired t test.

    A few differences can agree by luck, so their variance is taken as no less than what resampling the
    test sets gives.
    """
    differences = a.scores - b.scores
    if len(differences) == 1:
        return on_one_test_set(a, b)
    from_test_sets = float((a.resampled - b.resampled).var(axis=0, ddof=1).mean())
    variance = max(float(differences.var(ddof=1)), from_test_sets) / len(differences)
    return Difference(float(differences.mean()), variance**0.5, len(differences) - 1)


POWER = 0.8  # the chance of a significant result that counts as "can detect"
_NEARLY_NORMAL = 1e5  # degrees of freedom
_LARGE_CRITICAL_VALUE = 100  # beyond it only the standard error's own noise matters, and SciPy's search fails


@dataclass(frozen=True)
class Sensitivity:
    """Of the comparison of two systems. Their variance over test sets falls as 1 / sentences."""

    sentences: int
    variance: float  # of the difference, over test sets of this size
    between_runs: float  # its variance over optimiser runs, which more sentences do not lessen
    alpha: float  # in the one tail
    degrees_of_freedom: float = math.inf  # of the test

    @property
    def least_detectable(self) -> float:
        return self._standard_errors * math.sqrt(self.variance + self.between_runs)

    def sentences_needed(self, difference: float) -> int | None:
        """For a true difference of that size to be detectable; None if no number would do."""
        allowed = (difference / self._standard_errors) ** 2 - self.between_runs
        return max(math.ceil(self.sentences * self.variance / allowed), 1) if allowed > 1e-24 else None

    @cached_property
    def _standard_errors(self) -> float:
        """The noncentrality that puts POWER of the outcomes beyond the test's critical value.

        A standard error from few runs is too small more often than not, so it is divided by its median
        ratio to the true one. The result is then as often too large as too small.
        """
        if self.degrees_of_freedom > _NEARLY_NORMAL:
            return NormalDist().inv_cdf(1 - self.alpha) + NormalDist().inv_cdf(POWER)
        from scipy.special import chdtri, nctdtrinc, stdtrit

        degrees = self.degrees_of_freedom
        critical = float(stdtrit(degrees, 1 - self.alpha))
        if critical > _LARGE_CRITICAL_VALUE:
            noncentrality = critical * math.sqrt(chdtri(degrees, 1 - POWER) / degrees)
        else:
            noncentrality = float(nctdtrinc(degrees, 1 - POWER, critical))
        return noncentrality / math.sqrt(chdtri(degrees, 0.5) / degrees)
