"""What MERT searches: the objective as a function of a point, which holds the free features' weights."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from objectives.support.arrays import Array
from objectives.support.kernels import kernel
from objectives.support.threads import map_in_threads
from tuning.lists.features import Features
from tuning.lists.kbest import best_in_each
from tuning.lists.matrix import unpacked
from tuning.optimizers.base import Problem
from tuning.optimizers.numerics.line_search import Envelopes, best_step, envelopes_of
from tuning.pool.base import Piece

_MANY_PIECES = 16


class Landscape:
    """Axis i is column free[i] of `features`. `held_scores` is what the other features add to each row."""

    def __init__(self, problem: Problem, features: Features, free: Array, held_scores: Array | None) -> None:
        self.held_scores, self.offsets = held_scores, problem.pool.offsets
        self._pieces = problem.pool.pieces
        # Each restart keeps a score for every row. To save memory in a large pool, all threads work on one.
        self.is_large = len(self._pieces) > _MANY_PIECES
        self._for_each: Callable[..., Iterator[Any]] = map_in_threads if self.is_large else map
        # Each feature's values together, so that a search reads memory in order.
        self.axes = [
            np.ascontiguousarray(
                features.cells[:, i] if i < features.names.dense_width else features.column(i)
            )
            for i in free
        ]
        self.counts, self.value_of = problem.additive_counts(), problem.value_of
        # A feature's range within lists sets the scale of its weight in a random direction.
        self._units = np.array([1 / (self._range_within_lists(axis) or 1.0) for axis in self.axes])

    def search(self, scores: Array, direction: Array) -> tuple[float, float]:
        """The best step in that direction from the point that has these scores, and its value."""

        def envelopes(piece: Piece) -> Envelopes:
            return envelopes_of(piece, scores[piece.rows], self._slopes(direction, piece.rows))

        return best_step(self._for_each(envelopes, self._pieces), self.counts, self.value_of)

    def move(self, scores: Array, step: float, direction: Array) -> None:
        """Bring the scores up to date, in place."""

        def update(piece: Piece) -> None:
            _add_scaled(scores[piece.rows], step, self._slopes(direction, piece.rows))

        list(self._for_each(update, self._pieces))

    def _slopes(self, direction: Array, rows: slice) -> Array:
        """direction @ axes, summed in a fixed order over the features in which the direction is not 0."""
        features = np.flatnonzero(direction)
        if len(features) == 1 and direction[features[0]] == 1:  # along an axis, as most searches go
            return unpacked(self.axes[features[0]][rows]).astype(float)
        slopes = np.zeros(rows.stop - rows.start)
        for feature in features:
            _add_scaled(slopes, direction[feature], self.axes[feature][rows])
        return slopes

    def scores(self, point: Array) -> Array:
        scores = np.zeros(self.offsets[-1])
        self.move(scores, 1.0, point)
        if self.held_scores is not None:
            scores += self.held_scores
        return scores

    def value(self, point: Array) -> float:
        rows = best_in_each(self.scores(point), self.offsets)
        return float(self.value_of(self.counts[rows].sum(axis=0, dtype=float, keepdims=True))[0])

    def rescaled(self, point: Array) -> Array:
        """With L1 norm 1, unless held weights fix the scale."""
        return point / (np.abs(point).sum() or 1.0) if self.held_scores is None else point

    def direction(self, rng: np.random.Generator, features: int) -> Array:
        """Random in that many of the features, with L1 norm 1."""
        direction = rng.normal(size=len(self._units)) * self._units
        direction[rng.permutation(len(direction))[features:]] = 0
        return direction / np.abs(direction).sum()

    def _range_within_lists(self, axis: Array) -> float:
        ranges = []
        for piece in self._pieces:
            values, starts = unpacked(axis[piece.rows]), piece.offsets[:-1]
            ranges.append(np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts))
        return float(np.mean(np.concatenate(ranges)))


@kernel
def _add_scaled(target: Array, amount: float, values: Array) -> None:
    """target += amount * values, without a temporary array the size of the pool."""
    for row in range(len(target)):
        target[row] += amount * unpacked(values[row])
