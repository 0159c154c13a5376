"""The `mttune` program."""

import sys
from collections.abc import Sequence
from importlib import import_module
from inspect import cleandoc
from typing import Annotated

import typer

from mttune.cli.shared.console import exit_after
from mttune.cli.shared.help import GroupedHelp, with_option_groups

# Each is a module of this package, with a function of the same name, its EXAMPLES and its COMMON options.
COMMANDS = (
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
mttune experiment length-bias -o runs/length-bias
"""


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


def build_app(commands: Sequence[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(epilog=_epilog(EXAMPLES))(_program)
    for name in commands:
        module = import_module(f"mttune.cli.{name}")
        command = with_option_groups(getattr(module, name), module.COMMON)
        summary = cleandoc(command.__doc__ or "").split("\n")[0]  # given outright, so that it is never cut
        app.command(name, cls=GroupedHelp, short_help=summary, epilog=_epilog(module.EXAMPLES))(command)
    return app


def main() -> None:
    arguments = sys.argv[1:]
    # Declaring every command's options would take longer than scoring a test set.
    wanted = [name for name in arguments[:1] if name in COMMANDS] or COMMANDS
    exit_after(lambda: build_app(wanted)(arguments, prog_name="mttune"))


if __name__ == "__main__":
    main()
