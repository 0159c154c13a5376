"""Which variant `choose` takes, and how often it reports a gain that is not there."""

import numpy as np
import pytest

import mttune as mt
from experiments.choosing.decision import Standing, decide
from experiments.judging.significance.difference import Difference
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


@pytest.mark.parametrize("sign", [1, -1], ids=["score", "cost"])
@pytest.mark.parametrize(("wins", "chosen"), [(65, "rival"), (63, "default"), (20, "default")])
def test_a_challenger_is_tested_on_one_side(wins, chosen, sign):
    """With the start weights there are two challengers, so the level is 0.025.

    The rival's one-sided p is 0.017 with 65 wins in 100, and 0.033 with 63.
    """
    pool = contest(wins, 100 - wins, c_follows_b=slice(200, None), sign=sign)
    choice = mt.choose(pool, start={"A": 1, "B": 0, "C": 2}, variants={"default": by(A=1), "rival": by(B=1)})
    assert choice.chosen == chosen


def test_a_variant_that_is_significantly_worse_than_the_start_is_never_chosen():
    pool = contest(90, 10)
    first, second = pool.offsets[:-1], pool.offsets[:-1] + 1
    picks = {"default": first, "rival": second, "untuned": second}

    def chosen(p_of_rival):
        gains = {
            "untuned": None,
            "rival": Difference(-1, -2, 0, p_of_rival),
            "default": Difference(-2, -5, 1, 0.2),
        }
        return decide(pool, picks, [Standing(name, None, gain) for name, gain in gains.items()], "default", 1)

    assert (chosen(0.06), chosen(0.04)) == ("rival", "default")


@pytest.mark.parametrize("sign", [1, -1], ids=["score", "cost"])
def test_the_test_sets_interval_surrounds_the_change(sign):
    pool = contest(60, 10, sign=sign)
    gain = mt.choose(pool, variants={"b": by(B=1)}, test=pool).test.gain
    assert gain.low < gain.difference == pytest.approx(sign * 50 / 300)
    assert gain.difference < gain.high
