"""The summary across datasets, against SciPy's signed-rank test and on made-up runs."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import wilcoxon

import mttune as mt
from experiments.harness.across import AcrossDatasets, SignedRankTest
from experiments.harness.results import StoredDataset, StudyResults
from experiments.harness.summary import summarise
from experiments.reports.across_tables import across_tables
from tests.experiments.harness.made_up_runs import both_directions, steady, summary_of
from tests.experiments.harness.studies import stop_drawing

WINS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 30]
MIXED = [-0.1, -0.2, -0.3, -0.4, 0.001, -0.6, 0.25, 30]


def across_of(changes, untested=(), **options):
    """changes[variant] has the variant's gain over `base` on each dataset."""
    summaries = []
    for number, gains in enumerate(zip(*changes.values(), strict=True)):
        scores = {name: steady(1 + gain) for name, gain in zip(changes, gains, strict=True)}
        summaries.append(summary_of({"base": steady(1), **scores}, **options))
        summaries[-1].dataset["name"], summaries[-1].has_ratio = f"d{number}", False
    datasets = [summary.dataset for summary in summaries] + [StoredDataset(name=name) for name in untested]
    results = StudyResults(None, "", "base", datasets, [], [])
    return AcrossDatasets(replace(results, testing=summaries[0].testing), summaries)


@pytest.mark.parametrize("size", [2, 6, 8, 20])
def test_p_is_scipys_and_the_interval_holds_what_the_test_accepts(size):
    for values in np.random.default_rng(size).normal(0.5, 1, (5, size)):
        test = SignedRankTest(values)
        assert test.p == pytest.approx(wilcoxon(values, method="exact").pvalue)
        low, high = test.interval(0.05)
        assert np.isfinite(low) == (size >= 6)
        for end, outward in ((low, -1e-9), (high, 1e-9)) if size >= 6 else ():
            inside, outside = (wilcoxon(values - end + step, method="exact") for step in (outward, -outward))
            assert outside.pvalue <= 0.05 < inside.pvalue


def test_no_change_is_no_evidence():
    test = SignedRankTest([0.0] * 10)
    assert (test.p, test.interval(0.05)) == (1, (0, 0))


@both_directions
def test_one_large_change_does_not_decide_the_verdict(sign):
    across = across_of({"good": WINS, "bad": np.negative(WINS), "mixed": MIXED}, sign=sign)
    good, bad, mixed = across.rows()
    assert [(row["wins"], row["losses"]) for row in (good, bad, mixed)] == [(8, 0), (0, 8), (2, 5)]
    assert (good["difference"], good["p"]) == pytest.approx((sign * 0.45, 3 * 2 / 2**8))  # Holm's, of three
    assert sign * mixed["difference"] < 0 < sign * mixed["mean"]
    for row in (good, bad, mixed):
        assert (row["p"] <= 0.05) == (row["low"] > 0 or row["high"] < 0) == (row is not mixed)
    assert across.findings() == [
        "Significantly better than base in test QE across datasets: good.",
        "Significantly worse than base in test QE across datasets: bad.",
    ]


def test_the_interval_is_corrected_as_p_is():
    changes = [-0.15, *WINS[1:]]  # p = 4 / 256 alone
    (alone,) = across_of({"a": changes}).rows()
    among_four = across_of({"a": changes, "b": MIXED, "c": MIXED, "d": MIXED}).rows()[0]
    assert (alone["p"], among_four["p"]) == (4 / 256, 16 / 256)
    assert among_four["low"] < 0 < alone["low"]


def test_a_correction_that_nothing_could_pass_is_left_out_and_named():
    across = across_of(dict.fromkeys("abcdefg", WINS))
    assert {(row["p"], row["corrected"]) for row in across.rows()} == {(2 / 2**8, False)}
    assert "not corrected for the 7 variants" in across.findings()[-1]
    assert "fewer than 9 datasets" in across.findings()[-1]
    assert "correction:none" in across_tables(across)[0].as_text()


def test_too_few_datasets_and_those_left_out_are_named():
    across = across_of({"good": WINS[:5], "mixed": MIXED[3:]}, untested=["unfinished"])
    wins, too_few, left_out = across.findings()
    assert wins == "Better than base in test QE on all 5 datasets: good."
    assert "needs at least 6" in too_few
    assert "unfinished" in left_out
    assert json.loads(json.dumps(across.rows(), allow_nan=False))[0]["low"] is None
    assert not across_of({"good": WINS[:1]})


def test_a_study_of_many_datasets_shows_each_of_them(mttune, write, monkeypatch):
    dataset = "[[dataset]]\nsentences = 12\nsweep = { data_seed = [1, 2, 3, 4, 5, 6, 7] }\n"
    variants = '[[variant]]\n[[variant]]\nobjective = "unclipped"\n'
    write("study.toml", f"seeds = [1]\n[loop]\niterations = 1\nk = 10\n{dataset}{variants}")
    results = mt.run_study("study.toml", "out", workers=1)
    names, figures = [dataset.name for dataset in results.datasets], mt.figures(results)
    assert [axes.get_title("right").split()[0] for axes in figures["score-by-variant"].axes] == names
    assert [label.get_text() for label in figures["forest-bleu"].axes[0].get_yticklabels()][:-1] == names
    points = {label.get_text(): label.xy for label in figures["gain-against-ratio"].axes[0].texts}
    rows = results.rows()
    expected = {
        pro["dataset"]: pytest.approx((pro["tune_ratio"], fix["test_bleu"] - pro["test_bleu"]))
        for pro, fix in zip(rows[::2], rows[1::2], strict=True)
    }
    assert points == expected

    stop_drawing(monkeypatch)
    printed = mttune("report", "out").out
    assert "Across 7 datasets" in printed
    assert [printed.count(name) for name in names] == [1] * 7
    for summary in summarise(results):
        (line,) = [line for line in printed.splitlines() if line.startswith(summary.dataset.name)]
        assert line.split()[-1] == f"{summary.gains[0]['pro:unclipped'].least_detectable:.2f}"
    assert "test:wilcoxon" in Path("out/report.html").read_text().partition("<details>")[0]
    assert "Across 7 datasets" in Path("out/tables.md").read_text()
    assert mttune.json("report", "out")["across_datasets"]["changes"] == mt.across_datasets(results).rows()
