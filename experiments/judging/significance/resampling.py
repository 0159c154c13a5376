"""The three randomised tests of Graham, Mathur and Baldwin (2014), for all pairs of systems at once.

This module has their settings, their p-values and intervals, and Holm's correction.
A resample or a shuffle is a row of segment weights, so one matrix product gives every system's
totals under a whole block of them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from objectives.metrics.base import Metric
from objectives.support import limits
from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges
from objectives.support.errors import InputError, require_known, require_range

TESTS = ("ar", "bootstrap", "paired-bootstrap")
# `together` shuffles a segment in all runs at once, and `independent` in each run apart, as multeval does.
WAYS_WITH_RUNS = ("sample", "together", "independent")
CORRECTIONS = ("max-t", "holm", "none")  # for the number of variants in a study
TIE_TOLERANCE = 1e-9  # relative to the scores; statistics this close differ only by rounding
_BLOCK_CELLS = 1 << 23
_BLOCK_ROWS = 1000
# The most interval ends to keep in memory. Beyond it, the samples are drawn again for each group of systems.
_MOST_KEPT = 1 << 24


@dataclass(frozen=True, repr=False)
class Significance(ShowsChanges):
    """How to test whether systems differ.

    Attributes:
        test: "ar" (approximate randomisation), "bootstrap" (shifted to zero) or "paired-bootstrap".
        samples: The number of shuffles or resamples.
        alpha: The significance level. Intervals cover 1 - alpha.
        seed: The seed of the samples.
        baseline: The name of a system. Only the pairs with it are then reported.
        one_sided: Test whether a system is better than the baseline. Without a baseline, test the observed
            order.
        holm: Apply Holm's correction for the number of pairs.
        cluster_by: With "test", two systems differ if the test says so. With "interval", they differ if their
            bootstrap intervals do not overlap.
        independent_runs: The same as `runs="independent"`.
        runs: How several optimiser runs of a system are tested. "sample" takes them as a sample of the
            method's runs, in a t test. "together" swaps a segment in all runs at once. "independent" swaps
            it in each run separately, as multeval does, and rejects too often.
    """

    test: str = "ar"
    samples: int = 10_000
    alpha: float = 0.05
    seed: int = 1
    baseline: str | None = None
    one_sided: bool = False
    holm: bool = False
    cluster_by: str = "test"
    independent_runs: bool = False
    runs: str = "sample"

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


@dataclass(frozen=True, eq=False)
class PValues:
    """Both are (systems, systems). p = (c + 1) / (samples + 1), where c samples are at least as extreme."""

    two_sided: Array
    better: Array  # one-sided: for "row is better than column"


class Draws(NamedTuple):
    """A block of samples of one system against each later one."""

    system: int
    differences: Array  # (samples, later systems)
    balance: Array  # (samples,): the share of segments kept minus the share swapped; 0 for a bootstrap


class Resampler:
    """Draws bootstrap samples and shuffles of a test set, and scores all systems on them.

    counts[system][run] is (segments, k). A system's score is the mean over its runs.
    """

    merits = property(lambda self: self.signed_scores)  # its earlier name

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
        self.signed_scores = metric.sign * self.run_scores.mean(axis=-1)  # (systems,), higher is better

    def bootstrap_scores(self, samples: int) -> Array:
        """(samples, systems, runs): each test set is drawn with replacement, the same for all systems."""
        rng, size = np.random.default_rng([self._seed, 0]), self._segments
        scores = []
        for rows in self._blocks(samples):
            weights = np.empty((rows, size), self._table.dtype)
            for row, segments in zip(
                weights, rng.integers(size, size=(rows, size), dtype=np.int32), strict=True
            ):
                row[:] = np.bincount(segments, minlength=size)
            scores.append(self._metric.score(self._weighted_totals(weights)))
        return np.concatenate(scores)

    def statistics(self, test: str, samples: int, rows: int | None = None) -> Iterator[tuple[int, Array]]:
        """Like `draws`, for the first `rows` systems and without the balance."""
        return ((a, drawn) for a, drawn, _ in self.draws(test, samples, slice(rows)))

    def draws(self, test: str, samples: int, systems: slice) -> Iterator[Draws]:
        """Resampled differences in signed score between each of `systems` and every later system.

        The samples are the same in every call.
        """
        firsts = range(len(self.signed_scores) - 1)[systems]
        if test != "ar":
            scores = self._metric.sign * self.bootstrap_scores(samples).mean(axis=-1)
            if test == "bootstrap":  # shifted to zero: it is the signed differences that are centred
                scores -= scores.mean(axis=0)
            yield from (Draws(a, scores[:, [a]] - scores[:, a + 1 :], np.zeros(samples)) for a in firsts)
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
        """With `rows`, only the pairs that include one of the first `rows` systems are tested.

        `observer` is given each block of samples.
        """
        observed = self.signed_scores[:, None] - self.signed_scores
        slack = TIE_TOLERANCE * (np.abs(self.run_scores).max() or 1)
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


class RandomisedTest:
    """The p-values of all pairs, and the intervals that come from inverting the test.

    Differences are in signed scores, for which higher is better. Let g be the observed difference and d
    a resampled one. If the true difference were x, spread evenly over the segments, removing it would
    leave g - x and d - x * s. For a shuffle, s is the share of segments kept minus the share swapped; for
    the shifted bootstrap it is 0. So the sample is as extreme as the observation for every x between
    (g - d) / (1 - s) and (g + d) / (1 + s), and the p-value of x counts the samples whose range holds it.
    The interval's ends are therefore order statistics of those ranges' ends.
    The paired bootstrap gives the percentile interval.
    """

    def __init__(self, resampler: Resampler, settings: Significance) -> None:
        self._resampler, self._settings, self._scores = resampler, settings, resampler.signed_scores
        # The systems whose tails are in memory.
        self._group = range(max(_MOST_KEPT // (2 * self._rank(settings.alpha) * len(self._scores)), 1))
        # [a] is (2, samples kept, systems after a): the lowest lower ends, and the negated highest upper ends
        self._tails: dict[int, Array] = {}
        self.p_values = resampler.p_values(settings.test, settings.samples, observer=self._keep_tails)

    def interval(self, a: int, b: int, level: float) -> tuple[float, float]:
        """The interval of a's signed score minus b's, at a `level` of at most the settings' alpha."""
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


