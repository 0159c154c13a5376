"""Tables keep users' text as text, and hold numbers that are also worked out independently."""

import csv
import json
import math
import re
import statistics
from pathlib import Path

import pytest
import sacrebleu

from experiments import Significance, compare, figures, open_results
from experiments.harness.summary import summarise
from experiments.reports.result_tables import tables
from experiments.reports.table import Table, as_csv
from objectives import read_lines
from objectives.metrics.given import Given
from tests.experiments.harness.studies import run_on, stop_drawing


def test_users_text_stays_text_in_latex_and_markdown():
    table = Table("a_b", ["system", "x"], [["[R&D]_100%\n\\end{x}", "1"], ["a|b*<i>", "2"]])
    assert r"{[}R\&D{]}\_100\% \textbackslash{}end\{x\} & 1 \\" in table.as_latex()
    assert r"\caption{a\_b.}" in table.as_latex()
    assert r"| a\|b\*\<i\> | 2 |" in table.as_markdown()


def test_a_name_never_becomes_a_spreadsheet_formula():
    rows = [{"name": name, "value": -1.5} for name in ("=1+1", "@x", "-2", 'a,"b"')]
    assert list(csv.reader(as_csv(rows).splitlines()))[1:] == [
        ["'=1+1", "-1.5"],
        ["'@x", "-1.5"],
        ["'-2", "-1.5"],
        ['a,"b"', "-1.5"],
    ]


def test_terminal_columns_line_up_with_wide_characters():
    assert Table("t", ["name", "n"], [["天气", "1"], ["a\x1b", "22"]]).as_text().split("\n")[3:] == [
        "天气   1",
        "a     22",
    ]


STUDY = """
seeds = [1, 2, 3]
[loop]
iterations = 2
k = 20
[[dataset]]
sentences = 40
[[variant]]
sweep = { objective = ["bleu+1", "unclipped", "grounded"] }
"""


def cells(printed, first):
    """The cells of the first row that starts with `first`."""
    rows = [re.split(r"\s{2,}", line.strip()) for line in printed.split("\n")]
    return next(row[1:] for row in rows if row[0].removesuffix(" (+)") == first)


def peer(outputs, references):
    score = sacrebleu.corpus_bleu(outputs, [references], tokenize="none", smooth_method="none")
    return score.score, score.sys_len / score.ref_len


def references_of(run):
    stored = json.loads(Path(f"out/references/{run['references_key']}.json").read_text())
    return [texts[0] for texts in stored["sentences"]]


def spelled(values, digits):
    return f"{statistics.mean(values):.{digits}f}±{statistics.stdev(values):.{digits}f}".replace("±0", "±")


@pytest.mark.usefixtures("unrendered")
def test_a_studys_table_and_figure_hold_the_means_of_its_runs(mttune, write):
    compact, _, detailed = mttune(
        "experiment", write("study.toml", STUDY), "-o", "out", "--workers", 1, "--details"
    ).out.partition("all figures")
    index = json.loads(Path("out/study.json").read_text())
    test_bleu, tune_ratio = {}, {}
    for variant in ("pro", "pro:unclipped", "pro:grounded"):
        keys = [run["key"] for run in index["runs"] if run["variant"] == variant]
        runs = [json.loads(Path(f"out/runs/{key}.json").read_text()) for key in keys]
        bleus, ratios = zip(*(peer(run["test_outputs"], references_of(run)) for run in runs), strict=True)
        tuned = [run["iterations"][run["kept_iteration"]] for run in runs]
        assert [cell.rstrip("*") for cell in cells(detailed, variant)[:4]] == [
            spelled([figures["bleu"] for figures in tuned], 2),
            spelled([figures["length_ratio"] for figures in tuned], 3),
            spelled(bleus, 2),
            spelled(ratios, 3),
        ]
        test_bleu[variant] = statistics.mean(bleus)
        tune_ratio[variant] = statistics.mean(figures["length_ratio"] for figures in tuned)
        shown = cells(compact, variant)
        assert [*shown[:2], shown[2 if variant == "pro" else 3]] == [
            f"{tune_ratio[variant]:.3f}",
            f"{statistics.mean(ratios):.3f}",
            f"{test_bleu[variant]:.2f}",
        ]
    assert (
        cells(compact, "pro:unclipped")[4].rstrip("*")
        == f"{test_bleu['pro:unclipped'] - test_bleu['pro']:+.2f}"
    )
    assert f"(length ratio {tune_ratio['pro']:.3f})" in " ".join(compact.split())

    results = open_results("out")
    means = {row["variant"]: row["test_bleu"] for row in results.mean_rows()[1:]}
    assert means == pytest.approx(test_bleu)
    marks = [
        line.get_xydata()[0].tolist() for line in figures(results)["bleu-against-ratio"].axes[0].lines[:3]
    ]
    assert marks == [pytest.approx([tune_ratio[variant], test_bleu[variant]]) for variant in test_bleu]


