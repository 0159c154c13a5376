"""Writing files without destroying the user's data.

An output is written to a temporary file and then renamed, so it is either complete or absent.

A command may not overwrite a file that it reads. It declares its outputs with `will_write` before it
starts its work, and every reader calls `will_read`. So an input is protected however it was found: by name,
through a stem or a link, from a moses.ini, or on standard input.
"""

import errno
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from objectives.support.errors import InputError, temporarily

FilePath = str | os.PathLike[str]

_COMPRESSED_SUFFIXES = {".gz", ".xz", ".bz2"}
_STREAMS = {"-": 1, "/dev/stdout": 1, "/dev/fd/1": 1, "/proc/self/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}


def check_writable(path: FilePath) -> None:
    """Refuse a path that cannot be written. Call this before long work, so that its result is not lost."""
    if stream_number(path):
        return
    target = Path(path)
    if target.is_symlink() and not target.exists():
        _refuse_loop(target)
        target = Path(os.path.realpath(target))
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder; name a file")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: the folder {target.parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"cannot write {target}: permission denied")


@contextmanager
def atomic_file(path: FilePath, compress: bool = True) -> Iterator[IO[bytes]]:
    """A file that replaces `path` only if the block raises no exception.

    The suffixes `.gz`, `.xz` and `.bz2` compress it unless `compress` is false, and `-` is standard output.
    """
    from xopen import xopen  # imported here, so that --help does not load it

    if number := stream_number(path):  # opening it again would empty a log that is being appended to
        stream = sys.stdout if number == 1 else sys.stderr
        stream.flush()
        yield stream.buffer
        stream.buffer.flush()
        return
    target, temporary = Path(path), None
    _refuse_loop(target)
    try:
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            with target.open("wb") as file:
                yield file
            return
        compression = target.suffix[1:] if compress and target.suffix in _COMPRESSED_SUFFIXES else None
        target = target.resolve()  # replace the file that a link points to, not the link
        temporary = target.with_name(f".{os.urandom(8).hex()}.partial")
        with temporary.open("xb") as file:
            if compression:
                with xopen(file, "wb", threads=0, format=compression) as packed:
                    yield packed
            else:
                yield file
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.filename in (None, str(temporary)):
            error.filename = os.fspath(path)
        raise
    finally:
        if temporary:
            temporary.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def write_lines(path: FilePath, lines: Iterable[str]) -> None:
    write_text(path, "".join(f"{line}\n" for line in lines))


def stream_number(path: FilePath) -> int | None:
    """1 if an output of that name is standard output, and 2 if it is standard error."""
    return _STREAMS.get(os.fspath(path))


@dataclass(frozen=True)
class _File:
    path: str
    is_weights: bool  # tuned weights may overwrite the start weights
    option: str = ""  # the flag that named an output; empty for an input

    @property
    def identity(self) -> object:
        """Equal for two names of one file. It is not cached, because a deleted file's inode is reused."""
        if self.option:
            return stream_number(self.path) or _identity(self.path)
        return _identity(0 if self.path == "-" else self.path)


@dataclass
class _FilesInUse:
    inputs: list[_File] = field(default_factory=list)
    outputs: list[_File] = field(default_factory=list)


_in_use: ContextVar[_FilesInUse | None] = ContextVar("files_in_use", default=None)
_reading_weights = ContextVar("reading_weights", default=False)


def keeping_files_apart() -> AbstractContextManager[object]:
    """Within a `with` block, refuse outputs that would overwrite inputs. Outside, nothing is checked."""
    return temporarily(_in_use, _FilesInUse())


def reading_weights() -> AbstractContextManager[object]:
    """Files that are read within a `with` block hold weights, so new weights may overwrite them."""
    return temporarily(_reading_weights, True)


def will_write(path: FilePath, option: str, is_weights: bool = False) -> None:
    """Declare an output. `option` is the flag that named it, for messages."""
    if files := _in_use.get():
        output = _File(os.fspath(path), is_weights, option)
        for other in files.outputs:
            if output.identity is not None and other.identity == output.identity:
                raise InputError(
                    f"{other.option} and {option} would both write {path}; give each its own file"
                )
        for read in files.inputs:
            _refuse_overwriting(read, output)
        files.outputs.append(output)


def will_read(path: FilePath) -> None:
    """Declare an input."""
    if (files := _in_use.get()) and (path == "-" or Path(path).is_file()):
        read = _File(os.fspath(path), _reading_weights.get())
        for output in files.outputs:
            _refuse_overwriting(read, output)
        files.inputs.append(read)


def writes_to_stdout() -> bool:
    files = _in_use.get()
    return files is not None and any(stream_number(output.path) == 1 for output in files.outputs)


def _refuse_overwriting(read: _File, output: _File) -> None:
    if read.is_weights and output.is_weights:
        return
    if read.identity is not None and read.identity == output.identity:
        raise InputError(
            f"{output.option} would replace {output.path}, which this command reads; name another file"
        )
    # After `-o run*.nbest`, the shell has made run1 the output and the rest the input.
    if _without_digits(read.path) == _without_digits(output.path) and Path(output.path).is_file():
        raise InputError(
            f"{output.option} would replace {output.path}, which looks like an input, as {read.path} is one; "
            "name another file, or remove it first"
        )


def _without_digits(path: str) -> Path:
    return Path(path).with_name(re.sub(r"\d+", "0", Path(path).name)) if Path(path).name else Path(path)


def _identity(file: FilePath | int) -> object:
    """The device and inode, or the real path of a new file. None for a device or pipe."""
    try:
        status = os.stat(file)  # noqa: PTH116  it may be a descriptor
    except OSError:
        return None if isinstance(file, int) else os.path.realpath(file)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _refuse_loop(path: Path) -> None:
    try:
        path.stat()
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise InputError(f"cannot write {path}: it is a link that leads back to itself") from None
