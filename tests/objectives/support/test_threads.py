"""A task that runs beside its caller."""

import threading

import pytest

from objectives.support.errors import InputError, collected_warnings, warn
from objectives.support.threads import meanwhile


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")


def test_a_task_starts_before_its_result_is_asked_for():
    started = threading.Event()
    result = meanwhile(lambda: started.set() or 7)
    assert started.wait(30)
    assert result() == 7


@pytest.mark.parametrize(("threads", "defer"), [("2", True), ("1", False)])
def test_a_deferred_task_runs_in_the_callers_thread(monkeypatch, threads, defer):
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    assert meanwhile(threading.get_ident, defer)() == threading.get_ident()


def test_its_error_and_its_warnings_reach_the_caller():
    def task():
        warn("a warning")
        raise InputError("an error")

    with collected_warnings() as warnings, pytest.raises(InputError, match="an error"):
        meanwhile(task)()
    assert len(warnings) == 1
