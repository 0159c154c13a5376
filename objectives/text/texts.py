"""`Texts` holds many sentences in one buffer, and `Tokens` holds their words as integers."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, overload

import numpy as np

from objectives.support.arrays import Array, offsets_of
from objectives.support.kernels import kernel, leaf_kernel

_FNV_START = 0xCBF29CE484222325 - (1 << 64)
_FNV_PRIME = 0x100000001B3
# The 13a tokeniser joins a word that is hyphenated across a line break, but a sentence in a Texts cannot
# contain a line break. This marks the place instead. Other tokenisers see a hyphen and white space.
HYPHEN_AND_BREAK = "-\v\f\v"
_HYPHENATED_BREAK = re.compile(r"-\n(?=\s*\S)")


class Tokens(NamedTuple):
    """Sentence i is ids[offsets[i]:offsets[i + 1]].

    A word's id is a 64-bit hash of its bytes. That needs no vocabulary, so chunks of a file can be
    read in parallel. Two words of one sentence pair collide about once in 10^16 pairs.
    """

    ids: Array
    offsets: Array

    @property
    def lengths(self) -> Array:
        return np.diff(self.offsets)


@dataclass(frozen=True, eq=False)
class Texts(Sequence[str]):
    """A sequence of strings with no Python object for each: UTF-8 lines, each with its LF."""

    data: Array  # uint8
    offsets: Array

    @classmethod
    def of(cls, sentences: Iterable[str]) -> "Texts":
        """A line break inside a sentence becomes a space."""
        if isinstance(sentences, Texts):
            return sentences
        lines = [sentence.replace("\n", " ") for sentence in string_list(sentences, "sentences")]
        return cls.from_bytes("\n".join([*lines, ""]).encode(errors="replace"))

    @classmethod
    def from_bytes(cls, lines: bytes) -> Self:
        data = np.frombuffer(bytearray(lines), np.uint8)
        return cls(data, np.concatenate(([0], np.flatnonzero(data == ord("\n")) + 1)))

    @classmethod
    def from_spans(cls, data: Array, starts: Array, stops: Array) -> Self:
        offsets = offsets_of(stops - starts + 1)
        read_only = data.view()  # as a file's bytes are, so that one compiled version serves both
        read_only.flags.writeable = False
        return cls(_copy_spans(read_only, starts.astype(np.int64), offsets), offsets)

    @classmethod
    def concatenate(cls, parts: Sequence["Texts"]) -> Self:
        lengths = np.concatenate([np.diff(part.offsets) for part in parts])
        return cls(np.concatenate([part.data for part in parts]), offsets_of(lengths))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> "Texts": ...
    def __getitem__(self, index: int | slice) -> "str | Texts":
        if isinstance(index, slice):
            return self.take(np.arange(*index.indices(len(self))))
        row = range(len(self))[index]
        return self.data[self.offsets[row] : self.offsets[row + 1] - 1].tobytes().decode()

    def __iter__(self) -> Iterator[str]:
        return iter(self.data.tobytes().decode().split("\n")[:-1])

    def take(self, rows: Array) -> "Texts":
        return Texts.from_spans(self.data, self.offsets[:-1][rows], self.offsets[1:][rows] - 1)

    def rewritten(self, change: Callable[[str], str]) -> "Texts":
        """Apply `change` once to all the lines together. It must keep every line break."""
        return Texts.from_bytes(change(self.data.tobytes().decode()).encode())

    def words(self) -> Tokens:
        """Split at ASCII white space."""
        ids, offsets = _hash_words(self.data, self.offsets)
        return Tokens(ids.copy(), offsets)  # the copy frees the room that was not needed

    def __repr__(self) -> str:
        return f"<Texts: {len(self):,} lines>"


def texts_to_score(sentences: Iterable[str]) -> Texts:
    """Like `Texts.of`, but it marks hyphenated line breaks with HYPHEN_AND_BREAK."""
    return Texts.of(
        _HYPHENATED_BREAK.sub(HYPHEN_AND_BREAK, text) if "\n" in text else text for text in sentences
    )


def with_words_joined(texts: Texts) -> Texts:
    """Join the words that were hyphenated across a line break."""
    if HYPHEN_AND_BREAK.encode() not in texts.data.tobytes():
        return texts
    return texts.rewritten(lambda lines: lines.replace(HYPHEN_AND_BREAK, ""))


def string_list(strings: Iterable[str], name: str) -> list[str]:
    """Refuse two common mistakes: a bare string, which would be split into letters, and nested lists."""
    if isinstance(strings, str | bytes):
        raise TypeError(f"{name} must be a list of strings, not a bare string")
    items = list(strings)
    for kind in set(map(type, items)):
        if not issubclass(kind, str):
            raise TypeError(f"{name} must be a list of strings, but it holds a {kind.__name__}")
    return items


@leaf_kernel
def is_space(byte: int) -> bool:
    return byte <= 32 and (byte == 32 or 9 <= byte <= 13)


@leaf_kernel
def hash_bytes(data: Array, start: int, stop: int) -> int:
    """FNV-1a."""
    value = _FNV_START
    for position in range(start, stop):
        value = (value ^ data[position]) * _FNV_PRIME
    return value


@leaf_kernel
def mix(key: int, value: int) -> int:
    """Extend the hash of a sequence by one value."""
    mixed = ((key * 0x2545F4914F6CDD1D) ^ value) * 0x5851F42D4C957F2D
    return mixed ^ ((mixed >> 32) & 0xFFFFFFFF)


@kernel
def _copy_spans(data: Array, starts: Array, offsets: Array) -> Array:
    copied = np.empty(offsets[-1], np.uint8)
    for row in range(len(starts)):
        target = copied[offsets[row] : offsets[row + 1]]
        source = data[starts[row] : starts[row] + len(target) - 1]
        for position in range(len(source)):
            target[position] = source[position]
        target[len(source)] = 10
    return copied


@kernel
def _hash_words(data: Array, offsets: Array) -> tuple[Array, Array]:
    ids = np.empty(len(data) // 2, np.int64)  # a word takes a byte and the space after it
    word_offsets = np.zeros(len(offsets), np.int64)
    count = 0
    for row in range(len(offsets) - 1):
        value, inside_word = _FNV_START, False
        for byte in data[offsets[row] : offsets[row + 1]]:
            if not is_space(byte):
                value, inside_word = (value ^ byte) * _FNV_PRIME, True
            elif inside_word:
                ids[count] = value
                count += 1
                value, inside_word = _FNV_START, False
        word_offsets[row + 1] = count
    return ids[:count], word_offsets
