"""Checking the tables of a study file against the dataclasses that they describe."""

import os
import types
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from typing import Any, Union, get_args, get_origin

from objectives.support.display import changed_fields
from objectives.support.errors import InputError, as_toml_key, require_known, settings_spelt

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
    """Of a dataclass's fields; nothing for any other class."""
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


def _converted(key: str, value: Any, hint: Any) -> Any:
    """A union's first member is what a file would hold; from Python, any of the others will do too."""
    kind, *others = get_args(hint) if get_origin(hint) in (types.UnionType, Union) else (hint,)
    if kind in (object, Any) or any(_is_object_of(value, other) for other in others):
        return value
    if get_origin(kind) in (tuple, list, Sequence):
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_converted(key, item, get_args(kind)[0]) for item in items)
    if kind is float and type(value) is int and abs(value) < 2**63:
        return float(value)
    if kind is str and isinstance(value, os.PathLike):
        return os.fspath(value)
    if kind in _TYPE_NAMES and type(value) is not kind:
        raise InputError(f"{key} must be {_TYPE_NAMES[kind]}, not {value!r}")
    return value


def _is_object_of(value: Any, kind: Any) -> bool:
    return isinstance(kind, type) and kind is not type(None) and isinstance(value, kind)
