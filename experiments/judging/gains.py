"""How much one choice of candidates gains over another, and how sure that is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from experiments.judging.resampling import Resampler
from objectives.metrics.base import Metric
from objectives.support.arrays import Array

LEVEL = 0.05  # two-sided, so chance passes for a gain at most 2.5% of the time
_SHUFFLES = 10_000
_SHUFFLES_FOR_VARIANCE = 2000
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
    """By approximate randomisation. An interval leaves out 0 exactly when p is at most LEVEL.

    Each array has a row of counts for each sentence. Sentences with the same number in `groups` are
    not independent, and are swapped together.
    """
    differences, shuffled, slack = _shuffle(baseline, others, metric, seed, groups, _SHUFFLES)
    sizes = np.sort(np.abs(shuffled), axis=0) + slack
    p = ((sizes >= np.abs(differences)).sum(axis=0) + 1) / (_SHUFFLES + 1)
    margins = np.where(shuffled.any(axis=0), sizes[-int(LEVEL * (_SHUFFLES + 1))], 0)
    return [
        Gain(*map(float, figures))
        for figures in zip(differences, differences - margins, differences + margins, p, strict=True)
    ]


def estimates_over(
    baseline: Array, others: Sequence[Array], metric: Metric, seed: int, groups: Array | None = None
) -> list[NormalEstimate]:
    """Like `gains_over`, for levels too small to count shuffles at: the shuffles give only the variance."""
    differences, shuffled, slack = _shuffle(baseline, others, metric, seed, groups, _SHUFFLES_FOR_VARIANCE)
    errors = np.sqrt((shuffled**2).mean(axis=0))
    return [
        NormalEstimate(float(difference), float(error)) if error > slack else NormalEstimate(0.0, 0.0)
        for difference, error in zip(differences, errors, strict=True)
    ]


def _shuffle(
    baseline: Array, others: Sequence[Array], metric: Metric, seed: int, groups: Array | None, shuffles: int
) -> tuple[Array, Array, float]:
    """The differences; (shuffles, others) of them after random swaps; and the size of a rounding error."""
    resampler = Resampler([[_by_group(counts, groups)] for counts in (baseline, *others)], metric, seed)
    scores = resampler.run_scores[:, 0]
    blocks = [block for _, block in resampler.statistics("ar", shuffles, rows=1)]
    return scores[1:] - scores[0], np.concatenate(blocks), _TIES * float(np.abs(scores).max() or 1)


def _by_group(counts: Array, groups: Array | None) -> Array:
    if groups is None:
        return counts
    totals = np.zeros((groups.max() + 1, counts.shape[1]), np.int64 if counts.dtype.kind in "iu" else float)
    np.add.at(totals, groups, counts)
    return totals
