"""Which edit operations each word takes part in, over all optimal alignments or along one."""

import numpy as np

from objectives.metrics.wer import distance_table
from objectives.support.arrays import Array
from objectives.support.kernels import kernel

# A gap is a deletion for a reference word, an insertion for a hypothesis word.
MATCH, SUBSTITUTION, GAP = range(3)
STEPS = ("sub", "del", "ins")  # `sub` is any diagonal step, a match too
PRESENT, INFLECTED, ABSENT = range(3)  # whether the other side has the word anywhere, or only its base form


@kernel
def operations(
    references: Array, reference_offsets: Array, hypotheses: Array, offsets: Array, precedence: Array
) -> tuple[Array, Array]:
    """(words, 3) counts of MATCH, SUBSTITUTION and GAP edges, for the reference and for the hypothesis.

    An edge lies on an optimal path if it adds exactly its cost to the distance and its end is on
    one; so a single pass back from the last cell finds them all, each once however many paths
    share it. With a `precedence` (indices into STEPS), only a cell's first such edge is followed.
    """
    reference_edges, hypothesis_edges = np.zeros((len(references), 3)), np.zeros((len(hypotheses), 3))
    for segment in range(len(offsets) - 1):
        r0, h0 = reference_offsets[segment], offsets[segment]
        reference, hypothesis = (
            references[r0 : reference_offsets[segment + 1]],
            hypotheses[h0 : offsets[segment + 1]],
        )
        table = distance_table(reference, hypothesis)
        on_a_path = np.zeros(table.shape, np.bool_)
        on_a_path[-1, -1] = True
        for r in range(len(reference), -1, -1):
            for h in range(len(hypothesis), -1, -1):
                if not on_a_path[r, h]:
                    continue
                for turn in range(3):
                    step = precedence[turn] if len(precedence) else turn
                    from_r, from_h = r - (step != 2), h - (step != 1)
                    if from_r < 0 or from_h < 0:
                        continue
                    operation = (
                        GAP if step else SUBSTITUTION if reference[from_r] != hypothesis[from_h] else MATCH
                    )
                    if table[from_r, from_h] + (operation != MATCH) == table[r, h]:
                        on_a_path[from_r, from_h] = True
                        if from_r < r:
                            reference_edges[r0 + from_r, operation] += 1
                        if from_h < h:
                            hypothesis_edges[h0 + from_h, operation] += 1
                        if len(precedence):
                            break
    return reference_edges, hypothesis_edges


@kernel
def presence(
    side: tuple[Array, Array, Array], other_side: tuple[Array, Array, Array], has_priority: Array
) -> Array:
    """PRESENT, INFLECTED or ABSENT for each word of a side, which is (words, base forms, offsets).

    Each word of the other side is paired with at most one word. Words marked in `has_priority` are paired
    first, and the others from left to right, as in Hjerson. So if a word occurs too often, its last copies
    are the errors.
    """
    words, bases, offsets = side
    other_words, other_bases, other_offsets = other_side
    status, is_paired = np.full(len(words), ABSENT), np.zeros(len(other_words), np.bool_)
    for segment in range(len(offsets) - 1):
        for turn in range(3):  # the words with priority, the other words, and then the base forms
            found, ours, theirs = (
                (PRESENT, words, other_words) if turn < 2 else (INFLECTED, bases, other_bases)
            )
            for word in range(offsets[segment], offsets[segment + 1]):
                if turn == 0 and not has_priority[word]:
                    continue
                for other in range(other_offsets[segment], other_offsets[segment + 1]):
                    if status[word] == ABSENT and not is_paired[other] and ours[word] == theirs[other]:
                        status[word], is_paired[other] = found, True
    return status
