"""A user's own tuning.py, objectives.py or experiments.py."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import mttune as library

SCRIPT = Path(sys.executable).with_name("mttune")
# With outside scores and no test set there is nothing to simulate and no figure to draw, which saves time.
STUDY = (
    'seeds = [1, 2]\n[[dataset]]\ntune_lists = "lists"\ntune_scores = "scores"\nloop = false\n[[variant]]\n'
)


def run(*command, **environment):
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


@pytest.mark.parametrize("file", ["tuning.py", "objectives.py", "experiments/__init__.py"])
def test_an_import_names_the_file_that_hides_a_package(write, file):
    write(file, "raise SystemExit('not to be run')")
    write("script.py", "import mttune")
    for arguments in (["script.py"], ["-m", "script"]):
        error = run(sys.executable, *arguments).stderr.splitlines()[-1]
        assert error.startswith(f"ImportError: {Path(file.removesuffix('/__init__.py')).resolve()} hides")
        assert "rename it" in error


def test_a_script_that_is_itself_named_tuning_is_told_so(write):
    assert "tuning.py hides" in run(sys.executable, write("tuning.py", "import mttune")).stderr


def test_a_plain_folder_of_that_name_hides_nothing(write):
    write("experiments/notes.txt", "")
    assert run(sys.executable, "-c", "import mttune; print(mttune.Study.__name__)").stdout == "Study\n"


@pytest.mark.parametrize("program", [[SCRIPT], [sys.executable, "-m", "mttune"]], ids=["script", "module"])
def test_the_command_and_its_workers_look_past_such_files(write, program):
    for name in ("tuning.py", "objectives.py", "experiments.py"):
        write(name, "raise SystemExit('not to be run')")
    write("lists", "0 ||| a ||| f= 1 ||| 0\n0 ||| b ||| f= 2 ||| 0\n")
    write("scores", "0\n1\n")
    done = run(*program, "experiment", write("s.toml", STUDY), "-o", "out", "--workers", "2", PYTHONPATH=".")
    assert done.returncode == 0, done.stderr
    assert len(library.open_results("out").runs) == 2
