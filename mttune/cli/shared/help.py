"""How a command is declared to typer: groups of options, and help under headings."""

import inspect
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from typing import Any

from typer.core import TyperCommand

from objectives.support.errors import warn


def with_option_groups(command: Callable[..., None], common: Sequence[str] = ()) -> Callable[..., None]:
    """Show each dataclass parameter to typer as its fields, and gather them again for the call.

    In the help, the `common` flags come first, and the others stand under their dataclass's `heading`.
    """
    groups, headings = {}, {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation) and isinstance(parameter.annotation, type):
            members = inspect.signature(parameter.annotation).parameters
            groups[name] = parameter.annotation, list(members)
            parameters += members.values()
            headings.update(dict.fromkeys(members, vars(parameter.annotation)["heading"]))
        else:
            parameters.append(parameter)

    def run(**values: Any) -> None:
        gathered = {
            name: kind(**{member: values.pop(member) for member in members})
            for name, (kind, members) in groups.items()
        }
        command(**values, **gathered)

    run.__doc__ = command.__doc__
    run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(run).update(common=common, headings=headings)
    return run


class NoticesRepeats(TyperCommand):
    """An option that takes one value keeps its last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        in_order = self.make_parser(ctx).parse_args(args=list(args))[2]
        for option, count in Counter(in_order).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                warn(f"{option.opts[-1]} is given {count} times, and only the last counts; keep one")
        return super().parse_args(ctx, args)


_COMMON, _OTHER = "Common options", "Other options"
_KINDS_OF_VALUE = {"<int>": "N", "<int range>": "N", "<float>": "X", "INTEGER": "N", "FLOAT": "X"}


class GroupedHelp(NoticesRepeats):
    """Its callback has `common`, a list of flags, and `headings`, by parameter name."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        callback: Any = self.callback
        sections: dict[str, list[Any]] = {"Arguments": [], _COMMON: []}
        for flag in callback.common:
            sections[_COMMON].append(next(option for option in self.params if flag in option.opts))
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                sections["Arguments"].append(parameter)
            elif parameter not in sections[_COMMON]:
                sections.setdefault(callback.headings.get(parameter.name, _OTHER), []).append(parameter)
        sections[_OTHER] = sections.pop(_OTHER)  # last
        for heading, parameters in sections.items():
            if parameters:
                with formatter.section(heading):
                    formatter.write_dl([_row(parameter, ctx) for parameter in parameters])

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [parameter for parameter in self.params if parameter.param_type_name == "argument"]
        return [*(str(argument.metavar) for argument in arguments), "[OPTIONS]"]


def _row(parameter: Any, ctx: Any) -> tuple[str, str]:
    """Without Python's names for types, which typer would show."""
    name, meaning = parameter.get_help_record(ctx)
    if parameter.param_type_name == "argument":
        return parameter.metavar, meaning
    for kind, letter in _KINDS_OF_VALUE.items():
        name = name.replace(kind, letter)
    return name, meaning
