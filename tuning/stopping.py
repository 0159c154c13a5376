"""When another decoding is unlikely to gain on new sentences.

A decoding is worth its time if it shows candidates that the pool did not foresee, or if the weights are
still improving. Once neither holds, further iterations only fit the noise of the tuning set. Both are judged
against the sampling error of that set.
"""

import numpy as np

from objectives.metrics.base import Metric
from objectives.support.arrays import Array
from tuning.pool.base import Pool
from tuning.pool.evaluation import evaluate_all

# Both were fitted: see docs/results.md.
_STANDARD_ERRORS = 2
_LENGTH_CHANGE = 0.02


def has_settled(before: Pool, after: Pool, predicted_change: float) -> bool:
    """Whether a step changed the decoder's output by no more than chance, and as the pool predicted.

    `before` and `after` hold the decoder's 1-bests under the old and the new weights. The pool's
    prediction is of the change, not of the score. Its scores stay above a real decoder's, since it holds
    good candidates that the decoder's inexact search finds only under other weights.
    """
    if not np.array_equal(before.sentences, after.sentences) or len(after) < 2:
        return False
    old, new = evaluate_all(before), evaluate_all(after)
    margin = _STANDARD_ERRORS * standard_error_of_change(after.metric, before.counts, after.counts)
    # The length can go on drifting while the score hardly moves.
    length_change = abs((new.length_ratio or 0) - (old.length_ratio or 0))
    change = new.score - old.score
    return (
        abs(change) <= margin and abs(change - predicted_change) <= margin and length_change <= _LENGTH_CHANGE
    )


def standard_error_of_change(metric: Metric, before: Array, after: Array) -> float:
    """The jackknife estimate, from each sentence's counts: how the change varies as each is left out."""
    old, new = (metric.score(counts.sum(axis=0, dtype=float) - counts) for counts in (before, after))
    return float(np.sqrt((len(after) - 1) * np.var(new - old)))
