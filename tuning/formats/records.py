"""What every reader of lists takes and returns, and which sentence each candidate belongs to.

A reader takes a `ListFile`. It yields `Parsed` pieces if the file alone decides the sentence numbers.
JSON and tables yield an `EntryFile`, because their ids may be names, or may count from 1. That is decided
once, over all files, by `numbered_lists`. Each guess gets a warning that names the option to confirm it.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from objectives.support import limits
from objectives.support.errors import InputError, abridged, spelt, warn
from objectives.text.reading import Chunk, FilePath, holds_for_most, non_blank
from objectives.text.texts import Texts
from objectives.text.values import as_score
from tuning.lists.kbest import FeatureValues, KBestLists, features_of

UNLABELLED = "score"  # the label of feature values that have none
ID, TEXT = "id", "text"  # the names in `use_field` that are not features
ID_KEYS = ("id", "sentence_id", "sentence")
TEXT_KEYS = ("translation", "hypothesis", "candidate", "text")  # `text` is last: Sockeye has the source there

_OPENING_LINES = 1000
_WHOLE_NUMBER = re.compile(r"\s*(-?\d{1,30})(?:\.0*)?\s*", re.ASCII)
_COUNTER = re.compile(r"(.*\D)(\d{1,9})", re.ASCII)  # as in request-17
_MAY_COUNT_FROM_ONE = {"sentence_id", "custom_id"}  # the keys of Sockeye, and of batches of requests

Record = tuple[int, str, FeatureValues]  # a candidate's sentence, text and features
Ids = list[int | str | None]  # None stands for a failed request without an id


@dataclass(frozen=True)
class ListFile:
    """An open list, with the options that concern its reader. `ListOptions` describes them."""

    path: FilePath
    first: Chunk  # the format is recognised from this
    chunks: Iterable[Chunk]  # the whole file, including `first`; it can be iterated only once
    format: str | None
    candidates: int | None
    keep_lines: bool
    sparse_by_name: bool
    use_field: Mapping[str, str]
    ignored: Collection[str]  # JSON keys and columns
    sentence_count: int | None  # the number of references, if it is known
    source_texts: dict[int, str]  # sentence -> its source text in the files so far; a reader may add to it

    @property
    def source(self) -> str:
        """The file's name in messages."""
        return self.first.source

    @cached_property
    def opening_lines(self) -> list[str]:
        """The first lines, without blank ones."""
        return non_blank(self.first.data.decode().split("\n", _OPENING_LINES)[:_OPENING_LINES])


@dataclass(frozen=True)
class Parsed:
    """Consecutive candidates of one file."""

    lists: KBestLists
    # For each label that every line should have, the number of lines that have it.
    rows_with: dict[str, int] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)  # labels that have a value for each word
    has_ids: bool = True  # if not, the sentences were numbered in file order

    @property
    def is_empty(self) -> bool:
        return not len(self.lists)


class Entry(NamedTuple):
    """A JSON record or a table's row. A failed request has no candidates."""

    where: str
    id: object  # as the file has it, or None
    candidates: list[tuple[str, FeatureValues]]


@dataclass
class EntryFile:
    """A file that has been read, but whose sentences are not numbered yet."""

    source: str
    entries: list[Entry] = field(default_factory=list)
    id_keys: set[str] = field(default_factory=set)  # the JSON keys that held the ids
    holds_lists: bool = False  # whether each entry has all the candidates of a sentence
    is_sockeye: bool = False

    @property
    def is_empty(self) -> bool:
        return not any(entry.candidates for entry in self.entries)

    @property
    def is_grouped(self) -> bool:
        """Whether it shows which candidates share a sentence. If not, the option `candidates` does."""
        return self.holds_lists or any(entry.id is not None for entry in self.entries)


