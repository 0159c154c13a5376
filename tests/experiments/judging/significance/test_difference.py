"""The t tests against SciPy's, and the calibration of intervals and detectable differences."""

from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from scipy import stats

from experiments import Significance, compare
from experiments.judging.significance.difference import Runs, Sensitivity, on_fresh_data, on_one_test_set
from experiments.judging.significance.resampling import Resampler
from mttune import Bleu, Given, rerank


def without_test_noise(scores):
    return Runs(np.array(scores), np.tile(scores, (4000, 1)))


def test_with_no_noise_from_the_test_set_they_are_welchs_and_the_paired_t_test():
    a, b = [3.0, 4.5, 4.1], [2.0, 2.2, 3.1]
    for ours, theirs in (
        (on_one_test_set, stats.ttest_ind(a, b, equal_var=False)),
        (on_fresh_data, stats.ttest_rel(a, b)),
    ):
        difference = ours(without_test_noise(a), without_test_noise(b))
        assert difference.p() == pytest.approx(theirs.pvalue)
        assert difference.interval(0.05) == pytest.approx(theirs.confidence_interval())


def test_differences_that_agree_by_luck_are_not_taken_as_certain():
    noisy = Runs(np.array([1.0, 1.0, 1.0]), 1 + np.random.default_rng(0).normal(0, 2, (4000, 3)))
    assert on_fresh_data(noisy, without_test_noise([0.0] * 3)).error == pytest.approx(2 / 3**0.5, rel=0.03)


@patch("experiments.judging.significance.comparison._INTERVAL_SAMPLES", 500)
def starred(trials, way, gap=0.0, luck=0.3):
    """Each run has luck of its own, which no choice of test set averages away."""
    rng, count = np.random.default_rng(0), 0
    for _ in range(trials):
        scores = rng.normal(size=(2, 3, 50)) + rng.normal(0, luck, (2, 3, 1))
        systems = {"a": scores[0] + gap, "b": scores[1]}
        (pair,) = compare(systems, None, settings=Significance(samples=199, runs=way)).metrics["given"].pairs
        count += pair.better is not None
        if way == "sample":
            assert (pair.better is not None) == (pair.low > 0 or pair.high < 0)
    return count / trials


def test_a_method_is_rarely_starred_against_itself_and_a_real_gap_is_found():
    assert starred(150, "sample") <= 0.075
    assert starred(50, "together") > 0.2
    assert starred(20, "sample", gap=1.5) > 0.8


@cache
@patch("experiments.judging.significance.comparison._INTERVAL_SAMPLES", 50)
def calibration(runs, trials):
    """How often a score's interval holds the true mean, and the power at the median detectable difference.

    The runs differ seven times as much as test sets do.
    """
    rng = np.random.default_rng(runs)

    def verdict(gap):
        scores = rng.normal(size=(2, 1, 12)) + rng.normal(0, 2, (2, runs, 1))
        return compare({"a": scores[0] + gap, "b": scores[1]}, None).metrics["given"]

    equal = [verdict(0) for _ in range(trials)]
    covered = [found.low < 0 < found.high for one in equal for found in one.estimates.values()]
    detectable = np.median([one.pairs[0].least_detectable for one in equal])
    return np.mean(covered), np.mean([verdict(detectable).pairs[0].better == "a" for _ in range(trials)])


@pytest.mark.parametrize("runs", [2, 3, 5])
def test_a_scores_interval_covers_at_its_level(runs):
    assert 0.93 <= calibration(runs, 400)[0] <= 0.99


@pytest.mark.parametrize(
    "runs",
    [pytest.param(2, marks=pytest.mark.xfail(reason="a known limit: see docs/reference/judging.md")), 3, 5],
)
def test_the_detectable_difference_is_found_four_times_in_five(runs):
    assert calibration(runs, 400)[1] == pytest.approx(0.8, abs=0.08)


def test_the_command_says_which_test_it_made(mttune, write):
    for name, gap in (("a", 0), ("b", 1)):
        for run in range(3):
            write(f"{name}{run}", "\n".join(str(gap + (n * (run + 2 + gap)) % 7 / 10) for n in range(30)))
    command = "compare", "--system", "a=a?", "--system", "b=b?", "--scores"
    assert mttune.json(*command)["signature"].startswith("test:t|runs:sample")
    assert mttune.json(*command, "--runs", "together")["signature"].startswith("test:ar")
    one_sided = mttune.json(*command, "--baseline", "a", "--one-sided", "--lower-is-better")
    assert one_sided["metrics"]["score"]["pairs"][0]["p"] > 0.99


def test_the_least_detectable_difference_is_found_four_times_in_five():
    rng = np.random.default_rng(1)
    sample = rng.normal(size=400)
    (pair,) = compare({"a": sample / sample.std(), "b": np.zeros(400)}, None).metrics["given"].pairs
    trials = [Given.counts_of(rng.normal(pair.least_detectable, size=400)) for _ in range(400)]
    zeros = Given.counts_of(np.zeros(400))
    p = Resampler([[counts] for counts in (zeros, *trials)], Given(), 1).p_values("ar", 10_000, rows=1)
    assert np.mean(p.two_sided[0, 1:] <= 0.05) == pytest.approx(0.8, abs=0.08)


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


def test_more_sentences_do_not_reduce_the_variance_between_runs():
    """At a one-sided level of 0.025 and a power of 0.8, a difference needs 1.960 + 0.842 standard errors."""
    sensitivity = Sensitivity(sentences=1000, variance=3, between_runs=1, alpha=0.025)
    assert sensitivity.least_detectable == pytest.approx(2.802 * 2, abs=0.001)
    assert sensitivity.sentences_needed(2.802 * 2**0.5) == pytest.approx(3000, abs=3)
    assert sensitivity.sentences_needed(2.8) is None
