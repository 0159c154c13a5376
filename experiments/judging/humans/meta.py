"""How well a metric agrees with people, by the measures of the WMT metrics task.

Every array here is higher for better translations.
"""

from dataclasses import dataclass

import numpy as np

from experiments.judging.significance.resampling import Resampler
from objectives.metrics.given import Given
from objectives.support.arrays import Array


@dataclass(frozen=True)
class MetaEvaluation:
    """A metric's three accuracies against people, on 0-1. Two need ratings that name their segments."""

    pairwise_accuracy: float
    soft_pairwise_accuracy: float | None = None
    tie_calibrated_accuracy: float | None = None
    tie_threshold: float | None = None  # differences of the metric up to this count as ties


def pairwise_accuracy(human: Array, metric: Array) -> float:
    """The share of pairs of systems that both put in the same order (Kocmi et al. 2021)."""
    a, b = np.triu_indices(len(human), 1)
    return float(np.mean(np.sign(human[a] - human[b]) == np.sign(metric[a] - metric[b])))


def soft_pairwise_accuracy(human: Array, metric: Array, samples: int, seed: int) -> float:
    """1 - the mean distance between the two p-values of each pair (Thompson et al. 2024).

    Both arrays are (systems, segments), and both tests see the same shuffles.
    """

    def p_values(scores: Array) -> Array:
        counts = [[Given.counts_of(row)] for row in scores]
        return (
            Resampler(counts, Given(), seed).p_values("ar", samples).better[np.triu_indices(len(scores), 1)]
        )

    return float(1 - np.abs(p_values(human) - p_values(metric)).mean())


def tie_calibrated_accuracy(human: Array, metric: Array) -> tuple[float, float]:
    """The accuracy over each segment's pairs of outputs, and the threshold for a tie that makes it highest
    (Deutsch et al. 2023). Both arrays are (systems, segments); `human` is NaN where nobody rated.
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


def meta_evaluate(
    human_means: Array, human: Array | None, merits: Array, segments: Array, samples: int, seed: int
) -> MetaEvaluation:
    """`human_means` and `merits` have a score for each system; `human` and `segments` a row.

    A metric is judged on the segments that people judged, if it is known which those are.
    """
    systems_rated = np.zeros(1) if human is None else (~np.isnan(human)).sum(axis=0)
    if human is None or systems_rated.max() < 2:
        return MetaEvaluation(pairwise_accuracy(human_means, merits))
    by_system = pairwise_accuracy(human_means, segments[:, systems_rated > 0].mean(axis=1))
    whole, soft = systems_rated == len(human), None
    if whole.sum() > 1:
        soft = soft_pairwise_accuracy(human[:, whole], segments[:, whole], samples, seed)
    return MetaEvaluation(by_system, soft, *tie_calibrated_accuracy(human, segments))