def written_lines(chunks: Iterable[Chunk]) -> Iterator[tuple[str, str]]:
    """The place and the text of each line that is not blank."""
    for chunk in chunks:
        for number, line in chunk.numbered_lines():
            if line.strip():
                yield f"{chunk.source}, line {number}", line


def sentence_id(value: object, where: str) -> int:
    """`value`, after checking that it is a valid id."""
    if type(value) is not int or not 0 <= value <= limits.SENTENCE_ID:
        advice = f"; if ids are names, pass {spelt('use_field', 'id=KEY')}" if isinstance(value, str) else ""
        raise InputError(
            f"{where}: the id must be a whole number from 0 to {limits.SENTENCE_ID:,}, "
            f"not {value!r:.60}{advice}"
        )
    return value


def lists_of(records: Sequence[Record], source: str, sentence_count: int | None = None) -> KBestLists:
    """`sentence_count` is kept only if the last sentence has no candidate. Otherwise the ids give it."""
    sentences = np.array([sentence for sentence, _, _ in records], np.int64)
    return KBestLists(
        sentences,
        Texts.of(text.replace("\r", " ") for _, text, _ in records),
        features_of([features for _, _, features in records], source),
        sentence_count=sentence_count if (sentence_count or 0) > sentences.max(initial=-1) + 1 else None,
    )


def mostly_numbers(cells: Sequence[str]) -> bool:
    return holds_for_most(lambda cell: as_score(cell) is not None, cells)


def no_candidates(source: str) -> InputError:
    return InputError(f"{source} holds no candidates, so there is nothing to learn from or to rerank")


def warn_of_unused(fields: Collection[str], source: str, use_field: Mapping[str, str]) -> None:
    """Name the keys or columns that were not read, and the options that use or ignore them."""
    if not fields:
        return
    first, about_ids = next(iter(fields)), ""
    if TEXT in use_field:
        as_feature = spelt("use_field", f"NAME={first}")
        if ID not in use_field:
            about_ids = f" If a key identifies the sentence, pass {spelt('use_field', 'id=KEY')}."
    else:
        as_feature = spelt("feature_files", f"{first}={source}:{first}")
    warn(
        f"{source}: {abridged(fields)} is not used.{about_ids} To learn from a number, pass {as_feature}; "
        f"to ignore it, {spelt('ignore_field', first)}"
    )


def numbered_lists(
    files: Sequence[EntryFile],
    first_id: int | None,
    id_is_named: bool,
    candidates: int | None,
    sentence_count: int | None,
) -> list[Parsed]:
    """The lists of each file, with sentences counted from 0.

    `first_id` is None if the user gave none, and `id_is_named` says whether `use_field` names the ids.
    """
    ids = [_ids_of(file, id_is_named) for file in files]
    with_ids = [file for file, found in zip(files, ids, strict=True) if found]
    distinct = list(dict.fromkeys(value for found in ids for value in found if value is not None))
    sentence_of = _sentences_by_id(distinct, with_ids, first_id, sentence_count) if distinct else {}
    parts = []
    for file, found in zip(files, ids, strict=True):
        if found:
            sentences = [None if value is None else sentence_of[value] for value in found]
        else:
            sentences = list(_sentences_in_order(file, candidates))
        records = [
            (sentence, *candidate)
            for sentence, entry in zip(sentences, file.entries, strict=True)
            if sentence is not None
            for candidate in entry.candidates
        ]
        count = max((sentence + 1 for sentence in sentences if sentence is not None), default=0)
        parts.append(Parsed(lists_of(records, file.source, count), has_ids=bool(found)))
    return parts


def require_first_id(lowest: int, first_id: int, source: str) -> None:
    if lowest < first_id:
        raise InputError(
            f"{source} has sentence id 0, so its ids do not start at 1; drop {spelt('first_id')}"
        )


