"""The single-step max-t correction for differences between means (Westfall and Young 1993).

Differences from one baseline are correlated, since each contains the baseline's noise. Dunnett's test allows
for that, but assumes that all methods vary alike, and MERT varies far more than PRO. So the t tests are
simulated here with the covariance that was measured, and with no true differences. The corrected p-value
of a test is the share of simulations in which any test of the family is at least as significant.
"""

import math
from collections.abc import Sequence

import numpy as np

from objectives.support.arrays import Array

_SEED = 1
_FEWEST_DRAWS, _MOST_DRAWS, _TESTS_DRAWN = 1000, 20_000, 1_000_000  # a large family gets fewer draws
_NEARLY_NORMAL = 1e6  # degrees of freedom


def max_t(
    p: Array, degrees_of_freedom: Array, pairs: Sequence[tuple[int, int]], covariance: Array, alpha: float
) -> tuple[Array, float]:
    """The corrected p-values, and the level at which the uncorrected tests reach the same verdicts.

    Test i is of the difference between the two means pairs[i], which index `covariance`. Intervals at the
    level are simultaneous: with probability 1 - alpha, all of them hold their true differences.
    """
    smallest = np.sort(_smallest_p(degrees_of_freedom, pairs, covariance))
    shares = (np.searchsorted(smallest, p, side="right") + 1) / (len(smallest) + 1)
    rank = math.floor(alpha * (len(smallest) + 1))
    level = smallest[rank - 1] if rank else 0.0
    # The exact result lies between no correction and Bonferroni's. Clipping to that range matters for a p
    # that is too small for this number of draws to estimate.
    return np.clip(shares, p, p * len(p)), float(np.clip(level, alpha / len(p), alpha))


def _smallest_p(degrees_of_freedom: Array, pairs: Sequence[tuple[int, int]], covariance: Array) -> Array:
    """The family's smallest two-sided p-value in each simulation.

    Each test estimates its own standard error. Those estimates are drawn independently, which is
    conservative, and makes up for correlations that look too strong when there are few seeds.
    """
    from scipy.special import stdtr

    rng, draws = np.random.default_rng(_SEED), np.clip(_TESTS_DRAWN // len(pairs), _FEWEST_DRAWS, _MOST_DRAWS)
    means = rng.multivariate_normal(np.zeros(len(covariance)), covariance, draws, "ignore", method="eigh")
    smallest = np.ones(draws)
    for (a, b), degrees in zip(pairs, np.minimum(degrees_of_freedom, _NEARLY_NORMAL), strict=True):
        differences = means[:, a] - means[:, b]
        if not (error := differences.std()):  # nothing is known of this test's correlations
            differences, error = rng.normal(size=draws), 1.0
        t = differences / (error * np.sqrt(rng.chisquare(degrees, draws) / degrees))
        smallest = np.minimum(smallest, 2 * stdtr(degrees, -np.abs(t)))
    return smallest
