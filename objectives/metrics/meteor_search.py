"""METEOR's alignment: the most exact matches, then stem matches, then synonyms, then the fewest chunks.

Finding the fewest chunks is NP-hard. This is dynamic programming over the hypothesis from left to
right that keeps the best BEAM partial alignments, so it is exact whenever no more than that many
are distinct. The numbers of exact and stem matches are maximal whatever the beam drops.
"""

from typing import NamedTuple

import numpy as np

from objectives.support.arrays import Array
from objectives.support.kernels import kernel, leaf_kernel
from objectives.text.texts import mix

BEAM = 256
# The stage at which a word is matched. A word that takes a later stage has skipped each earlier one.
_EXACT, _STEM, _SYNONYM, _UNMATCHED = 0, 1, 2, 3
# An alignment scores 1 for each pair of adjacent matches, which saves a chunk, and this for each synonym.
# It exceeds any sentence's length, so synonyms take priority over chunks.
_SYNONYM_WORTH = 1 << 20


class Words(NamedTuple):
    """Sentence i is types[offsets[i]:offsets[i + 1]]; the other arrays describe the word types."""

    offsets: Array
    types: Array
    forms: Array
    stems: Array
    senses: Array  # ragged; each type's are sorted
    sense_offsets: Array


@kernel
def align_all(words: Words, reference_words: Words, rows: Array, against: Array) -> Array:
    """(matches, chunks) for hypothesis rows[i] and reference against[i]."""
    counts = np.zeros((len(rows), 2), np.int64)
    for i in range(len(rows)):
        hypothesis = words.types[words.offsets[rows[i]] : words.offsets[rows[i] + 1]]
        reference = reference_words.types[
            reference_words.offsets[against[i]] : reference_words.offsets[against[i] + 1]
        ]
        stage = np.full((len(hypothesis), len(reference)), _UNMATCHED, np.int8)
        keys = np.empty((2, len(hypothesis) + len(reference)), np.int64)
        for h, word in enumerate(hypothesis):
            keys[_EXACT, h], keys[_STEM, h] = words.forms[word], words.stems[word]
        for r, other in enumerate(reference, len(hypothesis)):
            keys[_EXACT, r], keys[_STEM, r] = reference_words.forms[other], reference_words.stems[other]
            for h, word in enumerate(hypothesis):
                if keys[_STEM, h] == keys[_STEM, r]:
                    stage[h, r - len(hypothesis)] = _EXACT if keys[_EXACT, h] == keys[_EXACT, r] else _STEM
                elif _share_a_sense(words, word, reference_words, other):
                    stage[h, r - len(hypothesis)] = _SYNONYM
        classes, spare = _spare_words(keys, len(hypothesis))
        counts[i, 0], counts[i, 1] = _search(stage, classes, spare)
    return counts


@leaf_kernel
def _share_a_sense(words: Words, word: int, others: Words, other: int) -> bool:
    i, j = words.sense_offsets[word], others.sense_offsets[other]
    while i < words.sense_offsets[word + 1] and j < others.sense_offsets[other + 1]:
        if words.senses[i] == others.senses[j]:
            return True
        if words.senses[i] < others.senses[j]:
            i += 1
        else:
            j += 1
    return False


@kernel
def _spare_words(keys: Array, length: int) -> tuple[Array, Array]:
    """How many words of each form, and of each stem, one side has more of than the other.

    Only that many may stay unmatched at that stage, so the stage has the most matches possible.
    Positions run through the hypothesis and then the reference; spare[classes[stage, position]]
    is that number for the word at the position.
    """
    size = keys.shape[1]
    classes, spare = np.empty((2, size), np.int64), np.zeros(2 * size, np.int16)
    for stage in range(2):
        for position in range(size):
            first, surplus = position, 0
            for other in range(size):
                if keys[stage, other] == keys[stage, position]:
                    same_side = (other < length) == (position < length)
                    surplus += 1 if same_side else -1
                    if same_side:
                        first = min(first, other)
            classes[stage, position] = stage * size + first
            spare[stage * size + first] = max(surplus, 0)
    return classes, spare


@leaf_kernel
def _allowed(spare: Array, classes: Array, position: int, stage: int) -> bool:
    return (stage < _STEM or spare[classes[_EXACT, position]] > 0) and (
        stage < _SYNONYM or spare[classes[_STEM, position]] > 0
    )


@kernel
def _search(stage: Array, classes: Array, first_spare: Array) -> tuple[int, int]:
    length, reference_length = stage.shape
    # Partial alignment s has spare[s], the reference words taken[s], and states[s]. A state is the partner
    # of the last word, the number of matches, the score, and a hash of spare[s] and taken[s].
    spare, taken = first_spare.reshape(1, -1).copy(), np.zeros((1, reference_length), np.bool_)
    states = [(-1, 0, 0, 0)]
    for h in range(length):
        partners = [r for r in range(reference_length) if stage[h, r] != _UNMATCHED]
        moves = [(0, 0, 0, 0)][:0]  # -score, hash, state, partner
        for s, (last, _, score, code) in enumerate(states):
            for r in partners:
                use = stage[h, r]
                if taken[s, r] or not _allowed(spare[s], classes, h, use):
                    continue
                if _allowed(spare[s], classes, length + r, use):
                    gain = _SYNONYM_WORTH * (use == _SYNONYM) + (r > 0 and last == r - 1)
                    moves.append((-score - gain, code ^ mix(mix(r + 1, use), classes[_EXACT, h]), s, r))
            if _allowed(spare[s], classes, h, _UNMATCHED):
                moves.append((-score, code, s, -1))
        moves.sort()
        width = min(len(moves), BEAM)
        next_spare, next_taken = (
            np.empty((width, spare.shape[1]), np.int16),
            np.empty((width, reference_length), np.bool_),
        )
        next_states, seen = states[:0], {0}
        for negated_score, code, s, r in moves:
            continuable = (
                0 <= r < reference_length - 1 and h + 1 < length and stage[h + 1, r + 1] != _UNMATCHED
            )
            last = r if continuable else -1
            # Alignments with the same key can continue in the same ways, so only the best is kept.
            key = mix(mix(1, code), last)
            if key in seen:
                continue
            seen.add(key)
            t = len(next_states)
            for column in range(spare.shape[1]):
                next_spare[t, column] = spare[s, column]
            for column in range(reference_length):
                next_taken[t, column] = taken[s, column] or column == r
            for passed in range(min(stage[h, r] if r >= 0 else _UNMATCHED, _SYNONYM)):
                next_spare[t, classes[passed, h]] -= 1
                if r >= 0:
                    next_spare[t, classes[passed, length + r]] -= 1
            next_states.append((last, states[s][1] + (r >= 0), -negated_score, code))
            if len(next_states) == BEAM:
                break
        spare, taken, states = next_spare, next_taken, next_states
    _, matches, score, _ = states[0]
    return matches, matches - score % _SYNONYM_WORTH
