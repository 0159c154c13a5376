"""The randomised tests and Holm's correction: against exact enumeration, and by calibration."""

from itertools import product

import numpy as np
import pytest

from experiments.judging.significance.resampling import TESTS, Resampler, corrected, holm
from objectives import Bleu, Given


@pytest.fixture(scope="module")
def candidates(pool):
    """(sentences, candidates, 9) BLEU counts to build systems from."""
    longest = np.flatnonzero(np.diff(pool.offsets) >= 30)
    return np.tile(pool.counts[pool.offsets[longest][:, None] + np.arange(30)], (3, 1, 1))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("runs", [1, 3])
def test_equally_good_systems_differ_about_one_time_in_twenty(candidates, test, runs):
    """The runs of a system are as alike as can be: identical. They must not count as more data."""
    rng, segments, p = np.random.default_rng(0), np.arange(len(candidates)), []
    for seed in range(500):
        systems = [[candidates[segments, rng.integers(30, size=len(segments))]] * runs for _ in range(2)]
        p.append(Resampler(systems, Bleu(), seed).p_values(test, 199).two_sided[0, 1])
    assert 0.025 <= np.mean(np.array(p) <= 0.05) <= 0.08


def test_shuffling_each_run_on_its_own_rejects_far_too_often(candidates):
    rng, segments, p = np.random.default_rng(0), np.arange(len(candidates)), []
    for seed in range(500):
        systems = [[candidates[segments, rng.integers(30, size=len(segments))]] * 3 for _ in range(2)]
        p.append(Resampler(systems, Bleu(), seed, independent_runs=True).p_values("ar", 199).two_sided[0, 1])
    assert np.mean(np.array(p) <= 0.05) == pytest.approx(0.26, abs=0.05)  # P(|z| > 1.96 / sqrt(3))


def test_randomisation_agrees_with_exact_enumeration(candidates):
    a, b, bleu = candidates[:9, 0], candidates[:9, 20], Bleu()
    swaps = np.array(list(product([False, True], repeat=9)))[..., None]
    gaps = bleu.score(np.where(swaps, b, a).sum(axis=1)) - bleu.score(np.where(swaps, a, b).sum(axis=1))
    found = Resampler([[a], [b]], bleu, 0).p_values("ar", 100_000)
    exact = [
        np.mean(np.abs(gaps) >= abs(gaps[0]) - 1e-9),
        np.mean(gaps >= gaps[0] - 1e-9),
        np.mean(gaps <= gaps[0] + 1e-9),
    ]
    assert [found.two_sided[0, 1], found.better[0, 1], found.better[1, 0]] == pytest.approx(exact, abs=0.006)


def test_the_bootstraps_agree_with_exact_enumeration():
    gaps = np.array([3.1, -1.3, 0.7, 0.2, -0.9])
    means = gaps[np.array(list(product(range(5), repeat=5)))].mean(axis=1)
    resampler = Resampler([[Given.counts_of(gaps)], [Given.counts_of(gaps * 0)]], Given(), 0)
    assert resampler.p_values("paired-bootstrap", 100_000).better[0, 1] == pytest.approx(
        np.mean(means <= 1e-9), abs=0.006
    )
    shifted = np.mean(np.abs(means - means.mean()) >= gaps.mean())
    assert resampler.p_values("bootstrap", 100_000).two_sided[0, 1] == pytest.approx(shifted, abs=0.015)


def test_holm():
    assert holm(np.array([0.01, 0.04, 0.03, 0.6])) == pytest.approx([0.04, 0.09, 0.09, 0.6])


def test_the_pairs_with_the_baseline_are_a_family_of_their_own():
    p = np.array([0.01, 0.04, 0.02])
    adjusted, levels = corrected(p, np.ones(3, bool), np.array([True, True, False]), 0.03)
    assert adjusted == pytest.approx([0.02, 0.04, holm(p)[2]])
    assert levels == pytest.approx([0.03, 0.03, 0.015])
