"""JSON lines or a JSON document as fields. A nested field is named by its path, as in choices.0.text."""

from collections.abc import Iterator
from typing import Any

from objectives.support import limits
from objectives.support.errors import InputError
from objectives.text.field_names import is_usual_name
from objectives.text.fields import Column, Fields
from objectives.text.json_values import json_values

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
