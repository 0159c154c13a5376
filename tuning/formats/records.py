"""Lists that are read candidate by candidate in Python, such as tables."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from typing import NamedTuple

import numpy as np

from objectives.support import limits
from objectives.support.errors import InputError, abridged, spelt, warn
from objectives.text.numbers import as_score, finite_number
from objectives.text.reading import Chunk
from objectives.text.tables import SEGMENT_COLUMNS, TITLE_LINES, Sheet, TextTable, plain_name
from objectives.text.texts import Texts
from tuning.lists.kbest import FeatureValues, KBestLists, features_of

Record = tuple[int, str, FeatureValues]  # a candidate's sentence, text and features
ID_KEYS = ("id", "sentence_id", "sentence")
TEXT_KEYS = ("translation", "hypothesis", "candidate", "text")  # `text` last: Sockeye's is the source
ID, TEXT = "id", "text"  # in `use_field`, where any other name is a feature's


class Entry(NamedTuple):
    """A JSON record or a table's row. A failed request has no candidates."""

    where: str
    id: object  # as the file has it, or None
    candidates: list[tuple[str, FeatureValues]]


@dataclass
class EntryFile:
    """A file that has been read, but whose sentences can only be numbered together with the other files'."""

    source: str
    entries: list[Entry] = field(default_factory=list)
    id_keys: set[str] = field(default_factory=set)  # the JSON keys that held the ids
    holds_lists: bool = False  # an entry is all of a sentence's candidates
    is_sockeye: bool = False

    def tells_sentences(self) -> bool:
        """If not, it is like plain text, with so many entries a sentence."""
        return self.holds_lists or any(entry.id is not None for entry in self.entries)


def written_lines(chunks: Iterable[Chunk]) -> Iterator[tuple[str, str]]:
    """Each line that is not blank, and where it is."""
    for chunk in chunks:
        for number, line in chunk.numbered_lines():
            if line.strip():
                yield f"{chunk.source}, line {number}", line


def sentence_id(value: object, where: str) -> int:
    if type(value) is not int or not 0 <= value <= limits.SENTENCE_ID:
        advice = f"; if ids are names, pass {spelt('use_field', 'id=KEY')}" if isinstance(value, str) else ""
        raise InputError(
            f"{where}: the id must be a whole number from 0 to {limits.SENTENCE_ID:,}, "
            f"not {value!r:.60}{advice}"
        )
    return value


def lists_of(records: Sequence[Record], source: str, sentence_count: int | None = None) -> KBestLists:
    """`sentence_count` is kept only if it says more than the ids do: that the last sentence has no row."""
    sentences = np.array([sentence for sentence, _, _ in records], np.int64)
    return KBestLists(
        sentences,
        Texts.of(text.replace("\r", " ") for _, text, _ in records),
        features_of([features for _, _, features in records], source),
        sentence_count=sentence_count if (sentence_count or 0) > sentences.max(initial=-1) + 1 else None,
    )


def warn_of_unused(fields: Collection[str], source: str, use_field: Collection[str] = ()) -> None:
    if not fields:
        return
    first = next(iter(fields))
    if use_field:
        learning = spelt("use_field", f"NAME={first}")
    else:
        learning = spelt("feature_files", f"{first}={source}:{first}")
    grouping = f" If a key tells the sentence, pass {spelt('use_field', 'id=KEY')}." * (
        bool(use_field) and ID not in use_field
    )
    warn(
        f"{source}: {abridged(fields)} is not used.{grouping} To learn from a number, pass {learning}; "
        f"to pass it over, {spelt('ignore_field', first)}"
    )


_ID_COLUMNS = (*ID_KEYS, *SEGMENT_COLUMNS)


