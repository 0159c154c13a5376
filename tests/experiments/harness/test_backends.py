"""Runs in processes and on a cluster, with workers and parents that die."""

import importlib
import os
import signal
import sys
from pathlib import Path

import psutil
import pytest
from distributed import Client

import mttune as mt
from experiments.reports.table import as_csv
from mttune import Study, open_results, run_study
from tests.experiments.harness.studies import (
    MINE,
    SMALL,
    STUDY,
    TINY,
    keys_by_variant,
    stop_drawing,
    stored_runs,
)
from tests.processes import is_gone, start, wait_until

LONGER = STUDY.replace("[1, 2]", str(list(range(1, 9))))
PARTS = """
import os, pathlib, time


def die(problem, rng):
    os._exit(9)


def hang(problem, rng):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(120)
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """results.csv of the longer study, run in one process."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.toml").write_text(LONGER)
    return as_csv(run_study(folder / "study.toml", folder, workers=1).run_rows())


def test_a_killed_study_resumes_to_the_same_results_with_other_workers(
    mttune, write, undisturbed, monkeypatch
):
    process = start(
        "experiment", write("study.toml", LONGER), "-o", "out", "--workers", 2, start_new_session=True
    )
    wait_until(lambda: len(stored_runs()) >= 4)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    finished = stored_runs()
    assert len(finished) < 24
    stop_drawing(monkeypatch)
    mttune("experiment", "study.toml", "-o", "out", "--workers", 1)
    assert finished.items() <= stored_runs().items()
    assert Path("out/results.csv").read_text() == undisturbed


def test_cluster_workers_need_none_of_the_clients_files(sample, write, cluster):
    study = write(
        "study.toml",
        '[[dataset]]\ntune_lists = "tune.nbest.gz"\ntune_references = "tune.ref0"\n[[variant]]\n',
    )
    expected = run_study(study, "here", workers=1).rows()

    def remove_the_inputs(done, total):
        for name in ("tune.nbest.gz", "tune.ref0"):
            Path(name).unlink(missing_ok=True)

    assert (
        run_study(study, "there", scheduler=cluster.scheduler_address, progress=remove_the_inputs).rows()
        == expected
    )


def test_a_run_that_kills_its_worker_is_listed_and_stops_no_other(write):
    write("parts.py", PARTS)
    results = run_study(write("s.toml", TINY + '[[variant]]\noptimizer = "parts.py:die"\n'), "out", workers=2)
    assert ["its worker died" in run.error for run in results.unfinished] == [True, True]
    assert len(open_results("out").runs) == 2


def test_workers_end_with_a_parent_that_is_killed(write):
    write("parts.py", PARTS)
    process = start("experiment", write("s.toml", TINY + 'optimizer = "parts.py:hang"\n'), "--workers", 2)
    wait_until(lambda: any(Path().glob("*.pid")), 60)
    workers = [int(path.stem) for path in Path().glob("*.pid")]
    assert process.pid not in workers
    assert all(map(psutil.pid_exists, workers))
    process.kill()
    process.wait()
    wait_until(lambda: all(map(is_gone, workers)), 20)


def test_objects_from_a_module_reach_workers_that_cannot_import_it(write, cluster, monkeypatch, tmp_path):
    write("far/only_here.py", MINE)
    monkeypatch.syspath_prepend(tmp_path / "far")
    mine = importlib.import_module("only_here")
    sys.path.remove(str(tmp_path / "far"))
    references = mine.WORLD.tuning_set()[1]
    dataset = {"decoder": mine.decode, "tune_references": references, "start": mine.WORLD.start_weights}
    variants = [{"objective": mine.wordy}, {"optimizer": mt.Mira(epochs=2), "metric": mine.recall}]
    study = mt.Study({**SMALL, "dataset": [dataset], "variant": variants})
    expected = mt.run_study(study, "here", workers=1)
    assert list(keys_by_variant(expected)) == ["pro:wordy", "mira:epochs=2:metric=recall"]
    assert mt.run_study(study, "there", scheduler=cluster.scheduler_address).rows() == expected.rows()
    assert mt.run_study(study, "processes", workers=2).rows() == expected.rows()


# These two remove a worker from the shared cluster. They come last so that the others need no new one.
def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(write, cluster, undisturbed):
    with Client(cluster, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())

        def progress(done, total):
            assert len(stored_runs()) == done  # stored as they arrive
            if done == 4:
                os.kill(victim, signal.SIGKILL)

        results = run_study(
            write("study.toml", LONGER), "out", scheduler=cluster.scheduler_address, progress=progress
        )
    assert as_csv(results.run_rows()) == undisturbed


def test_with_one_worker_of_one_thread_no_run_is_on_the_client(write, cluster):
    def whose(problem, rng):
        import os

        raise RuntimeError(os.getpid())

    cluster.scale(1)
    with Client(cluster) as client:
        wait_until(lambda: len(client.nthreads()) == 1, 30)
        (worker,) = client.run(os.getpid).values()
    study = {
        "seeds": [1, 2],
        "loop": {"k": 5},
        "dataset": [{"sentences": 20}],
        "variant": [{"optimizer": whose}],
    }
    results = run_study(Study(study), "out", scheduler=cluster.scheduler_address)
    assert [run.error for run in results.unfinished] == [f"RuntimeError: {worker}"] * 2
