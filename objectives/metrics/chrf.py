"""chrF and chrF++ (Popović 2015, 2017), as sacrebleu computes them.

A row of counts is (hypothesis n-grams, reference n-grams, matches) for each order, against the
reference that gives the sentence its best score.
"""

import string
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from objectives.metrics.base import Counter, best_pairs, with_each_reference
from objectives.metrics.ngrams import OverlapMetric, clipped_matches, ngram_totals
from objectives.support.arrays import Array, offsets_of
from objectives.support.display import ShowsChanges
from objectives.support.errors import require_range
from objectives.support.kernels import kernel
from objectives.text.references import References
from objectives.text.texts import Texts, Tokens
from objectives.text.tokenizer import Tokenizer

_CHARACTER_ORDER = 6
_BETA = 2  # recall counts twice as much as precision


@dataclass(frozen=True, repr=False)
class Chrf(ShowsChanges, OverlapMetric):
    """chrF: the F-score of character n-grams, as sacrebleu computes it.

    Attributes:
        tokenizer: It only cleans the text, for example by lower-casing it.
        word_order: The longest word n-grams that count too. 0 gives chrF, and 2 gives chrF++.
    """

    tokenizer: Tokenizer = Tokenizer("none")
    word_order: int = 0
    counts_words = False

    def __post_init__(self) -> None:
        require_range("word_order", self.word_order, 0, 6)
        object.__setattr__(self, "name", "chrf" + "+" * self.word_order)

    def counter(self, references: References) -> Counter:
        reference_units = self.ngram_units(references.texts)

        def count(hypotheses: Texts, sentences: Array) -> Array:
            rows, against, offsets = with_each_reference(references, sentences)
            blocks = []
            for (units, order), (reference, _) in zip(
                self.ngram_units(hypotheses), reference_units, strict=True
            ):
                matches = clipped_matches(units, reference, (rows, against, against + 1), np.ones((1, order)))
                in_hypothesis = ngram_totals(units.lengths[rows], order)
                in_reference = ngram_totals(reference.lengths[against], order)
                blocks.append(self.counts_from(matches, in_hypothesis, in_reference))
            counts = np.hstack(blocks).astype(np.int32)
            return counts[best_pairs(self.score(counts), offsets)]

        return count

    def counts_from(self, matches: Array, in_hypothesis: Array, in_reference: Array) -> Array:
        return _rows(*(np.ascontiguousarray(part, float) for part in (matches, in_hypothesis, in_reference)))

    def score(self, totals: Array) -> Array:
        *shape, width = np.shape(totals)
        return _f_scores(np.ascontiguousarray(totals, float).reshape(-1, width)).reshape(shape)

    def settings(self) -> str:
        return f"{self.tokenizer.signature}|nc:{_CHARACTER_ORDER}|nw:{self.word_order}|space:no"

    def ngram_units(self, texts: Texts) -> list[tuple[Tokens, int]]:
        """The characters, and for chrF++ the words, each with its highest order."""
        sentences = [line.split() for line in self.tokenizer.clean(texts)]
        unspaced = ["".join(words) for words in sentences]
        code_points = np.frombuffer("".join(unspaced).encode("utf-32-le"), "<u4").astype(np.int64)
        units = [(Tokens(code_points, offsets_of(list(map(len, unspaced)))), _CHARACTER_ORDER)]
        if self.word_order:
            spaced = Texts.of(" ".join(map(_detach_punctuation, words)) for words in sentences)
            units.append((spaced.words(), self.word_order))
        return units


@kernel
def _rows(matches: Array, in_hypothesis: Array, in_reference: Array) -> Array:
    pairs, orders = matches.shape
    counts = np.empty((pairs, 3 * orders))
    for pair in range(pairs):
        for n in range(orders):
            # As in sacrebleu, an order for which the reference is too short does not count.
            counts[pair, 3 * n] = in_hypothesis[pair, n] if in_reference[pair, n] > 0 else 0
            counts[pair, 3 * n + 1], counts[pair, 3 * n + 2] = in_reference[pair, n], matches[pair, n]
    return counts


@kernel
def _f_scores(counts: Array) -> Array:
    """The F-score of the mean precision and the mean recall, over the orders that both sides have."""
    scores = np.zeros(len(counts))
    for row in range(len(counts)):
        precisions = recalls = orders = 0.0
        for column in range(0, counts.shape[1], 3):
            in_hypothesis, in_reference = counts[row, column], counts[row, column + 1]
            if in_hypothesis > 0 and in_reference > 0:
                precisions += counts[row, column + 2] / in_hypothesis
                recalls += counts[row, column + 2] / in_reference
                orders += 1
        if precisions > 0:
            precision, recall = precisions / orders, recalls / orders
            scores[row] = 100 * (1 + _BETA**2) * precision * recall / (_BETA**2 * precision + recall)
    return scores


@lru_cache(maxsize=1 << 16)
def _detach_punctuation(word: str) -> str:
    """Split one punctuation mark off the end of the word, or else off its start."""
    if word[-1] in string.punctuation:
        return f"{word[:-1]} {word[-1]}"
    if word[0] in string.punctuation:
        return f"{word[0]} {word[1:]}"
    return word
