"""Converting a value without typer must give what typer gives, or raise what it raises."""

from pathlib import Path

import pytest
import typer

from mttune.cli.main import COMMANDS, build_app

TYPED = [
    "0",
    "7",
    "-3",
    "007",
    "1.5",
    "-0.25",
    "1.",
    "1e3",
    "1_0",
    " 2",
    "٣",
    "nan",
    "",
    "-",
    "a b",
    "9" * 30,
]
PATHS = ["file", ".", "missing/file", "link", "é\udcff"]


def outcome(process_value, *arguments):
    try:
        return repr(process_value(*arguments))
    except Exception as error:
        return f"{type(error).__name__}: {error}"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_converts_as_in_typer(name, write):
    write("file", "text")
    Path("link").symlink_to("nowhere")
    command = typer.main.get_command(build_app([name])).commands[name]
    context = command.context_class(command)
    quick = [parameter for parameter in command.params if "process_value" in vars(parameter)]
    assert len(quick) >= len(command.params) - 1
    for parameter in quick:
        if getattr(parameter, "is_flag", False):
            values = [True, False]
        elif parameter.multiple or parameter.nargs != 1:
            values = [(), ("a",), ("a", "1"), ["b", ""]]
        else:
            values = TYPED + PATHS
        for value in [parameter.default, *values]:
            by_typer = outcome(type(parameter).process_value, parameter, context, value)
            assert outcome(parameter.process_value, context, value) == by_typer, (parameter.name, value)


def test_an_unreadable_file_is_still_refused(mttune, sample, monkeypatch):
    Path("weights").write_text("LM0= 1\n")
    monkeypatch.setattr("os.access", lambda path, mode: str(path) != "weights")
    result = mttune.run("tune", "tune.nbest.gz", "-r", "tune.ref0", "-o", "weights")
    assert result.code == 2
    assert "is not readable" in result.err
