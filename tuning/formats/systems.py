"""Several systems' outputs as one list: a candidate from each, with an indicator feature for each system."""

import os
from collections.abc import Mapping, Sequence
from urllib.parse import unquote

import numpy as np

from objectives.support.arguments import flexible, is_collection, wrong_argument
from objectives.support.errors import InputError
from objectives.text.in_memory import SystemsLike, as_sentences, as_systems
from objectives.text.markup import SegmentKey
from objectives.text.reading import FilePath, common_length, file_and_column
from objectives.text.sentences import Sentences, read_output
from objectives.text.system_names import system_names
from objectives.text.texts import Texts
from tuning.formats.records import no_candidates
from tuning.lists.features import Features, label_part
from tuning.lists.kbest import KBestLists

_PREFIX = "System/"


@flexible
def lists_from_systems(
    outputs: SystemsLike, encoding: str | None = None, keys: Sequence[SegmentKey] | None = None
) -> KBestLists:
    """Combine systems' outputs into lists, with all the rows of one system before those of the next.

    Args:
        outputs: A dict from names to sentences or paths, a data frame, or a list of paths.
        encoding: For files that are not UTF-8.
        keys: The references' sentence ids. By default a file's ids are compared with the first file's.

    Returns:
        Lists with a candidate from each system, and a feature `System/NAME` that marks it.

    Examples:
        >>> import mttune
        >>> lists = mttune.lists_from_systems({"old": ["a cat", "a dog"], "new": ["the cat", "the dog"]})
        >>> mttune.rerank(lists, {"System/old": 0, "System/new": 1})
        ['the cat', 'the dog']
    """
    if keys is not None and not is_collection(keys):
        raise wrong_argument("keys", "the `keys` of References", keys)
    outputs = {name: as_sentences(output, name) for name, output in as_systems(outputs).items()}
    if not outputs:
        raise InputError("name at least one system")
    lines: dict[str, Sentences] = {}
    for name, output in outputs.items():
        own = read_output(output, encoding) if isinstance(output, os.PathLike) else Sentences(output, name)
        first = next(iter(lines.values()), Sentences([], ""))
        lines[name] = own.in_order_of(keys or first.keys, first.source if keys is None else "the references")
    length = common_length({own.source: own for own in lines.values()})
    source = ", ".join(own.source for own in lines.values())
    if not length:
        raise no_candidates(source)
    system_of_row = np.repeat(np.arange(len(lines)), length)
    features = {_PREFIX + label_part(name): system_of_row == number for number, name in enumerate(lines)}
    return KBestLists(
        np.tile(np.arange(length), len(lines)),
        Texts.of(line for own in lines.values() for line in own[:length]),
        Features.from_columns(features, len(system_of_row), source),
    )


def named_files(entries: Sequence[FilePath]) -> dict[str, str]:
    """Name -> path. A system is named after its file, unless the entry is NAME=FILE."""
    given, paths = [], []
    for entry in map(str, entries):
        name, equals, path = entry.partition("=")
        is_named = bool(equals and name) and not os.path.lexists(file_and_column(entry)[0])
        given.append(name if is_named else None)
        paths.append(path if is_named else entry)
    names = [name or usual for name, usual in zip(given, system_names(paths), strict=True)]
    if len(set(names)) < len(names):
        raise InputError("two systems have the same name; give each its own, as NAME=FILE")
    return dict(zip(names, paths, strict=True))


def system_of(features: Mapping[str, object]) -> str | None:
    """The system that a candidate with these features came from, or None in an ordinary list."""
    marked = (label for label, value in features.items() if label.startswith(_PREFIX) and value == 1)
    return next((unquote(label.removeprefix(_PREFIX)) for label in marked), None)
