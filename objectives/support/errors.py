"""Errors and warnings about the input, and how they spell the name of a setting.

The same advice reads `first_id=1` in Python, `first_id = 1` for a study file, and as a flag on the
command line.
"""

import difflib
import json
import math
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Input that cannot be used. The message says where, what was found and what to do."""


class NotAPart(InputError, TypeError):
    """What was given as an objective, a metric or the like cannot serve as one."""


class InputWarning(UserWarning):
    """Input that can be used, but probably is not what the user meant."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    collected = _collector.get()
    if collected is None:
        warnings.warn(message, InputWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather our warnings in place of issuing them. Unlike `catch_warnings`, this is safe in threads."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def require_known(kind: str, name: object, known: Collection[str]) -> None:
    """Refuse a name that is not among the known ones, suggesting the nearest."""
    if not isinstance(name, str) or name not in known:
        nearest = difflib.get_close_matches(name.lower() if isinstance(name, str) else "", list(known), n=1)
        suggestion = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(f"unknown {kind} {name!r}.{suggestion} Choose from: {abridged(known, 40)}")


def require_range(name: str, value: float, low: float, high: float = math.inf) -> None:
    """Refuse a setting outside [low, high]; NaN and infinity are outside every range."""
    if not (low <= value <= high and value < math.inf):
        allowed = f"at least {low:,}" if high == math.inf else f"between {low:,} and {high:,}"
        raise InputError(f"{name} must be {allowed}, not {value}")


def abridged(names: Iterable[object], most: int = 5) -> str:
    """`a, b, c and 7 more`, for messages."""
    shown = [str(name) for name in names]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


Spelling = Callable[[str, object], str]  # a setting's name, and a value or None -> how to write it


def as_argument(name: str, value: object) -> str:
    return f"`{name}`" if value is None else f"{name}={value!r}"


def as_toml_key(name: str, value: object) -> str:
    return f"`{name}`" if value is None else f"{name} = {json.dumps(value)}"


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=as_argument)


def spelt(name: str, value: object = None) -> str:
    """A setting, perhaps with a value, as the reader of the message would write it."""
    return _spelling.get()(name, value)


@contextmanager
def settings_spelt(spelling: Spelling) -> Iterator[None]:
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)