def holm(p_values: Array) -> Array:
    """Holm's step-down correction of a family of p-values."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def holm_and_level(p_values: Array, alpha: float) -> tuple[Array, float]:
    """Holm's p-values, and the level at which the uncorrected tests reach the same verdicts.

    If Holm's method rejects r of m hypotheses, it rejects exactly those with p <= alpha / (m - r).
    """
    adjusted = holm(p_values)
    return adjusted, alpha / max(int((adjusted > alpha).sum()), 1)


def corrected(p: Array, tested: Array, with_baseline: Array, alpha: float) -> tuple[Array, Array]:
    """`holm_and_level` for a table of pairs: the p-value and the level of each.

    All arrays have one shape; `tested` and `with_baseline` mark hypotheses. Those with the baseline
    were named in advance, so they are a family of their own. The others, which only ranks and clusters
    need, are corrected for all that were tested.
    """
    adjusted, levels = np.ones(p.shape), np.full(p.shape, alpha)
    for family in (tested, with_baseline):
        adjusted[family], levels[family] = holm_and_level(p[family], alpha)
    return adjusted, levels


def holding_zero(low: float, high: float) -> tuple[float, float]:
    """Extend an interval to 0, for a difference that is not significant.

    Inverting the test already gives an interval that holds 0, with three exceptions: the side that a
    one-sided test ignores, too few samples to reject anything, and rounding.
    """
    return min(low, 0.0), max(high, 0.0)


def digits_for_interval(low: float, high: float, digits: int) -> int:
    """The decimals to print: `digits`, or more if an interval that excludes 0 would be rounded to 0."""
    nearest = max(low, -high)
    while nearest > 0 and not round(nearest, digits):
        digits += 1
    return digits
