"""A randomised test with the intervals that belong to it: the true differences that it would not reject.

Take the observed difference g and one resampled difference d. Were the true difference x, spread evenly
over the segments, removing it would leave g - x and d - x * s. For a shuffle, s is the share of
segments kept less the share swapped; for the shifted bootstrap it is 0. So the sample is as extreme as
the observation for every x between (g - d) / (1 - s) and (g + d) / (1 + s), and the p-value of x counts
the samples whose range holds it. The interval's ends are therefore order statistics of those ranges' ends.
The paired bootstrap gives the percentile interval.
"""

import math

import numpy as np

from experiments.judging.resampling import Draws, Resampler
from experiments.judging.significance import Significance
from objectives.support.arrays import Array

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
