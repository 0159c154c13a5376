"""The user's own objective, optimiser, metric, ranker and decoder, in studies and on the command line."""

import importlib
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import mttune as mt
from experiments.harness.fingerprints import described
from experiments.harness.study import RESULTS_VERSION

MINE = '''
import numpy as np
from sklearn.svm import LinearSVC

import mttune as mt

BONUS = 0.5
WORLD = mt.Simulation(sentences=20)


def bonus(counts):
    return BONUS * mt.BleuCounts.of(counts).length / 10


def wordy(counts, context):
    """BLEU+1 with a bonus for each word."""
    return mt.BleuPlusOne().gains(counts, context) + bonus(counts)


def terse(counts, context):
    return -counts[:, 1] / 10


def recall(hypothesis, references):
    return len(set(hypothesis.split()) & set(references[0].split())) / len(set(references[0].split()))


def first_only(problem, rng):
    return np.eye(len(problem.start))[0]


def decode(weights, k):
    return WORLD.tuning_set()[0].decode(weights, k)


def translate(source, weights, k):
    assert len(source) == 20
    return decode(weights, k)


svm = LinearSVC(fit_intercept=False, random_state=0)
'''
HEAD = (
    "seeds = [1]\n[loop]\niterations = 2\nk = 10\nguard = false\n[[dataset]]\nsentences = 30\n[[variant]]\n"
)
STUDY = HEAD + "".join(
    f'[[variant]]\n{key} = "mine.py:{name}"\n'
    for key, name in [
        ("objective", "wordy"),
        ("objective", "terse"),
        ("metric", "recall"),
        ("optimizer", "first_only"),
        ("ranker", "svm"),
    ]
)
SMALL = {"seeds": [1], "loop": {"iterations": 2, "k": 10, "guard": False}, "dataset": [{"sentences": 30}]}


def keys_by_variant(results):
    assert not results.unfinished, results.unfinished[0].error
    return {run.variant: run.key for run in results.runs}


@pytest.fixture
def study(write):
    write("here/mine.py", MINE)
    return write("here/study.toml", STUDY)


def test_every_kind_of_part_runs_on_workers_and_does_what_it_says(study):
    runs = {run.variant: run for run in mt.run_study(study, "out", workers=2).runs}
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
def test_an_edit_reruns_only_the_runs_that_it_touches(study, write, old, new, rerun):
    before = keys_by_variant(mt.run_study(study, "out", workers=1))
    write("here/mine.py", MINE.replace(old, new))
    after = keys_by_variant(mt.run_study(study, "out", workers=1))
    assert {variant for variant in before if before[variant] != after[variant]} == rerun
    assert len(list(Path("out/runs").iterdir())) == len(before) + len(rerun)
    if rerun:
        assert keys_by_variant(mt.open_results("out/earlier/1")) == before


def test_a_key_covers_the_defaults_and_the_results_version(write, monkeypatch):
    document = {**SMALL, "variant": [{}]}
    (run,) = mt.run_study(mt.Study(document), "out", workers=1).runs
    assert (run["settings"]["optimizer"]["pairs"], run["settings"]["dataset"]["verbosity"] > 0) == (50, True)
    monkeypatch.setattr("experiments.harness.study.RESULTS_VERSION", RESULTS_VERSION + 1)
    assert mt.run_study(mt.Study(document), "out", workers=1).runs[0].key != run.key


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


def test_reporting_runs_none_of_the_users_code_and_has_their_metric(mttune, study, write):
    found = mttune.json("experiment", study, "-o", "out", "--workers", 1)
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


def test_the_command_line_takes_them_too(mttune, sample, write):
    write("mine.py", MINE)
    tune = "tune", *sample, "-o", "w"
    wordy, plain = mttune.json(*tune, "--objective", "mine.py:wordy"), mttune.json(*tune)
    assert (wordy["objective"], wordy["after"]["length_ratio"] > plain["after"]["length_ratio"]) == (
        "wordy",
        True,
    )
    assert mttune.json(*tune, "--optimizer", "mine.py:first_only")["weights"]["TM0"] == [1, 0, 0, 0]
    assert mttune.json(*tune, "--ranker", "mine.py:svm")["weights"] != plain["weights"]
    assert mttune.json("score", "tune.ref0", "-r", "tune.ref0", "-m", "mine.py:recall")["systems"][0][
        "scores"
    ] == {"recall": 1}
    chosen = mttune.json(
        "choose", *sample, "-o", "w", "--variant", "pro:mine.py:wordy", "--variant", "mine.py:first_only"
    )
    assert len(chosen["variants"]) == 3
    write("ref", "\n".join(mt.Simulation(sentences=20).tuning_set()[1].texts))
    looped = mttune.json(
        "loop",
        "--decoder",
        "mine.py:translate",
        "--init",
        "start.weights",
        "-i",
        "ref",
        "-r",
        "ref",
        "-o",
        "w",
        "--iterations",
        2,
    )
    assert looped["after"]["bleu"] > looped["before"]["bleu"]


@pytest.mark.parametrize(
    ("code", "name", "message"),
    [
        (MINE, "wordi", "Did you mean 'wordy'"),
        (MINE, "BONUS", "an objective is a name"),
        ("x = 1\ny = 1 / 0", "x", "mine.py, line 2: ZeroDivisionError"),
        ("def f(:", "f", "mine.py, line 1: SyntaxError"),
    ],
    ids=lambda text: text[:12],
)
def test_a_slip_in_the_users_file_gets_one_message(mttune, sample, write, code, name, message):
    write("mine.py", code)
    assert message in mttune.refuses("tune", *sample, "-o", "w", "--objective", f"mine.py:{name}")
