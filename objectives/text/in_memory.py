"""Sentences and systems as a script has them: lists, arrays, data frames, open files and paths."""

import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from objectives.support.arguments import as_columns, is_collection, wrong_argument
from objectives.support.errors import BadArgument, InputError
from objectives.text.reading import FilePath, Lines, file_and_column
from objectives.text.sentences import Sentences
from objectives.text.system_names import system_names

SentencesLike = Iterable[str] | FilePath
SystemsLike = Mapping[str, Any] | Iterable[Any]

_FILE_NAME = re.compile(r"(?a:.*\w\.[a-z]\w{0,7}(:\S+)?|[\w.~:-]*[/\\][\w./\\:-]+)")  # out.txt, data/ref


def names_a_file(value: object) -> bool:
    """Whether it is a path, and not a sentence. A string must name a file that exists."""
    if not isinstance(value, str) or value in ("", "-") or "\0" in value:
        return isinstance(value, os.PathLike)
    try:
        return Path(file := file_and_column(value)[0]).exists() and not Path(file).is_dir()
    except OSError:  # too long for a file's name
        return False


def looks_like_a_path(text: str) -> bool:
    """For a string that names no file: whether it is more likely a mistyped path than a sentence."""
    return bool(_FILE_NAME.fullmatch(text) or re.fullmatch(r"(?a:[\w.-]+)", text))


def as_sentences(value: Any, name: str) -> Lines:
    """A list of sentences, or the Path of their file. A bare string is a path, or else one sentence."""
    if isinstance(value, Sentences | os.PathLike):
        return value
    if isinstance(value, str):
        return Path(value) if names_a_file(value) or looks_like_a_path(value) else [value]
    return sentence_list(value, name)


def sentence_list(value: Any, name: str, missing: str | None = None) -> list[str]:
    """The strings of any collection. `missing` replaces None and NaN, which are otherwise refused."""
    if isinstance(value, str | bytes):
        raise BadArgument(f"{name} must be a list of strings, not a bare string")
    if (columns := as_columns(value)) and len(columns) == 1:
        (value,) = columns.values()
    elif columns is not None or not is_collection(value):
        raise wrong_argument(name, "a list of sentences or a path", value)
    items = [line.rstrip("\r\n") for line in value] if isinstance(value, io.TextIOBase) else list(value)
    for number, item in enumerate(items):
        if isinstance(item, str):
            continue
        if not is_missing(item):
            advice = "; give each sentence as one string" if is_collection(item) else ""
            raise BadArgument(
                f"{name} must be a list of strings, but item {number} is a {type(item).__name__}{advice}"
            )
        if missing is None:
            raise BadArgument(f"{name}: item {number} is {item}; write an empty sentence as ''")
        items[number] = missing
    return items


def is_missing(value: object) -> bool:
    """Whether it is None, or what a data frame has in an empty cell."""
    return value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>"))


def is_several_systems(outputs: object) -> bool:
    if isinstance(outputs, list | tuple):
        return bool(outputs) and all(map(names_a_file, outputs))
    return isinstance(outputs, Mapping) or len(as_columns(outputs) or ()) > 1


def as_systems(outputs: SystemsLike | SentencesLike) -> dict[str, Any]:
    """Each system's output by name: from a dict, a data frame's columns, paths, or lists of sentences."""
    if isinstance(outputs, Mapping):
        return {str(name): output for name, output in outputs.items()}
    if (columns := as_columns(outputs)) is not None:
        return columns
    wanted = "a dict such as {'baseline': sentences, 'new': sentences}, a data frame, or a list of paths"
    if not is_collection(outputs):
        raise wrong_argument("outputs", wanted, outputs)
    items = list(outputs)  # type: ignore[arg-type]
    if not any(isinstance(item, str | os.PathLike) for item in items):
        return {f"system{number}": item for number, item in enumerate(items, 1)}
    if not all(names_a_file(item) or (isinstance(item, str) and looks_like_a_path(item)) for item in items):
        raise BadArgument(f"outputs must be {wanted}, not the sentences of one system")
    paths = list(map(os.fspath, items))
    systems = dict(zip(system_names(paths), map(Path, paths), strict=True))
    if len(systems) < len(paths):
        raise InputError("two systems have the same name; give a dict from names to paths")
    return systems


def named_outputs(outputs: SystemsLike | SentencesLike) -> list[tuple[str, Lines]]:
    """The name and the sentences of each system, for a function that takes one system or several."""
    systems = as_systems(outputs) if is_several_systems(outputs) else {"the output": outputs}
    return [(name, as_sentences(output, name)) for name, output in systems.items()]


def as_runs(output: Any, name: str) -> list[Lines]:
    """One system's output, or its output from each of several optimiser runs."""
    if (columns := as_columns(output)) is not None:
        output = columns.values()
    if is_collection(output) and not isinstance(output, Sentences | io.TextIOBase):
        output = list(output)
        if output and (all(map(is_collection, output)) or all(map(names_a_file, output))):
            return [as_sentences(run, name) for run in output]
    return [as_sentences(output, name)]
