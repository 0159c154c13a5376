"""The simulated decoder: exact k-best search over a row of slots, each with a few phrase options.

It uses only features and weights. The options' hidden qualities stay in `world`.
"""

import heapq
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from objectives.support import limits
from objectives.support.arrays import Array
from objectives.support.errors import InputError
from objectives.support.kernels import kernel
from objectives.text.texts import Texts
from tuning.lists.features import Features
from tuning.lists.kbest import KBestLists
from tuning.weights import Weights


@dataclass(frozen=True, eq=False)
class SlotDecoder:
    """A translation takes one option from each slot, and its features are the sum of theirs."""

    phrases: Texts  # one for each option; may be empty
    features: Features  # one row for each option
    slot_offsets: Array  # slot i has options slot_offsets[i]:slot_offsets[i + 1]
    sentence_offsets: Array  # sentence s has slots sentence_offsets[s]:sentence_offsets[s + 1]

    def decode(self, weights: Weights, k: int) -> KBestLists:
        if k * (len(self.sentence_offsets) - 1) > limits.DECODED_CANDIDATES:
            raise InputError(
                f"sentences times k is over the limit of {limits.DECODED_CANDIDATES:,} candidates"
            )
        scores = self.features.scores(weights.vector(self.features.names))
        ranked = _ranked(scores, self.slot_offsets)
        sentences, ranks, offsets = _k_best(scores[ranked], self.slot_offsets, self.sentence_offsets, k)
        options = ranked.astype(np.int32)[ranks]
        chosen = scipy.sparse.csr_array(
            (np.ones(len(options)), options, offsets), (len(sentences), len(scores))
        )
        features = Features(self.features.names, chosen @ self.features.dense, chosen @ self.features.sparse)
        return KBestLists(
            sentences, Texts(*_join(self.phrases.data, self.phrases.offsets, options, offsets)), features
        )

    def __repr__(self) -> str:
        return f"<SlotDecoder: {len(self.sentence_offsets) - 1:,} sentences>"


@kernel
def _ranked(scores: Array, offsets: Array) -> Array:
    """The positions in each group from the highest score down, by a stable insertion sort.

    Groups are small. Numba's own sorts take seconds to compile.
    """
    ranked = np.empty(len(scores), np.int64)
    for group in range(len(offsets) - 1):
        for position in range(offsets[group], offsets[group + 1]):
            place = position
            while place > offsets[group] and scores[ranked[place - 1]] < scores[position]:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place] = position
    return ranked


@kernel
def _k_best(
    scores: Array, slot_offsets: Array, sentence_offsets: Array, k: int
) -> tuple[Array, Array, Array]:
    """Each translation's sentence, and its options as a ragged array. `scores` fall within each slot.

    Order the slots by the gap between their best two options, smallest first. A translation is the best one
    with some slots changed. It follows from one that is at least as good in exactly one way: by lowering the
    last changed slot further, by changing the next slot too, or by changing the next slot instead.
    So a heap gives them in order, at a cost that does not depend on the size of the space.
    """
    sentence_count = len(sentence_offsets) - 1
    sentences, offsets = np.empty(sentence_count * k, np.int64), np.zeros(sentence_count * k + 1, np.int64)
    options = np.empty(sentence_offsets[-1] * k, np.int32)
    leads = np.empty(len(slot_offsets) - 1)  # of each slot's best option over its second, negated
    for slot in range(len(leads)):
        option = slot_offsets[slot]
        leads[slot] = (
            -(scores[option] - scores[option + 1]) if slot_offsets[slot + 1] - option > 1 else -np.inf
        )
    by_lead = _ranked(leads, sentence_offsets)
    found = 0
    for sentence in range(sentence_count):
        best = slot_offsets[sentence_offsets[sentence] : sentence_offsets[sentence + 1]]
        stop = slot_offsets[sentence_offsets[sentence] + 1 : sentence_offsets[sentence + 1] + 1]
        changeable = [
            (-leads[slot], slot - sentence_offsets[sentence])
            for slot in by_lead[sentence_offsets[sentence] : sentence_offsets[sentence + 1]]
            if leads[slot] > -np.inf
        ]
        first = found
        # (loss, the last changed slot's place in `changeable`, its option's rank, the translation
        # that has the other changes, that translation's loss)
        heap = [(0.0, -1, 0, -1, 0.0)]
        while heap and found - first < k:
            loss, place, rank, parent, parent_loss = heapq.heappop(heap)
            sentences[found], offsets[found + 1] = sentence, offsets[found] + len(best)
            for slot in range(len(best)):
                options[offsets[found] + slot] = best[slot] if parent < 0 else options[offsets[parent] + slot]
            if place >= 0:
                slot = changeable[place][1]
                option = options[offsets[found] + slot] = best[slot] + rank
                if option + 1 < stop[slot]:
                    lower = parent_loss + (scores[best[slot]] - scores[option + 1])
                    heapq.heappush(heap, (lower, place, rank + 1, parent, parent_loss))
            if place + 1 < len(changeable):
                gap = changeable[place + 1][0]
                heapq.heappush(heap, (loss + gap, place + 1, 1, found, loss))
                if rank == 1:
                    heapq.heappush(heap, (parent_loss + gap, place + 1, 1, parent, parent_loss))
            found += 1
    return sentences[:found], options[: offsets[found]], offsets[: found + 1]


@kernel
def _join(phrases: Array, phrase_offsets: Array, options: Array, offsets: Array) -> tuple[Array, Array]:
    """Each translation's phrases with spaces between them, as the two arrays of a Texts."""
    size = len(offsets)
    for option in options:
        size += phrase_offsets[option + 1] - phrase_offsets[option]
    data, text_offsets = np.empty(size, np.uint8), np.zeros(len(offsets), np.int64)
    position = 0
    for row in range(len(offsets) - 1):
        for option in options[offsets[row] : offsets[row + 1]]:
            if phrase_offsets[option + 1] - phrase_offsets[option] > 1:
                for byte in phrases[phrase_offsets[option] : phrase_offsets[option + 1]]:
                    data[position] = byte
                    position += 1
                data[position - 1] = 32
        if position == text_offsets[row]:  # an empty translation has no last space to replace
            position += 1
        data[position - 1] = 10
        text_offsets[row + 1] = position
    return data[:position], text_offsets
