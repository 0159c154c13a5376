"""Word error rate. A row of counts is (edits, reference length), against the closest reference."""

from dataclasses import dataclass

import numpy as np

from objectives.metrics.base import Counter, Metric, best_pairs, error_rate, short_enough, with_each_reference
from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges
from objectives.support.kernels import kernel
from objectives.text.references import References
from objectives.text.texts import Texts, Tokens
from objectives.text.tokenizer import Tokenizer


@dataclass(frozen=True, repr=False)
class Wer(ShowsChanges, Metric):
    """Word error rate: the Levenshtein distance in words, as a percentage of the reference length."""

    tokenizer: Tokenizer = Tokenizer("13a")
    name = "wer"
    higher_is_better = False

    def counter(self, references: References) -> Counter:
        reference_words = short_enough(self.tokenizer(references.texts), "WER")

        def count(hypotheses: Texts, sentences: Array) -> Array:
            words = short_enough(self.tokenizer(hypotheses), "WER")
            edits, closest = closest_references(words, reference_words, references, sentences)
            return np.column_stack((edits, reference_words.lengths[closest]))

        return count

    def score(self, totals: Array) -> Array:
        return error_rate(totals)


def closest_references(
    words: Tokens, reference_words: Tokens, references: References, sentences: Array
) -> tuple[Array, Array]:
    """For each hypothesis, its edits to the reference with the lowest rate, and that reference's row."""
    rows, against, offsets = with_each_reference(references, sentences)
    edits = _distances(*words, *reference_words, rows, against)
    closest = best_pairs(-edits / np.maximum(reference_words.lengths[against], 1), offsets)
    return edits[closest], against[closest]


@kernel
def distance_table(reference: Array, hypothesis: Array) -> Array:
    """table[r, h] is the Levenshtein distance between reference[:r] and hypothesis[:h]."""
    table = np.empty((len(reference) + 1, len(hypothesis) + 1), np.int32)
    for h in range(len(hypothesis) + 1):
        table[0, h] = h
    for r in range(1, len(reference) + 1):
        table[r, 0] = r
        for h in range(1, len(hypothesis) + 1):
            diagonal = table[r - 1, h - 1] + (reference[r - 1] != hypothesis[h - 1])
            table[r, h] = min(diagonal, table[r - 1, h] + 1, table[r, h - 1] + 1)
    return table


@kernel
def _distances(
    words: Array,
    offsets: Array,
    reference_words: Array,
    reference_offsets: Array,
    rows: Array,
    against: Array,
) -> Array:
    edits = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        reference = reference_words[reference_offsets[against[i]] : reference_offsets[against[i] + 1]]
        edits[i] = distance_table(reference, words[offsets[rows[i]] : offsets[rows[i] + 1]])[-1, -1]
    return edits
