"""A test between systems: its settings, and the intervals that it implies.

Take the observed difference g and one resampled difference d. Were the true difference x, spread evenly
over the segments, removing it would leave g - x and d - x * s. For a shuffle, s is the share of
segments kept less the share swapped; for the shifted bootstrap it is 0. So the sample is as extreme as
the observation for every x between (g - d) / (1 - s) and (g + d) / (1 + s), and the p-value of x counts
the samples whose range holds it. The interval's ends are therefore order statistics of those ranges' ends.
The paired bootstrap gives the percentile interval.
"""

import math
from dataclasses import dataclass

import numpy as np

from experiments.judging.significance.resampling import TESTS, Draws, Resampler
from experiments.judging.significance.runs import WAYS_WITH_RUNS
from objectives.support import limits
from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges
from objectives.support.errors import require_known, require_range


@dataclass(frozen=True, repr=False)
class Significance(ShowsChanges):
    """How to test whether systems differ."""

    test: str = "ar"  # approximate randomisation, or "bootstrap" (shifted), or "paired-bootstrap"
    samples: int = 10_000
    alpha: float = 0.05  # the level of the tests; intervals cover 1 - alpha
    seed: int = 1
    baseline: str | None = None  # report only the pairs with this system
    one_sided: bool = False  # for "better than the baseline", or without one for the observed order
    holm: bool = False
    cluster_by: str = "test"  # or "interval": systems differ if their bootstrap intervals do not meet
    independent_runs: bool = False  # swap each optimiser run on its own, as multeval does; rejects too often
    runs: str = "sample"  # several runs are a sample of a method's runs; or "together", or "independent"

    def __post_init__(self) -> None:
        require_known("test", self.test, TESTS)
        require_range("samples", self.samples, 1, limits.SAMPLES)
        require_range("alpha", self.alpha, 1e-6, 0.5)
        require_range("the seed", self.seed, 0, limits.SEED)
        require_known("value for cluster_by", self.cluster_by, ("test", "interval"))
        require_known("value for runs", self.runs, WAYS_WITH_RUNS)
        if self.independent_runs or self.runs == "independent":  # two spellings of one choice
            object.__setattr__(self, "independent_runs", True)
            object.__setattr__(self, "runs", "independent")

    def family(self, systems: int) -> int:
        """How many hypotheses the p-values are corrected for."""
        if not self.holm:
            return 1
        if self.baseline is not None:
            return max(systems - 1, 1)
        return max(systems * (systems - 1) // (1 if self.one_sided else 2), 1)

    @property
    def signature(self) -> str:
        parts = [
            f"test:{self.test}",
            f"samples:{self.samples}",
            f"sides:{1 if self.one_sided else 2}",
            f"correction:{'holm' if self.holm else 'none'}",
            f"seed:{self.seed}",
        ]
        if self.independent_runs:
            parts.append("runs:independent")
        return "|".join(parts)


_MOST_KEPT = 1 << 24  # sample ends; with hundreds of systems, the samples are drawn again for each group


class RandomisedTest:
    """Of all pairs. Differences are in signed scores, for which higher is better."""

    def __init__(self, resampler: Resampler, settings: Significance) -> None:
        self._settings, self._scores = settings, resampler.merits
        self._resampler = resampler
        self._group = range(max(_MOST_KEPT // (2 * self._rank(settings.alpha) * len(self._scores)), 1))
        # [a] is (2, samples kept, systems after a): the lowest lower ends, and the negated highest upper ends
        self._tails: dict[int, Array] = {}
        self.p_values = resampler.p_values(settings.test, settings.samples, observer=self._keep_tails)

    def interval(self, a: int, b: int, level: float) -> tuple[float, float]:
        """Of a's signed score less b's, for a test at `level`, which is at most the settings' alpha."""
        if a > b:
            low, high = self.interval(b, a, level)
            return -high, -low
        if a not in self._group:
            self._group, self._tails = range(a, a + len(self._group)), {}
            systems = slice(a, self._group.stop)
            for draws in self._resampler.draws(self._settings.test, self._settings.samples, systems):
                self._keep_tails(draws)
        low, negated_high = np.sort(self._tails[a][:, :, b - a - 1])[:, self._rank(level) - 1].tolist()
        observed = float(self._scores[a] - self._scores[b])
        return min(low, observed), max(-negated_high, observed)

    def _rank(self, level: float) -> int:
        """A difference is rejected if fewer samples than this are as extreme."""
        settings = self._settings
        if settings.test == "paired-bootstrap" and not settings.one_sided:
            level /= 2
        return max(math.floor(level * (settings.samples + 1) + 1e-9), 1)

    def _keep_tails(self, draws: Draws) -> None:
        a, drawn, balance = draws
        if a not in self._group:
            return
        observed = self._scores[a] - self._scores[a + 1 :]
        if self._settings.test == "paired-bootstrap":
            lower = upper = drawn
        else:
            # Swapping all segments or none is as extreme for every x. With s = 0 its range is finite.
            balance = np.where(np.abs(balance) < 1, balance, 0)[:, None]
            lower = upper = (observed - drawn) / (1 - balance)
            if not self._settings.one_sided:
                mirrored = (observed + drawn) / (1 + balance)
                lower, upper = np.minimum(lower, mirrored), np.maximum(lower, mirrored)
        ends, kept = np.stack([lower, -upper]), self._rank(self._settings.alpha)
        if a in self._tails:
            ends = np.concatenate([self._tails[a], ends], axis=1)
        if ends.shape[1] > kept:
            ends = np.partition(ends, kept - 1, axis=1)[:, :kept].copy()
        self._tails[a] = ends
