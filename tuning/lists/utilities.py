"""A candidate's expected score, if the reference were one of its own list (Kumar and Byrne 2004).

utility(h) = sum over the candidates r of share(r) * score(h, r)

A clipped match is min(copies in one, copies in the other). Call the first "the" of a sentence one
item and its second "the" another: that minimum is then the number of items that both have. With each
candidate's items as a row of bits, a pair costs an AND and a count of bits.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from objectives.metrics.base import Metric
from objectives.metrics.ngrams import EMPTY_NGRAM, OverlapMetric, ngram_totals
from objectives.support import limits
from objectives.support.arrays import Array, ranges
from objectives.support.errors import InputError
from objectives.support.kernels import kernel, leaf_kernel
from objectives.support.threads import map_in_threads
from objectives.text.references import References
from objectives.text.texts import Texts, mix
from tuning.lists.duplicates import extend_keys, number_distinct, sequence_keys
from tuning.lists.kbest import KBestLists, list_offsets

_PAIRS_AT_ONCE = 20_000  # their counts stay in the processor's cache
_CANDIDATES_AT_ONCE = 2_000


@dataclass(frozen=True, eq=False)
class _Distinct:
    """Whole lists, with each text once. List i is candidates offsets[i]:offsets[i + 1]."""

    texts: Texts
    offsets: Array
    shares: Array  # of all a text's copies together; each list's sum to 1

    def pairs(self) -> tuple[Array, Array]:
        """The hypothesis and the reference of every pair within a list."""
        sizes = np.diff(self.offsets)
        first, stop = np.repeat(self.offsets[:-1], sizes), np.repeat(self.offsets[1:], sizes)
        return np.repeat(np.arange(len(first)), stop - first), ranges(first, stop)

    def batches(self, costs: Array, most: int) -> Iterator["_Distinct"]:
        """Runs of lists whose costs add up to about `most`."""
        for first, stop in pairwise(list_offsets(np.cumsum(costs) // most)):
            offsets = self.offsets[first : stop + 1]
            rows = slice(offsets[0], offsets[-1])
            texts = Texts.from_spans(
                self.texts.data, self.texts.offsets[rows], self.texts.offsets[1:][rows] - 1
            )
            yield _Distinct(texts, offsets - offsets[0], self.shares[rows])


def utilities(lists: KBestLists, metric: Metric, log_shares: Array, linear: bool) -> Array:
    """For each row; higher is better under every metric. A row's share goes with exp(log_shares)."""
    distinct, place_of_row = _distinct(lists, log_shares)
    sizes = np.diff(distinct.offsets)
    if not linear and sizes.max() > limits.CONSENSUS_CANDIDATES:
        raise InputError(
            f"{lists.source}: a sentence has {sizes.max():,} distinct candidates, over the limit of "
            f"{limits.CONSENSUS_CANDIDATES:,} for scoring every pair; use the linear form, as in chrf:linear"
        )

    def compute(batch: _Distinct) -> Array:
        if not isinstance(metric, OverlapMetric):
            return _pair_by_pair(batch, metric)
        return _against_expected_counts(batch, metric) if linear else _from_overlaps(batch, metric)

    batches = (
        distinct.batches(sizes, _CANDIDATES_AT_ONCE) if linear else distinct.batches(sizes**2, _PAIRS_AT_ONCE)
    )
    values = np.concatenate(list(map_in_threads(compute, batches)))
    # Rounded, so that candidates which tie do not differ by the order of a sum.
    return metric.sign * values.round(10)[place_of_row]


def _distinct(lists: KBestLists, log_shares: Array) -> tuple[_Distinct, Array]:
    """Also where each row's text is among them."""
    order = np.argsort(lists.sentences, kind="stable")
    sentences, texts = lists.sentences[order], lists.translations.take(order)
    places, first = number_distinct(extend_keys(sequence_keys(texts.data, texts.offsets), sentences[:, None]))
    offsets = list_offsets(sentences)
    starts, sizes = offsets[:-1], np.diff(offsets)
    shares = np.exp(log_shares[order] - np.repeat(np.maximum.reduceat(log_shares[order], starts), sizes))
    shares /= np.repeat(np.add.reduceat(shares, starts), sizes)
    place_of_row = np.empty_like(places)
    place_of_row[order] = places
    return _Distinct(
        texts.take(first), list_offsets(sentences[first]), np.bincount(places, shares)
    ), place_of_row


