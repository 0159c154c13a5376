"""Within one comparison, stars, intervals, ranks and clusters agree."""

import re
from itertools import product

import numpy as np
import pytest
from scipy import stats

from experiments import Significance, compare
from experiments.judging.significance.resampling import TESTS, corrected, holm
from experiments.reports.comparison_tables import pair_table
from experiments.reports.judging_figures import p_value_grid
from objectives import Given, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::objectives.InputWarning")


def close_systems(rng, runs=1):
    """Differences near the level of significance, in scores that may be tiny or tied."""
    segments = rng.choice([4, 12, 40])
    scores = rng.normal(size=(4, runs, segments)) + rng.normal(0, 3 / segments**0.5, (4, 1, 1))
    scores = scores.round() if rng.random() < 0.3 else scores * rng.choice([1e-4, 1])
    return dict(zip("abcd", scores, strict=True))


@pytest.mark.parametrize(
    ("test", "runs", "way"),
    [
        *product(TESTS, [1], ["sample"]),
        ("ar", 3, "sample"),
        ("bootstrap", 2, "together"),
        ("ar", 2, "independent"),
    ],
)
def test_stars_intervals_ranks_and_clusters_agree(monkeypatch, test, runs, way):
    monkeypatch.setattr("experiments.judging.significance.comparison._INTERVAL_SAMPLES", 50)
    rng, stars = np.random.default_rng(0), []
    for with_holm, baseline, one_sided, higher, _ in product(*[[False, True]] * 4, range(5)):
        alpha, samples = rng.choice([0.01, 0.05, 0.2]), int(rng.choice([39, 199, 599]))
        settings = Significance(
            test,
            samples,
            alpha,
            baseline="b" if baseline else None,
            one_sided=one_sided,
            holm=with_holm,
            runs=way,
        )
        comparison = compare(close_systems(rng, runs), None, Given("x", higher), settings)
        verdict, found = comparison.metrics["x"], comparison.to_json()["metrics"]["x"]
        for pair, row in zip(found["pairs"], pair_table(comparison).rows, strict=True):
            stars.append(star := pair["better"] is not None)
            low, high = map(float, re.findall(r"[-+][\d.]+", row[3]))
            assert pair["low"] <= pair["difference"] <= pair["high"]
            assert star == (pair["p"] <= alpha) == (not pair["low"] <= 0 <= pair["high"])
            assert star == ("*" in row[4]) == (not low <= 0 <= high)
            assert star != any({pair["a"], pair["b"]} <= set(cluster) for cluster in found["clusters"])
            assert pair["p"] == verdict.p["abcd".index(pair["a"]), "abcd".index(pair["b"])]
        for system in found["systems"]:
            if not baseline or system["name"] == "b":
                winners = [
                    p["better"] for p in found["pairs"] if p["better"] and system["name"] in (p["a"], p["b"])
                ]
                wins = winners.count(system["name"])
                assert system["rank_range"] == (1 + len(winners) - wins, 4 - wins)
    assert 0.1 < np.mean(stars) < 0.9


@pytest.mark.parametrize(("test", "one_sided"), list(product(TESTS, [False, True])))
def test_an_interval_ends_where_the_test_starts_to_reject(test, one_sided):
    a, b = np.random.default_rng(0).exponential(size=(2, 30))

    def pair(shift):
        settings = Significance(test, 1999, one_sided=one_sided)
        return compare({"a": a - shift, "b": b}, None, settings=settings).metrics["given"].pairs[0]

    low, high = pair(0).low, pair(0).high
    shifts = low - 1e-5, low + 1e-5, high - 1e-5, high + 1e-5
    assert [pair(shift).better for shift in shifts] == ["a", None, None, "b"]


@pytest.mark.parametrize("test", TESTS)
def test_holms_intervals_are_those_of_the_step_where_it_stops(test):
    noise = np.random.default_rng(0).normal(size=(4, 300))
    scores = dict(
        zip("abcd", noise - noise.mean(axis=1, keepdims=True) + [[0], [0.01], [0.02], [1]], strict=True)
    )
    settings = Significance(test, baseline="a", holm=True)
    for pair in compare(scores, None, settings=settings).metrics["given"].pairs:
        expected = stats.ttest_rel(scores["a"], scores[pair.b]).confidence_interval(1 - 0.05 / 2)
        assert (pair.low, pair.high) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("test", TESTS)
def test_intervals_are_the_same_when_the_samples_do_not_fit_in_memory(monkeypatch, test):
    systems, settings = close_systems(np.random.default_rng(0)), Significance(test, 1500)
    expected = compare(systems, None, settings=settings).pair_rows()
    monkeypatch.setattr("experiments.judging.significance.resampling._MOST_KEPT", 1)
    assert compare(systems, None, settings=settings).pair_rows() == expected


def test_the_pairs_with_the_baseline_are_a_family_of_their_own():
    p = np.array([0.01, 0.04, 0.02])
    adjusted, levels = corrected(p, np.ones(3, bool), np.array([True, True, False]), 0.03)
    assert adjusted == pytest.approx([0.02, 0.04, holm(p)[2]])
    assert levels == pytest.approx([0.03, 0.03, 0.015])


def test_the_grid_shades_exactly_the_starred_pairs():
    scores = np.random.default_rng(0).normal(size=200)
    noise = np.tile([1, -1], 100)
    for alpha, starred in ((0.01, False), (0.05, True)):  # p is about 0.03
        systems = {"a": scores, "b": scores + noise + 0.155}
        verdict = compare(systems, None, settings=Significance(alpha=alpha)).metrics["given"]
        (mesh,) = p_value_grid(verdict).axes[0].collections
        assert (verdict.pairs[0].better is not None) == starred == (mesh.norm(verdict.p[0, 1]) < 3)


def test_clusters_by_intervals_that_contradict_the_stars_get_a_notice():
    scores = np.random.default_rng(0).normal(size=50)
    with pytest.warns(InputWarning, match="disagree with the pairwise tests"):
        compare({"a": scores, "b": scores + 0.01}, None, settings=Significance(cluster_by="interval"))
