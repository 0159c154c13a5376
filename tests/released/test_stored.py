"""What a release stored opens whole. The files under format-1/ were written by commit 466fcdf."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from experiments import load_study, open_results, run_study
from objectives import read_lines
from tuning import read_weights

STORED = Path(__file__).parent / "format-1"
TUNE = ["tune", "tune.nbest", "-r", "tune.ref", "--init", "moses.ini"]
LOOP = ["loop", "--command", "sh decode.sh {weights}", "--init", "moses.ini", "-i", "tune.ref"]
LOOP += ["-r", "tune.ref", "--optimizer", "mert", "--restarts", 5, "--iterations", 2, "-o", "looped"]


@pytest.fixture
def stored(write):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def files_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_study_opens_whole(mttune, stored):
    Path("study/results.csv").unlink()
    assert "test BLEU" in mttune("report", "study").out
    assert Path("study/results.csv").read_text() == (STORED / "study/results.csv").read_text()


def test_running_it_again_brings_back_no_old_result_and_loses_none(mttune, stored):
    before = files_in("study/runs")
    results = run_study("study/study.toml", "study", workers=1)
    assert (len(results.runs), {run["format_version"] for run in results.runs}) == (8, {2})
    assert before.items() <= files_in("study/runs").items()
    mttune("report", "study/earlier/1")
    assert Path("study/earlier/1/results.csv").read_text() == (STORED / "study/results.csv").read_text()


def test_the_released_settings_give_a_stored_studys_results_again(stored):
    changes = ["classic=true", "dataset.preset=fisher-v1", "dataset.fresh_data=false"]
    again = run_study(load_study("study/study.toml", changes), "again", workers=1)
    assert again.run_rows() == [pytest.approx(row) for row in open_results("study").run_rows()]


def test_a_studys_runs_are_still_the_dicts_that_were_stored(stored):
    runs = open_results("study").runs
    assert len(runs) == 8
    for run in runs:
        record = json.loads(Path(f"study/runs/{run['key']}.json").read_text())
        assert record.items() <= json.loads(json.dumps(run)).items()
        assert (run | {"mine": 1})["tune"]["bleu"] == record["tune"]["bleu"]


def test_a_loop_resumes_from_its_work_folder_without_decoding(mttune, stored, write):
    write("decode.sh", "exit 1")
    report = mttune.json(*LOOP, "--classic")
    iterations = json.loads((STORED / "looped.work/iterations.json").read_text())["iterations"]
    assert len(iterations) > 1
    assert [found["weights"] for found in report["iterations"]] == [old["weights"] for old in iterations]
    assert read_weights("looped") == read_weights(STORED / "looped")


@pytest.mark.parametrize("form", ["moses", "ini", "pairs", "json"])
def test_weights_in_each_form_pick_what_they_picked(mttune, stored, form):
    assert mttune("rerank", "tune.nbest", "-w", f"weights/{form}").out == Path("weights/picked").read_text()


@pytest.mark.parametrize("optimizer", ["pro", "mira", "mert"])
def test_each_optimizer_can_still_learn_the_released_weights(mttune, stored, optimizer):
    mttune(*TUNE, "--optimizer", optimizer, "--classic", "-o", "again")
    again, released = read_weights("again"), read_weights(f"weights/by-{optimizer}")
    assert dict(again) == {label: pytest.approx(values, abs=1e-6) for label, values in released.items()}


def test_a_mertdir_folder_runs_and_can_be_written_again(mttune, stored):
    def call(program, *arguments):
        done = subprocess.run([f"mertdir/{program}", *arguments], capture_output=True, text=True, check=True)
        return done.stdout + done.stderr

    for script in Path("mertdir").iterdir():  # the one thing in them that belongs to a machine
        script.write_text(script.read_text().replace("PYTHON", f'"{sys.executable}"'))
        script.chmod(0o755)
    data = "--ffile", "features.dat", "--scfile", "scores.dat"
    call("extractor", *data, "-r", "tune.ref", "-n", "tune.nbest")
    call("pro", *data, "-o", "pairs")
    assert "F6 " in call("megam_i686.opt", "-fvals", "-maxi", "30", "-nobias", "binary", "pairs")
    assert "Best BLEU" in call("kbmira", *data)
    Path("init.opt").write_text("1 " * 7)
    assert "Best point" in call("mert", "-d", "7", *data, "--ifile", "init.opt")
    assert call("evaluator", "--reference", "tune.ref", "--candidate", "tune.ref") == "1.0000\n"
    mttune("mertdir", "mertdir")
    assert "PYTHON" not in read_lines("mertdir/mert")[1]
