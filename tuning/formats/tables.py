"""Lists in a table or a workbook. A row is one candidate, or has a column for each of a sentence's."""

import re
from collections.abc import Collection, Iterator, Mapping
from fnmatch import fnmatchcase
from functools import partial

from objectives.support.errors import InputError, abridged, spelt, warn
from objectives.text.reading import lines_of
from objectives.text.tables import SEGMENT_COLUMNS, TITLE_LINES, Sheet, TextTable, plain_name
from objectives.text.values import CODE_FENCE, as_score, finite_number
from tuning.formats.records import (
    ID,
    ID_KEYS,
    TEXT,
    TEXT_KEYS,
    Entry,
    EntryFile,
    ListFile,
    mostly_numbers,
    warn_of_unused,
)
from tuning.lists.kbest import FeatureValues

_ID_COLUMNS = (*ID_KEYS, *SEGMENT_COLUMNS)


def is_table(file: ListFile) -> bool:
    # Spaces do not count as separators here, since a sentence may contain the words `id` and `text`.
    rows = (re.split(r'["\t,;]', line) for line in file.opening_lines)
    return TEXT in file.use_field or any(is_header(cells, file.use_field) for cells in rows)


def read_table(file: ListFile) -> Iterator[EntryFile]:
    lines = ["" if CODE_FENCE.fullmatch(line) else line for line in lines_of(file.chunks)]
    yield read_table_list(Sheet(file.path, lines=lines), file.ignored, file.use_field)


def is_header(cells: list[str], use_field: Mapping[str, str]) -> bool:
    """A header has an id column and a text column. If the user named the text column, that is enough."""
    if TEXT in use_field:
        return bool(_matching(cells, use_field[TEXT]))
    names = set(map(plain_name, cells))
    has_id = _matching(cells, use_field[ID]) if ID in use_field else names.intersection(_ID_COLUMNS)
    return bool(has_id and names.intersection(TEXT_KEYS))


def read_table_list(sheet: Sheet, ignored: Collection[str], use_field: Mapping[str, str]) -> EntryFile:
    """If the text is named by a pattern, such as `hyp_*`, each matching column holds a candidate."""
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
    warn_of_unused(unused, sheet.source, use_field)
    file = EntryFile(sheet.source, holds_lists=len(text_columns) > 1)
    if id_column is None and not file.holds_lists and features.keys() - named.keys():
        warn(
            f"{sheet.source} has no column `id`, so its rows are taken in order, and "
            f"{abridged(features)} is a feature. If a column identifies the sentence, pass "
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
    """The columns of numbers, by feature label, and the names of the columns that hold anything else."""
    features, unused = {}, []
    for column, name in enumerate(table.header):
        if column in skipped or not name:  # pandas writes its index without a name
            continue
        if mostly_numbers([cells[column] for _, cells in table.rows]):
            features["-".join(name.split())] = [table.index(name)]
        else:
            unused.append(name)
    return features, unused
