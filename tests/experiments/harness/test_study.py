"""Reading and checking a study file, and the built-in studies."""

from dataclasses import dataclass

import pytest

import mttune as mt
from experiments.harness.study import RESULTS_VERSION, built_in_names, published_results
from mttune import Study, load_study, read_lines, run_study
from tests.experiments.harness.studies import SMALL, STUDY, TINY, stop_drawing
from tuning.method import OPTION_TYPES, Method


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sentences", "sentnces", "dataset =small: unknown key 'sentnces'. Did you mean 'sentences'?"),
        ("seeds", "seed", "Did you mean 'seeds'?"),
        ("k = 20", 'k = "20"', "k must be a whole number"),
        ("epochs = 5", "epochs = true", "epochs must be a whole number"),
        ("epochs = 5", "threshold = 0", "unknown key 'threshold'"),
        ("epochs = 5", 'objective = "corpus"', "one sentence at a time"),
        ('"unclipped"', '"unclipped", "unclipped"', "pro:unclipped is there 2 times"),
        ("k = 20", 'metric = "ter"', "form of BLEU"),
        ("[loop]", "[loop", "line 3"),
        ("[loop]", 'baseline = "mert"\n[loop]', "unknown baseline"),
        ("sentences = 40", "sentences = 1000000000000", "sentences must be between"),
        ("sentences = 40", 'tune_lists = "absent"\ntune_references = "absent"', "cannot read"),
        ("sentences = 40", 'tune_lists = "x"', "needs the key tune_references"),
        (
            "sentences = 40",
            f"sweep = {{ data_seed = {list(range(999))}, sentences = {list(range(999))} }}",
            "number of runs",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_study_is_checked_before_anything_runs(mttune, write, old, new, message):
    assert message in mttune.refuses("experiment", write("study.toml", STUDY.replace(old, new)), "-o", "out")


def test_a_study_past_the_candidate_limit_is_refused_before_it_starts(mttune, write):
    changes = "--set", "loop.k=100000", "--set", "dataset.sentences=1000"
    assert "over the limit" in mttune.refuses("experiment", write("s.toml", TINY), *changes)


def test_a_variant_can_set_the_length_and_classic_runs_are_kept_apart(write):
    text = (
        STUDY.replace("[1, 2]", "[1]").replace("iterations = 2", "iterations = 6") + "length_ratio = 1.04\n"
    )
    run = run_study(write("study.toml", text), "out", workers=1).runs[-1]
    assert (run.variant, run.tune.length_ratio) == (
        "mira:epochs=5:length_ratio=1.04",
        pytest.approx(1.04, abs=0.015),
    )
    classic = run_study(load_study("study.toml", ["classic=true"]), "out", workers=1).runs[-1]
    assert (classic.variant, classic.weights != run.weights) == (run.variant, True)


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_study_prints_as_a_working_file(mttune, write, name):
    copy = load_study(write("copy.toml", mttune("experiment", name, "--print").out))
    assert [run.settings() for run in copy.runs] == [run.settings() for run in load_study(name).runs]


def test_the_simulated_test_set_is_as_much_terser_as_the_papers():
    _, tune_ratio, _, test_ratio, *_ = published_results()["iwslt"]["pro"]
    expected = mt.Simulation("iwslt").verbosity * tune_ratio / test_ratio
    found = [dataset.settings["test_verbosity"] for dataset in load_study("nakov2012").datasets[:2]]
    assert found == pytest.approx([expected] * 2, abs=0.001)


def test_a_change_reaches_a_nested_table():
    study = load_study("demo", ["defaults.pro.pairs=7"])
    assert {run.method.optimizer.pairs for run in study.runs if run.variant.optimizer == "pro"} == {7}


@pytest.mark.usefixtures("unrendered")
def test_the_study_of_the_bias_has_the_papers_variants_and_tables(mttune, monkeypatch):
    study = load_study("length-bias")
    assert [dataset.name for dataset in study.datasets] == ["one-ref", "four-refs"]
    assert {variant.name for variant in study.variants} == {*published_results()["nist"], "pro:calibrated"}
    small = [
        "seeds=[1]",
        "loop.iterations=1",
        "loop.k=10",
        "dataset.sentences=20",
        "dataset.test_sentences=20",
    ]
    printed = mttune(
        "experiment", "length-bias", *(word for change in small for word in ("--set", change)), "--workers", 1
    ).out
    assert (printed.count("tune ratio"), "Table" in printed) == (2, False)
    stop_drawing(monkeypatch)
    detailed = mttune("report", "runs/length-bias", "--details").out
    assert [detailed.count(f"Table {number}") for number in (1, 2, 3, 4)] == [2] * 4
    assert "45.65 / 0.981" in detailed
    assert "46.20 / 47.75" in detailed
    assert len(read_lines("runs/length-bias/results.csv")) == 33


def test_a_key_covers_the_defaults_and_the_results_version(write, monkeypatch):
    document = {**SMALL, "variant": [{}]}
    (run,) = mt.run_study(mt.Study(document), "out", workers=1).runs
    assert (run["settings"]["optimizer"]["pairs"], run["settings"]["dataset"]["verbosity"] > 0) == (50, True)
    monkeypatch.setattr("experiments.harness.study.RESULTS_VERSION", RESULTS_VERSION + 1)
    assert mt.run_study(mt.Study(document), "out", workers=1).runs[0].key != run.key


def test_a_new_option_of_method_reaches_a_variant_its_name_and_its_key(monkeypatch):
    @dataclass(frozen=True)
    class Extended(Method):
        patience: int = 0

    monkeypatch.setattr("experiments.harness.study.Method", Extended)
    monkeypatch.setitem(OPTION_TYPES, "patience", int)
    plain, patient = Study({**SMALL, "variant": [{}, {"patience": 3}]}).runs
    assert (patient.variant.name, patient.method.patience) == ("pro:patience=3", 3)
    assert patient.settings() == {**plain.settings(), "patience": 3} != plain.settings()


def test_an_own_optimizer_keeps_a_setting_that_has_the_name_of_a_field_of_method():
    @dataclass(frozen=True)
    class Seeded(mt.Regression):
        seed: int = 0

    (run,) = Study({**SMALL, "variant": [{"optimizer": Seeded(), "seed": 7}]}).runs
    assert (run.method.optimizer.seed, run.method.seed) == (7, 1)
