"""PRO's steps sample, select and accept, for many sentences at once.

pro.py defines them, and a test checks that both give the same pairs. There they are a dozen short NumPy
calls a sentence, which hold Python's global lock, so several variants in threads would use only one core.
"""

import heapq
from typing import NamedTuple

import numpy as np

from objectives.support.arrays import Array, offsets_of
from objectives.support.kernels import kernel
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
    draws = np.empty((len(starts) - 1, 2, settings.samples), np.int64)  # positions within each list
    for sentence, size in enumerate(np.diff(starts)):
        draws[sentence] = rng.integers(size, size=(2, settings.samples))
    rules = _Rules(
        float(settings.threshold),
        np.inf if settings.max_length_gap is None else float(settings.max_length_gap),
        min(int(settings.pairs), int(settings.samples)),
        settings.acceptance == "top",
    )
    return rows[_accepted_positions(draws, starts, gains[rows], pool.lengths[rows].astype(np.int64), rules)]


@kernel
def _accepted_positions(draws: Array, starts: Array, gains: Array, lengths: Array, rules: _Rules) -> Array:
    sentences, _, samples = draws.shape
    accepted, filled = np.empty((2, sentences * rules.pairs), np.int64), 0
    gaps = np.empty(samples)  # each pair's difference in gain, or 0 if it is not selected
    for sentence in range(sentences):
        start, ones, others = starts[sentence], draws[sentence, 0], draws[sentence, 1]
        for pair in range(samples):
            one, other = start + ones[pair], start + others[pair]
            gap, length_gap = abs(gains[one] - gains[other]), abs(lengths[one] - lengths[other])
            # A product, since an `if` here would be mispredicted half the time.
            gaps[pair] = gap * ((gap >= rules.threshold) & (length_gap <= rules.max_length_gap))
        for pair in _accept(gaps, rules):
            one, other = start + ones[pair], start + others[pair]
            better, worse = (one, other) if gains[one] > gains[other] else (other, one)
            accepted[0, filled], accepted[1, filled] = better, worse
            filled += 1
    return accepted[:, :filled]


@kernel
def _accept(gaps: Array, rules: _Rules) -> list[int]:
    """Which pairs are accepted: those above a cutoff, then those at it, each in the order drawn."""
    cutoff = 0.0
    if rules.takes_top:
        widest = [0.0] * (rules.pairs + 1)  # a heap, so its first is its smallest
        for gap in gaps:
            if gap > widest[0]:
                heapq.heapreplace(widest, gap)
        if heapq.heappop(widest) > 0:  # more were selected than can be accepted
            cutoff = widest[0]
    accepted = [pair for pair in range(len(gaps)) if gaps[pair] > cutoff]
    for pair in range(len(gaps)):
        if len(accepted) >= rules.pairs:
            break
        if cutoff > 0 and gaps[pair] == cutoff:
            accepted.append(pair)
    return accepted[: rules.pairs]
