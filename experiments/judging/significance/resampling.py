"""The three randomised tests of Graham, Mathur and Baldwin (2014), for all pairs of systems at once.

A resample or a shuffle is a row of segment weights, so one matrix product gives every system's
totals under a whole block of them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from objectives.metrics.base import Metric
from objectives.support.arrays import Array
from objectives.support.errors import InputError

TESTS = ("ar", "bootstrap", "paired-bootstrap")
_BLOCK_CELLS = 1 << 23
_BLOCK_ROWS = 1000
_TIES = 1e-9  # relative; statistics this close are equal but for rounding


@dataclass(frozen=True, eq=False)
class PValues:
    """Both are (systems, systems), and (c + 1) / (samples + 1) with ties counted in c."""

    two_sided: Array
    better: Array  # one-sided: for "row is better than column"


class Draws(NamedTuple):
    """A block of samples of one system against each later one."""

    system: int
    differences: Array  # (samples, later systems)
    balance: Array  # (samples,): the share of segments kept less the share swapped; 0 for a bootstrap


class Resampler:
    """counts[system][run] is (segments, k). A system's score is the mean over its runs."""

    def __init__(
        self, counts: Sequence[Sequence[Array]], metric: Metric, seed: int, independent_runs: bool = False
    ) -> None:
        if len(set(map(len, counts))) > 1:
            raise InputError(
                "every system needs the same number of runs, not "
                f"{', '.join(str(len(runs)) for runs in counts)}"
            )
        self._metric, self._seed, self._independent_runs = metric, seed, independent_runs
        self._totals = np.array([[run.sum(axis=0, dtype=float) for run in runs] for runs in counts])
        self._segments = len(counts[0][0])
        # Sums of small whole numbers are exact in single precision, at twice the speed and half the memory.
        exact = counts[0][0].dtype.kind in "iu" and self._totals.max() < 1 << 23
        self._table = np.hstack(
            [run for runs in counts for run in runs], dtype=np.float32 if exact else float
        )
        self.run_scores = metric.score(self._totals)  # (systems, runs)
        self.merits = metric.sign * self.run_scores.mean(axis=-1)  # (systems,), higher is better

    def bootstrap_scores(self, samples: int) -> Array:
        """(samples, systems, runs): each test set is drawn with replacement, the same for all systems."""
        rng, size = np.random.default_rng([self._seed, 0]), self._segments
        scores = []
        for rows in self._blocks(samples):
            weights = np.empty((rows, size), self._table.dtype)
            for row in weights:
                row[:] = np.bincount(rng.integers(size, size=size), minlength=size)
            scores.append(self._metric.score(self._weighted_totals(weights)))
        return np.concatenate(scores)

    def statistics(self, test: str, samples: int, rows: int | None = None) -> Iterator[tuple[int, Array]]:
        """Blocks of (a, merit of a - merit of each later system), of shape (some samples, later systems)."""
        return ((a, drawn) for a, drawn, _ in self.draws(test, samples, slice(rows)))

    def draws(self, test: str, samples: int, systems: slice) -> Iterator[Draws]:
        """The samples are the same in every call."""
        firsts = range(len(self.merits) - 1)[systems]
        if test != "ar":
            merits = self._metric.sign * self.bootstrap_scores(samples).mean(axis=-1)
            if test == "bootstrap":  # shifted to zero: it is the signed differences that are centred
                merits -= merits.mean(axis=0)
            yield from (Draws(a, merits[:, [a]] - merits[:, a + 1 :], np.zeros(samples)) for a in firsts)
            return
        rng = np.random.default_rng([self._seed, 1])
        for size in self._blocks(samples):
            # A segment is swapped in all runs together. Runs share the test set, so swapping each
            # on its own, as multeval does, counts one segment's evidence once for every run.
            swaps = self._swaps(size, rng)
            swapped, shares = self._weighted_totals(swaps), [swaps.mean(axis=1)]
            if self._independent_runs:
                for run in range(1, swapped.shape[2]):
                    swaps = self._swaps(size, rng)
                    swapped[:, :, run] = self._weighted_totals(swaps)[:, :, run]
                    shares.append(swaps.mean(axis=1))
            balance = 1 - 2 * np.mean(shares, axis=0, dtype=float)
            for a in firsts:
                traded = swapped[:, a + 1 :] - swapped[:, [a]]
                gap = self._metric.score(self._totals[a] + traded) - self._metric.score(
                    self._totals[a + 1 :] - traded
                )
                yield Draws(a, self._metric.sign * gap.mean(axis=-1), balance)

    def p_values(
        self,
        test: str,
        samples: int,
        rows: int | None = None,
        observer: Callable[[Draws], None] | None = None,
    ) -> PValues:
        """With `rows`, only the pairs that include one of the first so many systems are tested.

        `observer` is given each block of samples.
        """
        observed = self.merits[:, None] - self.merits
        slack = _TIES * (np.abs(self.run_scores).max() or 1)
        as_high, as_far = np.zeros_like(observed), np.zeros_like(observed)
        for draws in self.draws(test, samples, slice(rows)):
            if observer:
                observer(draws)
            a, drawn, _ = draws
            later, gap = slice(a + 1, None), observed[a, a + 1 :]
            # The paired bootstrap asks how often the order of the two is not the one claimed.
            excess = -drawn if test == "paired-bootstrap" else drawn - gap
            as_high[a, later] += (excess >= -slack).sum(axis=0)
            as_high[later, a] += (excess <= slack).sum(axis=0)
            as_far[a, later] += (np.abs(drawn) >= np.abs(gap) - slack).sum(axis=0)
        better, two_sided = (as_high + 1) / (samples + 1), (as_far + as_far.T + 1) / (samples + 1)
        if test == "paired-bootstrap":
            two_sided = np.minimum(1, 2 * np.minimum(better, better.T))
        np.fill_diagonal(better, 1)
        np.fill_diagonal(two_sided, 1)
        return PValues(two_sided, better)

    def _blocks(self, samples: int) -> list[int]:
        size = max(1, min(_BLOCK_ROWS, _BLOCK_CELLS // self._segments))
        return [min(size, samples - start) for start in range(0, samples, size)]

    def _swaps(self, rows: int, rng: np.random.Generator) -> Array:
        bits = np.frombuffer(rng.bytes(rows * self._segments // 8 + 1), np.uint8)
        return np.unpackbits(bits, count=rows * self._segments).reshape(rows, -1).astype(self._table.dtype)

    def _weighted_totals(self, weights: Array) -> Array:
        return (weights @ self._table).astype(float).reshape(len(weights), *self._totals.shape)


def holm(p_values: Array) -> Array:
    """Holm's step-down correction of a family of p-values."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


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
