"""PRO's steps sample, select and accept, for many sentences at once.

pro.py defines them, and a test checks that both give the same pairs. There they are a dozen short NumPy
calls a sentence, which hold Python's global lock, so several variants in threads would use only one core.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from objectives.support.arrays import Array, offsets_of
from objectives.support.kernels import kernel, leaf_kernel
from tuning.optimizers.base import Problem
from tuning.optimizers.settings import ProSettings
from tuning.pool.base import Pool

_PAIRS_AT_ONCE = 100_000  # drawn and held together, at 16 bytes each


class _Rules(NamedTuple):
    """See ProSettings."""

    threshold: float
    max_length_gap: float  # infinite if there is none
    pairs: int
    takes_top: bool


def compiled_pairs(problem: Problem, settings: ProSettings, rng: np.random.Generator) -> Array:
    """(better rows, worse rows) for the whole pool."""
    pool, gains = problem.pool, problem.gains(problem.pool.counts)
    lists_at_once, accepted = max(1, _PAIRS_AT_ONCE // settings.samples), []
    for piece in pool.pieces:
        for first in range(piece.lists.start, piece.lists.stop, lists_at_once):
            lists = slice(first, min(first + lists_at_once, piece.lists.stop))
            accepted.append(accepted_pairs(pool, lists, gains, settings, rng))
            problem.progress(lists.stop, pool.list_count)
    return np.hstack(accepted)


def accepted_pairs(
    pool: Pool, lists: slice, gains: Array, settings: ProSettings, rng: np.random.Generator
) -> Array:
    """(better rows, worse rows) for some of the pool's lists. `gains` are of all its rows."""
    offsets = pool.offsets[lists.start : lists.stop + 1]
    seen = pool.seen[offsets[0] : offsets[-1]]
    rows = np.repeat(np.arange(offsets[0], offsets[-1]), seen)  # the lists with their duplicates
    starts = offsets_of(seen)[offsets - offsets[0]]
    # (lists, 2, samples) positions within each list. Most lists are equally long, and share one call.
    runs = [(size, len(list(equal))) for size, equal in groupby(np.diff(starts).tolist())]
    draws = np.concatenate([rng.integers(size, size=(count, 2, settings.samples)) for size, count in runs])
    rules = _Rules(
        float(settings.threshold),
        np.inf if settings.max_length_gap is None else float(settings.max_length_gap),
        min(int(settings.pairs), int(settings.samples)),
        settings.acceptance == "top",
    )
    gaps, widest = np.empty(settings.samples), np.empty(rules.pairs + 1)
    accepted = np.empty((2, len(draws) * rules.pairs), np.int64)
    count = _accept(
        draws, starts, gains[rows], pool.lengths[rows].astype(np.int64), rules, gaps, widest, accepted
    )
    return rows[accepted[:, :count]]


@kernel
def _accept(
    draws: Array,
    starts: Array,
    gains: Array,
    lengths: Array,
    rules: _Rules,
    gaps: Array,
    widest: Array,
    accepted: Array,
) -> int:
    """Fill `accepted` with positions, and return the number of pairs. `gaps` and `widest` are work space."""
    count = 0
    for sentence in range(len(draws)):
        start = starts[sentence]
        for pair in range(len(gaps)):  # each pair's difference in gain, or 0 if it is not selected
            one, other = start + draws[sentence, 0, pair], start + draws[sentence, 1, pair]
            gap, length_gap = abs(gains[one] - gains[other]), abs(lengths[one] - lengths[other])
            # A product, since an `if` here would be mispredicted half the time.
            gaps[pair] = gap * ((gap >= rules.threshold) & (length_gap <= rules.max_length_gap))
        cutoff, full = _cutoff(gaps, widest) if rules.takes_top else 0.0, count + rules.pairs
        # First the pairs above the cutoff, then those at it, each in the order drawn.
        for at_cutoff in range(2 if cutoff > 0 else 1):
            for pair in range(len(gaps)):
                if (gaps[pair] == cutoff if at_cutoff else gaps[pair] > cutoff) and count < full:
                    one, other = start + draws[sentence, 0, pair], start + draws[sentence, 1, pair]
                    better, worse = (one, other) if gains[one] > gains[other] else (other, one)
                    accepted[0, count], accepted[1, count] = better, worse
                    count += 1
    return count


@leaf_kernel
def _cutoff(gaps: Array, widest: Array) -> float:
    """The least gap of the n widest, or 0 if at most n pairs are selected. `widest` has room for n + 1."""
    size = len(widest)
    for place in range(size):
        widest[place] = 0.0
    # `widest` is a heap, so its first is its smallest. Python's heapq would take a second to compile.
    for gap in gaps:
        if gap > widest[0]:
            place, child = 0, 1
            while child < size:
                child += child + 1 < size and widest[child + 1] < widest[child]
                if widest[child] >= gap:
                    break
                widest[place], place, child = widest[child], child, 2 * child + 1
            widest[place] = gap
    second_smallest = widest[2] if size > 2 and widest[2] < widest[1] else widest[1]
    return second_smallest if widest[0] > 0 else 0.0
