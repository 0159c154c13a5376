"""TER's greedy search: shift the block that saves most edits, until no shift saves any.

The true minimum is NP-hard. The limits and tie-breaks here are those of tercom as sacrebleu
applies them, because TER scores are comparable only if the search is the same.
"""

import numpy as np

from objectives.support.arrays import Array
from objectives.support.kernels import kernel, leaf_kernel

_BAND = 25  # cells kept on each side of the edit table's diagonal
_LONGEST_BLOCK = 10
_FARTHEST_SHIFT = 50
_MOST_TRIALS = 1000  # shifts tried for one sentence
_UNREACHED = 1 << 28


@kernel
def count_edits(
    words: Array,
    offsets: Array,
    reference_words: Array,
    reference_offsets: Array,
    rows: Array,
    against: Array,
) -> Array:
    """Edits from hypothesis rows[i] to reference against[i], a shift counting as one."""
    edits = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        hypothesis = words[offsets[rows[i]] : offsets[rows[i] + 1]].copy()
        reference = reference_words[reference_offsets[against[i]] : reference_offsets[against[i] + 1]]
        if len(hypothesis) == 0 or len(reference) == 0:
            edits[i] = len(hypothesis) + len(reference)
        else:
            edits[i] = _search(hypothesis, reference)
    return edits


@kernel
def _search(hypothesis: Array, reference: Array) -> int:
    table = np.full((len(hypothesis) + 1, len(reference) + 1), _UNREACHED, np.int32)
    for column in range(len(reference) + 1):
        table[0, column] = column
    scratch, shifted = table.copy(), hypothesis.copy()
    shifts = trials = 0
    while True:
        distance = _fill(table, table[0], 0, hypothesis, reference)
        best = (0, 0, 0, 0)  # edits saved, block length, -start, -target: the largest wins
        for start, length, target in _candidate_shifts(table, hypothesis, reference, _MOST_TRIALS - trials):
            _shift(hypothesis, start, length, target, shifted)
            unchanged = min(start, target)  # rows of the table up to here still hold
            saved = distance - _fill(scratch, table[unchanged], unchanged, shifted, reference)
            if (saved, length, -start, -target) > best:
                best = (saved, length, -start, -target)
            trials += 1
        if best[0] <= 0 or trials >= _MOST_TRIALS:
            return shifts + distance
        _shift(hypothesis, -best[2], best[1], -best[3], shifted)
        hypothesis, shifted = shifted, hypothesis
        shifts += 1


@leaf_kernel
def _fill(table: Array, above: Array, known_rows: int, hypothesis: Array, reference: Array) -> int:
    """Banded Levenshtein distance, continued below row `known_rows`, whose values are `above`."""
    slope = len(reference) / len(hypothesis)
    band = int(np.ceil(slope / 2 + _BAND)) if slope / 2 > _BAND else _BAND
    for i in range(known_rows + 1, len(hypothesis) + 1):
        diagonal = int(i * slope)
        low = max(0, diagonal - band)
        high = len(reference) + 1 if i == len(hypothesis) else min(len(reference) + 1, diagonal + band)
        row, word = table[i], hypothesis[i - 1]
        left = _UNREACHED
        if low == 0:
            left = row[0] = above[0] + 1
        for j in range(max(low, 1), high):
            left = min(above[j - 1] + (word != reference[j - 1]), above[j] + 1, left + 1)
            row[j] = left
        above = row
    return above[len(reference)]


@kernel
def _alignment(table: Array, hypothesis: Array, reference: Array) -> tuple[Array, Array, Array]:
    """Which words of each side are matched, and after[j]: the hypothesis words used by reference[:j]."""
    i, j = len(hypothesis), len(reference)
    hypothesis_matched, reference_matched = np.zeros(i, np.bool_), np.zeros(j, np.bool_)
    after = np.zeros(j + 1, np.int64)
    while j > 0:
        if i > 0 and table[i, j] == table[i - 1, j - 1] + (hypothesis[i - 1] != reference[j - 1]):
            hypothesis_matched[i - 1] = reference_matched[j - 1] = hypothesis[i - 1] == reference[j - 1]
            after[j] = i
            i, j = i - 1, j - 1
        elif i > 0 and table[i, j] == table[i - 1, j] + 1:
            i -= 1
        else:
            after[j] = i
            j -= 1
    return hypothesis_matched, reference_matched, after


@kernel
def _candidate_shifts(
    table: Array, hypothesis: Array, reference: Array, most: int
) -> list[tuple[int, int, int]]:
    """(start, length, target) for blocks that occur in the reference and are misaligned on both sides."""
    hypothesis_matched, reference_matched, after = _alignment(table, hypothesis, reference)
    shifts = [(0, 0, 0)][:0]
    for start in range(len(hypothesis)):
        first, stop = max(0, start - _FARTHEST_SHIFT), min(len(reference), start + _FARTHEST_SHIFT + 1)
        for reference_start in range(first, stop):
            matched_in_hypothesis = matched_in_reference = True
            longest = min(_LONGEST_BLOCK, len(hypothesis) - start, len(reference) - reference_start)
            for length in range(1, longest + 1):
                if hypothesis[start + length - 1] != reference[reference_start + length - 1]:
                    break
                matched_in_hypothesis &= hypothesis_matched[start + length - 1]
                matched_in_reference &= reference_matched[reference_start + length - 1]
                is_in_place = start < after[reference_start + 1] <= start + length
                if matched_in_hypothesis or matched_in_reference or is_in_place:
                    continue
                for j in range(reference_start, reference_start + length + 1):
                    if j == reference_start or after[j] != after[j - 1]:
                        shifts.append((start, length, after[j]))
                if len(shifts) >= most:
                    return shifts
    return shifts


@leaf_kernel
def _shift(words: Array, start: int, length: int, target: int, shifted: Array) -> None:
    """Write `words` into `shifted` with a block moved to stand before position `target`."""
    new_start = target - length if target > start + length else min(target, len(words) - length)
    for position in range(len(words)):
        if new_start <= position < new_start + length:
            shifted[position] = words[start + position - new_start]
        else:
            other = position if position < new_start else position - length  # among the unmoved words
            shifted[position] = words[other if other < start else other + length]
