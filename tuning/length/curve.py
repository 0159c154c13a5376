"""The 1-bests of a pool at evenly spaced length ratios along the length line.

The length elasticity is the slope of log precision against log words. At -1 an added word never matches a
reference, and at 0 it matches as often as any other word.
"""

from dataclasses import dataclass

import numpy as np

from objectives.metrics.bleu import BleuCounts, geometric_mean, length_ratio
from objectives.support.arrays import Array
from tuning.length.line import LengthLine
from tuning.pool.base import Pool

_POINTS = 81
_HALF_WIDTH = 0.25  # the points lie within this distance of the reachable ratio that is nearest to 1
_ELASTICITY_HALF_WIDTH = 0.05  # and the slope is fitted within this distance of it


@dataclass(frozen=True, eq=False)
class LengthSweep:
    """Point i of the sweep picks the rows rows[i] of the pool. The points run from short to long."""

    rows: Array  # (points, sentences)
    counts: Array  # (points, sentences, 9): BLEU's counts of those rows
    reach: tuple[float, float]  # the shortest and longest ratio on the line

    @classmethod
    def of(cls, pool: Pool, weights: Array) -> "LengthSweep":
        assert pool.bleu_counts is not None
        rows = LengthLine(pool, weights).rows_along()
        ratios = length_ratio(pool.bleu_counts[rows].sum(axis=1, dtype=float))
        reach = float(ratios.min()), float(ratios.max())
        centre = np.clip(1, *reach)
        low, high = np.clip([centre - _HALF_WIDTH, centre + _HALF_WIDTH], *reach)
        nearest = np.unique(np.abs(ratios - np.linspace(low, high, _POINTS)[:, None]).argmin(axis=1))
        rows = rows[nearest[np.argsort(ratios[nearest], kind="stable")]]
        return cls(rows, pool.bleu_counts[rows], reach)

    @property
    def totals(self) -> Array:
        """(points, 9)"""
        return self.counts.sum(axis=1, dtype=float)

    @property
    def ratios(self) -> Array:
        return length_ratio(self.totals)

    def elasticity(self, totals: Array | None = None) -> float:
        """Of the sweep's own totals, or of a resample's. NaN if the length cannot change."""
        near = np.abs(self.ratios - np.clip(1, *self.reach)) <= _ELASTICITY_HALF_WIDTH
        counts = BleuCounts.of((self.totals if totals is None else totals)[near])
        precision = geometric_mean(counts.matches, counts.totals)
        if not near.any() or not np.ptp(counts.length) or not precision.all():
            return float("nan")
        return float(np.polyfit(np.log(counts.length), np.log(precision), 1)[0])
