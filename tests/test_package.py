"""`import mttune`: every public name, imported lazily and visible to a type checker."""

import os
import subprocess
import sys

import experiments
import mttune as library
import objectives
import tuning


def run(*command, **environment):
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


def test_one_import_gives_every_public_name():
    expected = {
        name: getattr(part, name) for part in (objectives, tuning, experiments) for name in part.__all__
    }
    assert {name: getattr(library, name) for name in library.__all__} == expected
    assert len(expected) == len(objectives.__all__ + tuning.__all__ + experiments.__all__)
    assert dir(library) == library.__all__
    assert not hasattr(library, "tuen")


def test_the_import_is_lazy():
    code = "import sys, mttune; print(sorted({'numpy', 'numba', 'typer'} & sys.modules.keys()))"
    assert run(sys.executable, "-c", code).stdout == "[]\n"


# Reading the other libraries would take most of mypy's time.
ONLY_OUR_PACKAGES = """
[mypy]
follow_imports = skip
[mypy-numpy.*]
follow_imports_for_stubs = True
[mypy-mttune.*,objectives.*,tuning.*,experiments.*]
follow_imports = silent
"""


def test_a_type_checker_sees_the_names(write):
    write("mypy.ini", ONLY_OUR_PACKAGES)
    write("script.py", "import mttune\nreveal_type(mttune.read_weights('w'))\nmttune.tuen\n")
    checked = run(sys.executable, "-m", "mypy", "script.py").stdout
    assert "tuning.weights.Weights" in checked
    assert 'no attribute "tuen"' in checked


def test_an_old_module_name_gives_the_same_module():
    from objectives.problems import InputError

    from objectives.text import Texts
    from tuning import kbest

    assert (InputError, kbest.KBestLists) == (library.InputError, library.KBestLists)
    assert (Texts, kbest.__name__) == (kbest.Texts, "tuning.lists.kbest")
