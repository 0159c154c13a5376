"""An objective says what each candidate is worth to an optimiser."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from objectives.metrics.base import Metric
from objectives.support.arrays import Array
from objectives.support.errors import InputError, NotAPart
from objectives.support.own_code import name_of

_BLOCK_ROWS = 1_000_000


@dataclass(frozen=True)
class Background:
    """Summed counts that stand for the rest of the corpus, and the reference words behind them."""

    totals: Array
    words: float

    def plus(self, counts: Array, words: Array, decay: float = 1.0) -> "Background":
        """Add rows in order, decaying what is already there before each."""
        ages = decay ** np.arange(len(counts) - 1, -1, -1)
        kept = decay ** len(counts)
        added = (ages[:, None] * counts).sum(axis=0)
        return Background(kept * self.totals + added, kept * self.words + float((ages * words).sum()))


@dataclass(frozen=True)
class Context:
    """What tuning knows so far."""

    metric: Metric
    history: tuple[Array, ...] = ()  # the 1-best totals after each earlier iteration, oldest first
    background: Background | None = None  # kept up to date for objectives that use it
    sentence_words: Array | float = 1.0  # with a background: each row's mean reference length
    damped: bool = False  # feedback from the history is smoothed over iterations; classic optimisers' is not

    def __repr__(self) -> str:
        return f"<Context: {self.metric.name}, after {len(self.history)} iterations>"


class Objective(ABC):
    """What each candidate is worth to an optimiser. A subclass gives `gains`."""

    name: str = "custom"
    uses_history: bool = False
    uses_background: bool = False

    @abstractmethod
    def gains(self, counts: Array, context: Context) -> Array:
        """(n, k) counts -> (n,) gains: higher is better, on about the 0-1 scale of sentence BLEU."""

    def check(self, metric: Metric) -> None:  # noqa: B027
        """Raise InputError if this objective cannot read the metric's counts."""

    def __repr__(self) -> str:
        return f"<objective {self.name}>"


class HasGains(Protocol):
    def gains(self, counts: Array, context: Context) -> Array: ...


# A name, an Objective, a function of (counts, context), or any object with such a `gains` method.
ObjectiveLike = str | Objective | Callable[[Array, Context], Array] | HasGains


class Corpus(Objective):
    """The metric itself. Its rows are totals over a corpus, so only MERT can climb it."""

    name = "corpus"

    def gains(self, counts: Array, context: Context) -> Array:
        return context.metric.sign * context.metric.score(counts) / context.metric.scale


class Custom(Objective):
    """A user's function of (counts, context), or an object with such a `gains` method."""

    def __init__(self, source: Any) -> None:
        self._gains: Callable[[Array, Context], Array] = getattr(source, "gains", source)
        if not callable(self._gains):
            raise NotAPart(
                "an objective is a name, a function of (counts, context), or has such a `gains` method"
            )
        self.name = name_of(source)
        self.__doc__ = source.__doc__
        self.uses_history = getattr(source, "uses_history", False)
        self.uses_background = getattr(source, "uses_background", False)

    def gains(self, counts: Array, context: Context) -> Array:
        return self._gains(np.asarray(counts, float), context)


def checked_gains(objective: Objective, counts: Array, context: Context) -> Array:
    """Kernels trust the shape of the gains, and one NaN would silently spoil every comparison."""
    if len(counts) > _BLOCK_ROWS:
        return _gains_in_blocks(objective, counts, context)
    if counts.dtype == np.int16:  # as a large pool stores them; a product of two would overflow
        counts = counts.astype(np.int32)
    gains = np.ascontiguousarray(objective.gains(counts, context), float)
    if gains.shape != (len(counts),) or not np.isfinite(gains).all():
        raise InputError(f"the objective {objective.name} must give one finite gain for each row of counts")
    return gains


def _gains_in_blocks(objective: Objective, counts: Array, context: Context) -> Array:
    """An objective's temporary arrays are several times the size of its counts."""
    gains, words = np.empty(len(counts)), context.sentence_words
    for start in range(0, len(counts), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        known = replace(context, sentence_words=words[rows]) if isinstance(words, np.ndarray) else context
        gains[rows] = checked_gains(objective, counts[rows], known)
    return gains
