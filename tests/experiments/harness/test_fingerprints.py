"""The user's own objective, optimiser, metric and ranker in a study, and what an edit to them reruns."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import mttune as mt
from experiments.harness.fingerprints import described
from tests.experiments.harness.studies import MINE, OWN_PARTS, keys_by_variant, stop_drawing


@pytest.fixture
def study(write):
    write("here/mine.py", MINE)
    return write("here/study.toml", OWN_PARTS)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The output folder of the same study, run on two workers."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "mine.py").write_text(MINE)
    (folder / "study.toml").write_text(OWN_PARTS)
    return mt.run_study(folder / "study.toml", folder / "out", workers=2).folder


def test_every_kind_of_part_runs_on_workers_and_does_what_it_says(finished):
    runs = {run.variant: run for run in mt.open_results(finished).runs}
    assert list(runs) == [
        "pro",
        "pro:wordy",
        "pro:terse",
        "pro:metric=recall",
        "first_only",
        "pro:ranker=LinearSVC",
    ]
    assert (
        runs["pro:terse"].tune.length_ratio
        < runs["pro"].tune.length_ratio
        < runs["pro:wordy"].tune.length_ratio
    )
    assert runs["first_only"].weights["TM0"] == (1, 0, 0, 0)
    assert runs["pro:ranker=LinearSVC"].weights != runs["pro"].weights
    assert 0 < runs["pro:metric=recall"].tune.score < 1


@pytest.mark.parametrize(
    ("old", "new", "rerun"),
    [
        ("BONUS = 0.5", "BONUS = 0.6", {"pro:wordy"}),
        ("length / 10", "length / 11", {"pro:wordy"}),
        ("-counts[:, 1]", "-counts[:, 3]", {"pro:terse"}),
        ("random_state=0", "random_state=1", {"pro:ranker=LinearSVC"}),
        ("BONUS = 0.5", "# a comment\n\nBONUS = 0.5", set()),
    ],
)
def test_an_edit_reruns_only_the_runs_that_it_touches(study, finished, write, old, new, rerun):
    before = keys_by_variant(mt.open_results(shutil.copytree(finished, "out")))
    write("here/mine.py", MINE.replace(old, new))
    after = keys_by_variant(mt.run_study(study, "out", workers=1))
    assert {variant for variant in before if before[variant] != after[variant]} == rerun
    assert len(list(Path("out/runs").iterdir())) == len(before) + len(rerun)
    if rerun:
        assert keys_by_variant(mt.open_results("out/earlier/1")) == before


def test_a_fingerprint_follows_closures_classes_and_state():
    def scaled(factor):
        return lambda counts, context: factor * counts[:, 0]

    def with_method(factor):
        class Mine(mt.Objective):
            def __init__(self, table):
                self.table = table

            def gains(self, counts, context):
                return super().name and factor * self.table[counts[:, 0]]

        return Mine

    ones = np.ones(5000)
    parts = [
        scaled(1),
        scaled(2),
        with_method(1)(ones),
        with_method(2)(ones),
        with_method(1)(np.append(ones[1:], 2)),
    ]
    assert len({described(part)["fingerprint"] for part in parts}) == 5
    assert (described(scaled(1)), described(with_method(1)(ones))) == (
        described(parts[0]),
        described(parts[2]),
    )


@pytest.mark.usefixtures("unrendered")
def test_reporting_runs_none_of_the_users_code_and_has_their_metric(mttune, study, write, monkeypatch):
    found = mttune.json("experiment", study, "-o", "out", "--workers", 1)
    stop_drawing(monkeypatch)
    write("here/mine.py", "raise SystemExit('not to be run')")
    assert mttune.json("report", "out") == found
    assert "test recall" in mttune("report", "out").out
    assert "wordy: BLEU+1 with a bonus for each word." in Path("out/report.html").read_text()

    recall = {}
    exec(MINE, recall)
    means = {
        run.variant: np.mean(list(map(recall["recall"], run.test_outputs, run.test_references)))
        for run in mt.open_results("out").runs
    }
    (change,) = (
        row for row in found["changes"] if (row["variant"], row["figure"]) == ("pro:wordy", "recall")
    )
    assert change["difference"] == pytest.approx(means["pro:wordy"] - means["pro"])

    index = json.loads(Path("out/study.json").read_text())
    index["datasets"][0]["metrics"][0]["name"] = "here/mine.py:recall"
    write("out/study.json", json.dumps(index))
    assert "unknown metric" in mttune.run("report", "out").err
