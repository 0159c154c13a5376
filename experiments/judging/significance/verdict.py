"""Scores with intervals, pairwise tests and clusters, under one metric."""

import math
from dataclasses import asdict, dataclass
from itertools import combinations, permutations
from typing import Any

import numpy as np

from experiments.judging.significance.clusters import Clustering
from experiments.judging.significance.resampling import PValues, Resampler, corrected, holding_zero
from experiments.judging.significance.runs import (
    Difference,
    Runs,
    Sensitivity,
    on_one_test_set,
    score_interval,
)
from experiments.judging.significance.testing import RandomisedTest, Significance
from experiments.judging.systems import Measure
from objectives.support.arrays import Array
from objectives.support.errors import abridged

_INTERVAL_SAMPLES = 2000


@dataclass(frozen=True)
class Estimate:
    score: float  # the mean over runs
    low: float
    high: float
    sd_test_set: float  # multeval's s_sel
    sd_runs: float | None  # multeval's s_opt; not available with one run


@dataclass(frozen=True)
class Pair:
    a: str
    b: str
    difference: float  # a's score less b's
    p: float
    better: str | None  # None unless the difference is significant
    low: float = math.nan  # the difference's interval, which excludes 0 exactly if there is a `better`
    high: float = math.nan
    least_detectable: float = math.nan  # the true difference that this test set finds four times in five
    sentences_needed: int | None = None  # for the observed difference to be found that often


