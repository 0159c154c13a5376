"""What a new user types first in Python."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import mttune as mt

pytestmark = pytest.mark.filterwarnings("ignore::mttune.InputWarning")
SMALL = mt.Simulation("talks", sentences=20)


class MyPro(mt.Pro):
    pass


def run(**keys):
    study = mt.Study(**{"datasets": [SMALL], "seeds": range(2), "iterations": 1, "k": 10, **keys})
    return mt.run_study(study, "out", workers=1)


def test_plain_lists_are_reranked_and_tuned_on():
    assert mt.rerank([["c", "a b", "a b"], ["d e", "f", "d e"]], consensus="chrf") == ["a b", "d e"]
    candidates = [{"text": "x", "features": {"f": 1}}, {"text": "x y z w", "features": {"f": 0}}]
    assert mt.tune([candidates], ["x y z w"]).after.bleu == pytest.approx(100)


def test_the_names_of_the_command_line_give_its_weights(mttune, sample):
    flags = "--objective", "bp-smoothed", "--tokenize", "char", "--length-feature"
    mttune("tune", *sample, *flags, "-o", "w.json")
    result = mt.tune(
        "tune.nbest.gz",
        reference="tune.ref0",
        init="start.weights",
        optimizer="pro:bp-smoothed",
        tokenize="char",
        length_feature=True,
    )
    assert dict(result.weights) == dict(mt.read_weights("w.json"))
    assert mt.Simulation(preset="nist", seed=3) == mt.Simulation.preset("nist", data_seed=3)
    assert mt.Blend(("pro", "mira")).members == (mt.Pro(), mt.Mira())


def test_the_table_of_a_tuning_result_tests_the_change_as_the_command_does(mttune, sample):
    printed = mttune(
        "tune", *sample, "--test", "test.nbest.gz", "--test-reference", "test.ref0", "-o", "w"
    ).out
    result = mt.tune("tune.nbest.gz", "tune.ref0", start="start.weights", test=("test.nbest.gz", "test.ref0"))
    (note,) = mt.tables(result)[0].notes
    assert "95% interval" in note
    assert note in printed


def test_any_result_has_a_table():
    scores = mt.score({"same": ["a b c d"], "short": ["a b c"]}, ["a b c d"])
    (table,) = mt.tables(scores)
    assert [table.headers, *table.rows] == [
        ["system", "score", "length ratio"],
        ["same", "100.00", "1.000"],
        ["short", "0.00", "0.750"],
    ]


def test_a_users_own_folder_named_experiments_can_be_imported(write):
    write("experiments/mine.py", "answer = 42")
    script = write("script.py", "import mttune, experiments.mine; print(experiments.mine.answer)")
    assert subprocess.run([sys.executable, script], capture_output=True, check=False).stdout == b"42\n"


def test_a_pipeline_ranks_as_its_linear_model_does_on_the_scaled_features(pool):
    def bleu(ranker):
        return mt.tune(pool, optimizer=mt.Pro(ranker=ranker)).after.bleu

    linear = LogisticRegression(C=1e6, fit_intercept=False)
    assert bleu(make_pipeline(StandardScaler(), linear)) == pytest.approx(bleu(linear), abs=0.05)
    # PRO's features are already scaled, so only a step that mixes them shows whether it is undone.
    assert bleu(make_pipeline(PCA(), linear)) == pytest.approx(bleu(linear), abs=0.05)
    with pytest.raises(mt.InputError, match="must be linear"):
        bleu(RandomForestClassifier(n_estimators=2))


def test_a_study_of_objects_equals_the_study_of_tables(write):
    of_objects = run(variants=[mt.Method("pro", "grounded"), mt.Mira(epochs=2)])
    tables = [{"objective": "grounded"}, {"optimizer": "mira", "epochs": 2}]
    of_tables = run(datasets=[{"sentences": 20}], variants=tables)
    assert [run.test_outputs for run in of_objects.runs] == [run.test_outputs for run in of_tables.runs]


def test_labels_show_the_objective_the_subclass_and_the_ranker(write):
    rankers = {"sweep": {"ranker": [LinearSVC(), LogisticRegression()]}}
    labels = {row["label"] for row in run(variants=["mira", MyPro(), rankers], seeds=[1]).rows()}
    assert labels == {
        "mira:pseudo-corpus",
        "MyPro:bleu+1",
        "pro:bleu+1:ranker=LinearSVC",
        "pro:bleu+1:ranker=LogisticRegression",
    }


def test_the_rows_of_a_study_redraw_its_table_in_pandas(write):
    results = run(variants=[{"sweep": {"pairs": np.array([1, 50])}}])
    means = pd.DataFrame(results.rows()).groupby("pairs").mean(numeric_only=True)
    assert means.change[50] == pytest.approx(means.test_bleu[50] - means.test_bleu[1])
    row = means.loc[50]
    (table,) = mt.tables(results, columns=["change", "interval", "p"])
    interval = f"[{row.change_low:+.2f}, {row.change_high:+.2f}]"
    assert [cell.strip("* ") for cell in table.rows[-1][1:]] == [
        f"{row.change:+.2f}",
        interval,
        f"{row.p:.4f}",
    ]


@pytest.mark.parametrize(("baseline", "other", "change"), [("old", "new", 3), ("new", "old", -3)])
def test_the_rows_of_a_comparison_have_each_system_minus_the_baseline(baseline, other, change):
    scores = {"old": np.arange(40.0), "new": np.arange(40.0) + np.resize([2, 4], 40)}
    rows = {row["system"]: row for row in mt.compare(scores, baseline=baseline).rows()}
    assert (rows[baseline]["change"], rows[other]["change"]) == (None, pytest.approx(change))
    assert rows[other]["change_low"] < change < rows[other]["change_high"]


def test_a_study_says_why_it_differs_from_tune(sample):
    dataset = {"lists": "tune.nbest.gz", "references": "tune.ref0", "start": "start.weights"}
    replayed, classic = run(datasets=[dataset], variants=["pro"], classic=True).notes
    assert "only the 10 best" in replayed
    assert "guard" in classic
    assert run(datasets=[{**dataset, "loop": False}], variants=["pro"]).notes == []


@pytest.mark.parametrize(
    ("kind", "advice"),
    [
        (mt.References, "from_files"),
        (mt.KBestLists, "read_lists"),
        (mt.Pool, "build_pool"),
        (mt.Ratings, "read_ratings"),
        (mt.Weights, "read_weights"),
    ],
)
def test_a_constructor_that_is_given_a_path_names_the_function_to_use(kind, advice):
    with pytest.raises(mt.InputError, match=advice):
        kind("some.file")


def test_a_tokenizer_splits_a_string():
    assert mt.Tokenizer("13a")("Yes, sir.") == ["Yes", ",", "sir", "."]
