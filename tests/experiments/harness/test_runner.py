"""Which runs are done again, and what a failure or a damaged file costs."""

import json
from pathlib import Path

import pytest

from experiments.harness.store import RunStore
from mttune import InputError, open_results, read_lines, run_study
from tests.experiments.harness.studies import STUDY, TINY, stop_drawing, stored_runs


def test_a_change_reruns_only_what_it_touches(write):
    run_study(write("study.toml", STUDY), "out", workers=1)
    first = stored_runs()
    run_study(write("study.toml", STUDY.replace("=small", "renamed") + "max_step = 0.01\n"), "out", workers=1)
    assert stored_runs() == first
    results = run_study(write("study.toml", STUDY.replace("epochs = 5", "epochs = 6")), "out", workers=1)
    assert (len(stored_runs().items() - first.items()), len(stored_runs()), len(results.runs)) == (2, 8, 6)


def test_a_failed_run_loses_no_other_and_a_damaged_one_is_run_again(mttune, write, monkeypatch):
    write("study.toml", STUDY.replace("[1, 2]", "[1]") + "[[variant]]\nthreshold = 5\n")
    stop_drawing(monkeypatch)
    outcome = mttune.run("experiment", "study.toml", "-o", "out", "--workers", 1)
    assert (outcome.code, len(read_lines("out/results.csv"))) == (1, 4)
    assert "pro:threshold=5 on =small with seed 1 failed: nothing to learn from" in outcome.err
    before = open_results("out").rows()
    first, second, third = Path("out/runs").iterdir()
    first.write_text("{ damaged")
    second.write_text(second.read_text().replace('"bleu": ', '"bleu": "high", "was": '))
    third.write_text(third.read_text().replace('"warnings"', '"renamed"'))
    assert open_results("out").runs == []
    assert run_study("study.toml", "out", workers=1).rows() == before


@pytest.mark.parametrize("edit", [{"weights": 3}, {"tune": "good"}, {"test_outputs": 7}])
def test_an_edited_run_is_done_again(write, edit):
    rows = run_study(write("s.toml", TINY), "out", workers=1).rows()
    path = next(Path("out/runs").iterdir())
    whole = json.loads(path.read_text())
    path.write_text(json.dumps(whole | edit))
    assert run_study("s.toml", "out", workers=1).rows() == rows
    assert json.loads(path.read_text()) == whole


def test_lists_that_do_not_fit_their_references_stop_the_study_before_it_starts(mttune, sample, write):
    write(
        "study.toml",
        f'[[dataset]]\ntune_lists = "tune.nbest.gz"\ntune_references = "{write("one", "a")}"\n[[variant]]\n',
    )
    assert "sentence id 39" in mttune.refuses("experiment", "study.toml", "-o", "out")


def test_a_second_study_in_one_folder_is_refused_while_the_first_runs(mttune, write):
    write("s.toml", TINY)
    with RunStore("out").locked():
        assert "another study is running" in mttune.refuses("experiment", "s.toml", "-o", "out")


def test_a_folder_from_a_newer_release_is_left_alone(write):
    write("out/study.json", '{"format_version": 99}')
    with pytest.raises(InputError, match="format version 99"):
        run_study(write("study.toml", STUDY), "out")
    assert Path("out/study.json").read_text() == '{"format_version": 99}'
