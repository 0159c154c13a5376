"""Errors and warnings about the input, and how a message names a setting.

The same advice reads `first_id=1` in Python, `first_id = 1` for a study file, and as a flag on the
command line.
"""

import difflib
import json
import math
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import Any, TypeVar

Value = TypeVar("Value")


class InputError(ValueError):
    """Input that cannot be used. The message says where, what was found and what to do.

    It is a `ValueError`. The command line prints the message and exits with code 2.
    """


class BadArgument(InputError, TypeError):
    """An argument of the wrong type or shape, or a keyword that the function does not take."""


class NotAPart(BadArgument):
    """The object given as an objective, metric, optimiser or decoder does not have its interface."""


class InputWarning(UserWarning):
    """Input that can be used, but probably is not what the user meant.

    It is issued through Python's `warnings`, so a filter can silence it or turn it into an error.
    """


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    """Issue an InputWarning, or collect the message if inside `collected_warnings`."""
    collected = _collector.get()
    if collected is None:
        warnings.warn(message, InputWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


def collected_warnings() -> AbstractContextManager[list[str]]:
    """Collect our warnings in a list instead of issuing them. Unlike `catch_warnings`, it is thread-safe."""
    return temporarily(_collector, [])


def require_known(
    kind: str, name: object, known: Collection[str], error: type[InputError] = InputError
) -> None:
    """Refuse a name that is not among the known ones, suggesting the nearest."""
    if not isinstance(name, str) or name not in known:
        nearest = difflib.get_close_matches(name.lower() if isinstance(name, str) else "", list(known), n=1)
        suggestion = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise error(f"unknown {kind} {name!r}.{suggestion} Choose from: {abridged(known, 40)}")


def require_range(name: str, value: float, low: float, high: float = math.inf) -> None:
    """Refuse a setting outside [low, high]; NaN and infinity are outside every range."""
    if not isinstance(value, Real):
        raise BadArgument(f"{name} must be a number, not {value!r:.60}")
    if not (low <= value <= high and value < math.inf):
        allowed = f"at least {low:,}" if high == math.inf else f"between {low:,} and {high:,}"
        raise InputError(f"{name} must be {allowed}, not {value}")


def abridged(names: Iterable[object], most: int = 5) -> str:
    """`a, b, c and 7 more`, for messages."""
    shown = [str(name) for name in names]
    if len(shown) <= most + 1:  # "and 1 more" would be no shorter
        return ", ".join(shown)
    return f"{', '.join(shown[:most])} and {len(shown) - most:,} more"


Spelling = Callable[[str, object], str]  # a setting's name, and a value or None -> how to write it


def as_argument(name: str, value: object) -> str:
    return f"`{name}`" if value is None else f"{name}={value!r}"


def as_toml_key(name: str, value: object) -> str:
    return f"`{name}`" if value is None else f"{name} = {json.dumps(value)}"


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=as_argument)


def spelt(name: str, value: object = None) -> str:
    """A setting, and its value if given, as the user writes it: an argument, a TOML key or a flag."""
    return _spelling.get()(name, value)


def settings_spelt(spelling: Spelling) -> AbstractContextManager[Spelling]:
    """Within a `with` block, `spelt` writes settings in this way."""
    return temporarily(_spelling, spelling)


@contextmanager
def temporarily(variable: ContextVar[Any], value: Value) -> Iterator[Value]:
    """Set a context variable for the length of a `with` block."""
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)
