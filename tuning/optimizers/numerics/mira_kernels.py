"""MIRA's margins: each candidate's gain, in words."""

import numpy as np

from objectives.objective import Background
from objectives.support.arrays import Array, ranges
from tuning.lists.duplicates import extend_keys, number_distinct
from tuning.optimizers.base import Problem


class Margins:
    """Row r has the margin values[kinds[r]].

    Many candidates of a list have the same counts, so a gain is computed once for each such kind.
    """

    def __init__(self, problem: Problem, words_by_list: Array) -> None:
        self._problem, self._words, pool = problem, words_by_list, problem.pool
        self.kinds = np.empty(len(pool), np.uint32)
        examples, found = np.empty(len(pool), np.int32), 0
        for piece in pool.pieces:
            kinds, first_rows = number_distinct(
                extend_keys(pool.sentences[piece.rows], pool.counts[piece.rows])
            )
            self.kinds[piece.rows] = found + kinds
            examples[found : found + len(first_rows)] = piece.rows.start + first_rows
            found += len(first_rows)
        self._examples = examples[:found]  # a row of each kind
        # A list's first row is of its first kind.
        self._offsets = np.append(self.kinds[pool.offsets[:-1]].astype(np.int64), found)
        self.values = np.empty(found)

    def refresh(self, lists: Array, background: Background | None) -> None:
        first, stop = self._offsets[lists], self._offsets[lists + 1]
        kinds, words = ranges(first, stop), np.repeat(self._words[lists], stop - first)
        counts = self._problem.pool.counts.take(self._examples[kinds], axis=0)
        self.values[kinds] = self._problem.gains(counts, background, words) * words
