"""Finding equal rows by their 64-bit hashes."""

import numpy as np

from objectives.support.arrays import Array
from objectives.support.kernels import kernel
from objectives.text.texts import mix


@kernel
def number_distinct(keys: Array) -> tuple[Array, Array]:
    """Number the distinct keys as they first appear: each key's number, and each number's first position."""
    size = 16
    while size < 2 * len(keys):
        size *= 2
    table = np.empty(size, np.int32)
    for slot in range(size):
        table[slot] = -1
    numbers, first = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
    distinct = 0
    for position, key in enumerate(keys):
        slot = mix(1, key) & (size - 1)
        while table[slot] >= 0 and keys[first[table[slot]]] != key:
            slot = (slot + 1) & (size - 1)
        if table[slot] < 0:
            table[slot], first[distinct] = distinct, position
            distinct += 1
        numbers[position] = table[slot]
    return numbers, first[:distinct].copy()


def extend_keys(keys: Array, values: Array) -> Array:
    """The hash of each key together with its row of `values`."""
    if values.dtype.kind in "iu":  # of any width, which must not show in the hash
        whole = np.ascontiguousarray(values, np.int64)
    else:
        whole = np.ascontiguousarray(values, float).view(np.int64)
    return _extend_keys(np.asarray(keys, np.int64), whole)


@kernel
def _extend_keys(keys: Array, values: Array) -> Array:
    extended = np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        key = mix(1, keys[row])
        for column in range(values.shape[1]):
            key = mix(key, values[row, column])
        extended[row] = key
    return extended


@kernel
def sequence_keys(values: Array, offsets: Array) -> Array:
    """A hash of each item of a ragged array; 0 for an empty one."""
    keys = np.zeros(len(offsets) - 1, np.int64)
    for item in range(len(keys)):
        for value in values[offsets[item] : offsets[item + 1]]:
            keys[item] = mix(keys[item] + 1, value)
    return keys
