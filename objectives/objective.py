"""An objective gives each candidate a gain: the number that an optimiser tries to maximise."""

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
    """The summed counts of earlier translations, which serve as "the rest of the corpus".

    BLEU is defined on a corpus, but PRO and MIRA score one sentence at a time. Adding the sentence's counts
    to a background gives a corpus to score. See pseudo_corpus.py.
    """

    totals: Array  # (k,) the summed counts
    words: float  # the number of reference words in those sentences

    def plus(self, counts: Array, words: Array, decay: float = 1.0) -> "Background":
        """A new background with n more translations: their (n, k) counts and (n,) reference lengths.

        It equals `totals = decay * totals + row` for each row in turn, so older rows count for less.
        """
        row_weights = decay ** np.arange(len(counts) - 1, -1, -1)  # the last row has weight 1
        old_weight = decay ** len(counts)
        return Background(
            totals=old_weight * self.totals + (row_weights[:, None] * counts).sum(axis=0),
            words=old_weight * self.words + float((row_weights * words).sum()),
        )


@dataclass(frozen=True)
class Context:
    """What an objective may need besides a candidate's own counts. Most use only the metric, or nothing.

    Attributes:
        metric: The metric that made the counts.
        history: For each earlier iteration of tuning, oldest first, the summed counts of its 1-best
            translations. `scaled` takes their length ratio from it.
        background: The rest of the corpus, for an objective that sets `uses_background`.
        sentence_words: With a background, the mean reference length of each row's sentence.
        damped: Whether `scaled` uses a moving average of the earlier length ratios. If not, it uses
            the last ratio alone, as in the paper.
    """

    metric: Metric
    history: tuple[Array, ...] = ()
    background: Background | None = None
    sentence_words: Array | float = 1.0
    damped: bool = False

    def __repr__(self) -> str:
        return f"<Context: {self.metric.name}, after {len(self.history)} iterations>"


class Objective(ABC):
    """Turns each candidate's counts into a gain, which optimisers maximise. A subclass defines `gains`.

    Wherever an objective is taken, a plain function of (counts, context) is taken too.

    Attributes:
        name: The name in results.
        uses_history: Whether the gains depend on earlier iterations.
        uses_background: Whether the optimiser must keep a background in the `Context`.

    Examples:
        >>> import mttune
        >>> class Recall(mttune.Objective):
        ...     def gains(self, counts, context):
        ...         bleu = mttune.BleuCounts.of(counts)
        ...         return bleu.matches[:, 0] / bleu.reference_length
        >>> counts = mttune.Bleu().count(["the cat sat"], ["the cat sat down"])
        >>> Recall().gains(counts, mttune.Context(mttune.Bleu())).tolist()
        [0.75]
    """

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
    """The metric itself. Its rows are totals over a corpus, so it suits MERT but not PRO or MIRA."""

    name = "corpus"

    def gains(self, counts: Array, context: Context) -> Array:
        return context.metric.sign * context.metric.score(counts) / context.metric.scale


class Custom(Objective):
    """A user's function of (counts, context), or an object with such a `gains` method."""

    def __init__(self, source: Any) -> None:
        self._gains: Callable[[Array, Context], Array] = getattr(source, "gains", source)
        if not callable(self._gains) or isinstance(self._gains, Metric):
            raise NotAPart(
                "an objective is a name, a function of (counts, context), or has such a `gains` method"
            )
        self.name = name_of(source)
        self.__doc__ = source.__doc__
        self.uses_history = getattr(source, "uses_history", False)
        self.uses_background = getattr(source, "uses_background", False)

    def gains(self, counts: Array, context: Context) -> Array:
        try:
            return self._gains(np.asarray(counts, float), context)
        except (TypeError, AttributeError) as error:
            error.add_note(
                "An objective is a function of (counts, context). A function of (hypothesis, references) "
                "is a metric."
            )
            raise


def checked_gains(objective: Objective, counts: Array, context: Context) -> Array:
    """The gains, checked: kernels do not check bounds, and a NaN would silently break comparisons."""
    if len(counts) > _BLOCK_ROWS:
        return _gains_in_blocks(objective, counts, context)
    if counts.dtype == np.int16:  # as a large pool stores them; a product of two would overflow
        counts = counts.astype(np.int32)
    gains = np.ascontiguousarray(objective.gains(counts, context), float)
    if gains.shape != (len(counts),) or not np.isfinite(gains).all():
        raise InputError(f"the objective {objective.name} must give one finite gain for each row of counts")
    return gains


def _gains_in_blocks(objective: Objective, counts: Array, context: Context) -> Array:
    """This limits memory, since an objective's temporary arrays are several times the size of the counts."""
    gains, words = np.empty(len(counts)), context.sentence_words
    for start in range(0, len(counts), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        if isinstance(words, np.ndarray):
            context = replace(context, sentence_words=words[rows])
        gains[rows] = checked_gains(objective, counts[rows], context)
    return gains
