"""How well tests and metrics agree with people and with each other.

Accuracy against a human gold standard follows Graham et al. (2014); agreement between
clusterings follows Stroppa and Owczarzak (2007). As in both papers, the tests are one-sided.
The three accuracies of the WMT metrics task come last; they take scores for which higher is better.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import combinations, product
from typing import Any
from unicodedata import normalize

import numpy as np
from scipy.stats import binomtest, chi2_contingency

from experiments.judging.humans.ratings import (
    HumanJudgement,
    Ratings,
    RatingsLike,
    gold_wins,
    one_sided_p,
    read_ratings,
)
from experiments.judging.significance.clusters import Clustering, ordered_rand
from experiments.judging.significance.comparison import SWEPT_LEVELS
from experiments.judging.significance.resampling import TESTS, Resampler, Significance
from experiments.judging.systems import SystemReading, Systems
from objectives.metrics.base import Metric
from objectives.metrics.by_name import MetricOptions
from objectives.support.arguments import flexible
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular
from objectives.support.errors import InputError, abridged, spelt
from objectives.text.in_memory import SystemsLike, as_systems
from objectives.text.references import ReferencesLike
from objectives.text.system_names import name_in_table

ACCURACY_LEVELS = (0.05, 0.01, 0.001)
DEFAULT_METRICS = ("bleu", "nist", "meteor", "ter", "gtm")


@dataclass(frozen=True)
class Accuracy:
    """How many pairs were judged correctly, and the percentage with its Clopper-Pearson 95% interval."""

    correct: int
    pairs: int
    percent: float
    low: float
    high: float

    @classmethod
    def of(cls, correct: int, pairs: int) -> "Accuracy":
        low, high = binomtest(correct, pairs).proportion_ci(method="exact")
        return cls(correct, pairs, 100 * correct / pairs, 100 * float(low), 100 * float(high))


@dataclass(frozen=True)
class MetaEvaluation:
    """A metric's three accuracies against people, on 0-1. Two need ratings that name their segments."""

    pairwise_accuracy: float
    soft_pairwise_accuracy: float | None = None
    tie_calibrated_accuracy: float | None = None
    tie_threshold: float | None = None  # differences of the metric up to this count as ties