def is_header(cells: list[str], use_field: Mapping[str, str]) -> bool:
    """A table whose text column is named needs no ids."""
    if TEXT in use_field:
        return bool(_matching(cells, use_field[TEXT]))
    names = set(map(plain_name, cells))
    has_id = _matching(cells, use_field[ID]) if ID in use_field else names.intersection(_ID_COLUMNS)
    return bool(has_id and names.intersection(TEXT_KEYS))


def read_table_list(sheet: Sheet, ignored: Collection[str], use_field: Mapping[str, str]) -> EntryFile:
    """A pattern for the text, such as `hyp_*`, gives a row a candidate in each column that it matches."""
    table = sheet.table(partial(is_header, use_field=use_field))
    if table is None:
        wanted = f"`{use_field[TEXT]}`" if TEXT in use_field else f"`{use_field.get(ID, ID)}` and `text`"
        raise InputError(
            f"{sheet.source}: found no header with {wanted} in its first {TITLE_LINES} lines. "
            "Shorten any longer title; "
            f"to name other columns, pass {spelt('use_field', 'text=COLUMN')}, and likewise id=COLUMN"
        )
    named = {name: _columns(table, key) for name, key in use_field.items()}
    skipped = {table.find([name]) for name in ignored} | {
        int(name) - 1 for name in ignored if name.isdecimal()
    }
    text_columns = named.pop(TEXT, None) or [table.find(TEXT_KEYS) or 0]
    id_column = named.pop(ID)[0] if ID in named else table.find(_ID_COLUMNS)
    if id_column in text_columns or (TEXT in use_field and ID not in use_field and id_column in skipped):
        id_column = None
    if id_column is not None and table.rows and as_score(table.rows[-1].cells[id_column]) is None:
        table = table.without_totals()  # a row with a number for its id is a candidate, whatever its text
    skipped |= {id_column, *text_columns, *(column for columns in named.values() for column in columns)}
    features, unused = _other_columns(table, skipped)
    for name, columns in named.items():
        if len(columns) not in (1, len(text_columns)):
            raise InputError(
                f"{sheet.source}: {use_field[name]} matches {len(columns)} columns, but a row has "
                f"{len(text_columns)} candidates"
            )
        features[name] = columns
    warn_of_unused(unused, sheet.source, use_field if TEXT in use_field else ())
    file = EntryFile(sheet.source, holds_lists=len(text_columns) > 1)
    if id_column is None and not file.holds_lists and features.keys() - named.keys():
        warn(
            f"{sheet.source} has no column `id`, so its rows go in their order, and "
            f"{abridged(features)} is a feature. If a column tells the sentence, pass "
            f"{spelt('use_field', 'id=COLUMN')}"
        )
    for where, cells in table.rows:
        candidates: list[tuple[str, FeatureValues]] = []
        for position, column in enumerate(text_columns):
            if cells[column] or not file.holds_lists:  # a shorter list leaves its last cells empty
                values = {
                    label: finite_number(cells[columns[position % len(columns)]], where)
                    for label, columns in features.items()
                }
                candidates.append((cells[column], values))
        file.entries.append(Entry(where, None if id_column is None else cells[id_column], candidates))
    return file


def _matching(cells: list[str], key: str) -> list[int]:
    return [
        column
        for column, cell in enumerate(cells)
        if plain_name(cell) == plain_name(key) or ("*" in key and fnmatchcase(cell, key))
    ]


def _columns(table: TextTable, key: str) -> list[int]:
    return ("*" in key and _matching(table.header, key)) or [table.index(key)]


def _other_columns(table: TextTable, skipped: set[int | None]) -> tuple[dict[str, list[int]], list[str]]:
    """The columns of numbers by their labels as features, and the names of the rest."""
    features, unused = {}, []
    for column, name in enumerate(table.header):
        if column in skipped or not name:  # a data frame's own index has no name
            continue
        if 2 * sum(as_score(cells[column]) is not None for _, cells in table.rows) > len(table.rows):
            features["-".join(name.split())] = [table.index(name)]
        else:
            unused.append(name)
    return features, unused
