"""BLEU (Papineni et al. 2002).

A row of counts is Moses' `m1 t1 m2 t2 m3 t3 m4 t4 r`: matched and total n-grams, then the
reference length. The hypothesis length is t1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from objectives.metrics.base import Counter, with_each_reference
from objectives.metrics.ngrams import OverlapMetric, clipped_matches, ngram_totals, with_all_references
from objectives.support.arrays import Array, divide
from objectives.support.display import ShowsChanges
from objectives.support.errors import require_known, require_range
from objectives.support.kernels import kernel
from objectives.text.references import References
from objectives.text.texts import Texts, Tokens
from objectives.text.tokenizer import Tokenizer

ORDER = 4
MATCHES, TOTALS = slice(0, 2 * ORDER, 2), slice(1, 2 * ORDER, 2)
LENGTH, REFERENCE_LENGTH = 1, 2 * ORDER
_SMOOTHING_VALUES = {"none": 0.0, "exp": 0.0, "floor": 0.1, "add-k": 1.0}


class BleuCounts(NamedTuple):
    """BLEU's counts by name. `BleuCounts.of(counts)` takes rows of counts with any leading shape.

    Attributes:
        matches: The numbers of matched 1-grams to 4-grams, with shape (..., 4).
        totals: The numbers of all the hypothesis's 1-grams to 4-grams, with shape (..., 4).
        length: The number of words in the hypothesis.
        reference_length: The number of words in the reference.

    Examples:
        >>> import mttune
        >>> counts = mttune.Bleu().count(["the cat sat"], ["the cat sat down"])
        >>> mttune.BleuCounts.of(counts).matches.tolist()
        [[3, 2, 1, 0]]
    """

    matches: Array
    totals: Array
    length: Array
    reference_length: Array

    @classmethod
    def of(cls, counts: Array) -> "BleuCounts":
        return cls(
            counts[..., MATCHES], counts[..., TOTALS], counts[..., LENGTH], counts[..., REFERENCE_LENGTH]
        )

    def __repr__(self) -> str:
        return f"<BleuCounts: {self.length.size:,} rows>"


@dataclass(frozen=True, repr=False)
class Bleu(ShowsChanges, OverlapMetric):
    """BLEU: n-gram precision times a brevity penalty. The defaults and smoothings are sacrebleu's.

    Pass it as the `metric` of `score`, `compare` or `tune`.

    Attributes:
        tokenizer: How text is cleaned and split into words.
        smoothing: What an n-gram order without matches gets: `exp`, `floor`, `add-k` or `none`.
        smoothing_value: The floor, by default 0.1, or the k of `add-k`, by default 1.
        reference_length: Which length counts if a sentence has several references: `closest`, `shortest`,
            or `average`, which is rounded down. Of two that are equally close, the shorter counts.

    Examples:
        >>> import mttune
        >>> bleu = mttune.Bleu(tokenizer="char")
        >>> round(mttune.score(["the cat"], ["the cats"], bleu).value, 1)
        84.6
    """

    tokenizer: Tokenizer = Tokenizer("13a")
    smoothing: str = "exp"
    smoothing_value: float | None = None
    reference_length: str = "closest"
    name = "bleu"
    columns = ("m1", "t1", "m2", "t2", "m3", "t3", "m4", "t4", "r")

    def __post_init__(self) -> None:
        require_known("smoothing", self.smoothing, _SMOOTHING_VALUES)
        require_known("reference length", self.reference_length, ("closest", "shortest", "average"))
        require_range("the smoothing value", self._value, 0)

    def counter(self, references: References) -> Counter:
        reference_words = self.tokenizer(references.texts)

        def count(hypotheses: Texts, sentences: Array) -> Array:
            words = self.tokenizer(hypotheses)
            pairing = with_all_references(references, sentences)
            counts = np.empty((len(sentences), 2 * ORDER + 1), np.int32)
            counts[:, MATCHES] = clipped_matches(words, reference_words, pairing, np.ones((1, ORDER)))
            counts[:, TOTALS] = ngram_totals(words.lengths, ORDER)
            rows, against, offsets = with_each_reference(references, sentences)
            counts[:, REFERENCE_LENGTH] = self._effective_lengths(
                words.lengths[rows], reference_words.lengths[against], offsets
            )
            return counts

        return count

    def ngram_units(self, texts: Texts) -> list[tuple[Tokens, int]]:
        return [(self.tokenizer(texts), ORDER)]

    def counts_from(self, matches: Array, in_hypothesis: Array, in_reference: Array) -> Array:
        counts = np.empty((len(matches), 2 * ORDER + 1))
        counts[:, MATCHES], counts[:, TOTALS] = matches, in_hypothesis
        counts[:, REFERENCE_LENGTH] = in_reference[:, 0]
        return counts

    def score(self, totals: Array) -> Array:
        return self._score(totals, skip_absent_orders=False)

    def sentence_score(self, counts: Array) -> Array:
        """Orders longer than the sentence are left out of the mean, as in sacrebleu's sentence BLEU."""
        return self._score(counts, skip_absent_orders=True)

    def settings(self) -> str:
        value = f"[{self._value:g}]" if self.smoothing in ("floor", "add-k") else ""
        length = "" if self.reference_length == "closest" else f"|reflen:{self.reference_length}"
        return f"{self.tokenizer.signature}|smooth:{self.smoothing}{value}{length}"

    @property
    def _value(self) -> float:
        return _SMOOTHING_VALUES[self.smoothing] if self.smoothing_value is None else self.smoothing_value

    def _effective_lengths(self, lengths: Array, reference_lengths: Array, offsets: Array) -> Array:
        if self.reference_length == "average":
            return np.add.reduceat(reference_lengths, offsets[:-1]) // np.diff(offsets)
        distance = np.abs(reference_lengths - lengths) if self.reference_length == "closest" else 0
        # With the distance in the high bits and the length in the low, the minimum is the closest
        # reference, and the shorter one on ties.
        return np.minimum.reduceat((distance << 32) + reference_lengths, offsets[:-1]) & 0xFFFFFFFF

    def _score(self, counts: Array, skip_absent_orders: bool) -> Array:
        *shape, width = np.shape(counts)
        if width <= REFERENCE_LENGTH:
            raise ValueError(f"a row of BLEU's counts has {REFERENCE_LENGTH + 1} numbers, not {width}")
        added = self._value if self.smoothing == "add-k" else 0.0
        floor = self._value if self.smoothing == "floor" else 0.0
        rows = np.ascontiguousarray(counts, float).reshape(-1, width)
        products, orders, log_penalties = _precisions_and_penalties(
            rows, float(added), float(floor), self.smoothing == "exp", skip_absent_orders
        )
        precision = products ** (1 / orders) if skip_absent_orders else np.sqrt(np.sqrt(products))
        return (100 * precision * np.exp(log_penalties)).reshape(shape)[()]  # a single row gives a number


