"""Lists as a script has them: nested lists, records, a data frame, or the lines of a file."""

import io
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from objectives.support.arguments import as_columns, as_records, is_collection, plain_value, wrong_argument
from objectives.support.errors import BadArgument, InputError, abridged, spelt
from objectives.text.in_memory import is_missing, looks_like_a_path, names_a_file
from objectives.text.reading import FilePath
from objectives.text.tables import SEGMENT_COLUMNS
from tuning.formats.records import ID, ID_KEYS, TEXT, TEXT_KEYS, UNLABELLED, Entry, EntryFile, warn_of_unused
from tuning.lists.kbest import FeatureValues, KBestLists

SOURCE = "the lists"
_ID_KEYS = (*ID_KEYS, *SEGMENT_COLUMNS, "sent_id")
_TEXT_KEYS = (*TEXT_KEYS, "hyp", "output", "candidates", "hypotheses", "translations", "samples")
_WANTED = "paths, a list of candidates for each sentence, or a data frame with a row for each candidate"


@dataclass(frozen=True)
class HeldLists(os.PathLike[str]):
    """Lists in memory. They stand in for a path, so that every option for reading lists applies to them."""

    content: KBestLists | bytes | list[tuple[object, Any]]  # a file's text, or each item with its key

    @property
    def sentence_count(self) -> int | None:
        """The number of sentences, if it is known before the lists are parsed."""
        if isinstance(self.content, KBestLists):
            return self.content.sentence_count or int(self.content.sentences.max(initial=-1)) + 1
        is_nested = isinstance(self.content, list) and all(isinstance(item, list) for _, item in self.content)
        return len(self.content) if is_nested else None

    def __fspath__(self) -> str:
        return self.content.source if isinstance(self.content, KBestLists) else SOURCE


def list_sources(lists: Any) -> list[FilePath]:
    """The paths of the lists, or one `HeldLists`."""
    if isinstance(lists, KBestLists):
        return [HeldLists(lists)]
    if isinstance(lists, str) and "|||" in lists:
        lists = io.StringIO(lists)
    if isinstance(lists, str | os.PathLike):
        return [lists]
    columns = as_columns(lists) or (lists if isinstance(lists, Mapping) else {})
    if hasattr(lists, "columns") or any(key in columns for key in _TEXT_KEYS):
        if not all(map(is_collection, columns.values())) or len({*map(len, columns.values())}) > 1:
            raise BadArgument(
                "the lists are a dict of columns, so each must have an item for every candidate"
            )
        lists = as_records(columns)
    if isinstance(lists, Mapping):
        return [HeldLists(list(lists.items()))]
    if not is_collection(lists) and not isinstance(lists, set):
        raise wrong_argument("lists", _WANTED, lists)
    items = list(lists)
    if items and isinstance(items[0], HeldLists):  # they have been through here already
        return items
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return [HeldLists([(None, item) for item in items])]
    if isinstance(lists, io.TextIOBase) or (items and "|||" in str(items[0])):
        return [HeldLists("".join(line.rstrip("\r\n") + "\n" for line in items).encode(errors="replace"))]
    if any(names_a_file(item) or " " not in item or looks_like_a_path(item) for item in items) or not items:
        return items
    raise BadArgument(
        "the lists are a flat list of sentences, which can be read in two ways. For the candidates of one "
        "sentence, pass [sentences]; for one candidate of each sentence, pass [[s] for s in sentences]"
    )


