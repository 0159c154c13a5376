"""Keys that the user names in JSON records: `predict`, the nested `outputs.text`, or the pattern `hyp_*`.

A path goes into each item of any list on its way.
"""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

_DEEPEST_SUGGESTION = 6


class Found(NamedTuple):
    owner: dict[str, Any]  # the object that holds the value
    value: Any


def values_at(record: dict[str, Any], path: str) -> list[Found]:
    found = [Found(record, record)]
    for step in _steps(record, path):
        found = [
            Found(item, item[key])
            for _, value in found
            for item in items_of(value)
            if isinstance(item, dict)
            for key in _matching(item, step)
        ]
    return found


def outer_keys(record: dict[str, Any], path: str) -> list[str]:
    """The record's own keys that the path goes through."""
    return _matching(record, _steps(record, path)[0])


def items_of(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def paths_to_text(value: Any, above: tuple[str, ...] = ()) -> Iterator[str]:
    """For messages: each path that leads to a string, with numbered keys as one pattern."""
    for item in items_of(value):
        if isinstance(item, str) and above:
            yield ".".join(above)
        elif isinstance(item, dict) and len(above) < _DEEPEST_SUGGESTION:
            for key, inner in item.items():
                stem = key.rstrip("0123456789")
                yield from paths_to_text(inner, (*above, key if stem == key else f"{stem}*"))


def _steps(record: dict[str, Any], path: str) -> list[str]:
    return [path] if path in record else re.sub(r"\[\*?\]", "", path).removeprefix(".").split(".")


def _matching(item: dict[str, Any], step: str) -> list[str]:
    if step in item:
        return [step]
    return [key for key in item if fnmatchcase(key, step)] if "*" in step else []
