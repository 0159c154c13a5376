"""Array types, operations on ragged arrays, and two ways to lower peak memory.

A ragged array is a flat array plus offsets: item i is flat[offsets[i]:offsets[i + 1]].
"""

import ctypes
import math
import mmap
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]


def offsets_of(lengths: ArrayLike) -> Array:
    """The offsets of items with these lengths: [2, 3] gives [0, 2, 5]."""
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def ranges(starts: Array, stops: Array) -> Array:
    """arange(starts[0], stops[0]), arange(starts[1], stops[1]) and so on, joined."""
    lengths = stops - starts
    offsets = offsets_of(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])


def list_means(values: Array, offsets: Array) -> Array:
    """The mean of each non-empty item."""
    return np.add.reduceat(values, offsets[:-1], dtype=float) / np.diff(offsets)


def divide(numerator: ArrayLike, denominator: ArrayLike) -> Array:
    """numerator / denominator, and 0 where the denominator is 0."""
    top, bottom = np.broadcast_arrays(numerator, denominator)
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)


def filled_gradually(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that take memory only where they are written to.

    NumPy asks for pages of 2 MB, so a few scattered writes would claim the whole array at once.
    """
    count = math.prod(shape)
    pages = mmap.mmap(-1, max(count * np.dtype(dtype).itemsize, 1), access=mmap.ACCESS_COPY)
    if hasattr(mmap, "MADV_NOHUGEPAGE"):
        with suppress(OSError):  # a kernel without large pages
            pages.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(pages, dtype, count).reshape(shape)


def return_freed_memory() -> None:
    """Release freed memory. glibc keeps that of small arrays, which large ones cannot use."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
