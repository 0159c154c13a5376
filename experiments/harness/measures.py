"""The test scores of a dataset's variants under one metric, and the significance of their differences."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from experiments.harness.results import StoredMetric, StoredRun, StudySignificance
from experiments.judging.significance.clusters import Clustering
from experiments.judging.significance.difference import (
    Difference,
    Runs,
    detectable_errors,
    on_fresh_data,
    on_one_test_set,
)
from experiments.judging.significance.max_t import max_t
from experiments.judging.significance.resampling import (
    RandomisedTest,
    Resampler,
    Significance,
    holding_zero,
    holm_and_level,
)
from objectives.metrics.base import Metric
from objectives.support.arrays import Array

_RESAMPLES, _SEED = 1000, 1


def resampled(counts: Sequence[Array], metric: Metric) -> Runs:
    """The scores and bootstrap scores of runs on one test set. Sets of equal size get the same samples."""
    resampler = Resampler([counts], metric, _SEED)
    return Runs(resampler.run_scores[0], resampler.bootstrap_scores(_RESAMPLES)[:, 0])


class _PairTest(NamedTuple):
    difference: float
    p: float  # two-sided and uncorrected
    interval: Callable[[float], tuple[float, float]]  # the confidence interval for a given alpha
    error: float  # the standard error of the difference
    degrees_of_freedom: float


class VariantScores:
    """The test scores of each variant's runs.

    `counts` holds each run's rows of counts by its key, and `formula` scores them. For a metric of the user's
    both are None, and the scores that were stored with the runs are used.
    """

    def __init__(
        self,
        metric: StoredMetric,
        runs: Mapping[str, list[StoredRun]],
        testing: StudySignificance,
        fresh_data: bool,
        formula: Metric | None = None,
        counts: Mapping[str, Array] | None = None,
        baseline: str | None = None,
    ) -> None:
        self.metric, self.sign = metric, 1 if metric.higher_is_better else -1
        self._testing, self._fresh_data, self._baseline = testing, fresh_data, baseline
        self._formula, self._counts = formula, counts or {}
        every_run = [run for group in runs.values() for run in group]
        by_key = (
            _from_counts(every_run, self._counts, formula) if formula else _stored(every_run, metric.name)
        )
        self._runs: dict[str, list[StoredRun]] = {}
        self._scores: dict[str, Runs] = {}
        for variant, group in runs.items():
            if scored := [run for run in group if run.key in by_key]:
                self._runs[variant] = scored
                self._scores[variant] = Runs(
                    np.concatenate([by_key[run.key].scores for run in scored]),
                    np.hstack([by_key[run.key].resampled for run in scored]),
                )

    def __contains__(self, variant: str) -> bool:
        return variant in self._scores

    def values(self, variant: str) -> list[float]:
        return self._scores[variant].scores.tolist()

    def mean(self, variant: str) -> float:
        return float(self._scores[variant].scores.mean())

    @property
    def shuffles(self) -> bool:
        """Whether approximate randomisation is used. It needs counts, and one test set."""
        return self._testing.runs != "sample" and self._formula is not None and not self._fresh_data

    def gain(self, variant: str, baseline: str) -> Difference | None:
        """The variant's score minus the baseline's, uncorrected. None if the two have no data in common."""
        return self._corrected_gains([(variant, baseline)]).get((variant, baseline))  # a family of one

    def gains(self, baseline: str) -> dict[str, Difference]:
        """Each other variant's score minus the baseline's, with the study's correction."""
        pairs = [(name, baseline) for name in self._scores if name != baseline]
        return {name: gain for (name, _), gain in self._corrected_gains(pairs).items()}

    @cached_property
    def clustering(self) -> Clustering:
        """Groups of variants that do not differ significantly, by p-values that agree with `gains`.

        The pairs with the baseline were named in advance, so they are corrected as a family of their own.
        The others are corrected for all pairs.
        """
        names = list(self._scores)
        pairs = [(b, a) if a == self._baseline else (a, b) for a, b in combinations(names, 2)]
        gains = self._corrected_gains(pairs)
        gains.update(self._corrected_gains([pair for pair in pairs if self._baseline in pair]))
        wins = np.zeros((len(names), len(names)), bool)
        for pair, gain in gains.items():
            if gain.p <= self._testing.alpha:
                winner, loser = pair if self.sign * gain.difference > 0 else pair[::-1]
                wins[names.index(winner), names.index(loser)] = True
        return Clustering.from_wins(names, np.array([self.sign * self.mean(name) for name in names]), wins)

    def _corrected_gains(self, family: Sequence[tuple[str, str]]) -> dict[tuple[str, str], Difference]:
        tests = {pair: test for pair in family if (test := self._test(*pair))}
        if not tests:
            return {}
        p, alpha = np.array([test.p for test in tests.values()]), self._testing.alpha
        level = level_for_power = alpha
        if self._testing.correction == "max-t":
            position = {name: number for number, name in enumerate(self._scores)}
            pairs = [(position[a], position[b]) for a, b in tests]
            degrees_of_freedom = np.array([test.degrees_of_freedom for test in tests.values()])
            p, level = max_t(p, degrees_of_freedom, pairs, self._covariance(), alpha)
            level_for_power = level
        elif self._testing.correction == "holm":
            p, level = holm_and_level(p, alpha)
            level_for_power = alpha / len(p)  # the level for a difference that is the only true one
        return {
            pair: self._as_difference(test, float(p[i]), level, level_for_power)
            for i, (pair, test) in enumerate(tests.items())
        }

    def _as_difference(self, test: _PairTest, p: float, level: float, level_for_power: float) -> Difference:
        low, high = test.interval(level)
        if p > self._testing.alpha:
            low, high = holding_zero(low, high)
        in_errors = detectable_errors(level_for_power / 2, test.degrees_of_freedom)
        return Difference(test.difference, low, high, p, least_detectable=in_errors * test.error)

    def _covariance(self) -> Array:
        """The covariance of the variants' mean scores, up to a factor, from the noise that tests count."""
        seeds = sorted(set.intersection(*({run.seed for run in runs} for runs in self._runs.values())))
        if self._fresh_data and len(seeds) > 1:
            return np.cov([self._with_seeds(variant, seeds).scores for variant in self._scores])
        over_test_sets = np.cov([self._resampled_mean(variant) for variant in self._scores])
        if self.shuffles:
            return over_test_sets
        scores = [runs.scores for runs in self._scores.values()]
        return over_test_sets + np.diag(
            [each.var(ddof=1) / len(each) if len(each) > 1 else 0 for each in scores]
        )

    def _resampled_mean(self, variant: str) -> Array:
        return self._scores[variant].resampled.mean(axis=1)

    def _test(self, variant: str, baseline: str) -> _PairTest | None:
        if variant not in self or baseline not in self:
            return None
        if self.shuffles:
            return self._by_shuffling(variant, baseline)
        if self._fresh_data:
            their_seeds = {run.seed for run in self._runs[baseline]}
            shared = [run.seed for run in self._runs[variant] if run.seed in their_seeds]
            if not shared:
                return None
            test = on_fresh_data(self._with_seeds(variant, shared), self._with_seeds(baseline, shared))
        else:
            test = on_one_test_set(self._scores[variant], self._scores[baseline])
        return _PairTest(test.value, test.p(), test.interval, test.error, test.degrees_of_freedom)

    def _with_seeds(self, variant: str, seeds: Sequence[int]) -> Runs:
        all_seeds = [run.seed for run in self._runs[variant]]
        return self._scores[variant].take([all_seeds.index(seed) for seed in seeds])

    def _by_shuffling(self, variant: str, baseline: str) -> _PairTest | None:
        assert self._formula is not None
        ours, theirs = ([self._counts[run.key] for run in self._runs[name]] for name in (variant, baseline))
        if min(len(ours), len(theirs)) == 1:  # the start weights have one run, which stands for every seed
            size = max(len(ours), len(theirs))
            ours, theirs = (ours * size)[:size], (theirs * size)[:size]
        if len(ours) != len(theirs):
            return None
        settings = Significance(alpha=self._testing.alpha, runs=self._testing.runs)
        resampler = Resampler([ours, theirs], self._formula, settings.seed, settings.independent_runs)
        test = RandomisedTest(resampler, settings)
        our_score, their_score = resampler.run_scores.mean(axis=1).tolist()
        # The test's intervals are of signed scores, so the two are swapped if lower scores are better.
        order = (0, 1) if self.sign > 0 else (1, 0)
        p = float(test.p_values.two_sided[0, 1])
        error = float(np.std(self._resampled_mean(variant) - self._resampled_mean(baseline), ddof=1))
        return _PairTest(our_score - their_score, p, partial(test.interval, *order), error, math.inf)


def _from_counts(runs: Sequence[StoredRun], counts: Mapping[str, Array], formula: Metric) -> dict[str, Runs]:
    """Each run's scores, by its key. Runs whose test sets have the same size are resampled together."""
    by_size: dict[int, list[str]] = {}
    for key in dict.fromkeys(run.key for run in runs if run.key in counts):
        by_size.setdefault(len(counts[key]), []).append(key)
    by_key = {}
    for keys in by_size.values():
        together = resampled([counts[key] for key in keys], formula)
        by_key.update({key: together.take([position]) for position, key in enumerate(keys)})
    return by_key


def _stored(runs: Sequence[StoredRun], metric: str) -> dict[str, Runs]:
    return {
        run.key: Runs(np.array([scores["score"]]), np.array(scores["resampled"])[:, None])
        for run in runs
        if (scores := run.own_scores.get(metric)) and len(scores.get("resampled", ())) == _RESAMPLES
    }
