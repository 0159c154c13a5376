"""Comparing any number of systems: for each metric, scores with intervals, pairwise tests and clusters."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import combinations, permutations
from typing import Any

import numpy as np

from experiments.judging.significance.clusters import Clustering
from experiments.judging.significance.difference import (
    Difference,
    Runs,
    Sensitivity,
    TTest,
    change_columns,
    on_one_test_set,
    score_interval,
)
from experiments.judging.significance.resampling import (
    PValues,
    RandomisedTest,
    Resampler,
    Significance,
    corrected,
    holding_zero,
)
from experiments.judging.systems import MetricCounts, SystemReading, Systems
from objectives.metrics.base import Metric
from objectives.metrics.by_name import MetricOptions
from objectives.support.arguments import flexible
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular, html_table
from objectives.support.errors import abridged, require_known, spelt, warn
from objectives.text.in_memory import SystemsLike
from objectives.text.references import ReferencesLike

SWEPT_LEVELS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05)
_INTERVAL_SAMPLES = 2000


class Comparison(Tabular):
    """Several systems' scores, tests and clusters. `compare` returns this.

    Attributes:
        metrics: The result under each metric, by its name. Each has the `estimates` of the systems' scores,
            the tested `pairs` and the `clustering`.
        systems: The systems' names, counts and lengths.
        settings: The settings of the significance test.
    """

    def __init__(self, systems: Systems, settings: Significance) -> None:
        if settings.baseline is not None:
            require_known("baseline", settings.baseline, systems.names)
        if settings.family(len(systems.names)) / (settings.samples + 1) > settings.alpha:
            warn(
                f"{settings.samples:,} samples are too few for any pair to reach {settings.alpha:g}; raise "
                f"{spelt('samples')}"
            )
        if settings.one_sided and settings.baseline is None and not settings.holm:
            warn(
                "without a baseline, a one-sided test takes its side from the result, and so finds "
                "a difference between equal systems about twice as often as its level; name the "
                f"{spelt('baseline')}"
            )
        self.systems, self.settings = systems, settings
        self.metrics = {
            name: Verdict(systems.names, measure, settings) for name, measure in systems.measures.items()
        }
        if apart := [name for name, verdict in self.metrics.items() if not verdict.clusters_follow_tests]:
            warn(
                f"by {abridged(apart)}, the ranks and clusters from overlapping intervals disagree with the "
                f"pairwise tests; {spelt('cluster_by', 'test')} takes them from those tests"
            )

    @property
    def signature(self) -> str:
        """The signature of the test that was made, which depends on whether there are several runs."""
        signature = self.settings.signature
        if any(verdict.samples_runs for verdict in self.metrics.values()):
            return "test:t|runs:sample|" + signature[signature.index("sides:") :]
        return signature

    def to_json(self) -> dict[str, Any]:
        ratios = self.systems.length_ratios()
        return {
            "settings": asdict(self.settings),
            "signature": self.signature,
            "systems": [
                {
                    "name": name,
                    "scores": {
                        metric: verdict.estimates[name].score for metric, verdict in self.metrics.items()
                    },
                    "length_ratio": ratios.get(name),
                }
                for name in self.systems.names
            ],
            "metrics": {name: verdict.to_json() for name, verdict in self.metrics.items()},
        }

    def rows(self) -> list[Row]:
        """One row for each metric and system, with its change from the baseline, or else the first system."""
        ratios, baseline = self.systems.length_ratios(), self.settings.baseline or self.systems.names[0]
        rows = []
        for metric, verdict in self.metrics.items():
            for name, estimate in verdict.estimates.items():
                row = {"metric": metric, "system": name, **asdict(estimate), "length_ratio": ratios.get(name)}
                row["best_rank"], row["worst_rank"] = verdict.clustering.rank_ranges[name]
                row["baseline"] = baseline
                row.update(change_columns(None if name == baseline else verdict.pair(name, baseline)))
                rows.append(row)
        return rows

    def pair_rows(self) -> list[Row]:
        """One row for each metric and tested pair."""
        return [
            {"metric": metric, **pair.to_json()}
            for metric, verdict in self.metrics.items()
            for pair in verdict.pairs
        ]

    def __repr__(self) -> str:
        return f"<Comparison: {abridged(self.systems.names)} by {abridged(self.metrics)}>"

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_table(self.signature, self.pair_rows())


@flexible
def compare(
    outputs: SystemsLike,
    references: ReferencesLike | None = None,
    metrics: str | Metric | Iterable[str | Metric] = "bleu",
    settings: Significance | None = None,
    options: MetricOptions | None = None,
    *,
    reading: SystemReading | None = None,
) -> Comparison:
    """Score several systems and test which of them differ.

    Args:
        outputs: A dict from names to sentences or paths, a data frame, or a list of paths. A system with
            several optimiser runs has a list of outputs. Without references, each has a score for each
            segment in place of its sentences.
        references: Paths, a list of sentences, or a list of such lists.
        metrics: One or several, including error rates such as "miss". Without references it may be a
            `Given`, which names the scores.
        settings: The test. Its fields may be keywords, as in `test="bootstrap"` or `baseline="old"`.
        options: How text is prepared and scored. Its fields may be keywords, as in `tokenize="zh"`.
        reading: How files are read, and further scores. Its fields may be keywords, as in
            `given={"comet": {"old": [...], "new": [...]}}`.

    Returns:
        For each metric, the scores with their intervals, each pair's test, and the clusters.

    Examples:
        >>> import mttune
        >>> references = [f"this is test sentence number {n}" for n in range(20)]
        >>> outputs = {"old": ["this is test sentence"] * 20, "new": references}
        >>> pair = mttune.compare(outputs, references).metrics["bleu"].pairs[0]
        >>> pair.better, pair.p < 0.05
        ('new', True)
    """
    return Comparison(Systems.of(outputs, references, metrics, options, reading), settings or Significance())


@dataclass(frozen=True)
class Estimate:
    """One system's score, with its confidence interval and standard deviations."""

    score: float  # the mean over runs
    low: float
    high: float
    sd_test_set: float  # multeval's s_sel
    sd_runs: float | None  # multeval's s_opt; not available with one run


