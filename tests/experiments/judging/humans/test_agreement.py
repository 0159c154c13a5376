"""How metrics and tests agree with people: the papers' tables, and the WMT accuracies."""

import csv
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments import measure_agreement, read_ratings
from experiments.judging.humans.agreement import Accuracy, tie_calibrated_accuracy
from mttune import Given, figures
from objectives import References, read_lines


def test_the_papers_exact_intervals():
    for (correct, pairs), expected in {(53, 66): (80.3, 68.7, 89.1), (34, 55): (61.8, 47.7, 74.6)}.items():
        accuracy = Accuracy.of(correct, pairs)
        assert (accuracy.percent, accuracy.low, accuracy.high) == pytest.approx(expected, abs=0.05)


@pytest.fixture
def campaign(write):
    """People prefer a to b to c; so does BLEU, but it cannot tell b from c."""
    write("ref.txt", "".join(f"a b c d {n}\n" for n in range(20)))
    rows = "".join(
        f"{name},{n},r,adequacy,{level + n / 100}\n"
        for name, level in zip("abc", (3, 2, 1), strict=True)
        for n in range(20)
    )
    write("human.csv", "system,segment,rater,criterion,score\n" + rows)
    return [
        write(f"{name}.txt", "".join(f"a b c {word} {n}\n" for n in range(20)))
        for name, word in zip("abc", "dxy", strict=True)
    ]


def test_one_command_gives_both_papers_tables(mttune, campaign):
    arguments = "agreement", *campaign, "-r", "ref.txt", "--ratings", "human.csv", "-m", "bleu", "-m", "ter"
    found = mttune.json(*arguments, "--figures", "figures")
    assert {(row["correct"], row["pairs"]) for row in found["accuracy"]} == {(2, 3)}
    assert [row["ordered_rand"] for row in found["with_people"]] == pytest.approx([2 / 3] * 12)
    assert (found["between_metrics"][0]["ordered_rand"], found["chi_square"][0]["p"]) == (1, 1)
    assert Path("figures/agreement-by-level.png").read_bytes().startswith(b"\x89PNG")
    assert "2: 66.7 [9.4, 99.2]" in mttune(*arguments).out
    assert {row["correct"] for row in mttune.json(*arguments, "--ranks")["accuracy"]} == {0}


def test_chi_square_tells_a_right_metric_from_a_blind_one(campaign):
    systems = {name: read_lines(f"{name}.txt") for name in "ab"}
    systems["b"] = [" ".join(reversed(line.split())) for line in systems["a"]]
    found = measure_agreement(
        systems, References.from_files("ref.txt"), read_ratings("human.csv"), ["bleu", "gtm"]
    )
    assert found.chi_square([("bleu", "ar"), ("gtm", "ar")], 0.05) == pytest.approx(
        0.1573, abs=1e-4
    )  # chi-square 2, 1 degree


def test_a_system_without_ratings_is_named(mttune, campaign, write):
    assert "no ratings for d; the table has a, b, c" in mttune.refuses(
        "agreement", *campaign, write("d.txt", ""), "-r", "ref.txt", "--ratings", "human.csv"
    )


grids = st.lists(st.lists(st.integers(0, 4), min_size=3, max_size=3), min_size=3, max_size=3).map(np.array)


@given(grids, grids)
def test_tie_calibration_finds_the_best_threshold(human, metric):
    def accuracy(threshold):
        return np.mean(
            [
                np.sign(h[a] - h[b]) == np.sign(m[a] - m[b]) * (abs(m[a] - m[b]) > threshold)
                for h, m in zip(human.T, metric.T, strict=True)
                for a, b in combinations(range(3), 2)
            ]
        )

    found, threshold = tie_calibrated_accuracy(human.astype(float), metric)
    assert found == pytest.approx(max(map(accuracy, range(5))))
    assert found == pytest.approx(accuracy(threshold))


def test_each_segment_counts_alike_however_many_were_rated():
    human = np.array([[3, 1], [2, 2], [1, np.nan]])
    assert tie_calibrated_accuracy(human, np.array([[3, 2], [2, 1], [1, 0]])) == (0.5, 0)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("higher_is_better", [True, False])
def test_a_metric_that_is_the_ratings_agrees_wholly_or_not_at_all(write, first, higher_is_better):
    scores = {name: np.random.default_rng(i).normal(3 * i, size=20) for i, name in enumerate("abc")}
    rows = [
        f"{name},{line + first},r,{value}"
        for name in scores
        for line, value in enumerate(scores[name])
        if line != 5
    ]
    write("h.csv", "\n".join(["system,segment,rater,score", *rows]))
    agreement = measure_agreement(scores, None, "h.csv", Given("m", higher_is_better))
    found = agreement.meta["m"]
    accuracies = [found.pairwise_accuracy, found.soft_pairwise_accuracy, found.tie_calibrated_accuracy]
    assert accuracies == pytest.approx([float(higher_is_better)] * 3, abs=1e-3)
    grid = figures(agreement)["human-p-values-score"].axes[0]
    assert [label.get_text() for label in grid.get_yticklabels()] == ["c", "b"]
    assert [len(axes.lines) for axes in figures(agreement)["human-clusters-score"].axes] == [3] * 6


def test_the_accuracies_are_those_of_wmt23(data, mttune):
    folder = data / "wmt23-en-de"
    expected = list(csv.DictReader(read_lines(folder / "expected-meta.tsv"), delimiter="\t"))
    given = [word for row in expected[2:] for word in ("--given", f"{row['metric']}={folder}/metrics.tsv.gz")]
    arguments = "-r", folder / "ref.txt.gz", "--ratings", folder / "human.tsv.gz", "--criterion", "mqm"
    meta = mttune.json(
        "agreement", *sorted(folder.glob("systems/*")), *arguments, "-m", "bleu", "-m", "chrf", *given
    )["meta"]
    for row, found in zip(expected, meta.values(), strict=True):
        assert found["pairwise_accuracy"] == pytest.approx(float(row["pairwise_accuracy"]), abs=1e-4), row
        assert found["soft_pairwise_accuracy"] == pytest.approx(float(row["spa"]), abs=0.004), row
        assert found["tie_calibrated_accuracy"] == pytest.approx(float(row["acc_eq"]), abs=0.001), row
