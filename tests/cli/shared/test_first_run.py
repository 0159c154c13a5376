"""Compiling the optimiser's kernels in a second process."""

import subprocess
import sys

import pytest

from mttune.cli.shared import first_run
from objectives.support import kernels

# The made-up pool must need the very kernels, with the very types, that a real one needs.
SIGNATURES = """
import gc, sys
from numba.core.dispatcher import Dispatcher
import mttune
from mttune.cli.shared.first_run import tune_made_up_candidates

def signatures():
    found = (thing for thing in gc.get_objects() if isinstance(thing, Dispatcher))
    return {(kernel.py_func.__name__, str(types)) for kernel in found for types in kernel.signatures}

methods = ["pro", "mira", "mert:restarts=1", "blend"]
pool = mttune.read_pool("tune.nbest.gz", "tune.ref0")
for method in methods:
    tune_made_up_candidates(method)
before = signatures()
for method in methods:
    mttune.tune(pool, method=method)
print(sorted(name for name, _ in signatures() - before))
"""


def test_made_up_candidates_compile_what_real_ones_need(sample):
    found = subprocess.run([sys.executable, "-c", SIGNATURES], capture_output=True, text=True, check=True)
    assert found.stdout == "[]\n"


@pytest.fixture
def processes(monkeypatch):
    """The processes that are started. No kernel has been compiled yet, and there are two cores."""
    started, popen = [], subprocess.Popen

    def recorded(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", recorded)
    monkeypatch.setattr(kernels._FirstCompilation, "has_happened", False)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    return started


def compile_something():
    kernels.numba.njit(lambda: 1)()


def test_no_process_starts_if_nothing_is_compiled(processes):
    with first_run.optimizers_compiled_meanwhile(["regression"]):
        pass
    compile_something()
    assert not processes


def test_the_process_is_waited_for_and_ignores_the_working_folder(processes, write):
    write("numpy.py", "raise SystemExit(3)")
    with first_run.optimizers_compiled_meanwhile(["regression"]):
        compile_something()
        compile_something()
    assert [process.returncode for process in processes] == [0]


def test_an_error_stops_the_process(processes):
    def failing():
        with first_run.optimizers_compiled_meanwhile(["regression"]):
            compile_something()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        failing()
    (process,) = processes
    assert process.returncode not in (None, 0)
