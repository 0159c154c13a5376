"""What a command prints, and how it ends: one message and an exit code, never a traceback."""

import errno
import gc
import io
import json
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, TextIO

from objectives.support.errors import InputError, settings_spelt
from objectives.support.files import keeping_files_apart, writes_to_stdout

# Settings whose flag is not simply their name with dashes.
_IRREGULAR_FLAGS = {
    "criteria": "--criterion",
    "feature_files": "--add-feature",
    "start": "--init",
    "columns": "--column",
    "list_format": "--format",
}


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show_hint(hint: str | None) -> None:
    if hint:
        note(f"hint: {hint}")


def as_flag(name: str, value: object = None) -> str:
    """The flag for a setting of the library: `max_step` becomes --max-step."""
    flag = _IRREGULAR_FLAGS.get(name, "--" + name.replace("_", "-"))
    return flag if value is None or value is True else f"{flag} {value}"


def results_stream() -> TextIO:
    """Standard output, unless an output file such as `-o -` is being written there."""
    return sys.stderr if writes_to_stdout() else sys.stdout


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False), file=results_stream())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total), which draws a bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    with Progress(
        *Progress.get_default_columns(), TimeElapsedColumn(), console=Console(stderr=True), transient=True
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


_MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def exit_after(command: Callable[[], object]) -> NoReturn:
    """Set up this process's streams, signals and logging, run the command, and exit with its code."""
    # Python sets a closed stream to None. In its place, standard output gets a read-only file, so that
    # printing a result is an error. Messages for a closed standard error are dropped.
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # These signals raise SystemExit, so that half-written files are removed and a decoder is stopped.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    logger = logging.getLogger("mttune")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    # Imports create a few hundred thousand objects that live until the end. A high threshold, and the
    # freeze before exit, keep the garbage collector from searching them again and again.
    gc.set_threshold(200_000)
    code = exit_code_of(lambda: with_room_for_frames(command))
    gc.freeze()
    sys.exit(code)


def with_room_for_frames(command: Callable[[], object]) -> None:
    """Run a command with a large block of memory for its calls.

    CPython keeps the frames of calls in blocks of 16 kB, and frees a block as soon as it is empty. Importing
    a large library can cross the end of a block thousands of times, at two system calls each. A frame that
    claims to need 256 kB gets a block of twice that size, and the calls that it makes fit into the rest.
    """

    def call() -> None:
        command()

    call.__code__ = call.__code__.replace(co_stacksize=2**15)  # in words of 8 bytes
    call()


def exit_code_of(command: Callable[[], object]) -> int:
    """Run a command, and print each of its warnings once and its error as one line.

    The code is 0 for success, 2 for bad input, 1 for a fault of the machine such as a full disk, and
    128 + n after signal n.
    """
    shown: set[str] = set()

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            note(f"warning: {message}")

    try:
        with warnings.catch_warnings(), settings_spelt(as_flag), keeping_files_apart():
            warnings.showwarning = show_warning
            warnings.simplefilter("always", UserWarning)
            try:
                command()
            finally:
                sys.stdout.flush()
    except SystemExit as request:
        return request.code if isinstance(request.code, int) else int(request.code is not None)
    except InputError as error:
        note(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        note("error: out of memory; use fewer or shorter lists")
        return 1
    except OSError as error:
        if error.filename is None:  # standard output: Python would fail to flush it again at exit
            with suppress(OSError, ValueError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        note(f"error: {error.filename or 'output'}: {error.strerror or error}")
        return 1 if error.errno in _MACHINE_FAULTS else 2
    return 0
