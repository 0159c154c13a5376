"""How much one choice of candidates gains over another, and how sure that is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from experiments.judging.significance.resampling import Resampler
from experiments.judging.significance.testing import RandomisedTest, Significance
from objectives.metrics.base import Metric
from objectives.support.arrays import Array

LEVEL = 0.05  # two-sided, so chance passes for a gain at most 2.5% of the time
_SHUFFLES = 2000  # to estimate a variance
_TIES = 1e-9  # relative to the scores; differences this close are equal but for rounding


@dataclass(frozen=True)
class Gain:
    """A score less the baseline's, with its 95% interval and its p."""

    difference: float
    low: float
    high: float
    p: float  # two-sided


@dataclass(frozen=True)
class NormalEstimate:
    """A score less the baseline's, whose error is about normal."""

    difference: float
    standard_error: float

    @property
    def p(self) -> float:
        """Two-sided."""
        if not self.standard_error:
            return 1.0
        return math.erfc(abs(self.difference) / self.standard_error / math.sqrt(2))

    def gain(self, share_of_level: float = 1.0) -> Gain:
        """As one of several tests that share the level: the weighted Bonferroni correction."""
        margin = NormalDist().inv_cdf(1 - share_of_level * LEVEL / 2) * self.standard_error
        p = min(1.0, self.p / share_of_level)
        return Gain(self.difference, self.difference - margin, self.difference + margin, p)


def gains_over(
    baseline: Array, others: Sequence[Array], metric: Metric, seed: int, groups: Array | None = None
) -> list[Gain]:
    """By approximate randomisation, with the p and the interval that `compare` gives.

    Each array has a row of counts for each sentence. Sentences with the same number in `groups` are
    not independent, and are swapped together.
    """
    gains = []
    for counts in others:
        resampler = _resampler([baseline, counts], metric, seed, groups)
        test = RandomisedTest(resampler, Significance(alpha=LEVEL, seed=seed))
        before, after = resampler.run_scores[:, 0].tolist()
        low, high = sorted(metric.sign * end for end in test.interval(1, 0, LEVEL))
        gains.append(Gain(after - before, low, high, float(test.p_values.two_sided[0, 1])))
    return gains


def estimates_over(
    baseline: Array, others: Sequence[Array], metric: Metric, seed: int, groups: Array | None = None
) -> list[NormalEstimate]:
    """Like `gains_over`, for levels too small to count shuffles at: the shuffles give only the variance."""
    resampler = _resampler([baseline, *others], metric, seed, groups)
    scores = resampler.run_scores[:, 0]
    shuffled = np.concatenate([block for _, block in resampler.statistics("ar", _SHUFFLES, rows=1)])
    errors, rounding = np.sqrt((shuffled**2).mean(axis=0)), _TIES * np.abs(scores).max()
    return [
        NormalEstimate(float(difference), float(error)) if error > rounding else NormalEstimate(0.0, 0.0)
        for difference, error in zip(scores[1:] - scores[0], errors, strict=True)
    ]


def _resampler(systems: Sequence[Array], metric: Metric, seed: int, groups: Array | None) -> Resampler:
    return Resampler([[_by_group(counts, groups)] for counts in systems], metric, seed)


def _by_group(counts: Array, groups: Array | None) -> Array:
    if groups is None:
        return counts
    totals = np.zeros((groups.max() + 1, counts.shape[1]), np.int64 if counts.dtype.kind in "iu" else float)
    np.add.at(totals, groups, counts)
    return totals
