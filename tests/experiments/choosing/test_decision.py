"""Which variant `choose` takes, and how often it reports a gain that is not there."""

import numpy as np
import pytest

import mttune as mt
from tests.experiments.choosing.made_up import by, contest, scored_pool


@pytest.mark.parametrize(("copies", "start"), [(1, None), (3, None), (1, "random"), (3, "random")])
def test_noise_passes_for_a_real_gain_in_at_most_one_trial_in_forty(copies, start):
    rng, claims = np.random.default_rng(0), 0
    for _ in range(120):
        features = {f"F{n}": rng.normal(size=(60, 4)) for n in range(5)}
        pool = scored_pool(rng.normal(size=(60, 4)), features, copies)
        weights = start and {name: rng.normal() for name in features}
        choice = mt.choose(pool, start=weights, variants=["regression"])
        gain = choice.standing(choice.chosen).gain
        assert ("gain is real" in choice.advice) == (gain is not None and gain.low > 0)
        for gain in filter(None, (standing.gain for standing in choice.ranking)):
            assert (gain.p <= 0.05) == (gain.low > 0 or gain.high < 0)
        claims += "gain is real" in choice.advice
    assert claims <= 6  # a rate of 2.5% gives 3, and more than 6 only 3% of the time


def test_a_gain_of_known_size_has_twice_the_variance_of_independent_sentences():
    choice = mt.choose(contest(60, 20), start={"A": 1, "B": 0}, variants={"default": by(B=1)})
    gain, error = choice.standing("default").gain, np.sqrt(2 * 80) / 300
    assert (gain.difference, gain.high) == pytest.approx((40 / 300, 40 / 300 + 2.054 * error), rel=0.03)
    assert choice.advice.endswith("The gain is real.")


def test_repeating_every_sentence_adds_no_evidence_in_the_folds_or_on_the_test_set():
    rng = np.random.default_rng(0)
    scores, features = rng.normal(size=(50, 4)), {"A": rng.normal(size=(50, 4))}
    once, thrice = (
        mt.choose(pool, variants={"a": by(A=1)}, test=pool)
        for pool in (scored_pool(scores, features), scored_pool(scores, features, copies=3))
    )
    assert vars(thrice.standing("a").gain) == pytest.approx(vars(once.standing("a").gain))
    assert vars(thrice.test.gain) == pytest.approx(vars(once.test.gain))


def test_a_challenger_needs_more_evidence_when_there_are_more_of_them():
    pool = contest(66, 34, c_follows_b=slice(200, None))  # B is ahead of A at a one-sided p of 0.012
    start = {"A": 1, "B": 0, "C": 2}
    few = {"default": by(A=1), "rival": by(B=1)}
    many = few | {f"idle{n}": by(A=1) for n in range(10)}
    chosen = [mt.choose(pool, start=start, variants=variants).chosen for variants in (few, many)]
    assert chosen == ["rival", "default"]


def test_only_the_default_is_tested_at_nearly_the_full_level():
    variants = {"default": by(B=1), **{f"same{n}": by(B=1) for n in range(8)}}
    choice = mt.choose(contest(60, 20), variants=variants)
    assert choice.standing("same0").gain.p == pytest.approx(40 * choice.standing("default").gain.p)


@pytest.mark.parametrize(("losses", "chosen"), [(45, "default"), (90, "untuned")])
def test_the_start_weights_win_only_on_clear_evidence(losses, chosen):
    choice = mt.choose(contest(35, losses), start={"A": 1, "B": 0}, variants={"default": by(B=1)})
    assert choice.standing("default").gain.difference < 0
    assert choice.chosen == chosen


@pytest.mark.parametrize(
    ("wins", "start", "chosen"),
    [(90, None, "lowest A alone"), (20, None, "default"), (90, {"A": 1, "B": 0, "C": 0}, "default")],
)
def test_a_single_feature_wins_on_clear_evidence_and_only_without_start_weights(wins, start, chosen):
    pool = contest(wins, 10, c_follows_b=slice(None, None, 3))
    choice = mt.choose(pool, start=start, variants={"default": by(C=1)})
    assert choice.baselines[0].held_out.score > choice.standing("default").held_out.score
    assert choice.chosen == chosen
    assert mt.evaluate(pool, choice.weights).score == choice.standing(chosen).held_out.score
