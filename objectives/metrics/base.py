"""A metric is additive counts plus a formula."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any, NoReturn

import numpy as np

from objectives.metrics import BUILT_IN
from objectives.support import limits
from objectives.support.arguments import explaining_wrong_calls
from objectives.support.arrays import Array, divide, offsets_of, ranges
from objectives.support.errors import InputError, NotAPart
from objectives.support.own_code import is_ours
from objectives.text.reading import Lines
from objectives.text.references import References, ReferencesLike, as_references
from objectives.text.texts import Texts, Tokens, texts_to_score
from objectives.text.tokenizer import Tokenizer

# (n hypotheses, the sentence that each translates) -> counts of shape (n, k)
Counter = Callable[[Texts, Array], Array]
_HOW_TO_USE = (
    "a metric is not called on text. To score translations, use mttune.score(outputs, references, metric); "
    "to tune toward it, pass it as `metric`"
)


class Metric(ABC):
    """The base class of metrics. A subclass defines `counter` and `score`.

    A metric compares a hypothesis with its references once, which gives a row of counts. The score of any
    set of hypotheses is a formula on the sum of their rows. So tuning and resampling are array arithmetic,
    and need no code for each metric.

    Attributes:
        name: The name in results and signatures.
        higher_is_better: False for an error rate, such as TER.
        scale: Objectives divide scores by this, to put gains on about 0-1.
        tokenizer: How text is cleaned and split into words.
        counts_words: False if the metric does not use the tokenizer's words.
    """

    name: str
    higher_is_better: bool = True
    scale: float = 100.0
    tokenizer: Tokenizer = Tokenizer("whitespace")
    counts_words: bool = True

    def __init_subclass__(cls: Any, **keywords: Any) -> None:
        """Other toolkits score text with `metric.score(outputs, references)`, so users try that here."""
        super().__init_subclass__(**keywords)
        if is_ours(cls.__module__) and "score" in vars(cls):
            cls.score = explaining_wrong_calls(cls.score, _HOW_TO_USE)

    def __call__(self, *args: object, **keywords: object) -> NoReturn:
        raise NotAPart(_HOW_TO_USE)

    @abstractmethod
    def counter(self, references: References) -> Counter:
        """Prepare the references, and return a function that counts. Several threads may call it."""

    @abstractmethod
    def score(self, totals: Array) -> Array:
        """(..., k) summed counts -> (...) scores."""

    def sentence_score(self, counts: Array) -> Array:
        """The score of single segments, for metrics that treat those differently."""
        return self.score(counts)

    def settings(self) -> str:
        """The settings that affect the score, as they appear in the signature."""
        return self.tokenizer.signature

    def signature(self, references: References | None) -> str:
        """The name and the settings as one string, which says how a score was computed."""
        nrefs = ""
        if references:
            nrefs = f"nrefs:{'var' if references.vary_in_number else references.most_per_sentence}|"
        return f"{self.name}|{nrefs}{self.settings()}|mttune:{mttune_version()}"

    def count(self, outputs: Lines, references: ReferencesLike) -> Array:
        """A row of counts for each output; output i translates sentence i."""
        references = as_references(references)
        lines = references.aligned(outputs, "the output")
        return self.counter(references)(texts_to_score(lines), np.arange(len(lines)))

    @property
    def sign(self) -> int:
        """sign * score is higher for better translations."""
        return 1 if self.higher_is_better else -1

    @property
    def label(self) -> str:
        """The name as it is written in a sentence."""
        return BUILT_IN[self.name].label if self.name in BUILT_IN else self.name

    @property
    def digits(self) -> int:
        """How many decimals of a score are worth printing."""
        return 2 if self.scale >= 100 else 4


@cache
def mttune_version() -> str:
    return version("mttune")


def error_rate(counts: Array) -> Array:
    """(..., 2) counts of errors and words -> percent. With no reference words, any error gives 100."""
    errors, words = counts[..., 0], counts[..., 1]
    return 100 * np.where(words > 0, divide(errors, words), errors > 0)


def with_each_reference(references: References, sentences: Array) -> tuple[Array, Array, Array]:
    """Pair each hypothesis with each reference of its sentence.

    Returns each pair's hypothesis row, each pair's reference row, and the offsets of each hypothesis's pairs.
    """
    first, stop = references.offsets[sentences], references.offsets[sentences + 1]
    return np.repeat(np.arange(len(sentences)), stop - first), ranges(first, stop), offsets_of(stop - first)


def best_pairs(scores: Array, offsets: Array) -> Array:
    """For each hypothesis, the index of its pair with the highest score; the first on ties."""
    hypothesis = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    return np.lexsort((-scores, hypothesis))[offsets[:-1]]


def short_enough(tokens: Tokens, task: str) -> Tokens:
    """Refuse very long segments, for algorithms whose cost grows with the square of the length."""
    lengths = tokens.lengths
    if lengths.max(initial=0) > limits.SENTENCE_WORDS:
        raise InputError(
            f"a segment has {lengths.max():,} words, over the limit of {limits.SENTENCE_WORDS:,} "
            f"for {task}; split the text into sentences"
        )
    return tokens