def _ids_of(file: EntryFile, id_is_named: bool) -> Ids:
    """An id for each entry, or [] if the entries are to be numbered in file order."""
    if all(entry.id is None for entry in file.entries):
        return []
    values = [_as_number_if_whole(entry.id) for entry in file.entries]
    if file.holds_lists and not id_is_named:
        answered = [value for value, entry in zip(values, file.entries, strict=True) if entry.candidates]
        if None in answered or len(set(map(repr, answered))) < len(answered):
            key = min(file.id_keys, default="id")
            warn(
                f"{file.source}: {key} is not a different number in each record, so they are taken in their "
                f"order. If that is right, pass {spelt('ignore_field', key)}; to merge the records that "
                f"share an id, {spelt('use_field', f'id={key}')}"
            )
            return []
    may_be_names = file.holds_lists or id_is_named
    return [_checked(value, entry, may_be_names) for value, entry in zip(values, file.entries, strict=True)]


def _as_number_if_whole(value: object) -> object:
    """Data frames write an id as 0.0, and servers write it as "0"."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    number = _WHOLE_NUMBER.fullmatch(value) if isinstance(value, str) else None
    return int(number[1]) if number else value


def _checked(value: object, entry: Entry, may_be_name: bool) -> int | str | None:
    if value is None and not entry.candidates:
        return None
    if value is None or value == "":
        raise InputError(f"{entry.where}: the id is missing, so the sentence is not known")
    return value if may_be_name and isinstance(value, str) else sentence_id(value, entry.where)


def _sentences_in_order(file: EntryFile, candidates: int | None) -> list[int]:
    count, size = len(file.entries), 1 if file.is_grouped else candidates or 1
    if count % size:
        raise InputError(f"{file.source} has {count:,} records, which do not make sentences of {size} each")
    return [position // size for position in range(count)]


def _sentences_by_id(
    ids: list[int | str], files: Sequence[EntryFile], first_id: int | None, sentence_count: int | None
) -> dict[int | str, int]:
    """The sentence of each distinct id."""
    sources, keys = abridged(file.source for file in files), {key for file in files for key in file.id_keys}
    numbers = [value for value in ids if isinstance(value, int)]
    if len(numbers) < len(ids):
        counted = _counter_values(ids)
        # Without `first_id`, such numbers count only in a batch of requests that has at least half of them.
        if counted and (first_id is not None or (keys == {"custom_id"} and 2 * len(ids) >= max(counted))):
            numbers = [sentence_id(number, sources) for number in counted]
        else:
            advice = f"; if they end in sentence numbers, pass {spelt('first_id', 0)} or 1" if counted else ""
            warn(
                f"{sources}: the ids are names ({abridged((f'{name!r:.30}' for name in ids), 2)}), so the "
                "sentences are taken in the order in which they first appear. Number them if the references "
                f"have another order or a sentence is absent{advice}"
            )
            return {name: position for position, name in enumerate(ids)}
    if first_id is None:
        first_id = int(min(numbers) > 0 and bool(keys) and keys <= _MAY_COUNT_FROM_ONE)
        is_sure = max(numbers) == sentence_count or (
            min(numbers) == 1 and all(file.is_sockeye for file in files)
        )
        if first_id and not is_sure:
            warn(
                f"{sources}: the lowest {min(keys)} is {ids[numbers.index(min(numbers))]}, so sentences are "
                f"taken to count from 1. If they do, pass {spelt('first_id', 1)}; if sentence 0 is missing, "
                f"{spelt('first_id', 0)}"
            )
    require_first_id(min(numbers), first_id, sources)
    return {value: number - first_id for value, number in zip(ids, numbers, strict=True)}


def _counter_values(names: Collection[int | str]) -> list[int]:
    """The final number of each name, if the names differ in nothing else, and otherwise []."""
    matches = [match for name in names if (match := _COUNTER.fullmatch(str(name)))]
    numbers = [int(match[2]) for match in matches]
    return numbers if len(set(numbers)) == len(names) and len({match[1] for match in matches}) == 1 else []
