"""NIST (Doddington 2002), as mteval-v13a computes it.

A row of counts is the matched information for n = 1..5, the n-gram totals, and the mean
reference length.
"""

from dataclasses import dataclass

import numpy as np

from objectives.metrics.base import Counter, Metric
from objectives.metrics.ngrams import clipped_matches, ngram_totals, with_all_references
from objectives.support.arrays import Array, divide
from objectives.support.display import ShowsChanges
from objectives.text.references import References
from objectives.text.texts import Texts, Tokens
from objectives.text.tokenizer import Tokenizer

_ORDER = 5
_BETA = np.log(2) / np.log(1.5) ** 2  # output two thirds as long as the reference loses half its score


@dataclass(frozen=True, repr=False)
class Nist(ShowsChanges, Metric):
    """NIST, as mteval-v13a computes it. It is like BLEU, but a rarer n-gram counts for more.

    Attributes:
        tokenizer: How text is cleaned and split into words.
    """

    tokenizer: Tokenizer = Tokenizer("13a")
    name = "nist"
    scale = 10.0

    def counter(self, references: References) -> Counter:
        reference_words = self.tokenizer(references.texts)
        information = _information(reference_words)
        mean_lengths = references.mean(reference_words.lengths)

        def count(hypotheses: Texts, sentences: Array) -> Array:
            words = self.tokenizer(hypotheses)
            pairing = with_all_references(references, sentences)
            matched = clipped_matches(words, reference_words, pairing, information)
            return np.column_stack((matched, ngram_totals(words.lengths, _ORDER), mean_lengths[sentences]))

        return count

    def score(self, totals: Array) -> Array:
        matched, ngrams = totals[..., :_ORDER], totals[..., _ORDER : 2 * _ORDER]
        ratio = np.clip(divide(ngrams[..., 0], totals[..., -1]), 1e-9, 1)
        return divide(matched, ngrams).sum(axis=-1) * np.exp(-_BETA * np.log(ratio) ** 2)


def _information(words: Tokens) -> Array:
    """(tokens, 5): log2(count of w1..wn-1 / count of w1..wn) for the n-gram that starts at each token."""
    size = len(words.ids)
    information = np.zeros((size, _ORDER))
    remaining = np.repeat(words.offsets[1:], words.lengths) - np.arange(size)  # tokens left in the sentence
    word_types = np.unique(words.ids, return_inverse=True)[1]
    types, frequency = np.zeros(size, np.int64), np.full(size, size)
    for n in range(_ORDER):
        starts = np.flatnonzero(remaining > n)
        extended = types[starts] * size + word_types[starts + n]
        _, types[starts], occurrences = np.unique(extended, return_inverse=True, return_counts=True)
        information[starts, n] = np.log2(frequency[starts] / occurrences[types[starts]])
        frequency[starts] = occurrences[types[starts]]
        if n == 0:
            # mteval's Perl treats the prefix "0" as empty. Published NIST scores include that bug.
            frequency[words.ids == Texts.of(["0"]).words().ids[0]] = size
    return information
