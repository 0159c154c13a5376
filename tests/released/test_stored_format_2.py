"""What 2dfa723 stored opens whole. The files under format-2/ were written by that commit.

In them, PYTHON, PATH and FOLDER stand for paths of the machine. The loop's decoder can no longer run.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mttune import load_study, open_results, read_lines, read_weights, run_study
from tests.released.test_stored import LOOP, TUNE, files_in

STORED = Path(__file__).parent / "format-2"


@pytest.fixture
def stored(write):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("name", sorted(path.name for path in (STORED / "picked").iterdir()))
def test_weights_pick_what_they_picked(mttune, stored, name):
    lists = ["--systems", "picked/by-pro", "picked/by-mira", "picked/length"] * (name == "systems")
    picked = mttune("rerank", *(lists or ["tune.nbest"]), "-w", f"weights/{name}").out
    assert picked == Path("picked", name).read_text()


@pytest.mark.parametrize("optimizer", ["pro", "mira", "mert"])
def test_each_classic_optimizer_learns_the_released_weights(mttune, stored, optimizer):
    mttune(*TUNE, "--optimizer", optimizer, "--classic", "-o", "again")
    again, released = read_weights("again"), read_weights(f"weights/classic-{optimizer}")
    assert dict(again) == {label: pytest.approx(values, abs=1e-6) for label, values in released.items()}


def test_a_study_opens_with_every_stored_figure(mttune, stored):
    runs = open_results("study").runs
    assert len(runs) == 4
    for run in runs:
        record = json.loads(Path(f"study/runs/{run['key']}.json").read_text())
        assert record.items() <= json.loads(json.dumps(run)).items()
    Path("study/results.csv").unlink()
    assert "test BLEU" in mttune("report", "study").out
    assert read_lines("study/results.csv") == read_lines(STORED / "study/results.csv")


def test_running_a_study_again_loses_no_stored_run(stored):
    before = files_in("study/runs")
    assert len(run_study(load_study("study/study.toml"), "study", workers=1).runs) == 4
    assert before.items() <= files_in("study/runs").items()


def test_a_loop_resumes_from_its_work_folder_without_decoding(mttune, stored):
    report = mttune.json(*LOOP, "--classic")
    iterations = json.loads((STORED / "looped.work/iterations.json").read_text())["iterations"]
    assert len(iterations) > 1
    assert [found["weights"] for found in report["iterations"]] == [old["weights"] for old in iterations]
    assert read_weights("looped") == read_weights(STORED / "looped")


def test_a_mertdir_folder_runs_and_can_be_written_again(mttune, stored):
    script = Path("mertdir/evaluator").read_text().replace("PYTHON", f'"{sys.executable}"')
    command = ["sh", "-c", script, "evaluator", "--reference", "tune.ref", "--candidate", "tune.ref"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "1.0000\n"
    mttune("mertdir", "mertdir")
    assert "PYTHON" not in read_lines("mertdir/mert")[1]
