"""The `mttune` program: its commands, how their options are declared to typer, and the layout of its help."""

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from importlib import import_module
from inspect import Parameter, Signature, cleandoc, signature
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from mttune.cli.shared.console import exit_after
from mttune.cli.shared.plain_values import HELP_WITHOUT_CONVERSION, convert_plain_values
from objectives.support.errors import warn

# Each is a module of this package. It has a function of the same name, EXAMPLES for the end of its help,
# and COMMON, the flags that its help lists first.
COMMANDS = (
    "data",
    "bias",
    "choose",
    "tune",
    "rerank",
    "score",
    "compare",
    "agreement",
    "errors",
    "experiment",
    "report",
    "simulate",
    "loop",
    "mertdir",
)
EXAMPLES = """
mttune choose tune.nbest.gz -r tune.ref0 --init moses.ini -o weights
mttune rerank test.nbest.gz -w weights -o out.txt
mttune experiment demo
"""


def main() -> None:
    arguments = sys.argv[1:]
    # Declaring every command's options would take longer than scoring a test set.
    wanted = [name for name in arguments[:1] if name in COMMANDS] or COMMANDS
    exit_after(lambda: build_app(wanted)(arguments, prog_name="mttune"))


def build_app(commands: Sequence[str] = COMMANDS) -> typer.Typer:
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 110, **HELP_WITHOUT_CONVERSION}
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings=settings,
    )
    app.callback(epilog=_epilog(EXAMPLES))(_program)
    for name in commands:
        module = import_module(f"mttune.cli.{name}")
        command = with_option_groups(getattr(module, name), module.COMMON)
        summary = cleandoc(command.__doc__ or "").split("\n")[0]  # typer would cut a long one short
        epilog = _epilog(module.EXAMPLES)
        app.command(name, cls=Command, short_help=summary, epilog=epilog, context_settings=settings)(command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"mttune {version('mttune')}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Learn the weights that pick the best translation from k-best lists, and judge the systems."""


def _epilog(examples: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in cleandoc(examples).split("\n"))


def with_option_groups(command: Callable[..., None], common: Sequence[str] = ()) -> Callable[..., None]:
    """Let a command take a group of options as one dataclass, which typer cannot do by itself.

    Typer sees one option for each field, and the dataclass is built from them before the call. The help
    lists the `common` flags first, and the others under the `heading` of their dataclass.
    """
    groups, headings = {}, {}
    parameters: list[Parameter] = []
    for name, parameter in signature(command).parameters.items():
        if is_dataclass(parameter.annotation) and isinstance(parameter.annotation, type):
            members = signature(parameter.annotation).parameters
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
    run.__signature__ = Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(run).update(common=common, headings=headings)
    return run


_COMMON, _OTHER = "Common options", "Other options"
_PLACEHOLDERS = {"<int>": "N", "<int range>": "N", "<float>": "X", "INTEGER": "N", "FLOAT": "X"}


class Command(TyperCommand):
    """Warns of repeated options, and prints the options under headings.

    Its callback must come from `with_option_groups`.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        annotations = self.callback.__annotations__
        for parameter in self.params:
            convert_plain_values(parameter, annotations[parameter.name])

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer would silently keep the last value of an option that takes only one."""
        in_order = self.make_parser(ctx).parse_args(args=list(args))[2]
        for option, count in Counter(in_order).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                warn(f"{option.opts[-1]} is given {count} times, and only the last counts; keep one")
        return super().parse_args(ctx, args)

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
        sections[_OTHER] = sections.pop(_OTHER)  # moves it to the end
        for heading, parameters in sections.items():
            if parameters:
                with formatter.section(heading):
                    formatter.write_dl([_help_row(parameter, ctx) for parameter in parameters])

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [parameter for parameter in self.params if parameter.param_type_name == "argument"]
        return [*(str(argument.metavar) for argument in arguments), "[OPTIONS]"]


def _help_row(parameter: Any, ctx: Any) -> tuple[str, str]:
    """An option's name and help, with N and X in place of typer's names for the types of numbers."""
    name, meaning = parameter.get_help_record(ctx)
    if parameter.param_type_name == "argument":
        return parameter.metavar, meaning
    for kind, letter in _PLACEHOLDERS.items():
        name = name.replace(kind, letter)
    return name, meaning


if __name__ == "__main__":
    main()
