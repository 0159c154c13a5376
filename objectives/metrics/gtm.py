"""GTM with exponent 1 (Melamed et al. 2003): the F-measure of matched words.

A row of counts is (matches, hypothesis length, mean reference length).
"""

from dataclasses import dataclass

import numpy as np

from objectives.metrics.base import Counter
from objectives.metrics.ngrams import OverlapMetric, clipped_matches
from objectives.support.arrays import Array, divide
from objectives.support.display import ShowsChanges
from objectives.text.references import References
from objectives.text.texts import Texts, Tokens
from objectives.text.tokenizer import Tokenizer


@dataclass(frozen=True, repr=False)
class Gtm(ShowsChanges, OverlapMetric):
    """GTM with exponent 1: the F-measure of matched words.

    A sentence's references are joined into one, and matches are capped at their mean length.

    Attributes:
        tokenizer: How text is cleaned and split into words.
    """

    tokenizer: Tokenizer = Tokenizer("13a")
    name = "gtm"

    def counter(self, references: References) -> Counter:
        separate = self.tokenizer(references.texts)
        joined = Tokens(separate.ids, separate.offsets[references.offsets])
        mean_lengths = references.mean(separate.lengths)

        def count(hypotheses: Texts, sentences: Array) -> Array:
            words = self.tokenizer(hypotheses)
            pairing = np.arange(len(sentences)), sentences, sentences + 1
            matches = clipped_matches(words, joined, pairing, np.ones((1, 1)))[:, 0]
            reference_lengths = mean_lengths[sentences]
            return np.column_stack((np.minimum(matches, reference_lengths), words.lengths, reference_lengths))

        return count

    def ngram_units(self, texts: Texts) -> list[tuple[Tokens, int]]:
        return [(self.tokenizer(texts), 1)]

    def counts_from(self, matches: Array, in_hypothesis: Array, in_reference: Array) -> Array:
        return np.hstack((matches, in_hypothesis, in_reference))

    def score(self, totals: Array) -> Array:
        return 100 * divide(2 * totals[..., 0], totals[..., 1] + totals[..., 2])

    def settings(self) -> str:
        return f"{self.tokenizer.signature}|exponent:1"
