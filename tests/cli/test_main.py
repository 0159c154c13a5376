"""The program as a whole: its help, and what it imports."""

import os
import re
import subprocess
import sys
from importlib import import_module

import pytest
import typer

from mttune.cli.main import COMMANDS, build_app
from tests.processes import start

# Each is slow to import, and the commands below can do without it.
SLOW = {
    "sklearn",
    "scipy.sparse",
    "scipy.linalg",
    "sacrebleu",
    "matplotlib",
    "numba.np.arraymath",
    "numba.np.arrayobj",
    "pydantic",
}


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True, **options)


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_every_help_has_an_example(mttune, command):
    assert f"mttune {' '.join(command)}" in mttune(*command, "--help").out.partition("Examples:")[2]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_cuts_no_summary_and_shows_each_option_once_with_the_common_ones_first(mttune, command):
    module = import_module(f"mttune.cli.{command}")
    assert getattr(module, command).__doc__.split("\n")[0] in " ".join(mttune("--help").out.split())
    page = mttune(command, "--help").out.partition("Examples:")[0]
    rows = re.findall(r"^  (-\S+?(?:, -\S+)?)\s", page, re.MULTILINE)
    flags = [row.split(", ") for row in rows]
    assert all(flag in row for flag, row in zip(module.COMMON, flags, strict=False))
    declared = typer.main.get_command(build_app()).commands[command].params
    options = [option.opts for option in declared if option.param_type_name == "option"]
    assert sorted(map(sorted, flags)) == sorted(map(sorted, [*options, ["-h", "--help"]]))


def test_help_imports_nothing_heavy():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mttune.cli.main", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in imports.stderr.split("\n")}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "sklearn", "matplotlib", "scipy"}


@pytest.mark.parametrize(
    "command",
    [
        "score tune.ref0 -r tune.ref0",
        "rerank tune.nbest.gz -w start.weights",
        "tune tune.nbest.gz -r tune.ref0 -o weights",
        "tune tune.nbest.gz -r tune.ref0 -o weights --optimizer mira",
    ],
)
def test_a_command_imports_neither_a_compiler_nor_a_library_that_it_can_do_without(mttune, sample, command):
    mttune(*command.split())  # fills the cache of kernels
    imports = python("-X", "importtime", "-m", "mttune", *command.split()).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.split("\n")}
    assert "numba" in loaded
    assert not loaded & SLOW


def test_a_first_run_says_that_it_compiles_and_a_second_does_not(tiny, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (start("score", "ref", "-r", "ref", env=environment).communicate() for _ in range(2))
    assert (b"Compiling" in first[1], second[1], first[0]) == (True, b"", second[0])
