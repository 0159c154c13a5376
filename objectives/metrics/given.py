"""Metrics that are a mean of sentence scores, which come from another tool or from a user's function."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from objectives.metrics.base import Counter, Metric
from objectives.support import limits
from objectives.support.arrays import Array, divide
from objectives.support.display import ShowsChanges
from objectives.support.errors import BadArgument, InputError
from objectives.support.own_code import name_of
from objectives.text.references import References
from objectives.text.texts import Texts


@dataclass(frozen=True, repr=False)
class Given(ShowsChanges, Metric):
    """The mean of sentence scores that another tool computed, such as COMET. A row of counts is (score, 1).

    Attributes:
        name: The name in results.
        higher_is_better: False if the scores are costs.
        scale: Objectives divide scores by this, to put gains on about 0-1.
    """

    name: str = "given"
    higher_is_better: bool = True
    scale: float = 1.0

    @staticmethod
    def counts_of(scores: ArrayLike) -> Array:
        try:
            values = np.asarray(list(scores) if isinstance(scores, Iterator) else scores, float)
        except (TypeError, ValueError):
            raise BadArgument("given scores must be a flat list of numbers; text needs references") from None
        if values.ndim != 1 or not (np.abs(values) <= limits.FEATURE_VALUE).all():
            raise InputError("given scores must be a flat list of finite numbers")
        return np.column_stack((values, np.ones(len(values))))

    def counter(self, references: References) -> Counter:
        raise InputError(f"{self.name} scores are given, and cannot be computed from references")

    def score(self, totals: Array) -> Array:
        return divide(totals[..., 0], totals[..., 1])

    def settings(self) -> str:
        return f"given|better:{'higher' if self.higher_is_better else 'lower'}"


SentenceFunction = Callable[[str, list[str]], float]  # a hypothesis and its references -> a score


class SentenceMean(Metric):
    """The mean of a function's scores, which should lie on about 0-1. A row of counts is (score, 1).

    The function may carry the attributes `higher_is_better` and `scale`.
    """

    counts_words = False

    def __init__(self, function: SentenceFunction) -> None:
        self.function, self.name, self.__doc__ = function, name_of(function), function.__doc__
        self.higher_is_better = getattr(function, "higher_is_better", True)
        self.scale = getattr(function, "scale", 1.0)

    def counter(self, references: References) -> Counter:
        def count(hypotheses: Texts, sentences: Array) -> Array:
            pairs = zip(hypotheses, sentences.tolist(), strict=True)
            scores = [self.function(text, references[sentence]) for text, sentence in pairs]
            return Given.counts_of(scores)

        return count

    def score(self, totals: Array) -> Array:
        return divide(totals[..., 0], totals[..., 1])

    def settings(self) -> str:
        return "mean of sentences"