def test_the_tables_of_score_compare_and_tune_hold_sacrebleus_numbers(mttune, sample):
    tuned = mttune("tune", *sample, "-o", "w", "--test", "test.nbest.gz", "--test-reference", "test").out
    mttune("rerank", "test.nbest.gz", "-w", "start.weights", "-o", "old.txt")
    mttune("rerank", "test.nbest.gz", "-w", "w", "-o", "new.txt")
    (old, old_ratio), (new, new_ratio) = (
        peer(read_lines(name), read_lines("test.ref0")) for name in ("old.txt", "new.txt")
    )
    held_out = [line.split()[1:] for line in tuned.split("\n") if line.startswith("held-out")]
    assert [(row[0], row[1], row[3]) for row in held_out[:2]] == [
        ("before", f"{old:.2f}", f"{old_ratio:.3f}"),
        ("after", f"{new:.2f}", f"{new_ratio:.3f}"),
    ]
    assert cells(mttune("score", "old.txt", "new.txt", "-r", "test").out, "new") == [
        f"{new:.2f}",
        f"{new_ratio:.3f}",
    ]
    scores, pairs, _ = mttune("compare", "old.txt", "new.txt", "-r", "test").out.split("\n\n")
    assert (cells(scores, "old")[0], cells(scores, "old")[-1]) == (f"{old:.2f}", f"{old_ratio:.3f}")
    assert cells(pairs, "old")[:2] == ["new", f"{old - new:+.2f}"]


def test_every_form_shows_the_best_value_and_the_group_of_a_star():
    rows = [["a", "0.990", "30.00", "-1.50*"], ["b", "1.010", "9.00*", ""], ["c", "0.900", "", "+2.00 "]]
    groups, goals = {2: "test TER", 3: "test TER"}, {1: 1.0, 2: -math.inf}
    table = Table("t", ["variant", "ratio", "mean", "change"], rows, groups=groups, goals=goals)
    assert table.as_text().split("\n")[1:3] == [
        "                - test TER --",
        "variant  ratio   mean  change",
    ]
    assert "| variant | ratio | test TER: mean | test TER: change |" in table.as_markdown()
    assert r"| b | **1.010** | **9.00**\* |  |" in table.as_markdown()
    assert r" &  & \multicolumn{2}{c}{test TER} \\" in table.as_latex()
    assert r"a & \textbf{0.990} & 30.00 & $-$1.50\rlap{$^*$} \\" in table.as_latex()
    assert r"c & 0.900 &  & +2.00 \\" in table.as_latex()


def test_the_user_picks_a_studys_columns_and_a_star_follows_its_test(mttune, write, monkeypatch):
    stop_drawing(monkeypatch)
    loop = {"iterations": 2, "k": 30, "guard": False}
    results = run_on({"sentences": 150}, {}, {"length_ratio": 0.85, "name": "short"}, loop=loop)
    (summary,) = summarise(results)
    change, ratio = summary.gains[0]["short"], summary.length_gains["short"]
    assert max(change.difference, ratio.difference) < 0
    assert max(change.p, ratio.p) < 0.05

    (table,) = tables(results, ["change", "p", "test_ratio"])
    assert (table.headers, table.groups) == (
        ["variant", "change", "p", "test ratio"],
        {1: "test BLEU", 2: "test BLEU"},
    )
    assert [cell.endswith("*") for cell in table.rows[2]] == [False, True, False, True]
    assert table.rows[2][1] == f"{change.difference:.2f}*"
    assert table.as_text() in mttune("report", "out", "--columns", "change,p,test_ratio").out

    (table,) = tables(results, "test_bleu, ratio_p")
    assert (table.headers, table.groups) == (["variant", "test BLEU", "p"], {2: "test ratio"})
    assert [cell.endswith("*") for cell in table.rows[2]] == [False, True, True]
    assert "Did you mean 'test_bleu'" in mttune.refuses("report", "out", "--columns", "test_blue")


def test_a_change_from_a_baseline_is_the_system_minus_the_baseline():
    scores = {"old": [1.0, 2.0] * 10, "new": [2.0, 4.0] * 10}
    _, pairs, _ = tables(compare(scores, None, Given("x"), Significance(baseline="old")))
    assert pairs.rows[0][:3] == ["new", "old", "+1.5000"]
