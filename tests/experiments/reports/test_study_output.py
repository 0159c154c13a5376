"""The files that a study writes, and what it prints."""

import csv
import json
from pathlib import Path

import pytest
import sacrebleu

import mttune as mt
from mttune import open_results, read_lines, read_weights
from tests.experiments.harness.studies import FILES, STUDY, TEST, run_on, stop_drawing


def test_a_study_writes_its_results_tables_figures_and_report(mttune, write, monkeypatch):
    printed = mttune("experiment", write("study.toml", STUDY), "-o", "out", "--workers", 1).out
    rows = list(csv.DictReader(read_lines("out/results.csv")))
    assert list(rows[0])[:9] == [
        "dataset",
        "optimizer",
        "objective",
        "variant",
        "seed",
        "tune_bleu",
        "tune_ratio",
        "test_bleu",
        "test_ratio",
    ]
    assert [(row["dataset"], row["variant"], row["objective"]) for row in rows[::2]] == [
        ("'=small", "pro", "bleu+1"),
        ("'=small", "pro:unclipped", "unclipped"),
        ("'=small", "mira:epochs=5", "pseudo-corpus"),
    ]
    assert float(rows[2]["tune_ratio"]) > float(rows[0]["tune_ratio"])
    for text in (
        printed,
        *(Path("out", name).read_text() for name in ("tables.md", "tables.tex", "report.html")),
    ):
        assert "=small (simulated)" in text
        assert "runs:sample" in text
        assert ("lusters by" in text) == (text is not printed)
    opening, _, details = Path("out/report.html").read_text().partition("<details>")
    assert (opening.count("<figure>"), "On the tuning set, pro writes" in opening) == (1, True)
    assert "a bonus for length beyond" in opening
    assert "missing words against its extra ones" in details
    assert len(list(Path("out/figures").glob("*.png"))) == 5
    run = open_results("out").runs[2]
    assert read_weights("out/weights/=small/pro_unclipped.seed1.weights") == run.weights
    record = json.loads(next(Path("out/runs").iterdir()).read_text())
    assert {
        "format_version",
        "settings",
        "input_hashes",
        "versions",
        "iterations",
        "weights",
    } <= record.keys()
    stop_drawing(monkeypatch)
    assert "lusters by" in mttune("report", "out", "--details").out


@pytest.mark.usefixtures("unrendered")
def test_the_tuned_metric_is_in_every_table_and_test(mttune, sample, monkeypatch):
    results = run_on({**FILES, **TEST, "metric": "ter"}, {}, {"optimizer": "regression"})
    references = [mt.read_lines("test.ref0")]
    untuned, pro, regression = (
        sacrebleu.corpus_ter(found.test_outputs, references).score
        for found in (*results.untuned, *results.runs)
    )
    changes = {
        row["variant"]: row["difference"]
        for row in mttune.json("report", "out")["changes"]
        if row["figure"] == "ter"
    }
    assert changes == pytest.approx({"untuned": untuned - pro, "regression": regression - pro})
    stop_drawing(monkeypatch)
    assert mttune("report", "out", "--details").out.count("test TER") >= 3
    assert results.rows()[0]["test_score"] == pytest.approx(pro)


@pytest.mark.usefixtures("unrendered")
def test_tunes_warnings_reach_the_terminal_and_the_report(mttune, sample):
    run_on(FILES, {"length_ratio": 1.9})
    assert "cannot reach a length ratio of 1.9" in mttune("report", "out").err
    assert "decode again" in Path("out/report.html").read_text()
