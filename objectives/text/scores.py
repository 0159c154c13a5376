"""Reading scores that other tools computed: a number a line, a table's column, or a JSON field."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from objectives.support.arrays import Array
from objectives.support.errors import InputError, abridged, warn
from objectives.text.reading import FilePath, file_and_column, length_without_trailing_blanks
from objectives.text.system_names import name_in_table
from objectives.text.tables import SEGMENT_COLUMNS, SYSTEM_COLUMNS, Sheet, TextTable, plain_name
from objectives.text.values import as_number, as_score, finite_number, is_json, json_values

_COMET_SEGMENT = re.compile(r"(?:(.*)\t)?Segment (\d+)\tscore: (\S+)\s*")
_PRINTED_TENSORS = re.compile(r"(?:tensor|array)\(([^()=]*?)(?:,\s*\w+=[^()]*)?\)", re.IGNORECASE)
_COMET_SYSTEM = re.compile(r"(?:.*\t)?score: \S+\s*")


@dataclass(frozen=True, eq=False)
class Scores:
    source: str
    values: Array
    systems: list[str] | None = None  # the system of each value, if the file gives it
    segments: list[str] | None = None

    def of_system(self, name: str, path: str | None = None) -> Array:
        """One system's scores, in the order of the segments."""
        if self.systems is None:
            raise InputError(
                f"{self.source} does not name the system of each score; give it a column `system`, or "
                f"put {{name}} in the path"
            )
        known = dict.fromkeys(self.systems)
        spelling = name_in_table(name, known, path)
        if spelling is None:
            raise InputError(f"{self.source} has no scores for {name}; it has {abridged(known, 20)}")
        rows = [row for row, system in enumerate(self.systems) if system == spelling]
        if self.segments and all(as_number(self.segments[row]) is not None for row in rows):
            numbers = np.array([as_number(self.segments[row]) for row in rows])
            if len(np.unique(numbers)) < len(rows):
                raise InputError(f"{self.source} has several scores for one segment of {name}; keep one")
            return self.values[rows][np.argsort(numbers)]
        return self.values[rows]


def read_scores(source: FilePath, encoding: str | None = None, usual_column: str = "score") -> Scores:
    """Without a column in `source`, a table or JSON lines must have `usual_column`, or else `score`."""
    path, column = file_and_column(source)
    sheet = Sheet(path, encoding)
    lines = sheet.lines[: length_without_trailing_blanks(sheet.lines)]
    wanted = [column] if column else [usual_column, "score"]
    if lines and column is None and (numbers := _bare_numbers(lines, sheet.source)) is not None:
        return Scores(sheet.source, numbers)
    if is_json(lines) or (lines and lines[0].lstrip().startswith(("{", "["))):
        return _from_json(lines, wanted, sheet.source)
    if column is None and any(map(_COMET_SEGMENT.fullmatch, lines[:100])):
        return _from_comet(lines, sheet.source)
    if lines and as_number(lines[0].replace(",", ".")) is not None and column is None:
        return Scores(sheet.source, _one_a_line(lines, 1, sheet.source))
    if lines and plain_name(lines[0]) in map(plain_name, wanted):  # a table of one column
        return Scores(sheet.source, _one_a_line(lines[1:], 2, sheet.source))
    if found := _from_table(sheet, wanted):
        return found
    table = sheet.bare_table(any)
    if not any(lines) and not table:
        raise InputError(f"{sheet.source} is empty; it should hold one number a line")
    if table and table.rows:
        raise InputError(
            f"{table.rows[0].where}: expected a number, or a header with the column {wanted[0]}, but found "
            f"{abridged(table.rows[0].cells, 20):.300}; name the column, as in {path}:COLUMN"
        )
    return Scores(sheet.source, _one_a_line(lines, 1, sheet.source))


def read_numbers(path: FilePath, encoding: str | None = None) -> Array:
    """One number a line, or any other form that `read_scores` knows."""
    return read_scores(path, encoding).values


def scores_of_systems(
    source: FilePath, systems: Mapping[str, str], encoding: str | None, usual_column: str
) -> Array:
    """The scores of each system in turn. `systems` maps their names to their paths.

    `source` is a file for each system ({name} in the path), one table of all, or one list of numbers.
    """
    pattern = os.fspath(source)
    if "{name}" in pattern and not Path(file_and_column(pattern)[0]).exists():
        return np.concatenate(
            [read_scores(pattern.replace("{name}", name), encoding, usual_column).values for name in systems]
        )
    scores = read_scores(source, encoding, usual_column)
    if scores.systems is None:
        return scores.values
    return np.concatenate([scores.of_system(name, path) for name, path in systems.items()])


