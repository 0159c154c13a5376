"""The trust region: how far a loop may move from weights that it has decoded.

A pool shows only what the decoder wrote under earlier weights. An optimiser may well find weights
that suit the pool and make the decoder write five times too much. So a step is limited to a radius,
which grows while the decoder confirms the pool's predictions, and shrinks when it does not.
"""

import numpy as np

from objectives.support.arrays import Array
from tuning.pool.base import Pool

# A distance between weight vectors of length 1: about the angle between them. See docs/results.md.
FIRST_RADIUS = 0.3
_WIDENING, _SHRINKING = 1.5, 0.5
REJECTED_SHORTFALL = 0.02  # a step that falls short by this share of the score is taken back


def within_radius(pool: Pool, old: Array, new: Array, radius: float, rescalable: bool) -> tuple[Array, float]:
    """`new`, or if that is too far, the point at `radius` on the way to it; and the distance to `new`.

    Each weight is measured in its feature's unit. The features are not decorrelated, since the
    directions in which the pool hardly varies are those in which its predictions are least reliable.
    """
    units = pool.units.sizes * pool.varying
    old_size, new_size = (np.sqrt(((weights * units) ** 2).sum()) for weights in (old, new))
    if not old_size or not new_size:  # zeros have no direction to stay near
        return new, 0.0
    change = (new * (old_size / new_size) if rescalable else new) - old
    distance = float(np.sqrt(((change * units) ** 2).sum()) / old_size)
    return (new if distance <= radius else old + change * (radius / distance)), distance


def falls_short(decoded: float, predicted: float, before: float, slack: float = 0.0) -> bool:
    """Whether the decoder's signed score is below both the pool's prediction and its earlier score.

    Both are needed, since an objective may lower the score on purpose, which the pool then predicts.
    """
    expected = min(predicted, before)
    return decoded < expected - slack * abs(expected)


def next_radius(radius: float, distance: float, fell_short: bool) -> float:
    """`distance` is how far the optimiser wanted to go. The radius grows only if it limited the step."""
    if fell_short:
        return _SHRINKING * min(radius, distance or radius)
    return _WIDENING * radius if distance > radius else radius
