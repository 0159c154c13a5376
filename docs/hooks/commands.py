"""Appends the help of every command to reference/commands.md."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from inspect import cleandoc
from typing import Any

import typer
from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

from mttune.cli.main import build_app

COMMAND_CELL = re.compile(r"^\| `mttune (\w+)` \|", re.MULTILINE)


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != "reference/commands.md":
        return markdown
    program: Any = typer.main.get_command(build_app())
    listed = COMMAND_CELL.findall(markdown)
    if differing := set(listed) ^ set(program.commands):
        raise PluginError(f"reference/commands.md and the program differ in the commands {sorted(differing)}")
    linked = COMMAND_CELL.sub(r"| [`mttune \1`](#mttune-\1) |", markdown)
    return "\n\n".join([linked, *(_section(program.commands[name]) for name in listed)])


def _section(command: Any) -> str:
    context, options = command.context_class(command, info_name=command.name), OptionTables()
    command.format_options(context, options)
    usage = " ".join(["mttune", command.name, *command.collect_usage_pieces(context)])
    examples = cleandoc(command.epilog.partition("Examples:")[2])
    return "\n\n".join(
        [
            f"## mttune {command.name}",
            _escaped(cleandoc(command.help)),
            f"```text\n{usage}\n```",
            f"Examples:\n\n```bash\n{examples}\n```",
            "\n".join(options.lines),
        ]
    )


class OptionTables:
    """Takes the place of typer's help formatter, and writes each group of options as a Markdown table."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    @contextmanager
    def section(self, heading: str) -> Iterator[None]:
        start = len(self.lines)
        yield
        if len(self.lines) > start:
            self.lines[start:start] = ["", f"| {heading} | Meaning |", "|---|---|"]

    def write_dl(self, rows: list[tuple[str, str]]) -> None:
        self.lines += [f"| `{name}` | {_escaped(meaning)} |" for name, meaning in rows if name != "--help"]


def _escaped(text: str) -> str:
    """Help is plain text, in which Markdown's special characters stand for themselves."""
    return re.sub(r"[\\`*_\[\]|$]", r"\\\g<0>", text).replace("<", "&lt;")