def field_of(record: Any, name: str) -> Any:
    """The value of a key, of a feature, or of a dotted name such as `judges.first`. Otherwise None."""
    if not isinstance(record, dict):
        return None
    if name in record:
        return record[name]
    if isinstance(record.get("features"), dict) and name in record["features"]:
        return record["features"][name]
    outer, dot, inner = name.partition(".")
    return field_of(record.get(outer), inner) if dot else None


def is_system_and_score(cells: list[str]) -> bool:
    """Whether this is a line of mt-metrics-eval's *.seg.score."""
    return (
        len(cells) == 2
        and as_number(cells[0]) is None
        and not cells[0].endswith("=")  # as a line of weights does
        and (cells[1] == "None" or as_number(cells[1]) is not None)
    )


def _one_a_line(lines: list[str], first: int, source: str) -> Array:
    return np.array([finite_number(line, f"{source}, line {n}") for n, line in enumerate(lines, first)])


def _bare_numbers(lines: list[str], source: str) -> Array | None:
    """One number a line, or printed tensors of several numbers each. None for anything else."""
    if as_score(lines[0]) is not None and ("[" not in lines[0] or None not in map(as_score, lines)):
        return _one_a_line(lines, 1, source)
    text = "\n".join(lines)
    words = re.findall(r"[^\s,\[\]]+", " ".join(_PRINTED_TENSORS.findall(text)))
    if not words or _PRINTED_TENSORS.sub("", text).strip("[], \n"):
        return None
    if "..." in words:
        raise InputError(f"{source}: a tensor was printed with `...` for some numbers; print its .tolist()")
    return np.array([finite_number(word, source) for word in words])


def _from_json(lines: list[str], wanted: list[str], source: str) -> Scores:
    values = []
    for where, record in json_values("\n".join(lines), source):
        found = [field_of(record, name) for name in wanted] if isinstance(record, dict) else [record]
        value = next((value for value in found if value is not None), None)
        if value is None:
            keys = abridged(record, 12) if isinstance(record, dict) else "none"
            raise InputError(
                f"{where}: there is no field {wanted[0]}; name one, as in {source}:FIELD. It has: {keys}"
            )
        for number in value if isinstance(value, list) else [value]:  # a list has one for each candidate
            values.append(finite_number(number if isinstance(number, str) else json.dumps(number), where))
    return Scores(source, np.array(values))


def _from_comet(lines: list[str], source: str) -> Scores:
    """comet-score prints each segment's score, and then each system's mean."""
    rows, others = [], []
    for number, line in enumerate(lines, 1):
        if found := _COMET_SEGMENT.fullmatch(line):
            rows.append((found[1] or "", found[2], finite_number(found[3], f"{source}, line {number}")))
        elif line.strip() and not _COMET_SYSTEM.fullmatch(line):
            others.append(number)
    if others:
        warn(f"{source}: line {abridged(others)} holds no score of comet-score's and is skipped; remove it")
    systems, segments, values = map(list, zip(*rows, strict=True))
    return Scores(source, np.array(values), systems if any(systems) else None, segments)


def _from_table(sheet: Sheet, wanted: list[str]) -> Scores | None:
    def has_column(cells: list[str]) -> bool:
        return any(plain_name(name) in map(plain_name, cells) for name in wanted)

    if wanted[0].isdecimal():  # by its number: the first row is a header unless it has a number there
        column = int(wanted[0][:9]) - 1
        table = sheet.bare_table(
            lambda cells: 0 <= column < len(cells) and as_score(cells[column]) is not None
        )
        table = table or sheet.table(lambda cells: 0 <= column < len(cells))
        return _column(table, table.index(wanted[0]), table.find(SYSTEM_COLUMNS)) if table else None
    if table := sheet.table(has_column):
        return _column(table, table.find(wanted) or 0, table.find(SYSTEM_COLUMNS))
    if wanted[-1] == "score" and (table := sheet.bare_table(is_system_and_score)):
        return _column(table, 1, 0)
    return None


def _column(table: TextTable, column: int, system: int | None) -> Scores:
    segment, table = table.find(SEGMENT_COLUMNS), table.without_totals()
    return Scores(
        table.source,
        np.array([finite_number(cells[column], where) for where, cells in table.rows]),
        None if system is None else [cells[system] for _, cells in table.rows],
        None if segment is None else [cells[segment] for _, cells in table.rows],
    )
