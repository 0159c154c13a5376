"""Telling a structured file from plain sentences, by its contents."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from objectives.support import limits
from objectives.support.errors import InputError
from objectives.text.field_names import is_usual_name
from objectives.text.fields import Column, Fields
from objectives.text.json_values import is_json, json_values, without_fence
from objectives.text.line_fields import (
    annotated_fields,
    conll_fields,
    fairseq_fields,
    id_fields,
    kbest_list_refused,
)
from objectives.text.table_fields import bare_fields, table_fields, workbook_fields
from objectives.text.tables import Sheet

PLAIN = "plain"  # FILE:plain reads each line as it is


def find_fields(sheet: Sheet, wanted: str | None, id_name: str | None = None) -> Fields | None:
    """None for plain sentences. A field that the user named, `wanted`, is evidence of structure."""
    lines, file = sheet.lines, sheet.source
    if sheet.is_workbook:
        return workbook_fields(sheet, wanted)
    suffixes = {suffix.lower() for suffix in PurePath(file).suffixes[-2:]}
    is_named_as_json = bool(suffixes & {".json", ".jsonl", ".ndjson"})
    if is_json(lines) or (is_named_as_json and lines and all(line[:1] in '"[{' for line in lines)):
        return json_fields(lines, file) if any(lines) else None
    if (
        lines
        and all(line.startswith("{'") and line.rstrip().endswith("}") for line in lines if line)
        and lines[0]
    ):
        raise InputError(
            f"{file} holds Python dicts, which are not JSON; write them with json.dumps, or write "
            f"{file}:{PLAIN} to read each line as a sentence"
        )
    is_named_as_table = bool(suffixes & {".csv", ".tsv"})
    fields = (
        fairseq_fields(lines, file)
        or conll_fields(lines, file)
        or table_fields(Sheet(file, lines=without_fence(lines)), wanted, is_named_as_table)
        or annotated_fields(lines, file)
    )
    if fields:
        return fields
    # FILE:text asks for the text beside an id, even if a tab or a comma stands between them.
    if wanted == "text" or id_name == "id":
        return id_fields(lines, file, first_word_is_id=id_name == "id")
    if fields := bare_fields(sheet, wanted, is_named_as_table):
        ids = fields.columns["1"]
        if fields.id_names and "|||" in lines[0] and len(set(ids)) < len(ids):
            raise kbest_list_refused(file, str(next(name for name in ids if ids.count(name) > 1)))
        return fields
    return id_fields(lines, file)


_DEPTH = 12
_ITEMS = 100  # of one list


def json_fields(lines: list[str], file: str) -> Fields:
    records = [value for _, value in json_values("\n".join(lines), file)]
    is_document = not next(line for line in lines if line.strip()).lstrip().startswith("[")
    if len(records) == 1 and is_document and isinstance(records[0], dict):
        records = _records_in(records[0])
    columns: dict[str, Column] = {}
    for row, record in enumerate(records):
        for name, value in _flattened(record if isinstance(record, dict) else {"text": record}, ()):
            if name not in columns:
                if len(columns) * len(records) > limits.WORKBOOK_CELLS:
                    raise InputError(f"{file} has too many different fields; save only the text and its id")
                columns[name] = [None] * len(records)
            columns[name][row] = value
    if not columns:
        raise InputError(f"{file} is JSON without any text; write {file}:plain to read it as sentences")
    return Fields(file, columns)


def _records_in(document: dict[str, Any]) -> list[Any]:
    """One object may be a record, or hold a list of records, a list for each field, or a text for each id."""
    if any(isinstance(value, str) and is_usual_name(key) for key, value in document.items()):
        return [document]
    if all(isinstance(value, dict) for value in document.values()) and any(map(is_usual_name, document)):
        if all(key.isdecimal() for value in document.values() for key in value):  # as pandas writes a table
            document = {key: list(value.values()) for key, value in document.items()}
        else:
            return [document]
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    if not lists:
        return [
            {"id": key, **(value if isinstance(value, dict) else {"text": value})}
            for key, value in document.items()
        ]
    longest = max(lists.values(), key=len)
    if all(isinstance(item, dict) for item in longest):
        return longest
    parallel = {key: items for key, items in lists.items() if len(items) == len(longest)}
    return [dict(zip(parallel, row, strict=True)) for row in zip(*parallel.values(), strict=True)]


def _flattened(value: Any, path: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value[:_ITEMS])
        for key, item in items:
            if len(path) < _DEPTH and key != "logprobs":  # those repeat the text token by token
                yield from _flattened(item, (*path, str(key)))
    elif isinstance(value, float):
        if value == value:  # a data frame writes NaN for a missing text, and 3.0 for an id
            yield ".".join(path), str(value).removesuffix(".0")
    elif value is not None and not isinstance(value, bool):
        yield ".".join(path), str(value)
