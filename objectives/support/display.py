"""Settings dataclasses with declared ranges, and how objects appear in a script or a notebook."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from html import escape
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

from objectives.support.arguments import FlexibleClass
from objectives.support.errors import require_known, require_range

Row = dict[str, Any]  # column -> value, as pandas.DataFrame takes a list of them
_MOST_ROWS_SHOWN = 60


class Unstated(int):
    """A default number that acts differently when the user states it, as `isinstance` can then tell."""


class ShowsChanges(metaclass=FlexibleClass):
    """For a dataclass of settings, with repr=False: its repr names only what is not at its default."""

    def __repr__(self) -> str:
        changes = ", ".join(f"{name}={value!r}" for name, value in changed_fields(self).items())
        return f"{type(self).__name__}({changes})"


class Tabular(ABC):
    """A result that can be listed as rows. A notebook shows it as a table."""

    @abstractmethod
    def rows(self) -> list[Row]:
        """Plain dicts, for `pandas.DataFrame(thing.rows())`."""

    def _repr_html_(self) -> str:
        return html_table(repr(self), self.rows())


class ByName(dict[str, Any], Tabular):
    """Results by the name of their system or metric. `column` holds that name in the rows."""

    def __init__(self, results: Mapping[str, Tabular], column: str) -> None:
        super().__init__(results)
        self.column = column

    def rows(self) -> list[Row]:
        return [{self.column: name, **row} for name, result in self.items() for row in result.rows()]


def changed_fields(settings: Any) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults."""
    changed = {}
    for member in fields(settings):
        default = member.default if member.default_factory is MISSING else member.default_factory()
        value = getattr(settings, member.name, default)
        if isinstance(default, Unstated):
            is_changed = not isinstance(value, Unstated)
        else:
            is_changed = default is MISSING or (value is not None if default is None else value != default)
        if member.init and is_changed:
            changed[member.name] = value
    return changed


def html_table(caption: str, rows: Sequence[Mapping[str, object]], total: int | None = None) -> str:
    """The first rows of a long table. `total` is its length, if `rows` is not all of it."""
    shown = rows[:_MOST_ROWS_SHOWN]
    columns = list(dict.fromkeys(column for row in shown for column in row))
    lines = [f"<table><caption>{escape(caption)}</caption>", _html_row("th", columns)]
    lines += [_html_row("td", [row.get(column) for column in columns]) for row in shown]
    if hidden := (total or len(rows)) - len(shown):
        lines.append(f'<tr><td colspan="{len(columns)}">and {hidden:,} more rows</td></tr>')
    return "\n".join([*lines, "</table>"])


def _html_row(tag: str, values: Sequence[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(_cell(value))}</{tag}>" for value in values) + "</tr>"


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.4g}" if isinstance(value, float) else str(value)


Value = TypeVar("Value")


@dataclass(frozen=True)
class Declaration:
    """One setting, with all that is needed to check it and to make a flag or a study key of it."""

    name: str
    kind: type  # int, float, str, bool, or tuple for several strings
    default: Any
    meaning: str
    low: float | None
    high: float
    choices: tuple[str, ...]


def setting(
    default: Value,
    meaning: str = "",
    low: float | None = None,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
) -> Value:
    """Declare a field of a Settings dataclass. `meaning` is its help text, if it becomes a flag."""
    return field(default=default, metadata={"meaning": meaning, "low": low, "high": high, "choices": choices})


class Settings(ShowsChanges):
    """A dataclass whose fields are checked against their declarations."""

    def __post_init__(self) -> None:
        for declared in declarations(type(self)):
            value = getattr(self, declared.name)
            if declared.choices:
                require_known(declared.name, value, declared.choices)
            elif declared.low is not None and value is not None:
                require_range(declared.name, value, declared.low, declared.high)


def declarations(settings: type) -> Iterator[Declaration]:
    """The fields that were declared with `setting`. Other fields can be set only from Python."""
    for member in fields(settings):
        if "meaning" in member.metadata:
            kind: Any = member.type
            if get_origin(kind) is UnionType:  # int | None
                kind = get_args(kind)[0]
            yield Declaration(member.name, get_origin(kind) or kind, member.default, **member.metadata)
