"""The WMT accuracies, rank ranges, and what a test set can detect."""

import csv
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.judging.humans.meta import tie_calibrated_accuracy
from experiments.judging.significance.difference import gains_over
from experiments.judging.significance.resampling import Resampler
from mttune import Bleu, Given, Significance, compare, figures, measure_agreement, read_lines, rerank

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


def test_systems_are_sorted_with_their_rank_ranges_and_few_pairs(mttune, write):
    levels = {"a": 0, "b": 30, "c": 20, "d": 20.01, "e": 10, "f": 40, "g": 50}
    noise = np.resize([1.0, -1.0], 40)
    files = [
        write(name, "\n".join(map(str, level + noise * (name == "d")))) for name, level in levels.items()
    ]
    scores, pairs, _ = mttune("compare", *files, "--scores").out.split("\n\n")
    ranks = [(line.split()[0], line.split()[-1]) for line in scores.split("\n")[3:10]]
    assert ranks == list(zip("gfbdcea", ["1", "2", "3", "4-5", "4-5", "6", "7"], strict=True))
    assert [line.split()[:3] for line in pairs.split("\n")[3:5]] == [
        ["g", "f", "+10.0000"],
        ["f", "b", "+10.0000"],
    ]
    assert (
        len(mttune("compare", *files, "--scores", "--all-pairs").out.split("\n\n")[1].split("\n"))
        == len(pairs.split("\n")) + 14
    )


def test_the_least_detectable_difference_is_found_four_times_in_five():
    rng = np.random.default_rng(1)
    sample = rng.normal(size=400)
    (pair,) = compare({"a": sample / sample.std(), "b": np.zeros(400)}, None).metrics["given"].pairs
    trials = [Given.counts_of(rng.normal(pair.least_detectable, size=400)) for _ in range(400)]
    found = gains_over(Given.counts_of(np.zeros(400)), trials, Given(), seed=1)
    assert np.mean([gain.p <= 0.05 for gain in found]) == pytest.approx(0.8, abs=0.08)


def test_so_is_the_observed_bleu_difference_on_as_many_sentences_as_it_needs(simulated):
    lists, references, start = simulated
    outputs = {"a": rerank(lists, start), "b": rerank(lists, {**start, "Useless0": 2})}
    (pair,) = compare(outputs, references).metrics["bleu"].pairs
    counts = [Bleu().count(lines, references) for lines in outputs.values()]
    rng, found = np.random.default_rng(1), []
    for _ in range(200):
        rows = rng.integers(len(references), size=pair.sentences_needed)
        found.append(
            Resampler([[part[rows]] for part in counts], Bleu(), 1).p_values("ar", 400).two_sided[0, 1]
            <= 0.05
        )
    assert np.mean(found) == pytest.approx(0.8, abs=0.1)


def test_no_number_of_sentences_tells_equal_systems_apart():
    (pair,) = (
        compare({"a": [1, 2], "b": [2, 1]}, None, settings=Significance(samples=99)).metrics["given"].pairs
    )
    assert pair.sentences_needed is None
