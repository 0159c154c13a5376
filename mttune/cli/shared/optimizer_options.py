"""An option for each setting that an optimiser declares."""

from dataclasses import field, make_dataclass
from typing import Annotated, Any

from typer import Option

from mttune.cli.shared.console import as_flag
from objectives.support.display import Declaration, declarations
from objectives.support.errors import InputError
from tuning.optimizers.settings import SETTINGS

_DECLARED = {declared.name: declared for kind in SETTINGS.values() for declared in declarations(kind)}


def given_settings(options: object, optimizer: str) -> dict[str, Any]:
    """Those that the user gave, which must all be this optimiser's."""
    given = {}
    for name in _DECLARED:
        value = getattr(options, name)
        if value is None or value == []:
            continue
        owners = _owners(name)
        if optimizer not in owners:
            raise InputError(
                f"{as_flag(name)} is a setting of {' and '.join(owners)}; add --optimizer {owners[0]}"
            )
        given[name] = tuple(value) if isinstance(value, list) else value
    return given


def _owners(name: str) -> list[str]:
    return [optimizer for optimizer, kind in SETTINGS.items() if hasattr(kind, name)]


def _option(declared: Declaration) -> Any:
    """Its type for typer. None stands for "not given", so the help spells the default out."""
    text = f"{', '.join(_owners(declared.name))}: {declared.meaning}"
    flag = as_flag(declared.name)
    if declared.kind is tuple:
        return Annotated[list[str] | None, Option(flag, metavar="NAME", help=f"{text}. May repeat.")]
    if declared.kind is bool:
        both = f"{flag}/{as_flag('no_' + declared.name)}"
        default = "yes" if declared.default else "no"
        return Annotated[bool | None, Option(both, help=f"{text} ({default}).", show_default=False)]
    if declared.default is not None:
        text += f" ({declared.default})"
    choices = "|".join(declared.choices) or None
    return Annotated[declared.kind | None, Option(flag, metavar=choices, help=f"{text}.")]


# Keyword-only, so that they come after the options of a dataclass that extends this one.
OptimizerOptions = make_dataclass(
    "OptimizerOptions",
    [(name, _option(declared), field(default=None)) for name, declared in _DECLARED.items()],
    kw_only=True,
)
