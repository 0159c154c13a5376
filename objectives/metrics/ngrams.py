"""Clipped n-gram matching, which BLEU, NIST, GTM and chrF share."""

from abc import abstractmethod

import numpy as np

from objectives.metrics.base import Metric
from objectives.support.arrays import Array
from objectives.support.kernels import kernel, leaf_kernel
from objectives.text.references import References
from objectives.text.texts import Texts, Tokens, mix

EMPTY_NGRAM = 1  # the hash of no words; `mix` extends it by one word at a time
_FREE = 0  # the key of an unused slot


class OverlapMetric(Metric):
    """A metric whose counts follow from n-gram overlap.

    Consensus uses these methods to count each candidate's n-grams once, instead of once for every pair.
    """

    @abstractmethod
    def ngram_units(self, texts: Texts) -> list[tuple[Tokens, int]]:
        """What the n-grams are made of, such as words or characters, each with its highest order."""

    @abstractmethod
    def counts_from(self, matches: Array, in_hypothesis: Array, in_reference: Array) -> Array:
        """Rows of counts against one reference. Each argument is (pairs, orders), and may be fractional."""


def ngram_totals(lengths: Array, order: int) -> Array:
    """(n,) lengths -> (n, order) numbers of 1-grams, 2-grams, ..."""
    return np.maximum(lengths[:, None] - np.arange(order), 0)


def with_all_references(references: References, sentences: Array) -> tuple[Array, Array, Array]:
    """The pairing of each hypothesis with all the references of its sentence at once."""
    return np.arange(len(sentences)), references.offsets[sentences], references.offsets[sentences + 1]


def clipped_matches(
    hypotheses: Tokens, references: Tokens, pairing: tuple[Array, Array, Array], worth: Array
) -> Array:
    """Matched n-grams, each counted at most as often as it occurs in any one reference.

    With pairing = (rows, first, stop), result i is for hypothesis rows[i] against references
    first[i]:stop[i]. A match of the n-gram that starts at reference token t adds worth[t, n - 1];
    if `worth` has one row, it applies to every token. Returns (len(rows), worth.shape[1]).
    """
    rows, first, stop = (np.asarray(part, np.int64) for part in pairing)
    return _clipped_matches(*hypotheses, *references, rows, first, stop, worth)


@leaf_kernel
def _slot(keys: Array, mask: int, key: int) -> np.uint64:
    """The key's slot, or a free one, by linear probing. Unsigned, so numba skips negative-index checks."""
    slot = np.uint64(key & mask)
    while keys[slot] != key and keys[slot] != _FREE:
        slot = np.uint64((np.int64(slot) + 1) & mask)
    return slot


@leaf_kernel
def _table_size(ngrams: int) -> int:
    size = 16
    while size < 3 * ngrams:
        size *= 2
    return size


@kernel
def _clipped_matches(
    words: Array,
    offsets: Array,
    reference_words: Array,
    reference_offsets: Array,
    rows: Array,
    first: Array,
    stop: Array,
    worth: Array,
) -> Array:
    order = worth.shape[1]
    most_words = 0
    for i in range(len(rows)):
        most_words = max(most_words, reference_offsets[stop[i]] - reference_offsets[first[i]])
    # A hash table of one sentence's reference n-grams. `allowed` is an n-gram's highest count in any one
    # reference. `used` is its count in the text whose number is `used_in`, so it never needs clearing.
    size = _table_size(most_words * order)
    keys, allowed = np.zeros(size, np.int64), np.zeros(size, np.int64)
    used, used_in, value = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size)
    matches = np.zeros((len(rows), order))
    mask = text = 0
    for i in range(len(rows)):
        if i == 0 or first[i] != first[i - 1] or stop[i] != stop[i - 1]:
            mask = _table_size((reference_offsets[stop[i]] - reference_offsets[first[i]]) * order) - 1
            for place in range(mask + 1):
                keys[place] = _FREE
            for reference in range(first[i], stop[i]):
                text += 1
                end = reference_offsets[reference + 1]
                for start in range(reference_offsets[reference], end):
                    key = EMPTY_NGRAM
                    for n in range(min(order, end - start)):
                        key = mix(key, reference_words[start + n])
                        slot = _slot(keys, mask, key)
                        if keys[slot] == _FREE:
                            keys[slot], allowed[slot] = key, 0
                            value[slot] = worth[min(start, len(worth) - 1), n]
                        used[slot] = used[slot] + 1 if used_in[slot] == text else 1
                        used_in[slot] = text
                        allowed[slot] = max(allowed[slot], used[slot])
        text += 1
        hypothesis = words[offsets[rows[i]] : offsets[rows[i] + 1]]
        for start in range(len(hypothesis)):
            key = EMPTY_NGRAM
            for n in range(min(order, len(hypothesis) - start)):
                key = mix(key, hypothesis[np.uint64(start + n)])
                slot = _slot(keys, mask, key)
                if keys[slot] == _FREE:
                    break  # nor can a longer n-gram from here match
                used[slot] = used[slot] + 1 if used_in[slot] == text else 1
                used_in[slot] = text
                if used[slot] <= allowed[slot]:
                    matches[i, n] += value[slot]
    return matches