class Verdict:
    """The comparison under one metric. Stars, intervals, ranks and clusters all follow from `p`."""

    def __init__(self, names: list[str], measure: MetricCounts, settings: Significance) -> None:
        self.names, self.metric, self.signature = names, measure.metric, measure.signature
        self._settings, self._sentences = settings, len(measure.counts[0][0])
        self.alpha = settings.alpha
        resampler = Resampler(measure.counts, measure.metric, settings.seed, settings.independent_runs)
        runs, resampled = resampler.run_scores, resampler.bootstrap_scores(_INTERVAL_SAMPLES)
        self._resampled = resampled.mean(axis=-1)
        self._signed_scores = resampler.signed_scores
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
        p_values = self._randomised.p_values if self._randomised else self._t_test_p_values()
        self.p, self._levels = self._all_pairs(p_values)  # (systems, systems), symmetric
        # [a, b]: a scores better, and the one-sided tests point the same way.
        self._leads = (self._signed_scores[:, None] > self._signed_scores) & (
            p_values.better <= p_values.better.T
        )
        self.pairs = self._reported_pairs()
        self._by_names = {(pair.a, pair.b): pair for pair in self.pairs}
        self.clustering = self.clustering_at(settings.alpha)

    @property
    def clusters_follow_tests(self) -> bool:
        """Whether the clusters agree with the pairwise tests. Only clustering by intervals can differ."""
        by_tests = Clustering.from_wins(self.names, self._signed_scores, self._wins(self._settings.alpha))
        return np.array_equal(by_tests.relation, self.clustering.relation)

    def pair(self, a: str, b: str) -> Difference:
        """a's score minus b's, for two systems that `pairs` has in either order."""
        return self._by_names.get((a, b)) or self._by_names[b, a].reversed()

    def clustering_at(self, alpha: float) -> Clustering:
        wins = self._wins(alpha)
        if self._settings.cluster_by == "interval":
            worst, best = np.sort(self.metric.sign * self._intervals(alpha), axis=0)
            wins = worst[:, None] > best
        return Clustering.from_wins(self.names, self._signed_scores, wins)

    def to_json(self) -> dict[str, Any]:
        ranks = self.clustering.rank_ranges
        return {
            "signature": self.signature,
            "higher_is_better": self.metric.higher_is_better,
            "systems": [
                {"name": name, **asdict(estimate), "rank_range": ranks[name]}
                for name, estimate in self.estimates.items()
            ],
            "pairs": [pair.to_json() for pair in self.pairs],
            "clusters": self.clustering.clusters,
        }

    def _wins(self, alpha: float) -> Array:
        return (self.p <= alpha) & self._leads

    def _t_test(self, a: int, b: int) -> TTest:
        return on_one_test_set(self._runs[a], self._runs[b])

    def _t_test_p_values(self) -> PValues:
        two_sided, better = np.ones((2, len(self.names), len(self.names)))
        for a, b in permutations(range(len(self.names)), 2):
            test = self._t_test(a, b) if self.metric.higher_is_better else self._t_test(b, a)
            two_sided[a, b], better[a, b] = test.p(), test.p_greater()
        return PValues(two_sided, better)

    def _interval_of_difference(self, a: int, b: int) -> tuple[float, float]:
        level = float(self._levels[a, b])
        if not self._randomised:
            return self._t_test(a, b).interval(2 * level if self._settings.one_sided else level)
        return self._randomised.interval(*((a, b) if self.metric.higher_is_better else (b, a)), level)

    def _sensitivity(self, a: int, b: int) -> Sensitivity:
        settings = self._settings
        variance = float((self._resampled[:, a] - self._resampled[:, b]).var(ddof=1))
        # This is Holm's level for the pair with the smallest p. The other pairs have higher levels.
        alpha = settings.alpha / settings.family(len(self.names)) / (1 if settings.one_sided else 2)
        if not self.samples_runs:
            return Sensitivity(self._sentences, variance, 0, alpha)
        test = self._t_test(a, b)
        between_runs = max(test.error**2 - variance, 0)
        return Sensitivity(self._sentences, variance, between_runs, alpha, test.degrees_of_freedom)

    def _intervals(self, alpha: float) -> Array:
        """The confidence intervals of the scores: (2, systems)."""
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
        if settings.baseline is not None:  # only its column is tested: is the row better than the baseline?
            base = self.names.index(settings.baseline)
            with_baseline[:, base] = np.arange(len(p)) != base
            tested[base] = False
            tested |= with_baseline
        levels = np.full(p.shape, settings.alpha)
        if settings.holm:
            p, levels = corrected(p, tested, with_baseline, settings.alpha)
        p = np.where(tested, p, 1.0)
        return np.minimum(p, p.T), np.minimum(levels, levels.T)

    def _reported_pairs(self) -> list[Difference]:
        systems, wins = range(len(self.names)), self._wins(self.alpha)
        if self._settings.baseline is None:
            return [self._difference(a, b, wins) for a, b in combinations(systems, 2)]
        base = self.names.index(self._settings.baseline)
        return [self._difference(base, other, wins) for other in systems if other != base]

    def _difference(self, a: int, b: int, wins: Array) -> Difference:
        lead, p = float(self._signed_scores[a] - self._signed_scores[b]), float(self.p[a, b])
        low, high = self._interval_of_difference(a, b)
        better = self.names[a] if wins[a, b] else self.names[b] if wins[b, a] else None
        if better is None:
            low, high = holding_zero(low, high)
        sensitivity = self._sensitivity(a, b)
        return Difference(
            self.metric.sign * lead,
            low,
            high,
            p,
            a=self.names[a],
            b=self.names[b],
            better=better,
            least_detectable=sensitivity.least_detectable,
            sentences_needed=sensitivity.sentences_needed(lead),
        )

    def __repr__(self) -> str:
        return f"<Verdict by {self.metric.name}, best first: {abridged(self.clustering.names)}>"
