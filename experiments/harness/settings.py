"""Checking the tables of a study file, and expanding their sweeps.

A sweep, such as `sweep = { references = [1, 2, 4] }`, turns one table into a table for each combination of
the listed values.
"""

import math
import os
import types
from collections.abc import Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from itertools import product
from typing import Any, Union, get_args, get_origin

from objectives.support.arguments import as_list, is_collection, plain_value
from objectives.support.display import changed_fields
from objectives.support.errors import InputError, as_toml_key, require_known, settings_spelt
from objectives.support.own_code import label_of, names_own_code

_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "a string",
    dict: "a table",
}


@contextmanager
def located(where: str) -> Iterator[None]:
    """Say in which part of the study an error lies, and spell settings as a study file does."""
    try:
        with settings_spelt(as_toml_key):
            yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def types_of(kind: type, without: Sequence[str] = ()) -> dict[str, Any]:
    """The type of each field of a dataclass. It is empty for any other class."""
    if not is_dataclass(kind):
        return {}
    return {field.name: field.type for field in fields(kind) if field.name not in without}


def checked(table: Mapping[str, Any], expected: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse unknown keys and wrong types. 1 becomes 1.0 where a float belongs, so that both hash alike."""
    for key in table:
        require_known("key", key, expected)
    return {key: _converted(key, value, expected[key]) for key, value in table.items()}


def picked(table: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key in keys}


def differences(settings: Any) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults."""
    return changed_fields(settings) if is_dataclass(settings) else {}


def sweep_size(entry: Mapping[str, Any]) -> int:
    return math.prod(map(len, _sweep(entry).values()))


def expanded(entry: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """For each combination in the entry's sweep: the complete table, and the swept values as JSON."""
    sweep = _sweep(entry)
    fixed = {key: value for key, value in entry.items() if key != "sweep"}
    for values in product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        yield {**fixed, **swept}, {key: _storable(value) for key, value in swept.items()}


def labelled(name: str, settings: Mapping[str, Any]) -> str:
    """A name such as `mira:epochs=30`."""
    return ":".join([name, *(f"{key}={_spelled(value)}" for key, value in settings.items())])


def _converted(key: str, value: Any, hint: Any) -> Any:
    """In a union, the first type is what a study file holds. From Python the others are accepted too."""
    kind, *others = get_args(hint) if get_origin(hint) in (types.UnionType, Union) else (hint,)
    if kind in (object, Any) or any(_is_object_of(value, other) for other in others):
        return value
    if value is None and type(None) in others:
        return None
    value = plain_value(value)
    if get_origin(kind) in (tuple, list, Sequence):
        return tuple(_converted(key, item, get_args(kind)[0]) for item in as_list(value))
    if kind is float and type(value) is int and abs(value) < 2**63:
        return float(value)
    if kind is str and isinstance(value, os.PathLike):
        return os.fspath(value)
    if kind in _TYPE_NAMES and type(value) is not kind:
        raise InputError(f"{key} must be {_TYPE_NAMES[kind]}, not {value!r}")
    return value


def _is_object_of(value: Any, kind: Any) -> bool:
    return isinstance(kind, type) and kind is not type(None) and isinstance(value, kind)


def _sweep(entry: Mapping[str, Any]) -> dict[str, list[Any]]:
    sweep = entry.get("sweep", {})
    if not isinstance(sweep, dict) or not all(
        isinstance(values, Sized) and is_collection(values) and len(values) for values in sweep.values()
    ):
        raise InputError("a sweep lists values for each key, as in sweep = { references = [1, 2, 4] }")
    return {key: list(map(plain_value, values)) for key, values in sweep.items()}


def _storable(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_storable, value))
    if names_own_code(value):
        return value.rpartition(":")[2]
    return value if isinstance(value, str | int | float | None) else label_of(value)


def _spelled(value: Any) -> str:
    value = _storable(value)
    if isinstance(value, list):
        return "+".join(map(_spelled, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