class Verdict:
    """One metric's view of the systems. Stars, intervals, ranks and clusters all follow from `p`."""

    def __init__(self, names: list[str], measure: Measure, settings: Significance) -> None:
        self.names, self.metric, self.signature = names, measure.metric, measure.signature
        self._settings, self._sentences = settings, len(measure.counts[0][0])
        self.alpha = settings.alpha
        resampler = Resampler(measure.counts, measure.metric, settings.seed, settings.independent_runs)
        runs, resampled = resampler.run_scores, resampler.bootstrap_scores(_INTERVAL_SAMPLES)
        self._resampled = resampled.mean(axis=-1)
        self._merits = resampler.merits
        self.samples_runs = settings.runs == "sample" and runs.shape[1] > 1
        self._runs = [Runs(runs[i], resampled[:, i]) for i in range(len(names))]
        low, high = self._intervals(settings.alpha)
        sd_test_set = resampled.std(axis=0, ddof=1).mean(axis=-1)
        self.estimates = {
            name: Estimate(
                float(runs[i].mean()),
                float(low[i]),
                float(high[i]),
                float(sd_test_set[i]),
                float(runs[i].std(ddof=1)) if runs.shape[1] > 1 else None,
            )
            for i, name in enumerate(names)
        }
        self._randomised = None if self.samples_runs else RandomisedTest(resampler, settings)
        p_values = self._randomised.p_values if self._randomised else self._t_tests()
        self.p, self._levels = self._all_pairs(p_values)  # (systems, systems), symmetric
        self._leads = (self._merits[:, None] > self._merits) & (p_values.better <= p_values.better.T)
        self.pairs = self._reported_pairs()
        self.clustering = self.clustering_at(settings.alpha)

    @property
    def clusters_follow_tests(self) -> bool:
        """Only clustering by intervals can make this false."""
        by_tests = Clustering.from_wins(self.names, self._merits, self._wins(self._settings.alpha))
        return np.array_equal(by_tests.relation, self.clustering.relation)

    def clustering_at(self, alpha: float) -> Clustering:
        wins = self._wins(alpha)
        if self._settings.cluster_by == "interval":
            worst, best = np.sort(self.metric.sign * self._intervals(alpha), axis=0)
            wins = worst[:, None] > best
        return Clustering.from_wins(self.names, self._merits, wins)

    def to_json(self) -> dict[str, Any]:
        ranks = self.clustering.rank_ranges
        return {
            "signature": self.signature,
            "higher_is_better": self.metric.higher_is_better,
            "systems": [
                {"name": name, **asdict(estimate), "rank_range": ranks[name]}
                for name, estimate in self.estimates.items()
            ],
            "pairs": list(map(asdict, self.pairs)),
            "clusters": self.clustering.clusters,
        }

    def _wins(self, alpha: float) -> Array:
        return (self.p <= alpha) & self._leads

    def _difference(self, a: int, b: int) -> Difference:
        return on_one_test_set(self._runs[a], self._runs[b])

    def _t_tests(self) -> PValues:
        two_sided, better = np.ones((2, len(self.names), len(self.names)))
        for a, b in permutations(range(len(self.names)), 2):
            difference = self._difference(a, b) if self.metric.higher_is_better else self._difference(b, a)
            two_sided[a, b], better[a, b] = difference.p(), difference.p_greater()
        return PValues(two_sided, better)

    def _interval_of_difference(self, a: int, b: int) -> tuple[float, float]:
        level = float(self._levels[a, b])
        if not self._randomised:
            return self._difference(a, b).interval(2 * level if self._settings.one_sided else level)
        return self._randomised.interval(*((a, b) if self.metric.higher_is_better else (b, a)), level)

    def _sensitivity(self, a: int, b: int) -> Sensitivity:
        settings = self._settings
        variance = float((self._resampled[:, a] - self._resampled[:, b]).var(ddof=1))
        # Holm's level is this strict for the clearest pair, and looser for the rest.
        alpha = settings.alpha / settings.family(len(self.names)) / (1 if settings.one_sided else 2)
        if not self.samples_runs:
            return Sensitivity(self._sentences, variance, 0, alpha)
        difference = self._difference(a, b)
        between_runs = max(difference.error**2 - variance, 0)
        return Sensitivity(self._sentences, variance, between_runs, alpha, difference.freedom)

    def _intervals(self, alpha: float) -> Array:
        """Of the scores: (2, systems)."""
        if self.samples_runs:
            return np.transpose([score_interval(runs, alpha) for runs in self._runs])
        return np.quantile(self._resampled, [alpha / 2, 1 - alpha / 2], axis=0)

    def _all_pairs(self, p_values: PValues) -> tuple[Array, Array]:
        """Each pair's p-value, and the level of its interval."""
        settings = self._settings
        p = p_values.better if settings.one_sided else p_values.two_sided
        # One-sided, a pair is two hypotheses, since either could have turned out to be the observed order.
        tested = ~np.eye(len(p), dtype=bool) if settings.one_sided else np.triu(np.ones(p.shape, bool), 1)
        with_baseline = np.zeros_like(tested)
        if settings.baseline is not None:  # its column: "the row is better than the baseline"
            base = self.names.index(settings.baseline)
            with_baseline[:, base] = np.arange(len(p)) != base
            tested[base] = False
            tested |= with_baseline
        levels = np.full(p.shape, settings.alpha)
        if settings.holm:
            p, levels = corrected(p, tested, with_baseline, settings.alpha)
        p = np.where(tested, p, 1.0)
        return np.minimum(p, p.T), np.minimum(levels, levels.T)

    def _reported_pairs(self) -> list[Pair]:
        names, wins = self.names, self._wins(self._settings.alpha)
        pairs = list(combinations(range(len(names)), 2))
        if self._settings.baseline is not None:
            base = names.index(self._settings.baseline)
            pairs = [(base, other) for other in range(len(names)) if other != base]
        reported = []
        for a, b in pairs:
            lead = float(self._merits[a] - self._merits[b])
            better = names[a] if wins[a, b] else names[b] if wins[b, a] else None
            interval = self._interval_of_difference(a, b)
            if better is None:
                interval = holding_zero(*interval)
            sensitivity = self._sensitivity(a, b)
            power = sensitivity.least_detectable, sensitivity.sentences_needed(lead)
            p = float(self.p[a, b])
            reported.append(Pair(names[a], names[b], self.metric.sign * lead, p, better, *interval, *power))
        return reported

    def __repr__(self) -> str:
        return f"<Verdict by {self.metric.name}, best first: {abridged(self.clustering.names)}>"
