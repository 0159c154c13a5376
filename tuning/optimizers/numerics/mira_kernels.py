"""What makes MIRA quick: cached gains, sparse updates, and an average that costs no more than they do."""

from typing import NamedTuple

import numpy as np

from objectives.objective import Background
from objectives.support.arrays import Array, ranges
from objectives.support.kernels import kernel, leaf_kernel
from tuning.lists.duplicates import extend_keys, number_distinct
from tuning.lists.matrix import Matrix, unpacked, write_scores
from tuning.optimizers.base import Problem

# Gains are recomputed from the background once for this many sentences, not for each. That lets
# any objective be plain NumPy, and at the default decay the background changes by 6% in between.
_BATCH = 64


class GainTable(NamedTuple):
    """Row r has the gain values[kinds[r]]. Candidates of one list with equal counts are of one kind."""

    kinds: Array
    values: Array


class Gains:
    """Each candidate's gain in words, computed once for each kind."""

    def __init__(self, problem: Problem, words_by_list: Array) -> None:
        self._problem, self._words, pool = problem, words_by_list, problem.pool
        self.kinds = np.empty(len(pool), np.uint32)
        examples, found = np.empty(len(pool), np.int32), 0
        for piece in pool.pieces:
            keys = extend_keys(pool.sentences[piece.rows], pool.counts[piece.rows])
            kinds, first_rows = number_distinct(keys)
            self.kinds[piece.rows] = found + kinds
            examples[found : found + len(first_rows)] = piece.rows.start + first_rows
            found += len(first_rows)
        self._examples = examples[:found]  # a row of each kind
        # The kinds of list i are _offsets[i]:_offsets[i + 1], since its first row is of its first kind.
        self._offsets = np.append(self.kinds[pool.offsets[:-1]].astype(np.int64), found)
        self.values = np.empty(found)

        self._background = problem.first_background() if problem.objective.uses_background else None
        if not self._background:  # the gains never change
            for piece in pool.pieces:
                self.refresh(np.arange(pool.list_count)[piece.lists], None)

    def batches(self, sentences: Array) -> list[Array]:
        return np.split(sentences, range(_BATCH, len(sentences), _BATCH)) if self._background else [sentences]

    def up_to_date_for(self, sentences: Array) -> GainTable:
        if self._background:
            self.refresh(sentences, self._background)
        return GainTable(self.kinds, self.values)

    def add_to_background(self, sentences: Array, rows: Array, decay: float) -> None:
        """Add one candidate of each sentence to the pseudo-corpus, if the objective has one."""
        if self._background:
            pool = self._problem.pool
            self._background = self._background.plus(pool.counts[rows], pool.words[sentences], decay)

    def refresh(self, lists: Array, background: Background | None) -> None:
        first, stop = self._offsets[lists], self._offsets[lists + 1]
        kinds, words = ranges(first, stop), np.repeat(self._words[lists], stop - first)
        counts = self._problem.pool.counts.take(self._examples[kinds], axis=0)
        self.values[kinds] = self._problem.gains(counts, background, words) * words


class AveragedWeights(NamedTuple):
    """The mean of the weights after 0, 1, ..., U updates is current - lag / (U + 1).

    Update t adds t times its step to `lag`, so averaging touches only the features that moved.
    """

    current: Array
    lag: Array
    updates: Array  # U, in an array so that a kernel can raise it
    scratch: Array  # all zero between updates

    @classmethod
    def starting_at(cls, start: Array) -> "AveragedWeights":
        return cls(start.copy(), np.zeros_like(start), np.zeros(1, np.int64), np.zeros_like(start))

    def average(self) -> Array:
        return self.current - self.lag / (self.updates[0] + 1)


class SparseVector(NamedTuple):
    columns: Array
    values: Array
    squared_norm: float


@kernel
def scores_and_gains(
    features: Matrix, weights: Array, table: GainTable, first: int, stop: int
) -> tuple[Array, Array, int]:
    """For the rows first:stop. Also returns the position of the highest score among them."""
    scores, gains, kinds = np.empty(stop - first), np.empty(stop - first), table.kinds[first:stop]
    write_scores(features, weights, first, scores)
    one_best, top_score = 0, -np.inf
    for i in range(len(scores)):
        gains[i] = table.values[kinds[i]]
        if scores[i] > top_score:
            one_best, top_score = i, scores[i]
    return scores, gains, one_best


@leaf_kernel
def argmax_of_sum(scores: Array, sign: float, gains: Array) -> int:
    """argmax(scores + sign * gains), without a temporary array."""
    best, best_value = 0, -np.inf
    for i in range(len(scores)):
        value = scores[i] + sign * gains[i]
        if value > best_value:
            best, best_value = i, value
    return best


@kernel
def feature_difference(features: Matrix, one: int, other: int, scratch: Array) -> SparseVector:
    """features(one) - features(other), in the dense columns and in the sparse ones that either row has."""
    dense, values, sparse_columns, row_starts = features
    width, filled = dense.shape[1], dense.shape[1]
    entries = row_starts[one + 1] - row_starts[one] + row_starts[other + 1] - row_starts[other]
    columns = np.arange(width + entries)
    for column in range(width):
        scratch[column] = unpacked(dense[one, column]) - unpacked(dense[other, column])
    for row, sign in ((one, 1.0), (other, -1.0)):
        for entry in range(row_starts[row], row_starts[row + 1]):
            columns[filled] = width + sparse_columns[entry]
            scratch[columns[filled]] += sign * values[entry]
            filled += 1

    # A sparse column that both rows have is listed twice. Clearing the scratch gives its second entry 0.
    difference, squared_norm = np.empty(len(columns)), 0.0
    for i, column in enumerate(columns):
        difference[i], scratch[column] = scratch[column], 0.0
        squared_norm += difference[i] ** 2
    return SparseVector(columns, difference, squared_norm)


@leaf_kernel
def add_to_weights(weights: AveragedWeights, step: float, x: SparseVector) -> None:
    weights.updates[0] += 1
    for i in range(len(x.columns)):
        weights.current[x.columns[i]] += step * x.values[i]
        weights.lag[x.columns[i]] += weights.updates[0] * step * x.values[i]
