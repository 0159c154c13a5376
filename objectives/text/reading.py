"""Reading a text file as UTF-8 lines that end in LF, however it was saved.

Every reader in the project starts here, so compression, encodings and line ends are handled once.
"""

import codecs
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from io import BufferedReader
from itertools import chain
from pathlib import Path
from typing import cast

import numpy as np
from xopen import xopen

from objectives.support import limits
from objectives.support.arguments import flexible, wrong_argument
from objectives.support.errors import InputError, spelt
from objectives.support.files import FilePath as FilePath
from objectives.support.files import will_read

Lines = Sequence[str] | os.PathLike[str]  # sentences, or the Path of a file with one a line

_CHUNK_BYTES = 1 << 21
# The bytes that each kind of file starts with. bzip2's include its block header, since a sentence might
# begin with "BZh".
_COMPRESSIONS = {
    b"\x1f\x8b": "gz",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zst",
    **{b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)},
}
_BINARY_KINDS = {
    b"PK\x03\x04": "a zip archive, such as an .xlsx, .ods or .docx file",
    b"\xd0\xcf\x11\xe0": "an old Office file, such as .xls",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet table",
    b"ARROW1": "an Arrow table",
    b"\x93NUMPY": "a NumPy array",
    b"\x80\x04": "a Python pickle",
    b"\x80\x05": "a Python pickle",
    b"SQLite format": "an SQLite database",
}
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Chunk:
    """Whole lines of one file, as UTF-8, each ending in LF."""

    source: str
    first_line: int  # counted from 1
    data: bytes
    ends_file: bool = False
    lacked_final_newline: bool = False

    @cached_property
    def line_count(self) -> int:
        return int(np.count_nonzero(np.frombuffer(self.data, np.uint8) == ord("\n")))

    def error(self, position: int, message: str) -> InputError:
        """An error about the line that holds byte `position`."""
        line = self.first_line + self.data.count(b"\n", 0, position)
        return InputError(f"{self.source}, line {line}: {message}")

    def numbered_lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.data.decode().split("\n")[:-1], self.first_line)


def as_paths(paths: FilePath | Iterable[FilePath]) -> list[FilePath]:
    found = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    for path in found:
        if not isinstance(path, str | os.PathLike):
            raise wrong_argument("a file", "named by its path", path)
    return found


def source_name(path: FilePath) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def file_and_column(source: FilePath) -> tuple[FilePath, str | None]:
    """Split FILE:COLUMN. A file whose own name has a colon is taken as typed."""
    text = os.fspath(source)
    if not os.path.lexists(text):
        for colon in reversed([found.start() for found in re.finditer(":", text)]):
            if text[:colon] == "-" or Path(text[:colon]).exists():
                return text[:colon], text[colon + 1 :]
    return source, None


def read_chunks(path: FilePath, encoding: str | None = None) -> Iterator[Chunk]:
    """Stream a file, or standard input for `-`.

    Compression and UTF-16 are recognised by content. `encoding` is the fallback for text that is
    not valid UTF-8, so that one legacy file can be used beside modern ones.
    """
    source, line = source_name(path), 1
    waiting: list[bytes] = []
    waiting_bytes = blank_bytes = 0
    try:
        for piece in _with_lf_line_ends(_without_wide_encoding(_decompressed(path))):
            blank_bytes = 0 if piece and not piece.isspace() else blank_bytes + len(piece)
            if blank_bytes > limits.BLANK_BYTES:
                raise InputError(
                    f"{source} has a run of blank lines over the limit of {limits.BLANK_BYTES:,} "
                    f"bytes; is it the right file?"
                )
            # Hold back the last line with text, so that there is always a final chunk to mark as such.
            cut = piece.rfind(b"\n", 0, len(piece.rstrip())) + 1 if waiting_bytes >= _CHUNK_BYTES else 0
            if cut:
                chunk = _as_utf8(Chunk(source, line, b"".join([*waiting, piece[:cut]])), encoding)
                line += chunk.line_count
                yield chunk
                waiting, waiting_bytes, piece = [], 0, piece[cut:]
            waiting.append(piece)
            waiting_bytes += len(piece)
            if waiting_bytes > limits.LINE_BYTES:
                _refuse_long_line(Chunk(source, line, b"".join(waiting)))
    except _DamagedError as damage:
        data = b"".join(waiting)
        raise Chunk(source, line, data).error(len(data), str(damage)) from None
    if data := b"".join(waiting):
        unfinished = not data.endswith(b"\n")
        if unfinished:
            data += b"\n"
        yield _as_utf8(Chunk(source, line, data, ends_file=True, lacked_final_newline=unfinished), encoding)


@flexible
def read_lines(path: FilePath, encoding: str | None = None) -> list[str]:
    """The lines of a text file, however it is compressed or encoded.

    Args:
        path: The file, or `-` for standard input.
        encoding: For a file that is neither UTF-8 nor UTF-16.

    Returns:
        The lines without their ends. Only LF, CRLF, or CR in a file without LF ends a line: not U+2028,
            U+0085 or a stray CR.
    """
    return lines_of(read_chunks(path, encoding))


def lines_of(chunks: Iterable[Chunk]) -> list[str]:
    return [line for chunk in chunks for _, line in chunk.numbered_lines()]


def length_without_trailing_blanks(lines: list[str]) -> int:
    return next((length for length in range(len(lines), 0, -1) if lines[length - 1].strip()), 0)


