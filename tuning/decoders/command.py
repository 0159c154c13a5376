"""Running any outside decoder from a command template, and keeping its lists so that a loop can resume."""

import glob
import hashlib
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from objectives.support.arguments import is_collection
from objectives.support.display import ShowsChanges
from objectives.support.errors import BadArgument, InputError, abridged, require_known, require_range, warn
from objectives.support.files import atomic_file, will_read, write_lines, write_text
from objectives.text.reading import FilePath, file_digest, length_without_trailing_blanks, read_lines
from tuning.formats.lists import ListOptions, read_lists
from tuning.formats.moses_ini import model_paths
from tuning.formats.weight_files import WEIGHT_FORMATS, format_weights, weight_files
from tuning.lists.kbest import KBestLists
from tuning.weights import Weights

Stamps = dict[str, list[int]]  # path -> size and time of change; models are too large to hash
_MAX_FILES_IN_A_FOLDER = 200
_PLACEHOLDER = re.compile(r"\{(weights|input|nbest|k)\}")


@dataclass(eq=False, repr=False)
class CommandDecoder(ShowsChanges):
    """Any outside decoder, as a command that `Loop` runs in each iteration. It is never run through a shell.

    Each finished list is kept in `folder` under a hash of the command, the source, the weights and k.
    Tuning is deterministic, so an interrupted loop that is run again finds its lists there and resumes,
    unless a file that the command or the moses.ini names has changed since.

    Attributes:
        command: The program and its arguments, as strings. `{weights}`, `{input}`, `{nbest}` and `{k}` are
            filled in. Without `{input}`, the source is on standard input. Without `{nbest}`, the list is
            read from standard output.
        source: The file of sentences to translate.
        folder: Where each iteration's weights, list and log are kept.
        weights_format: The form of the weights file: `moses`, `ini`, `pairs` or `json`.
        timeout: The time limit for each decoding, in seconds.
        list_options: How the decoder's lists are read.
        working_directory: Where the command runs. By default it is the current folder.
        reused: How many lists have come from `folder` and not from the decoder.
    """

    command: Sequence[Any]
    source: FilePath
    folder: FilePath
    weights_format: str = "moses"
    timeout: float | None = None
    list_options: ListOptions = field(default_factory=ListOptions)
    working_directory: Path | None = None
    reused: int = field(default=0, init=False)
    _iteration: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        if isinstance(self.command, str) or not is_collection(self.command):
            raise BadArgument("the command must be a list of arguments, not a string; see shlex.split")
        if not any("{weights}" in argument for argument in self.command):
            raise InputError("the decoder command must contain {weights}, which stands for the weights file")
        require_known("weights format", self.weights_format, WEIGHT_FORMATS)
        if self.timeout is not None:
            require_range("timeout", self.timeout, 0.001)

    def decode(self, weights: Weights, k: int) -> KBestLists:
        folder = Path(self.folder).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        weight_lines = format_weights(weights, self.weights_format)
        inputs = json.dumps([list(self.command), file_digest(self.source), weight_lines, k])
        stem = folder / f"run{self._iteration}.{hashlib.sha256(inputs.encode()).hexdigest()[:12]}"
        models = model_files(self.command, weights.ini_lines, self.working_directory or Path.cwd())
        for file in models:
            will_read(file)
        stamps = stamps_of(models)
        lists = self._stored(stem, stamps)
        if lists is None:
            # The decoder gets its flags on the command line, and a moses.ini without them.
            plain = Weights(weights, weights.source, weights.config and replace(weights.config, overrides={}))
            for path, lines in weight_files(f"{stem}.weights", plain, self.weights_format).items():
                write_lines(path, lines)
            with tempfile.TemporaryDirectory(dir=folder, prefix=".decoding") as scratch:
                lists = self._run(stem, Path(scratch), k)
                with atomic_file(f"{stem}.nbest.gz") as target, Path(scratch, "nbest").open("rb") as found:
                    shutil.copyfileobj(found, target)
            # A file that changed meanwhile is one that the decoder writes, such as its log.
            same = {file: stamp for file, stamp in stamps_of(models).items() if stamps.get(file) == stamp}
            write_text(f"{stem}.models.json", json.dumps(same, indent=1))
        self._iteration += 1
        return lists

    def _stored(self, stem: Path, stamps: Stamps) -> KBestLists | None:
        """The list of an earlier run, if it is complete and the models have not changed."""
        stored, record = Path(f"{stem}.nbest.gz"), Path(f"{stem}.models.json")
        if not stored.exists():
            return None
        try:
            earlier = dict(json.loads(record.read_text())) if record.exists() else {}
            lists = read_lists(stored, self.list_options)
        except (ValueError, TypeError):
            lists = None
        if lists is None or self._missing(lists):
            warn(f"{stored} is damaged, so it is decoded again")
            return None
        if changed := [file for file, stamp in earlier.items() if stamps.get(file, stamp) != stamp]:
            warn(
                f"{abridged(changed)} has changed since the lists in {stem.parent} were made, so "
                f"they are decoded again"
            )
            return None
        self.reused += 1
        return lists

    def _run(self, stem: Path, scratch: Path, k: int) -> KBestLists:
        source, nbest, log = Path(self.source).resolve(), scratch / "nbest", Path(f"{stem}.log")
        values = {"weights": f"{stem}.weights", "input": str(source), "nbest": str(nbest), "k": str(k)}
        arguments = [_PLACEHOLDER.sub(lambda match: values[match[1]], argument) for argument in self.command]
        used = set(_PLACEHOLDER.findall(" ".join(self.command)))
        streams = None if "input" in used else source, scratch / "stdout" if "nbest" in used else nbest, log
        fault = run_program(arguments, streams, self.working_directory, self.timeout)
        if fault is None:
            try:
                lists = read_lists(nbest, self.list_options)
            except InputError as error:
                fault = f"wrote no usable list ({str(error).replace(str(nbest), 'its list')})"
            else:
                if not (missing := self._missing(lists)):
                    return lists
                fault = f"wrote a short list: there are no candidates for sentence {abridged(missing)}"
        raise InputError(
            f"iteration {self._iteration}: the decoder {fault}\ncommand: {shlex.join(arguments)}\n"
            f"the end of its stderr ({log}):\n{last_lines(log) or '(empty)'}\n"
            f"Finished iterations are kept in {stem.parent}; run the same command again to resume."
        )

    def _missing(self, lists: KBestLists) -> list[int]:
        """The source sentences that have no candidates."""
        lines = read_lines(self.source, self.list_options.encoding or "latin-1")
        return np.setdiff1d(np.arange(length_without_trailing_blanks(lines)), lists.sentences).tolist()


