"""The significance tests of a study."""

import numpy as np
import pytest
from scipy import stats

from experiments.harness.summary import findings
from experiments.judging.significance import max_t
from tests.experiments.harness.made_up_runs import BASE, both_directions, steady, summary_of


def test_the_correction_is_on_by_default_and_reaches_every_output():
    scores = {"base": BASE, "near": BASE + 0.26, "same": BASE, "untuned": BASE - 0.26}
    alone = stats.ttest_ind(scores["near"][:, 0], BASE[:, 0]).pvalue
    assert 0.05 / 3 < alone < 0.05
    by_default = summary_of(scores).gains[0]["near"].p
    assert 0.05 < by_default < 3 * alone
    cases = ({}, by_default, False), ({"holm": True}, 3 * alone, False), ({"holm": False}, alone, True)
    for settings, p, starred in cases:
        summary = summary_of(scores, **settings)
        gain, said = summary.gains[0]["near"], " ".join(findings(summary))
        assert gain.p == pytest.approx(p)
        assert (gain.low > 0) == ("Significantly better" in said) == ("may be chance" not in said) == starred
        assert any({"base", "near"} <= set(c) for c in summary.measures[0].clustering.clusters) != starred


def test_fresh_data_get_the_paired_test_and_one_test_set_gets_welchs():
    base, other = [10, 20, 30], [11, 21.2, 30.9]
    scores = {"base": steady(*base), "other": steady(*other)}
    paired, welch = stats.ttest_rel(other, base), stats.ttest_ind(other, base, equal_var=False)
    assert summary_of(scores, fresh_data=True).gains[0]["other"].p == pytest.approx(paired.pvalue)
    assert summary_of(scores).gains[0]["other"].p == pytest.approx(welch.pvalue)


@pytest.mark.parametrize(("way", "fresh_data"), [("sample", False), ("sample", True), ("together", False)])
@pytest.mark.parametrize("correction", ["max-t", "holm", "none"])
def test_stars_intervals_and_clusters_agree(way, fresh_data, correction):
    rng, stars = np.random.default_rng(0), []
    for sign in (1, -1) * 5:
        drawn = rng.normal(size=(4, 3, 20)) + rng.normal(0, 0.6, (4, 1, 1))
        scores = dict(zip(["a", "base", "c", "untuned"], drawn, strict=True))
        summary = summary_of(scores, None, sign, fresh_data, runs=way, correction=correction)
        clusters = summary.measures[0].clustering.clusters
        for variant, gain in summary.gains[0].items():
            stars.append(star := summary.is_significant(gain))
            assert gain.low < gain.difference < gain.high
            assert star != (gain.low <= 0 <= gain.high)
            assert star != any({"base", variant} <= set(cluster) for cluster in clusters)
    assert 0 < np.mean(stars) < 1


def test_fresh_data_are_paired_by_seed_when_a_run_is_unfinished():
    summary = summary_of({"base": steady(10, 20, 30), "other": steady(11, 21.2, 30.9)}, fresh_data=True)
    del summary.all_runs["other"][0]
    gain = summary.gains[0]["other"]
    assert (gain.difference, gain.p) == pytest.approx((1.05, stats.ttest_rel([21.2, 30.9], [20, 30]).pvalue))


def test_fresh_data_are_never_shuffled():
    scores = {"base": steady(10, 20, 30), "other": steady(11, 21.2, 30.9)}
    asked_for, usual = (summary_of(scores, fresh_data=True, runs=way) for way in ("together", "sample"))
    assert asked_for.gains == usual.gains


def test_shuffling_gives_the_two_sided_p_of_the_exact_test():
    base, other = np.zeros(8), np.array([3, 1, 2, -1, 4, -2, 1, 2.0])
    exact = stats.permutation_test([other - base], np.mean, permutation_type="samples").pvalue
    gain = summary_of({"base": [base], "other": [other]}, runs="together").gains[0]["other"]
    assert (gain.difference, gain.p) == pytest.approx((other.mean(), exact), abs=0.02)


def test_shuffling_repeats_the_start_weights_for_each_seed():
    summary = summary_of({"base": BASE, "untuned": steady(0.5)}, runs="together")
    assert summary.gains[0]["untuned"].difference == pytest.approx(-0.5)


@both_directions
def test_clusters_are_in_order_from_the_best(sign):
    (measure,) = summary_of({"base": BASE, "bad": BASE - 2, "good": BASE + 2}, sign=sign).measures
    assert list(map(list, measure.clustering.clusters)) == [["good"], ["base"], ["bad"]]
    assert measure.mean("good") == pytest.approx(3 * sign)


def test_holms_correction_widens_the_intervals():
    scores = {"base": BASE, "near": BASE + 0.1, "same": BASE}
    gain = summary_of(scores, holm=True).gains[0]["near"]
    expected = stats.ttest_ind(scores["near"][:, 0], BASE[:, 0]).confidence_interval(1 - 0.05 / 2)
    assert (gain.low, gain.high) == pytest.approx(expected)


def made_up_gains(rng, shifts, seeds, **testing):
    """Gains in a study with fresh data. The variants vary unequally, and the first three vary together."""
    noise = rng.normal(size=(6, seeds)) * np.array([[0.2], [0.1], [0.1], [0.1], [1], [3]])
    noise[1:4] += rng.normal(size=seeds)
    noise += 10 * rng.normal(size=seeds) + np.array([0, *shifts])[:, None]
    scores = {name: steady(*runs) for name, runs in zip(["base", *"abcde"], noise, strict=True)}
    return list(summary_of(scores, fresh_data=True, **testing).gains[0].values())


@pytest.fixture
def few_samples(monkeypatch):
    monkeypatch.setattr(max_t, "_MOST_DRAWS", 1000)
    monkeypatch.setattr("experiments.harness.measures._RESAMPLES", 2)


@pytest.mark.parametrize("seeds", [3, 10])
def test_max_t_keeps_the_family_wise_error_and_covers_all_differences_at_once(few_samples, seeds):
    rng, shifts, starred, missed = np.random.default_rng(0), [0, 0, 0, 0, 5], [], []
    for _ in range(300):
        gains = made_up_gains(rng, shifts, seeds, alpha=0.2)
        starred.append(any(gain.p <= 0.2 for gain in gains[:4]))
        missed.append(
            any(not gain.low <= shift <= gain.high for gain, shift in zip(gains, shifts, strict=True))
        )
    assert 0.1 < np.mean(starred) < np.mean(missed) < 0.25  # without a correction, about 0.5 are missed


@pytest.mark.parametrize("correction", ["max-t", "holm"])
def test_the_stated_smallest_difference_is_found_four_times_in_five(few_samples, correction):
    rng = np.random.default_rng(0)
    stated = [made_up_gains(rng, [0] * 5, 10, correction=correction)[3].least_detectable for _ in range(100)]
    shifts = [0, 0, 0, np.median(stated), 0]
    found = [made_up_gains(rng, shifts, 10, correction=correction)[3].p <= 0.05 for _ in range(200)]
    assert np.mean(found) == pytest.approx(0.8, abs=0.08)
