"""Converting the options' ordinary values without typer.

Typer converts with pydantic, and importing that takes a tenth of a second, which is a tenth of a short
command. Any value that is unusual or wrong still goes to typer, so the rules and messages are typer's.
"""

import os
import re
from pathlib import Path
from typing import Any, get_args

# A context's settings. Typer would convert the default of --help, which is None, but it takes False as it is.
HELP_WITHOUT_CONVERSION = {"default_map": {"help": False}}
_PLAIN_NUMBERS = {int: re.compile(r"-?[0-9]{1,18}"), float: re.compile(r"-?[0-9]{1,18}(\.[0-9]+)?")}


class _NotPlain(Exception):
    """Typer must convert this value."""


def convert_plain_values(parameter: Any, annotation: Any) -> None:
    """Make one of typer's options or arguments convert its ordinary values here.

    `annotation` is its declaration, as in Annotated[int | None, Option(...)].
    """
    uses_pydantic = hasattr(parameter, "get_runtime_param")  # older versions of typer do not
    if not uses_pydantic or not get_args(annotation):
        return
    kind, declared = get_args(annotation)
    if declared.min is not None or declared.max is not None or declared.callback or declared.parser:
        return
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    by_typer = parameter.process_value

    def process_value(context: Any, value: Any) -> Any:
        if value is None and not parameter.required:
            return () if kind == list[str] else None
        try:
            return _converted(value, kind)
        except _NotPlain:
            return by_typer(context, value)

    parameter.process_value = process_value


def _converted(value: Any, kind: Any) -> Any:
    if type(value) is kind:  # a string, a flag, or a default
        return value
    if kind == list[str] and value:
        return list(value)
    if kind in _PLAIN_NUMBERS and isinstance(value, str) and _PLAIN_NUMBERS[kind].fullmatch(value):
        return kind(value)
    if kind is Path and isinstance(value, str) and (os.access(value, os.R_OK) or not os.path.lexists(value)):
        return Path(value)
    raise _NotPlain
