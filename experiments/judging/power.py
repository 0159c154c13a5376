"""What a test set can detect, if a difference over its standard error is normal, or follows Student's t."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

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
