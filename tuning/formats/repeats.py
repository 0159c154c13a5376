"""Skipping the lines of a `|||` list that repeat a line of an earlier file.

Each iteration of a tuning run writes most of its candidates again, with only another total. Such a line is
recognised by a hash of its bytes, before its numbers are parsed and its n-grams matched. It is then only
counted, since PRO draws a candidate as often as it occurred.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from objectives.support.arrays import Array, filled_gradually
from objectives.support.errors import InputError
from objectives.support.kernels import kernel, leaf_kernel
from objectives.support.threads import map_in_threads
from objectives.text.reading import Chunk
from objectives.text.texts import Texts, mix
from tuning.formats.records import Parsed
from tuning.formats.scanner import eight_bytes, field_end

_MOST_ROWS = 1_000_000  # no more are remembered, which bounds the memory
# A key's slot is its low bits. Of two keys that share a slot, only one is recognised, which costs only time.
_SLOTS = 2**22
_LF = ord("\n")
_NONE = np.empty(0, np.int64)


class _Outcome(NamedTuple):
    parsed: Parsed
    keys: Array  # of the lines that were parsed
    repeated: Array  # for each line that was skipped, the row that it repeats


class Repeats:
    """Remembers the first `rows` candidates of a stream of lists, and how often later files repeat each.

    Whether a feature is dense depends on how many lines have it. So lines are remembered and skipped only
    where all of them have the same labels.
    """

    def __init__(self) -> None:
        self.rows = 0
        self.is_remembering = True
        self._keys, self._repeated = [_NONE], [_NONE]
        self._row_in_slot, self._known = filled_gradually((_SLOTS,), np.int32), _NONE  # of earlier files
        self._first: Parsed | None = None  # the other pieces must have its labels

    def counts(self) -> Array:
        """How often each remembered row was skipped."""
        return np.bincount(np.concatenate(self._repeated), minlength=self.rows)

    def labels(self) -> list[str]:
        """The labels that every skipped line has, and that a reader expects on every line."""
        return list(self._first.rows_with) if self._first else []

    def parse_file(
        self, chunks: Iterable[Chunk], parse: Callable[[Chunk], Parsed], fields: int
    ) -> Iterator[Parsed]:
        """Parse the chunks without their repeats. The first `fields` fields of a line make its candidate."""
        earlier, self._known = len(self._known), np.concatenate(self._keys)
        self._row_in_slot[self._known[earlier:] & (_SLOTS - 1)] = np.arange(earlier, self.rows)
        work = partial(self._parse_new_lines, parse=parse, fields=fields)
        for parsed, new_keys, repeated in map_in_threads(work, chunks):
            self._repeated.append(repeated)
            self._first = self._first or parsed
            self.is_remembering &= self.rows < _MOST_ROWS and self._is_regular(parsed, len(new_keys))
            if self.is_remembering:
                self._keys.append(new_keys)
                self.rows += len(new_keys)
            elif not len(self._known):  # the first file is too large or irregular, so nothing is skipped
                self.rows, self._keys = 0, [_NONE]
            yield parsed

    def _parse_new_lines(self, chunk: Chunk, parse: Callable[[Chunk], Parsed], fields: int) -> _Outcome:
        if not self.is_remembering and not len(self._known):
            return _Outcome(parse(chunk), _NONE, _NONE)
        data = np.frombuffer(chunk.data, np.uint8)
        offsets, keys = _lines_and_keys(data, chunk.line_count, fields)
        if len(self._known):
            rows = self._row_in_slot[keys & (_SLOTS - 1)]
            is_repeat = self._known[rows] == keys
            is_repeat[-2:] = False  # the parser compares these two, to notice a file that is cut short
            new = np.flatnonzero(~is_repeat)
            with suppress(InputError):  # it is raised again below, with the right line number
                parsed = parse(replace(chunk, data=Texts(data, offsets).take(new).data.tobytes()))
                if self._is_regular(parsed, len(new)):
                    return _Outcome(parsed, keys[new], rows[is_repeat])
        return _Outcome(parse(chunk), keys, _NONE)

    def _is_regular(self, parsed: Parsed, lines: int) -> bool:
        """Whether every line is a candidate with the labels of the first piece, all of them dense."""
        assert self._first
        names = parsed.lists.features.names
        return (
            len(parsed.lists) == lines
            and not names.sparse
            and names.dense == self._first.lists.features.names.dense
            and parsed.rows_with == dict.fromkeys(self._first.rows_with, lines)
        )


@kernel
def _lines_and_keys(data: Array, line_count: int, fields: int) -> tuple[Array, Array]:
    """The offsets of the lines, and a hash of the first `fields` fields of each."""
    offsets, keys = np.zeros(line_count + 1, np.int64), np.empty(line_count, np.int64)
    for line in range(line_count):
        start = offsets[line]
        end = candidate_end = field_end(data, start)
        passed = 1
        while data[end] != _LF:
            end, passed = field_end(data, end + 3), passed + 1
            if passed <= fields:
                candidate_end = end
        offsets[line + 1], keys[line] = end + 1, _key(data, start, candidate_end)
    return offsets, keys


@leaf_kernel
def _key(data: Array, start: int, stop: int) -> int:
    """A sum of the hashes of eight bytes each. Unlike in a chain, no hash has to wait for the last."""
    total = 0
    for position in range(start, stop - 8, 8):
        total += mix(mix(position - start, eight_bytes(data, position)), 1)
    return mix(mix(total, stop - start), eight_bytes(data, max(start, stop - 8)))
