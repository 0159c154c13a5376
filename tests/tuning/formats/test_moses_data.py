"""Tuning a work folder of mert-moses.pl."""

import gzip

import numpy as np
import pytest

from objectives import References, read_lines
from tuning import read_pool, rerank, tune

RIGHT, WRONG = "0 ||| a b c d ||| F= 1\n", "0 ||| a x ||| F= 0\n"


@pytest.fixture
def folder(write):
    """Runs 2 and 10 tie, and run 2 is there twice."""
    write("work/run10.best100.out", "0 ||| a b y z ||| F= 1\n")
    write("work/run2.best100.out", RIGHT + WRONG)
    write("work/run2.best100.out.gz", gzip.compress((RIGHT + WRONG).encode()))
    write("work/run2.out", "a b c d\n")
    write("ref", "a b c d\n")
    write("start", "F= 1\n")
    return "work"


def write_data(write, metric, rows):
    write("work/run2.features.dat", "FEATURES_TXT_BEGIN_0 0 2 1 F_0\n1\n0\nFEATURES_TXT_END_0\n")
    header = f"SCORES_TXT_BEGIN_0 0 2 {len(rows[0].split())} {metric}"
    write("work/run2.scores.dat", "\n".join([header, *rows, "SCORES_TXT_END_0\n"]))


def test_a_folder_gives_each_list_once_and_ties_go_to_the_earlier_run(mttune, folder):
    assert read_pool(folder, "ref").seen.tolist() == [1, 1, 1]
    assert tune(folder, "ref", start="start").before.score == pytest.approx(100)
    assert rerank(folder, "start") == ["a b c d"]
    assert mttune("rerank", folder, "-w", "start").out == "a b c d\n"
    assert "-r" in mttune.refuses("tune", folder, "-o", "w")


def test_a_folder_that_was_tuned_for_wer_is_read_with_references(mttune, folder, write):
    write_data(write, "WER", ["0 4", "3 4"])
    assert "its references" in mttune.refuses("tune", folder, "-o", "w")
    assert mttune.json("tune", folder, "-r", "ref", "-m", "wer", "-o", "w")["after"]["score"] == 0


def test_counts_need_no_references_but_give_no_derived_feature(mttune, folder, write):
    write_data(write, "BLEU", ["4 4 3 3 2 2 1 1 4", "1 2 0 1 0 0 0 0 4"])
    assert tune(folder).after.score == pytest.approx(100)
    assert "Length" in mttune.refuses("tune", folder, "--init", write("w0", "F= 1\nLength= 1\n"), "-o", "w")
    assert "its references" in mttune.refuses("tune", folder, "--length-feature", "-o", "w")
    assert "no text" in mttune.refuses("tune", "work/run2.features.dat", "-r", "ref", "-o", "w")


@pytest.mark.parametrize("run", [1, 7])
def test_bleu_counts_equal_moses_scores_dat(data, run):
    folder = data / "moses-nc-en-sw"
    pool = read_pool(folder / f"run{run}.best100.out.gz", References.from_files(folder / "ref.sw"))
    theirs = []
    for line in read_lines(folder / f"run{run}.scores.dat.gz"):
        if line.startswith("SCORES_TXT_BEGIN"):
            theirs.append([])
        elif line[0].isdigit():
            theirs[-1].append(list(map(int, line.split())))
    assert [sorted(rows.tolist()) for rows in np.split(pool.counts, pool.offsets[1:-1])] == list(
        map(sorted, theirs)
    )
