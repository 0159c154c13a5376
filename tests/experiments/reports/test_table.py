"""Tables keep users' text as text, and hold numbers that are also worked out independently."""

import csv
import json
import re
import statistics
from pathlib import Path

import pytest
import sacrebleu

from experiments import figures, open_results
from experiments.reports.table import Table, as_csv
from objectives import read_lines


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
        assert cells(detailed, variant)[:4] == [
            spelled([figures["bleu"] for figures in tuned], 2),
            spelled([figures["length_ratio"] for figures in tuned], 3),
            spelled(bleus, 2),
            spelled(ratios, 3),
        ]
        test_bleu[variant] = statistics.mean(bleus)
        tune_ratio[variant] = statistics.mean(figures["length_ratio"] for figures in tuned)
        assert [cell.rstrip("*") for cell in cells(compact, variant)[:3]] == [
            f"{tune_ratio[variant]:.3f}",
            f"{statistics.mean(ratios):.3f}",
            f"{test_bleu[variant]:.2f}",
        ]
    assert cells(compact, "pro:unclipped")[3] == f"{test_bleu['pro:unclipped'] - test_bleu['pro']:+.2f}"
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
