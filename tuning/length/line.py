"""Moving tuned weights toward longer or shorter output, and changing as little else as possible.

Regressing the candidates' length on their features gives a direction in weight space along which a
score changes with length alone. No feature needs to be called a word penalty. MERT's exact line
search then finds the step along it.
"""

from collections.abc import Callable

import numpy as np

from objectives.metrics.bleu import Bleu, length_ratio
from objectives.support.arrays import Array
from tuning.lists.kbest import best_in_each
from tuning.optimizers.numerics.line_search import line_search
from tuning.optimizers.numerics.linear_models import regress
from tuning.optimizers.numerics.scaling import standard_view
from tuning.pool.base import Pool

NEAR_ENOUGH = 0.005  # to a target ratio
# Past a step whose scores spread this many times as widely as the model's, length alone picks the output.
_FARTHEST = 3.0
_CLEAR_LOSS = 0.03  # as a share of the tuning score: several times what a line search gains by chance
_STEPS = 201
_SHRINKAGE = 1.0  # the L2 penalty, in units of sentences


class LengthLine:
    """The line through `weights` along which the length changes. The `held` columns do not move."""

    def __init__(self, pool: Pool, weights: Array, held: Array | None = None) -> None:
        view, whole = standard_view(pool, held), standard_view(pool)
        longer = regress(view.pool, pool.lengths, _SHRINKAGE / pool.list_count)
        model_spread = whole.pool.spread(whole.to_standard(weights)) or 1.0
        self._pool, self._weights = pool, weights
        self._direction = view.to_original(view.pool.at_spread(longer, model_spread))

    def at_ratio(self, target: float) -> Array | None:
        """The weights whose 1-bests have that length ratio; None if the lists cannot reach it."""
        step, miss = self._nearest(target)
        # In a few sentences, a word more or less is already a large change.
        one_word = 1 / self._pool.words.sum()
        if miss > max(NEAR_ENOUGH, one_word) or abs(step) > _FARTHEST:
            return None
        return self._weights + step * self._direction

    def toward(self, target: float) -> Array:
        """A bounded move for a loop, whose next lists may reach what these cannot."""
        return self._weights + np.clip(self._nearest(target)[0], -1, 1) * self._direction

    def at_best_score(self) -> Array:
        metric = self._pool.metric
        step, best_score = self._search(self._pool.counts, lambda totals: metric.sign * metric.score(totals))
        if best_score <= self._pool.signed_score(self._weights):
            return self._weights
        return self._weights + step * self._direction

    def at_best_length(self) -> Array:
        """BLEU nearly always peaks at a ratio of 1, so that ratio generalises better than one set's peak."""
        at_peak, score = self.at_best_score(), self._pool.signed_score
        at_one = self.at_ratio(1) if isinstance(self._pool.metric, Bleu) else None
        return at_peak if at_one is None or score(at_one) < (1 - _CLEAR_LOSS) * score(at_peak) else at_one

    def rows_along(self) -> Array:
        """(steps, sentences): the 1-bests at many steps, which lie closest together near the weights."""
        steps = _FARTHEST * np.sinh(np.linspace(-3, 3, _STEPS)) / np.sinh(3)
        scores, slopes = map(self._pool.features.scores, (self._weights, self._direction))
        return np.array([best_in_each(scores + step * slopes, self._pool.offsets) for step in steps])

    def _nearest(self, target: float) -> tuple[float, float]:
        """The step that comes nearest to a ratio, and by how much it misses."""
        counts = self._pool.bleu_counts
        assert counts is not None
        step, nearness = self._search(counts, lambda totals: -np.abs(length_ratio(totals) - target))
        return step, -nearness

    def _search(self, counts: Array, value_of: Callable[[Array], Array]) -> tuple[float, float]:
        scores = self._pool.features.scores
        return line_search(
            scores(self._weights), scores(self._direction), self._pool.offsets, counts, value_of
        )
