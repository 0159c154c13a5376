"""Och's (2003) exact line search.

Along w + step * d, a candidate's model score is a line: intercept w . f, slope d . f. A list's
1-best changes only at the corners of the upper envelope of its lines, so the corpus score is
constant between corners and every value that it takes can be looked at.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from objectives.support.arrays import Array
from objectives.support.kernels import kernel, leaf_kernel
from tuning.pool.base import Piece, in_pieces

_NARROWEST = 1e-9  # an interval narrower than this, relative to its ends, is rounding error


class Envelopes(NamedTuple):
    """The upper envelopes of some lists. Candidates are given as rows of the pool."""

    leftmost: Array  # each list's winner at step -inf
    corners: Array  # each step at which some list's winner changes
    losers: Array  # the row that stops winning there
    winners: Array


def line_search(
    intercepts: Array, slopes: Array, offsets: Array, counts: Array, value_of: Callable[[Array], Array]
) -> tuple[float, float]:
    """The best step and its value; of equally good intervals, the one nearest to step 0.

    `value_of` maps (n, k) summed counts to (n,) values, higher being better.
    """
    envelopes = [
        envelopes_of(piece, intercepts[piece.rows], slopes[piece.rows]) for piece in in_pieces(offsets)
    ]
    return best_step(envelopes, counts, value_of)


def envelopes_of(piece: Piece, intercepts: Array, slopes: Array) -> Envelopes:
    """The envelopes of the lists in one piece of the pool."""
    leftmost, corners, losers, winners = _corners(
        intercepts, slopes, piece.offsets, int(np.diff(piece.offsets).max())
    )
    first = piece.rows.start
    return Envelopes(first + leftmost, corners.copy(), first + losers, first + winners)


def best_step(
    envelopes: Iterable[Envelopes], counts: Array, value_of: Callable[[Array], Array]
) -> tuple[float, float]:
    leftmost, corners, losers, winners = map(np.concatenate, zip(*envelopes, strict=True))
    order = np.argsort(corners)
    corners = corners[order]
    values = value_of(_running_totals(counts, leftmost, losers[order], winners[order]))
    if not len(corners):
        return 0.0, float(values[0])
    values[1:-1][np.diff(corners) <= _NARROWEST * (1 + np.abs(corners[1:]))] = -np.inf
    # The two unbounded intervals end a little past their corner.
    edges = np.concatenate(
        ([corners[0] - _margin_beyond(corners[0])], corners, [corners[-1] + _margin_beyond(corners[-1])])
    )
    best = np.flatnonzero(values == values.max())
    steps = (edges[best] + edges[best + 1]) / 2
    return float(steps[np.abs(steps).argmin()]), float(values[best[0]])


def _margin_beyond(corner: float) -> float:
    return 0.2 * (1 + abs(corner))


@kernel
def _corners(
    intercepts: Array, slopes: Array, offsets: Array, longest: int
) -> tuple[Array, Array, Array, Array]:
    """The four arrays of Envelopes. The longest list has `longest` rows."""
    leftmost = np.empty(len(offsets) - 1, np.int64)
    steps, losers, winners = (
        np.empty(len(slopes)),
        np.empty(len(slopes), np.int32),
        np.empty(len(slopes), np.int32),
    )
    room = longest + 3
    lines, is_above = np.empty(room, np.int32), np.empty(room, np.uint8)
    kept_intercepts, kept_slopes, crossings = np.empty(room), np.empty(room), np.empty(room)
    found = 0
    for sentence in range(len(leftmost)):
        first = offsets[sentence]
        intercept, slope = intercepts[first : offsets[sentence + 1]], slopes[first : offsets[sentence + 1]]
        current, kept = _envelope_candidates(intercept, slope, lines, is_above)
        for i in range(kept):
            kept_intercepts[i], kept_slopes[i] = intercept[lines[i]], slope[lines[i]]
        leftmost[sentence] = first + current
        step = -np.inf
        # Walk the envelope: the next winner is the steeper line that overtakes the current one first.
        while True:
            base_intercept, base_slope = intercept[current], slope[current]
            for i in range(kept):  # a loop of its own, so that several divisions are done at once
                crossing = (base_intercept - kept_intercepts[i]) / (kept_slopes[i] - base_slope)
                crossings[i] = crossing if kept_slopes[i] > base_slope else np.inf
            following, earliest = -1, np.inf
            for i in range(kept):
                following = i if crossings[i] < earliest else following
                earliest = crossings[i] if crossings[i] < earliest else earliest
            if following < 0:
                break
            step = max(step, earliest)
            steps[found], losers[found], winners[found] = step, first + current, first + lines[following]
            found += 1
            current = lines[following]
    return leftmost, steps[:found], losers[:found], winners[:found]


@leaf_kernel
def _envelope_candidates(intercept: Array, slope: Array, lines: Array, is_above: Array) -> tuple[int, int]:
    """The flattest line, and how many lines that may be on the envelope were put into `lines`.

    The flattest line, the steepest, and the highest at step 0 are on it. Any other must rise
    above one of the two points where those three meet, and few do; so nothing needs sorting.
    """
    flat = steep = high = 0
    least, most, top = slope[0], slope[0], intercept[0]
    for i in range(1, len(slope)):
        if slope[i] <= least and (slope[i] < least or intercept[i] > intercept[flat]):
            flat, least = i, slope[i]
        if slope[i] >= most and (slope[i] > most or intercept[i] > intercept[steep]):
            steep, most = i, slope[i]
        if intercept[i] > top:
            high, top = i, intercept[i]
    left = (intercept[flat] - top) / (slope[high] - least) if slope[high] > least else 0.0
    right = (top - intercept[steep]) / (most - slope[high]) if most > slope[high] else 0.0
    left_height, right_height = top + left * slope[high], top + right * slope[high]
    for i in range(len(slope)):
        at_left, at_right = intercept[i] + left * slope[i], intercept[i] + right * slope[i]
        is_above[i] = (at_left > left_height) | (at_right > right_height)
    lines[0], lines[1] = high, steep
    count = 2
    for i in range(len(slope)):  # without an `if`, which the processor could not predict
        lines[np.uint64(count)] = i
        count += is_above[i]
    return flat, count


@kernel
def _running_totals(counts: Array, leftmost: Array, losers: Array, winners: Array) -> Array:
    """The 1-bests' summed counts in each interval, from left to right."""
    totals = np.empty((len(losers) + 1, counts.shape[1]))
    running = np.zeros(counts.shape[1])
    for row in leftmost:
        for column in range(len(running)):
            running[column] += counts[row, column]
    # The changes first, and their sums afterwards: the rows lie far apart in memory, and in a loop that
    # does nothing else the processor fetches many at once.
    for corner in range(len(losers)):
        winner, loser = counts[winners[corner]], counts[losers[corner]]
        for column in range(len(running)):
            totals[corner + 1, column] = winner[column] - loser[column]
    for column in range(len(running)):  # `totals[0] = running` would take seconds to compile
        totals[0, column] = running[column]
    for corner in range(1, len(totals)):
        for column in range(len(running)):
            totals[corner, column] += totals[corner - 1, column]
    return totals
