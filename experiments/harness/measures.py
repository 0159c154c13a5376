"""One figure of a dataset's test outputs, for all its runs, with what is needed to test differences in it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from experiments.harness.records import StoredMetric, StoredRun, Testing
from experiments.judging.significance.clusters import Clustering
from experiments.judging.significance.gains import Gain
from experiments.judging.significance.resampling import Resampler, corrected, holding_zero
from experiments.judging.significance.runs import Runs, on_fresh_data, on_one_test_set
from experiments.judging.significance.testing import RandomisedTest, Significance
from objectives.metrics.base import Metric
from objectives.support.arrays import Array

_RESAMPLES, _SEED = 1000, 1


def resampled(counts: Sequence[Array], metric: Metric) -> Runs:
    """Of runs on one test set. The resamples depend on nothing but the number of sentences."""
    resampler = Resampler([counts], metric, _SEED)
    return Runs(resampler.run_scores[0], resampler.bootstrap_scores(_RESAMPLES)[:, 0])


class _PairTest(NamedTuple):
    difference: float
    p: float  # two-sided and uncorrected
    interval: Callable[[float], tuple[float, float]]  # from the test's level


class Measure:
    """`counts` gives each run's rows under `formula`, by its key. The user's own metrics have neither."""

    def __init__(
        self,
        metric: StoredMetric,
        runs: Mapping[str, list[StoredRun]],
        testing: Testing,
        fresh_data: bool,
        formula: Metric | None = None,
        counts: Mapping[str, Array] | None = None,
        baseline: str | None = None,
    ) -> None:
        self._baseline = baseline
        self.metric, self.sign = metric, 1 if metric.higher_is_better else -1
        self._testing, self._fresh_data, self._formula, self._counts = (
            testing,
            fresh_data,
            formula,
            counts or {},
        )
        by_key = self._resample(runs) if formula else _stored(runs, metric.name)
        self._runs = {
            name: kept
            for name, all_runs in runs.items()
            if (kept := [run for run in all_runs if run.key in by_key])
        }
        self._scores = {
            name: Runs(
                np.concatenate([by_key[run.key].scores for run in kept]),
                np.hstack([by_key[run.key].resampled for run in kept]),
            )
            for name, kept in self._runs.items()
        }

    def __contains__(self, variant: str) -> bool:
        return variant in self._scores

    def values(self, variant: str) -> list[float]:
        return self._scores[variant].scores.tolist()

    def mean(self, variant: str) -> float:
        return float(self._scores[variant].scores.mean())

    @property
    def shuffles(self) -> bool:
        """Whether randomisation was asked for, and can be done: it needs one test set, and counts."""
        return self._testing.runs != "sample" and self._formula is not None and not self._fresh_data

    def gain(self, variant: str, baseline: str) -> Gain | None:
        """Of this pair alone, so uncorrected. None if the two have no data in common."""
        test = self._test(variant, baseline)
        return self._as_gain(test, test.p, self._testing.alpha) if test else None

    def gains(self, baseline: str) -> dict[str, Gain]:
        """Every other variant's, with p and interval corrected for their number if the study asks for it."""
        pairs = [(name, baseline) for name in self._scores if name != baseline]
        return {name: gain for (name, _), gain in self._corrected_gains(pairs, baseline).items()}

    @cached_property
    def clustering(self) -> Clustering:
        """By the same p-values as `gains`, and those of the other pairs."""
        names = list(self._scores)
        pairs = [(b, a) if a == self._baseline else (a, b) for a, b in combinations(names, 2)]
        wins = np.zeros((len(names), len(names)), bool)
        for pair, gain in self._corrected_gains(pairs, self._baseline).items():
            if gain.p <= self._testing.alpha:
                winner, loser = pair if self.sign * gain.difference > 0 else pair[::-1]
                wins[names.index(winner), names.index(loser)] = True
        return Clustering.from_wins(names, np.array([self.sign * self.mean(name) for name in names]), wins)

    def _corrected_gains(
        self, pairs: Sequence[tuple[str, str]], baseline: str | None
    ) -> dict[tuple[str, str], Gain]:
        tests = {pair: test for pair in pairs if (test := self._test(*pair))}
        p, levels = np.array([test.p for test in tests.values()]), np.full(len(tests), self._testing.alpha)
        if self._testing.holm:
            with_baseline = np.array([baseline in pair for pair in tests], bool)
            p, levels = corrected(p, np.ones(len(tests), bool), with_baseline, self._testing.alpha)
        return {
            pair: self._as_gain(test, float(p[i]), float(levels[i]))
            for i, (pair, test) in enumerate(tests.items())
        }

    def _as_gain(self, test: _PairTest, p: float, level: float) -> Gain:
        low, high = test.interval(level)
        if p > self._testing.alpha:
            low, high = holding_zero(low, high)
        return Gain(test.difference, low, high, p)

    def _test(self, variant: str, baseline: str) -> _PairTest | None:
        if variant not in self or baseline not in self:
            return None
        ours, theirs = self._scores[variant], self._scores[baseline]
        if self.shuffles:
            return self._by_shuffling(variant, baseline)
        if self._fresh_data:
            our_seeds, their_seeds = ([run.seed for run in self._runs[name]] for name in (variant, baseline))
            shared = [seed for seed in our_seeds if seed in their_seeds]
            if not shared:
                return None
            ours, theirs = (
                ours.take(list(map(our_seeds.index, shared))),
                theirs.take(list(map(their_seeds.index, shared))),
            )
        difference = on_fresh_data(ours, theirs) if self._fresh_data else on_one_test_set(ours, theirs)
        return _PairTest(difference.value, difference.p(), difference.interval)

    def _resample(self, runs: Mapping[str, list[StoredRun]]) -> dict[str, Runs]:
        assert self._formula is not None
        by_size: dict[int, list[str]] = {}
        for key in dict.fromkeys(
            run.key for group in runs.values() for run in group if run.key in self._counts
        ):
            by_size.setdefault(len(self._counts[key]), []).append(key)
        by_key = {}
        for keys in by_size.values():
            together = resampled([self._counts[key] for key in keys], self._formula)
            by_key.update({key: together.take([position]) for position, key in enumerate(keys)})
        return by_key

    def _by_shuffling(self, variant: str, baseline: str) -> _PairTest | None:
        assert self._formula is not None
        ours, theirs = ([self._counts[run.key] for run in self._runs[name]] for name in (variant, baseline))
        if min(len(ours), len(theirs)) == 1:  # as the start weights, which are the same in every run
            size = max(len(ours), len(theirs))
            ours, theirs = (ours * size)[:size], (theirs * size)[:size]
        if len(ours) != len(theirs):
            return None
        settings = Significance(alpha=self._testing.alpha, runs=self._testing.runs)
        resampler = Resampler([ours, theirs], self._formula, settings.seed, settings.independent_runs)
        test, (our_score, their_score) = (
            RandomisedTest(resampler, settings),
            resampler.run_scores.mean(axis=1),
        )
        order = (0, 1) if self.sign > 0 else (1, 0)
        return _PairTest(
            float(our_score - their_score),
            float(test.p_values.two_sided[0, 1]),
            partial(test.interval, *order),
        )


def _stored(runs: Mapping[str, list[StoredRun]], metric: str) -> dict[str, Runs]:
    return {
        run.key: Runs(np.array([scores["score"]]), np.array(scores["resampled"])[:, None])
        for group in runs.values()
        for run in group
        if (scores := run.own_scores.get(metric)) and len(scores.get("resampled", ())) == _RESAMPLES
    }