@kernel
def _precisions_and_penalties(
    rows: Array, added: float, floor: float, halving: bool, skip_absent_orders: bool
) -> tuple[Array, Array, Array]:
    """For each row: the product of its precisions, their number, and the log of its brevity penalty.

    The product is 0 if no word matches.
    An order without matches is given `floor` matches. With `halving`, it is given 1/2, the next 1/4, etc.
    """
    products, orders, log_penalties = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows))
    for row in range(len(rows)):
        all_matches = all_totals = share = 1.0
        present = 0
        for n in range(ORDER):
            matches, total = rows[row, 2 * n], rows[row, 2 * n + 1]
            if n > 0:
                matches, total = matches + added, total + added
            if matches <= 0:
                share /= 2
                matches = share if halving else floor
            if not skip_absent_orders:
                all_matches, all_totals = all_matches * matches, all_totals * total
            elif total > 0:
                all_matches, present = all_matches * (matches / total), present + 1
        length, reference_length = rows[row, LENGTH], rows[row, REFERENCE_LENGTH]
        has_match = rows[row, 0] > 0 and all_totals > 0 and length > 0
        products[row] = all_matches / all_totals if has_match else 0.0
        orders[row] = present if present else 1
        log_penalties[row] = 1 - reference_length / length if 0 < length < reference_length else 0.0
    return products, orders, log_penalties


def geometric_mean(numerators: Array, denominators: Array) -> Array:
    """The geometric mean of the four precisions along the last axis; 0 if any denominator is 0."""
    # Spelled out, since NumPy reduces a short last axis several times more slowly.
    top, bottom = (x[..., 0] * x[..., 1] * x[..., 2] * x[..., 3] for x in (numerators, denominators))
    return np.sqrt(np.sqrt(divide(top, bottom)))


def brevity_penalty(counts: Array) -> Array:
    """exp(min(0, 1 - r/c)), and 0 for an empty hypothesis."""
    length = counts[..., LENGTH]
    return np.exp(np.minimum(0, 1 - divide(counts[..., REFERENCE_LENGTH], length))) * (length > 0)


def length_ratio(counts: Array) -> Array:
    return divide(counts[..., LENGTH], counts[..., REFERENCE_LENGTH])
