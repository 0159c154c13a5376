"""The compiled loops over features, and the packing of their values.

Decoders print decimals of about six digits. A single-precision float cannot hold -3.94904 exactly, but
the pair (-394904, 5 places) can, in the same 32 bits. Dividing gives back exactly the double that was read
from the list, so a packed pool tunes to the same weights.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from objectives.support.arrays import Array
from objectives.support.kernels import kernel, leaf_kernel
from objectives.text.texts import mix

# A cell is digits * 32 + places, and stands for digits / 10^places.
_PLACE_BITS, _PLACE_MASK = 5, 31
_MOST_DIGITS = 2**26 - 1  # what is left of 32 bits; it holds any number of seven figures
_MOST_PLACES = 22  # 10^22 is the last power that a double holds exactly
_POWERS_OF_TEN = 10.0 ** np.arange(_PLACE_MASK + 1)
SEVEN_FIGURES = 1e-7  # the largest relative error from packing a number with more figures


@kernel
def pack(values: Array) -> tuple[Array, float]:
    """(n, k) values -> int32 cells, and the largest relative error that packing made."""
    cells, worst = np.empty(values.shape, np.int32), 0.0
    for row in range(len(values)):
        for column in range(values.shape[1]):
            value, places = values[row, column], 0
            while places < _MOST_PLACES and abs(value) * _POWERS_OF_TEN[places + 1] < _MOST_DIGITS:
                places += 1
            digits = np.rint(min(max(value * _POWERS_OF_TEN[places], -_MOST_DIGITS), _MOST_DIGITS))
            cells[row, column] = (int(digits) << _PLACE_BITS) + places
            if value:
                worst = max(worst, abs(digits / _POWERS_OF_TEN[places] - value) / abs(value))
    return cells, worst


def unpacked(cells: Any) -> Any:
    """The values of packed cells. Floats pass as they are, so one kernel can serve both kinds of pool."""
    return _value_of(cells) if cells.dtype == np.int32 else cells


def _value_of(cells: Any) -> Any:
    return (cells >> _PLACE_BITS) / _POWERS_OF_TEN[cells & _PLACE_MASK]


@overload(unpacked, strict=False)
def _unpacked_in_a_kernel(cells: Any) -> Callable[[Any], Any]:
    """Numba calls this with the type of one cell, and compiles the function that it returns."""
    return _value_of if cells == types.int32 else lambda cells: cells


# Relative differences that count as rounding error in double precision, and in single precision.
_DOUBLE_ROUNDING = 1e-12
_SINGLE_ROUNDING = (2.0**-25, 2.0**-21)
_UNHASHED_BITS = 12  # of a double's 52, so that duplicates are found in spite of rounding


class Matrix(NamedTuple):
    """Features for kernels: the dense block, which may be packed, and the sparse one's CSR arrays."""

    dense: Array
    values: Array
    columns: Array
    row_starts: Array


@leaf_kernel
def write_scores(matrix: Matrix, weights: Array, first_row: int, scores: Array) -> None:
    """Fill `scores` with weights . features, for the rows from `first_row` on."""
    dense, values, columns, row_starts = matrix
    width = dense.shape[1]
    block = dense[first_row : first_row + len(scores)]
    # Four rows at a time, since each addition to one sum must wait for the last.
    whole = len(scores) - len(scores) % 4
    for i in range(0, whole, 4):
        a = b = c = d = 0.0
        for column in range(width):
            a += unpacked(block[i, column]) * weights[column]
            b += unpacked(block[i + 1, column]) * weights[column]
            c += unpacked(block[i + 2, column]) * weights[column]
            d += unpacked(block[i + 3, column]) * weights[column]
        scores[i], scores[i + 1], scores[i + 2], scores[i + 3] = a, b, c, d
    for i in range(whole, len(scores)):
        scores[i] = 0.0
        for column in range(width):
            scores[i] += unpacked(block[i, column]) * weights[column]
    if len(values):
        for i in range(len(scores)):
            for entry in range(row_starts[first_row + i], row_starts[first_row + i + 1]):
                scores[i] += values[entry] * weights[width + columns[entry]]