def model_files(command: Sequence[str], ini_lines: Sequence[str], home: Path) -> list[Path]:
    """The files that a command and its moses.ini name, relative to `home`. A folder stands for its files."""
    names = [shutil.which(command[0]) or ""]
    names += [name for argument in command for name in (argument, *argument.replace("=", " ").split())]
    for model in model_paths(ini_lines):  # Moses adds endings such as .gz and .minphr
        names += [model, *glob.glob(glob.escape(model) + ".*", root_dir=home)]  # noqa: PTH207
    found = []
    for name in filter(None, names):
        path = home / name
        try:
            if path.is_file():
                found.append(path)
            elif path.is_dir() and not home.resolve().is_relative_to(path.resolve()):
                found += islice(filter(Path.is_file, sorted(path.iterdir())), _MAX_FILES_IN_A_FOLDER)
        except OSError:  # an argument that is too long for a name, or a folder that cannot be read
            continue
    return list(dict.fromkeys(found))


def stamps_of(files: Iterable[Path]) -> Stamps:
    return {str(file): [file.stat().st_size, file.stat().st_mtime_ns] for file in files if file.is_file()}


def run_program(
    arguments: Sequence[str],
    streams: tuple[Path | None, Path, Path],
    folder: Path | None,
    timeout: float | None,
) -> str | None:
    """Run with (stdin, stdout, stderr) as files and no shell. Returns what went wrong, or None."""
    stdin, stdout, stderr = streams
    with (
        (stdin or Path(os.devnull)).open("rb") as source,
        stdout.open("wb") as output,
        stderr.open("wb") as log,
    ):
        try:
            # A session of its own lets one signal stop the program and all its child processes.
            process = subprocess.Popen(
                arguments, stdin=source, stdout=output, stderr=log, cwd=folder, start_new_session=True
            )
        except OSError as error:
            return f"could not be started ({error.strerror})"
        try:
            code = process.wait(timeout)
        except subprocess.TimeoutExpired:
            return f"was stopped at the time limit of {timeout:g} s"
        finally:
            _kill(process)
    if code < 0:
        return f"was killed by signal {-code}"
    return f"exited with code {code}" if code else None


def last_lines(path: Path, count: int = 10) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4000))
        return "\n".join(file.read().decode(errors="replace").splitlines()[-count:])


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()