class Agreement(Tabular):
    """How tests and metrics agree with people and with each other. `measure_agreement` returns this.

    Args:
        systems: The systems' outputs, counted by each metric.

    Attributes:
        names: The names of the systems.
        metrics: The names of the metrics.
        signatures: Each metric's settings, by its name.
        human: People's ratings, by criterion. A later criterion breaks the ties of those before it.
        settings: The settings of the significance tests.
    """

    def __init__(self, systems: Systems, human: Mapping[str, HumanJudgement], settings: Significance) -> None:
        if len(systems.names) < 2:
            raise InputError("agreement is about pairs of systems, so it needs at least two")
        self.names, self.human, self.settings = systems.names, dict(human), settings
        self.signatures = {name: measure.signature for name, measure in systems.measures.items()}
        self.metrics, self._measures = list(systems.measures), systems.measures
        self._signed_scores: dict[str, Array] = {}
        self._p: dict[tuple[str, str], Array] = {}  # by (metric, test): one-sided
        for name, measure in systems.measures.items():
            resampler = Resampler(measure.counts, measure.metric, settings.seed)
            self._signed_scores[name] = resampler.signed_scores
            for test in TESTS:
                self._p[name, test] = resampler.p_values(test, settings.samples).better
        self._human_p = {
            name: judged.clustering_p(settings.samples, settings.seed) for name, judged in human.items()
        }

    @cached_property
    def meta(self) -> dict[str, MetaEvaluation]:
        """Each metric's WMT accuracies, against the first criterion."""
        if not self.human:
            return {}
        judged, settings, found = next(iter(self.human.values())), self.settings, {}
        for name, measure in self._measures.items():
            metric = measure.metric
            segments = metric.sign * metric.sentence_score(np.array(measure.counts)).mean(axis=1)
            rated = judged.by_line(segments.shape[1])
            found[name] = meta_evaluate(
                judged.means, rated, self._signed_scores[name], segments, settings.samples, settings.seed
            )
        return found

    def accuracy(self, metric: str, test: str, alpha: float) -> Accuracy:
        return self._same_conclusions(
            self._p[metric, test] <= alpha, gold_wins(list(self.human.values()), alpha)
        )

    def test_agreement(self, metric: str, one: str, other: str, alpha: float) -> Accuracy:
        return self._same_conclusions(self._p[metric, one] <= alpha, self._p[metric, other] <= alpha)

    def chi_square(self, cases: Iterable[tuple[str, str]], alpha: float) -> float:
        """The p-value for "these (metric, test) cases are equally accurate"."""
        accuracies = [self.accuracy(metric, test, alpha) for metric, test in cases]
        table = np.array([[accuracy.correct, accuracy.pairs - accuracy.correct] for accuracy in accuracies])
        return float(chi2_contingency(table, correction=False).pvalue) if table.sum(axis=0).all() else 1.0

    def metric_clustering(self, metric: str, alpha: float) -> Clustering:
        return Clustering.from_wins(
            self.names, self._signed_scores[metric], self._p[metric, self.settings.test] <= alpha
        )

    def human_clustering(self, criterion: str, alpha: float) -> Clustering:
        return self.human[criterion].clustering(self._human_p[criterion], alpha)

    def with_people(self, metric: str, criterion: str, alpha: float) -> float:
        return ordered_rand(self.metric_clustering(metric, alpha), self.human_clustering(criterion, alpha))

    def between_metrics(self, one: str, other: str, alpha: float) -> float:
        return ordered_rand(self.metric_clustering(one, alpha), self.metric_clustering(other, alpha))

    def rows(self) -> list[Row]:
        """The accuracy against people of each metric and test, at each level."""
        if not self.human:
            return []
        return [
            {"alpha": level, "metric": metric, "test": test, **asdict(self.accuracy(metric, test, level))}
            for level, metric, test in product(ACCURACY_LEVELS, self.metrics, TESTS)
        ]

    def __repr__(self) -> str:
        return f"<Agreement: {len(self.names):,} systems by {abridged(self.metrics)}>"

    def to_json(self) -> dict[str, Any]:
        alpha, metrics = self.settings.alpha, self.metrics
        levels = ACCURACY_LEVELS if self.human else ()
        return {
            "systems": self.names,
            "signatures": self.signatures,
            "human": {
                name: {
                    "means": judged.means.tolist(),
                    "rank_sum_p": judged.rank_sum.tolist(),
                    "clusters": self.human_clustering(name, alpha).clusters,
                }
                for name, judged in self.human.items()
            },
            "meta": {name: asdict(found) for name, found in self.meta.items()},
            "accuracy": self.rows(),
            "chi_square": [
                {"alpha": level, "test": test, "p": self.chi_square(product(metrics, [test]), level)}
                for level, test in product(levels, TESTS)
            ],
            "test_agreement": [
                {
                    "alpha": level,
                    "metric": metric,
                    "tests": pair,
                    **asdict(self.test_agreement(metric, *pair, level)),
                }
                for level, metric, pair in product(ACCURACY_LEVELS, metrics, combinations(TESTS, 2))
            ],
            "clusters": {metric: self.metric_clustering(metric, alpha).clusters for metric in metrics},
            "with_people": [
                {
                    "alpha": level,
                    "metric": metric,
                    "criterion": criterion,
                    "ordered_rand": self.with_people(metric, criterion, level),
                }
                for level, metric, criterion in product(sorted({alpha, *SWEPT_LEVELS}), metrics, self.human)
            ],
            "between_metrics": [
                {"a": a, "b": b, "ordered_rand": self.between_metrics(a, b, alpha)}
                for a, b in combinations(metrics, 2)
            ],
        }

    def _same_conclusions(self, wins: Array, other_wins: Array) -> Accuracy:
        same = ((wins == other_wins) & (wins.T == other_wins.T))[np.triu_indices(len(wins), 1)]
        return Accuracy.of(int(same.sum()), len(same))


def judge_ratings(
    ratings: Ratings,
    names: Sequence[str],
    criteria: Sequence[str] = (),
    standardize: bool = True,
    sign: int = 1,
    files: Mapping[str, str] | None = None,
) -> dict[str, HumanJudgement]:
    """The ratings of the systems in `names`, for each of `criteria`. `sign` is -1 if they are ranks.

    The default is the table's only criterion, or else its adequacy and fluency.
    """
    usual = [c for kind in ("adequacy", "fluency") for c in ratings.criteria if c.lower() == kind]
    chosen = criteria or (ratings.criteria if len(ratings.criteria) == 1 else usual)
    if not chosen:
        raise InputError(
            f"the ratings have several criteria ({abridged(ratings.criteria)}); name them with "
            f"{spelt('criteria')}"
        )
    judgements = {}
    for criterion in chosen:
        by_system = ratings.by_segment(normalize("NFC", criterion), standardize)
        spellings = {name: name_in_table(name, by_system, (files or {}).get(name)) for name in names}
        if unrated := [name for name in names if spellings[name] is None]:
            raise InputError(
                f"there are no ratings for {abridged(unrated)}; the table has {abridged(by_system, 20)}"
            )
        signed = {
            name: {segment: sign * score for segment, score in by_system[str(spellings[name])].items()}
            for name in names
        }
        judgements[criterion or "score"] = HumanJudgement(names, signed)
    return judgements