def non_blank(lines: Iterable[str]) -> list[str]:
    return list(filter(str.strip, lines))


def holds_for_most(test: Callable[[str], object], items: Sequence[str]) -> bool:
    """Whether more than half of the items pass the test."""
    return 2 * len(list(filter(test, items))) > len(items)


def file_digest(path: FilePath) -> str:
    with opened(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def common_length(files: Mapping[str, list[str]]) -> int:
    """The number of segments that parallel files hold, given their lines by name.

    Blank lines at the end count only as far as every file has them.
    """
    shortest = min(files, key=lambda name: len(files[name]))
    length = len(files[shortest])
    for name, lines in files.items():
        if any(line.strip() for line in lines[length:]):
            raise InputError(
                f"{name} has {len(lines):,} lines but {shortest} has {length:,}; they must hold the same "
                "sentences, one a line"
            )
    return length


def opened(path: FilePath) -> BufferedReader:
    """Open a file for binary reading, and declare it as an input."""
    will_read(path)
    try:
        return Path(path).open("rb")
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {error.strerror}") from None


class _DamagedError(Exception):
    """The file is truncated or corrupt. `read_chunks` adds the line number."""


def _decompressed(path: FilePath) -> Iterator[bytes]:
    if path == "-":
        if sys.stdin is None:
            raise InputError("cannot read standard input: it is closed")
        will_read(path)
    with ExitStack() as stack:
        file = cast(BufferedReader, sys.stdin.buffer) if path == "-" else stack.enter_context(opened(path))
        head = file.peek(10)
        compression = next((name for mark, name in _COMPRESSIONS.items() if head.startswith(mark)), None)
        try:
            if compression:
                file = stack.enter_context(xopen(file, "rb", threads=0, format=compression))  # type: ignore[arg-type]
            while piece := file.read1(_CHUNK_BYTES // 4):
                yield piece
        except Exception as error:  # each decompressor has exception types of its own
            raise _DamagedError(
                f"the file is cut short or damaged ({error}); copy or make it again"
            ) from None


def _without_wide_encoding(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Turn UTF-16 and UTF-32 into UTF-8 and drop a byte-order mark."""
    head = next(pieces, b"")
    wide = next((name for mark, name in _WIDE_MARKS.items() if head.startswith(mark)), None)
    if wide is None and not head.startswith(tuple(_BINARY_KINDS)):
        # Without a mark, UTF-16 shows as a zero in every other byte of its Latin letters.
        sample = head[:4096]
        even, odd = sample[0::2].count(0), sample[1::2].count(0)
        if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 4:
            wide = "utf-16-be" if even > odd else "utf-16-le"
    if wide is None:
        yield from chain([head.removeprefix(codecs.BOM_UTF8)], pieces)
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chain([head], pieces), wide))
    except UnicodeError:
        raise _DamagedError(f"the file starts as {wide.upper()} but is cut short or damaged") from None


def _with_lf_line_ends(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Turn CRLF into LF. A lone CR ends a line only if the start of the file has no LF."""
    head = b""
    for piece in pieces:
        head += piece
        if b"\n" in piece or len(head) >= _CHUNK_BYTES:
            break
    line_end = b"\r" if b"\r" in head and b"\n" not in head else b"\r\n"
    held = b""  # a CR whose LF may be in the next piece
    for piece in chain([head], pieces):
        if held or b"\r" in piece:
            piece = (held + piece).replace(line_end, b"\n")
            held = b"\r" if piece.endswith(b"\r") else b""
            piece = piece.removesuffix(held)
        yield piece
    if held:
        yield b"\n"


def _refuse_long_line(chunk: Chunk) -> None:
    longest = max(chunk.data.split(b"\n"), key=len)
    if len(longest) > limits.LINE_BYTES:
        raise chunk.error(
            chunk.data.find(longest),
            f"the line is over the limit of {limits.LINE_BYTES:,} bytes; is this a text file?",
        )


def _as_utf8(chunk: Chunk, encoding: str | None) -> Chunk:
    data = chunk.data
    if (zero := data.find(b"\0")) >= 0:
        kinds = (name for mark, name in _BINARY_KINDS.items() if data.startswith(mark))
        if chunk.first_line == 1 and (kind := next(kinds, None)):
            raise InputError(f"{chunk.source} is {kind}, not text; save it as plain UTF-8 text or CSV")
        raise chunk.error(zero, "found a zero byte, so this is not text; save it as plain UTF-8")
    if data.isascii():
        return chunk
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        if encoding is None:
            raise chunk.error(
                error.start,
                f"byte 0x{data[error.start]:02x} is not UTF-8; if the file is in a legacy code page, "
                f"name it, as in {spelt('encoding', 'cp1252')}",
            ) from None
        data = _from_legacy(chunk, encoding)
    else:
        if "\ufeff" not in text:
            return chunk
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n")  # left by joining files that start with one
    return replace(chunk, data=data)


def _from_legacy(chunk: Chunk, encoding: str) -> bytes:
    try:
        converted = chunk.data.decode(encoding).encode()
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; use a name such as cp1252 or shift_jis") from None
    except UnicodeError as error:
        raise chunk.error(getattr(error, "start", 0), f"the text is neither UTF-8 nor {encoding}") from None
    if converted.count(b"\n") != chunk.data.count(b"\n"):
        raise chunk.error(0, f"the text is neither UTF-8 nor {encoding}")
    return converted
