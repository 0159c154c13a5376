"""Where along a length sweep BLEU and each objective are highest.

On a few hundred sentences the raw curves are jagged, so they are smoothed first. Intervals come from
resampling the sentences. They hold the weights fixed, so they leave out the variance of tuning.
"""

from dataclasses import dataclass

import numpy as np

from objectives.metrics.bleu import BleuCounts, brevity_penalty, geometric_mean, length_ratio
from objectives.support.arrays import Array
from tuning.length.curve import LengthSweep

_RESAMPLES = 500
_BANDWIDTH = 0.02  # the standard deviation of the smoothing kernel, in length ratio
_BANDWIDTHS_IN_A_SWEEP = 10  # a narrow sweep gets a narrower kernel


@dataclass(frozen=True)
class BootstrapEstimate:
    """A figure with its 95% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Array) -> "BootstrapEstimate":
        """From the figure of the real corpus, followed by those of its resamples."""
        low, high = np.percentile(values[1:], [2.5, 97.5])
        return cls(float(values[0]), float(min(low, values[0])), float(max(high, values[0])))


class ResampledSweep:
    """Its curves are (corpora, points) arrays. Corpus 0 is the real one, and the others are resamples."""

    def __init__(self, sweep: LengthSweep, rng: np.random.Generator) -> None:
        sentences = sweep.rows.shape[1]
        resamples = rng.multinomial(sentences, np.full(sentences, 1 / sentences), _RESAMPLES)
        self._occurrences = np.vstack((np.ones(sentences), resamples))  # (corpora, sentences)
        self._totals = np.tensordot(self._occurrences, sweep.counts, axes=(1, 1))  # (corpora, points, 9)
        self._smoother = local_linear_smoother(sweep.ratios)
        self._sweep = sweep

    def bleu(self) -> Array:
        """Only the precision is smoothed, since smoothing the brevity penalty would move its corner at 1."""
        counts = BleuCounts.of(self._totals)
        precision = geometric_mean(counts.matches, counts.totals)
        return 100 * (precision @ self._smoother.T) * brevity_penalty(self._totals)

    def mean_gain(self, gains: Array) -> Array:
        """From the (points, sentences) gains of an objective, on 0-100."""
        return 100 * (self._occurrences @ gains.T / gains.shape[1]) @ self._smoother.T

    def peak(self, curves: Array) -> BootstrapEstimate:
        """The length ratio at each curve's maximum. Of equal maxima, the one nearest to 1 counts."""
        ratios = length_ratio(self._totals)
        is_highest = np.isclose(curves, curves.max(axis=1, keepdims=True), rtol=1e-9)
        points = np.where(is_highest, np.abs(ratios - 1), np.inf).argmin(axis=1)
        return BootstrapEstimate.of(ratios[np.arange(len(ratios)), points])

    def elasticity(self) -> BootstrapEstimate | None:
        values = np.array([self._sweep.elasticity(totals) for totals in self._totals])
        usable = values[np.isfinite(values)]
        return BootstrapEstimate.of(usable) if np.isfinite(values[0]) and len(usable) > 1 else None


def local_linear_smoother(x: Array) -> Array:
    """The matrix S for which (S @ y)[i] is the value at x[i] of a line fitted to the points near it.

    Unlike a moving average, this does not flatten a slope at the ends of the range.
    """
    bandwidth = min(_BANDWIDTH, np.ptp(x) / _BANDWIDTHS_IN_A_SWEEP) or 1.0
    smoother = np.empty((len(x), len(x)))
    for i, distances in enumerate((x - x[:, None]) / bandwidth):
        root_weights = np.exp(-(distances**2) / 4)
        design = np.column_stack((np.ones(len(x)), distances)) * root_weights[:, None]
        smoother[i] = np.linalg.pinv(design)[0] * root_weights
    return smoother