@flexible
def measure_agreement(
    outputs: SystemsLike,
    references: ReferencesLike | None = None,
    ratings: Ratings | RatingsLike | None = None,
    metrics: Iterable[str | Metric] = DEFAULT_METRICS,
    criteria: Sequence[str] = (),
    *,
    raw: bool = False,
    ranks: bool = False,
    settings: Significance | None = None,
    options: MetricOptions | None = None,
    reading: SystemReading | None = None,
) -> Agreement:
    """Measure how well metrics and tests agree with people's ratings of the same systems.

    Args:
        outputs: The systems by name, in any form that `compare` takes.
        references: Paths, a list of sentences, or a list of such lists.
        ratings: `Ratings`, or what `read_ratings` takes. Without any, metrics are compared with each other.
        metrics: The metrics to judge.
        criteria: The rated criteria to use. A later one breaks the ties of those before it. By default they
            are the table's only criterion, or else adequacy and fluency.
        raw: Use the scores as they are, without turning each rater's into z-scores.
        ranks: Whether lower ratings are better.
        settings: The tests. Its fields may be keywords, as in `samples=1000`.
        options: How text is prepared and scored. Its fields may be keywords, as in `tokenize="zh"`.
        reading: How files are read, and further scores, as for `compare`.

    Returns:
        The accuracies of each metric and test.

    Examples:
        >>> import mttune
        >>> references = ["the cat sat on the mat", "a dog ran in the park"]
        >>> outputs = {"good": references, "bad": ["the cat", "a dog"]}
        >>> ratings = {"system": ["good", "bad"] * 2, "segment": [1, 1, 2, 2], "score": [5, 2, 4, 1]}
        >>> agreement = mttune.measure_agreement(outputs, references, ratings, ["chrf"], samples=100)
        >>> agreement.meta["chrf"].pairwise_accuracy
        1.0
    """
    systems, human = as_systems(outputs), {}
    if ratings is not None:
        rated = (
            ratings if isinstance(ratings, Ratings) else read_ratings(ratings, reading and reading.encoding)
        )
        human = judge_ratings(rated, list(systems), criteria, not raw, -1 if ranks else 1)
    counted = Systems.of(systems, references, metrics, options, reading)
    return Agreement(counted, human, settings or Significance())


def meta_evaluate(
    human_means: Array, human: Array | None, merits: Array, segments: Array, samples: int, seed: int
) -> MetaEvaluation:
    """A metric's WMT accuracies.

    `human_means` and the metric's `merits` are (systems,). `human` and `segments` are (systems, segments).
    A metric is judged on the segments that people judged, if it is known which those are.
    """
    systems_rated = np.zeros(1) if human is None else (~np.isnan(human)).sum(axis=0)
    if human is None or systems_rated.max() < 2:
        return MetaEvaluation(pairwise_accuracy(human_means, merits))
    by_system = pairwise_accuracy(human_means, segments[:, systems_rated > 0].mean(axis=1))
    rated_for_all, soft = systems_rated == len(human), None
    if rated_for_all.sum() > 1:
        soft = soft_pairwise_accuracy(human[:, rated_for_all], segments[:, rated_for_all], samples, seed)
    return MetaEvaluation(by_system, soft, *tie_calibrated_accuracy(human, segments))


def pairwise_accuracy(human: Array, metric: Array) -> float:
    """The share of pairs of systems that both put in the same order (Kocmi et al. 2021)."""
    a, b = np.triu_indices(len(human), 1)
    return float(np.mean(np.sign(human[a] - human[b]) == np.sign(metric[a] - metric[b])))


def soft_pairwise_accuracy(human: Array, metric: Array, samples: int, seed: int) -> float:
    """1 - the mean distance between the two p-values of each pair (Thompson et al. 2024).

    Both arrays are (systems, segments), and both tests see the same shuffles.
    """
    pairs = np.triu_indices(len(human), 1)
    human_p, metric_p = (one_sided_p(scores, samples, seed)[pairs] for scores in (human, metric))
    return float(1 - np.abs(human_p - metric_p).mean())


def tie_calibrated_accuracy(human: Array, metric: Array) -> tuple[float, float]:
    """The accuracy over each segment's pairs of outputs, and the tie threshold that maximises it.

    See Deutsch et al. (2023). Both arrays are (systems, segments); `human` is NaN where nobody rated.
    """
    a, b = np.triu_indices(len(human), 1)
    human_gaps, gaps = human[a] - human[b], metric[a] - metric[b]
    rated = ~np.isnan(human_gaps)
    pairs_of_segment = rated.sum(axis=0)
    shares = (rated / np.maximum(pairs_of_segment, 1))[rated] / np.count_nonzero(pairs_of_segment)
    human_gaps, gaps = human_gaps[rated], gaps[rated]
    # Start with no ties at all, and raise the threshold past one pair after another.
    right_if_ranked, right_if_tied = shares * (human_gaps * gaps > 0), shares * (human_gaps == 0)
    thresholds, step_of_pair = np.unique(np.append(np.abs(gaps), 0), return_inverse=True)
    changes = np.bincount(step_of_pair[:-1], right_if_tied - right_if_ranked, len(thresholds))
    accuracies = right_if_ranked.sum() + np.cumsum(changes)
    best = accuracies.round(12).argmax()
    return float(accuracies[best]), float(thresholds[best])
