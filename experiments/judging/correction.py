"""Correcting the p-values of all pairs, and keeping each pair's interval in agreement with its p-value."""

import numpy as np

from experiments.judging.resampling import holm
from objectives.support.arrays import Array


def corrected(p: Array, tested: Array, with_baseline: Array, alpha: float) -> tuple[Array, Array]:
    """Holm's p-values, and the levels at which the uncorrected tests reach the same verdicts.

    All arrays have one shape; `tested` and `with_baseline` mark hypotheses. Those with the baseline
    were named in advance, so they are a family of their own. The others, which only ranks and clusters
    need, are corrected for all that were tested.

    If Holm's method rejects r of m hypotheses, it rejects exactly those with p <= alpha / (m - r).
    """
    adjusted, levels = np.ones(p.shape), np.full(p.shape, alpha)
    for family in (tested, with_baseline):
        adjusted[family] = holm(p[family])
        levels[family] = alpha / max(int((adjusted[family] > alpha).sum()), 1)
    return adjusted, levels


def holding_zero(low: float, high: float) -> tuple[float, float]:
    """The interval of a difference that is not significant.

    Inverting the test already gives that, except on the side that a one-sided test ignores, with too few
    samples to reject anything, and by rounding.
    """
    return min(low, 0.0), max(high, 0.0)


def digits_for_interval(low: float, high: float, digits: int) -> int:
    """As many more decimals as it takes for an interval that excludes 0 to do so in print."""
    nearest = max(low, -high)
    while nearest > 0 and not round(nearest, digits):
        digits += 1
    return digits
