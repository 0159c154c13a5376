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
from objectives.support.ledger import keeping_files_apart, writes_to_stdout

_ODD_FLAGS = {
    "criteria": "--criterion",
    "feature_files": "--add-feature",
    "start": "--init",
    "columns": "--column",
    "list_format": "--format",
}


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def as_flag(name: str, value: object = None) -> str:
    """A setting of the library as the command line spells it."""
    flag = _ODD_FLAGS.get(name, "--" + name.replace("_", "-"))
    return flag if value is None or value is True else f"{flag} {value}"


def results_stream() -> TextIO:
    """Tables make way for a file that is being written to standard output."""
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
    # Closed streams are None. Writing to a file that was opened for reading fails as it should.
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # As an exception, so that half-written files are removed and a decoder is ended on the way out.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    logger = logging.getLogger("mttune")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    # Imports make a few hundred thousand lasting objects. Searching them for cycles, again and
    # again and once more at exit, is wasted time.
    gc.set_threshold(200_000)
    code = exit_code_of(command)
    gc.freeze()
    sys.exit(code)


def exit_code_of(command: Callable[[], object]) -> int:
    """0; 2 for bad input; 1 for a fault of the machine; 128 + the number of a signal."""
    said: set[str] = set()

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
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