@kernel
def weighted_sum(matrix: Matrix, row_weights: Array, width: int) -> Array:
    """The sum of the rows, each times its weight."""
    dense, values, columns, row_starts = matrix
    total = np.zeros(width)
    for row, weight in enumerate(row_weights):
        for column in range(dense.shape[1]):
            total[column] += weight * unpacked(dense[row, column])
        for entry in range(row_starts[row], row_starts[row + 1]):
            total[dense.shape[1] + columns[entry]] += weight * values[entry]
    return total


@kernel
def best_rows(matrix: Matrix, weights: Array, offsets: Array) -> Array:
    """The first row with the highest score in each list."""
    best = np.empty(len(offsets) - 1, np.int64)
    for sentence in range(len(best)):
        scores = np.empty(offsets[sentence + 1] - offsets[sentence])
        write_scores(matrix, weights, offsets[sentence], scores)
        top, best[sentence] = scores[0], offsets[sentence]
        for i, score in enumerate(scores):
            if score > top:
                top, best[sentence] = score, offsets[sentence] + i
    return best


@kernel
def row_keys(matrix: Matrix, name_keys: Array) -> Array:
    """A hash of each row: the XOR of the hashes of its non-zero (name, value) pairs."""
    dense, values, columns, row_starts = matrix
    keys = np.zeros(len(dense), np.int64)
    for row in range(len(dense)):
        key = 0
        for column in range(dense.shape[1]):
            key ^= _value_key(name_keys[column], unpacked(dense[row, column]))
        for entry in range(row_starts[row], row_starts[row + 1]):
            key ^= _value_key(name_keys[dense.shape[1] + columns[entry]], values[entry])
        keys[row] = key
    return keys


@leaf_kernel
def _value_key(name_key: int, value: float) -> int:
    bits: int = np.float64(value).view(np.int64)  # type: ignore[assignment]
    rounded = (bits + (1 << (_UNHASHED_BITS - 1))) >> _UNHASHED_BITS
    return mix(mix(name_key, rounded), 1) if value else 0


@leaf_kernel
def _differ(one: float, other: float, typical_size: float) -> bool:
    """Whether two values differ by more than rounding error.

    A sum that should be 0 keeps the rounding error of its terms, so the tolerance includes `typical_size`.
    """
    gap, size = abs(one - other), max(abs(one), abs(other))
    if gap <= _DOUBLE_ROUNDING * max(size, typical_size):
        return False
    # Single precision cannot make a gap below its last digit, so a smaller one is real, as in 1e9 + x.
    return not _SINGLE_ROUNDING[0] * size <= gap <= _SINGLE_ROUNDING[1] * size


@kernel
def varying(matrix: Matrix, offsets: Array, typical_sizes: Array, width: int) -> Array:
    """For each column, whether it differs between two candidates of some list."""
    dense, values, columns, row_starts = matrix
    varies = np.zeros(width, np.bool_)
    rows_with, first_value = np.zeros(width, np.int64), np.zeros(width)
    for sentence in range(len(offsets) - 1):
        first, stop = offsets[sentence], offsets[sentence + 1]
        for row in range(first + 1, stop):
            for column in range(dense.shape[1]):
                if not varies[column]:
                    one, other = unpacked(dense[row, column]), unpacked(dense[first, column])
                    varies[column] = _differ(one, other, typical_sizes[column])
        for entry in range(row_starts[first], row_starts[stop]):
            column = dense.shape[1] + columns[entry]
            if rows_with[column] == 0:
                first_value[column] = values[entry]
            varies[column] |= _differ(values[entry], first_value[column], 0.0)
            rows_with[column] += 1
        for entry in range(row_starts[first], row_starts[stop]):
            column = dense.shape[1] + columns[entry]
            varies[column] |= 0 < rows_with[column] < stop - first and values[entry] != 0
            rows_with[column] = 0
    return varies
