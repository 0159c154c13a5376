"""Merging counted candidates into one pool, packed to save memory if it is large."""

import os
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from objectives.support.arrays import Array, offsets_of, return_freed_memory
from objectives.support.errors import InputError, warn
from objectives.support.threads import map_in_threads
from tuning.lists.duplicates import number_distinct
from tuning.lists.features import Features, merge_features
from tuning.lists.kbest import list_offsets
from tuning.lists.matrix import SEVEN_FIGURES, pack
from tuning.pool.base import CountedRows

_BLOCK_ROWS = 1_000_000
_PACK_ABOVE = 10_000_000  # candidates; smaller pools are left as they are, which is quicker
_SMALL_NUMBER = 10_000  # 16 bits hold it, and a sum of three

Places = list[tuple[Array, Array]]  # for each part: which of its rows are kept, and the rows that they become


def in_blocks(parts: Iterable[CountedRows]) -> list[CountedRows]:
    """Merge a stream's small parts into blocks, since only large freed arrays go back to the system."""
    blocks: list[CountedRows] = []
    waiting: list[CountedRows] = []
    for part in parts:
        waiting.append(part)
        if sum(map(len, waiting)) >= _BLOCK_ROWS:
            blocks.append(merge_rows(waiting)[0])
            _pack_if_large(blocks)
    return blocks + waiting


def merge_rows(parts: list[CountedRows]) -> tuple[CountedRows, Array]:
    """Sort by sentence and merge rows that are equal in features and counts. Also returns the list offsets.

    Empties `parts`, so that their memory is freed as the result is filled.
    """
    is_large = _pack_if_large(parts)
    places, seen = _places(parts)

    def merged(field: str) -> Array:
        arrays = [getattr(part, field) for part in parts]
        result = np.empty((len(seen), *arrays[0].shape[1:]), np.result_type(*{a.dtype for a in arrays}))
        for array, (rows, targets) in zip(arrays, places, strict=True):
            result[targets] = array.take(rows, axis=0)
        return result

    if is_large:
        seen = _narrowed(seen)
    sentences, counts, lengths = merged("sentences"), merged("counts"), merged("lengths")
    offsets = list_offsets(sentences)
    bleu_counts = counts if parts[0].bleu_counts is parts[0].counts else None
    if bleu_counts is None and parts[0].bleu_counts is not None:
        bleu_counts = merged("bleu_counts")
    unmerged, candidates = [part.features for part in parts], [int(part.seen.sum()) for part in parts]
    parts.clear()
    features = merge_features(unmerged, places, candidates)
    rows = CountedRows(sentences, features, counts, bleu_counts, lengths, seen)
    if is_large:
        places.clear()
        return_freed_memory()
    return rows, offsets


def _places(parts: list[CountedRows]) -> tuple[Places, Array]:
    """Where the first of each set of equal rows goes, and how often each row of the result was seen."""
    numbers, kept = number_distinct(np.concatenate(list(map_in_threads(CountedRows.keys, parts))))
    seen = np.bincount(numbers, np.concatenate([part.seen for part in parts])).astype(np.int32)
    del numbers
    order = np.argsort(np.concatenate([part.sentences for part in parts])[kept], kind="stable")
    targets = np.empty(len(order), np.int32)
    targets[order] = np.arange(len(order))

    starts = offsets_of(list(map(len, parts)))
    cuts = np.searchsorted(kept, starts)
    kept = kept.astype(np.int32)
    places = []
    for start, first, stop in zip(starts, cuts, cuts[1:], strict=False):
        kept[first:stop] -= start
        places.append((kept[first:stop], targets[first:stop]))
    return places, seen[order]


def _pack_if_large(parts: list[CountedRows]) -> bool:
    """In place, and one part at a time."""
    setting = os.environ.get("MTTUNE_PACK_ABOVE") or str(_PACK_ABOVE)
    if not setting.isdecimal():
        raise InputError(f"MTTUNE_PACK_ABOVE must be a number of candidates, not {setting!r}")
    if sum(map(len, parts)) <= int(setting):
        return False
    for index, part in enumerate(parts):
        if part.seen.dtype != np.int16 and not part.features.is_packed:
            parts[index] = _packed(part)
    return True


def _packed(part: CountedRows) -> CountedRows:
    counts = _narrowed(part.counts)
    bleu_counts = part.bleu_counts
    if bleu_counts is not None:
        bleu_counts = counts if bleu_counts is part.counts else _narrowed(bleu_counts)
    return replace(
        part,
        sentences=_narrowed(part.sentences),
        features=_packed_features(part.features),
        counts=counts,
        bleu_counts=bleu_counts,
        lengths=_narrowed(part.lengths),
        seen=_narrowed(part.seen),
    )


def _packed_features(features: Features) -> Features:
    cells, error = pack(features.dense)
    if error > SEVEN_FIGURES:  # a value is too large or too small for a cell
        return features
    if error:
        warn(
            "a pool this large keeps seven significant figures of each feature, and these lists have "
            "more; to keep them all, in more memory, set MTTUNE_PACK_ABOVE to over their number"
        )
    return features.with_cells(cells)


def _narrowed(numbers: Array) -> Array:
    if (
        numbers.dtype.kind == "i"
        and -_SMALL_NUMBER < numbers.min(initial=0) <= numbers.max(initial=0) < _SMALL_NUMBER
    ):
        return numbers.astype(np.int16)
    return numbers