def _from_overlaps(batch: _Distinct, metric: OverlapMetric) -> Array:
    units = metric.ngram_units(batch.texts)
    matches = np.hstack([pairwise_matches(*tokens, batch.offsets, order) for tokens, order in units])
    totals = np.hstack([ngram_totals(tokens.lengths, order) for tokens, order in units]).astype(float)
    hypotheses, references = batch.pairs()
    scores = np.empty(len(matches))
    for start in range(0, len(matches), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        in_hypothesis, in_reference = (totals.take(rows[some], axis=0) for rows in (hypotheses, references))
        counts = metric.counts_from(matches[some], in_hypothesis, in_reference)
        scores[some] = metric.sentence_score(counts)
    return np.bincount(hypotheses, scores * batch.shares[references])


def _against_expected_counts(batch: _Distinct, metric: OverlapMetric) -> Array:
    """The score of the expected counts, in place of the expected score (DeNero et al. 2009)."""
    units = metric.ngram_units(batch.texts)
    matches = np.hstack(
        [expected_matches(*tokens, batch.offsets, order, batch.shares) for tokens, order in units]
    )
    totals = np.hstack([ngram_totals(tokens.lengths, order) for tokens, order in units])
    expected = np.add.reduceat(totals * batch.shares[:, None], batch.offsets[:-1])
    in_reference = np.repeat(expected, np.diff(batch.offsets), axis=0)
    return metric.sentence_score(metric.counts_from(matches, totals, in_reference))


def _pair_by_pair(batch: _Distinct, metric: Metric) -> Array:
    """Each list is a corpus of its own, since NIST weighs an n-gram by the references that it is given."""
    values = []
    for first, stop in pairwise(batch.offsets):
        texts, size = batch.texts.take(np.arange(first, stop)), stop - first
        count = metric.counter(References.by_sentence([text] for text in texts))
        for some in np.array_split(np.arange(size), min(size**2 // _PAIRS_AT_ONCE + 1, size)):
            counts = count(texts.take(np.repeat(some, size)), np.tile(np.arange(size), len(some)))
            scores = metric.sentence_score(np.asarray(counts)).reshape(len(some), size)
            values.append((scores * batch.shares[first:stop]).sum(axis=1))
    return np.concatenate(values)


@kernel
def pairwise_matches(words: Array, offsets: Array, lists: Array, order: int) -> Array:
    """(pairs, order): list by list, each candidate against each of its list, itself too.

    Candidate c is words[offsets[c]:offsets[c + 1]], and list i is candidates lists[i]:lists[i + 1].
    """
    sizes = lists[1:] - lists[:-1]
    matches = np.zeros(((sizes * sizes).sum(), order), np.int32)
    first_pair = 0
    for i, size in enumerate(sizes):
        for n in range(order):
            owners, ngrams, copies, distinct = _ngrams(words, offsets[lists[i] : lists[i + 1] + 1], n + 1)
            bits = _shared_items(owners, ngrams, copies, distinct, size)
            for owner in owners:  # a candidate has all its n-grams in common with itself
                matches[first_pair + owner * size + owner, n] += 1
            for a in range(size):
                for b in range(a):
                    shared = 0
                    for block in range(bits.shape[1]):
                        shared += _count_bits(bits[a, block] & bits[b, block])
                    matches[first_pair + a * size + b, n] = matches[first_pair + b * size + a, n] = shared
        first_pair += size * size
    return matches


@kernel
def expected_matches(words: Array, offsets: Array, lists: Array, order: int, shares: Array) -> Array:
    """(candidates, order): against one reference that has its list's mean count of each n-gram."""
    matches = np.zeros((len(offsets) - 1, order))
    for i in range(len(lists) - 1):
        for n in range(order):
            owners, ngrams, copies, distinct = _ngrams(words, offsets[lists[i] : lists[i + 1] + 1], n + 1)
            expected = np.zeros(distinct)
            for position, ngram in enumerate(ngrams):
                expected[ngram] += shares[lists[i] + owners[position]]
            for position, ngram in enumerate(ngrams):
                left = expected[ngram] - copies[position]  # after the earlier copies have had theirs
                matches[lists[i] + owners[position], n] += min(max(left, 0.0), 1.0)
    return matches


@kernel
def _ngrams(words: Array, offsets: Array, n: int) -> tuple[Array, Array, Array, int]:
    """For each n-gram of some candidates: whose it is, its number, and how many copies of it that candidate
    had before. Also how many different ones there are."""
    most = offsets[-1] - offsets[0]
    owners, keys = np.empty(most, np.int64), np.empty(most, np.int64)
    count = 0
    for owner in range(len(offsets) - 1):
        for start in range(offsets[owner], offsets[owner + 1] - n + 1):
            key = EMPTY_NGRAM
            for position in range(start, start + n):
                key = mix(key, words[position])
            owners[count], keys[count] = owner, key
            count += 1
    ngrams, first = number_distinct(keys[:count])
    copies, latest = np.zeros(count, np.int64), first.copy()
    for position, ngram in enumerate(ngrams):
        before = latest[ngram]
        if before < position and owners[before] == owners[position]:
            copies[position] = copies[before] + 1
        latest[ngram] = position
    return owners[:count], ngrams, copies, len(first)


@kernel
def _shared_items(owners: Array, ngrams: Array, copies: Array, distinct: int, size: int) -> Array:
    """(size, blocks) of 64 bits. An n-gram that occurs once in the whole list gets no bit."""
    occurrences, most_copies = np.zeros(distinct, np.int64), np.zeros(distinct, np.int64)
    for position, ngram in enumerate(ngrams):
        occurrences[ngram] += 1
        most_copies[ngram] = max(most_copies[ngram], copies[position] + 1)
    first_bit, width = np.empty(distinct, np.int64), 0
    for ngram in range(distinct):
        first_bit[ngram] = width
        if occurrences[ngram] > 1:
            width += most_copies[ngram]
    bits = np.zeros((size, width // 64 + 1), np.int64)
    for position, ngram in enumerate(ngrams):
        if occurrences[ngram] > 1:
            bit = first_bit[ngram] + copies[position]
            bits[owners[position], bit >> 6] |= 1 << (bit & 63)
    return bits


@leaf_kernel
def _count_bits(block: int) -> int:
    """Sums of two bits, then of four, then of eight, and then of all the bytes."""
    block -= (block >> 1) & 0x5555555555555555
    block = (block & 0x3333333333333333) + ((block >> 2) & 0x3333333333333333)
    block = (block + (block >> 4)) & 0x0F0F0F0F0F0F0F0F
    return (block * 0x0101010101010101) >> 56