def entries_of(
    items: list[tuple[object, Any]], use_field: Mapping[str, str], ignored: Collection[str]
) -> EntryFile:
    """An item is the candidates of a sentence, or one record that says which sentence it belongs to."""
    file, reader = EntryFile(SOURCE), _RecordReader(use_field, ignored)
    for number, (key, item) in enumerate(items):
        where = f"{SOURCE}, item {number if key is None else repr(key)}"
        if isinstance(item, tuple) and len(item) > 1 and isinstance(item[0], Real):  # as a Candidate is
            key, candidates = item[0], reader.candidates(item[1:], where)[1]
        elif isinstance(item, Mapping):
            own_key, candidates = reader.candidates(item, where)
            key = key if own_key is None else own_key
            file.holds_lists |= len(candidates) > 1
            if key is None and len(candidates) == 1 and not file.holds_lists:
                raise InputError(
                    f"{where} does not say which sentence it translates. Add a key `id`, name it with "
                    f"{spelt('use_field', 'id=KEY')}, or put each sentence's candidates in a list"
                )
        elif is_collection(item):
            candidates = [found for candidate in item for found in reader.candidates(candidate, where)[1]]
            file.holds_lists = True
        else:
            raise wrong_argument(where, "a list of one sentence's candidates", item)
        file.entries.append(Entry(where, plain_value(key), candidates))
    warn_of_unused(reader.unused, SOURCE, {TEXT: TEXT, ID: ID})
    return file


class _RecordReader:
    def __init__(self, use_field: Mapping[str, str], ignored: Collection[str]) -> None:
        self._use_field, self._ignored = use_field, ignored
        self._labels = {key: label for label, key in use_field.items()}
        self.unused: dict[str, None] = {}  # an ordered set of keys

    def candidates(self, record: Any, where: str) -> tuple[object, list[tuple[str, FeatureValues]]]:
        """The id and the candidates of a text, a (text, features) pair, or a dict."""
        if isinstance(record, str):
            return None, [(record, {})]
        if isinstance(record, tuple | list) and record and isinstance(record[0], str):
            rest = record[1] if len(record) == 2 else record[1:]
            record = {
                self._use_field.get(TEXT, TEXT): record[0],
                **({"features": rest} if record[1:] else {}),
            }
        if not isinstance(record, Mapping):
            raise wrong_argument(
                f"{where}: a candidate", "a string, a (text, features) pair or a dict", record
            )
        fields = {str(key): value for key, value in record.items() if key not in self._ignored}
        text, key = self._taken(fields, TEXT, _TEXT_KEYS), self._taken(fields, ID, _ID_KEYS)
        if is_collection(text):  # a sentence's record; its other numbers are one for each candidate
            found = [candidate for item in text for candidate in self.candidates(item, where)[1]]
            for label, values in self._features(fields, where).items():
                if np.shape(values) == (len(found),):
                    found = [(t, {**f, label: v}) for (t, f), v in zip(found, values, strict=True)]
                else:
                    self.unused[label] = None
            return key, found
        if not isinstance(text, str):
            raise BadArgument(
                f"{where} has no text among {abridged(record)}. Name its key with "
                f"{spelt('use_field', 'text=KEY')}, and write an empty sentence as ''"
            )
        return key, [(text, self._features(fields, where))]

    def _taken(self, fields: dict[str, Any], role: str, usual: Collection[str]) -> Any:
        keys = [self._use_field[role]] if role in self._use_field else usual
        return next((fields.pop(key) for key in keys if key in fields), None)

    def _features(self, fields: dict[str, Any], where: str) -> dict[str, Any]:
        """The values under `features`, and every other value that is a number or a row of numbers."""
        stated = fields.pop("features", {})
        stated = dict(stated.items()) if hasattr(stated, "items") else {UNLABELLED: stated}
        features = {}
        for key, value in {**fields, **stated}.items():
            if is_missing(value) and key not in self.unused:
                raise InputError(
                    f"{where}: {key} is {value}; fill it in, or pass {spelt('ignore_field', key)}"
                )
            if isinstance(value, Real) or _are_numbers(value):
                features["-".join(str(self._labels.get(key, key)).split())] = value
            elif key in stated:
                raise wrong_argument(f"{where}: the feature {key}", "a number or a list of numbers", value)
            else:
                self.unused[key] = None
        return features


def _are_numbers(value: Any) -> bool:
    try:
        return np.asarray(value).dtype.kind in "biuf"
    except ValueError:  # rows of different lengths
        return False
