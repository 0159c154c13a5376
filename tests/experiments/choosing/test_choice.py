"""`choose` from end to end: its weights, its advice, and its test set."""

import re
from pathlib import Path

import numpy as np
import pytest

import mttune as mt
from tests.experiments.choosing.made_up import Fixed, by, contest
from tuning.method import OPTIMIZERS

GOOD = {"TM0": [1] * 4, "LM0": 1, "Useless0": 0, "WordPenalty0": -4}


def fixed(**changes):
    return mt.Method(Fixed({**GOOD, **changes}))


@pytest.fixture(scope="module")
def large():
    world = mt.Simulation.preset("talks", sentences=400)
    decoder, references = world.tuning_set()
    return mt.build_pool(decoder.decode(world.start_weights, 30), references)


def test_memorising_the_tuning_set_earns_nothing():
    rng = np.random.default_rng(0)
    lists = mt.KBestLists.from_candidates([[("a", {f"id_{s}_{c}": 1}) for c in range(4)] for s in range(60)])
    scores = rng.normal(size=240)
    assert mt.tune(lists, scores, optimizer="regression").after.score > scores[::4].mean() + 0.5
    choice = mt.choose(lists, scores, variants=["regression"])
    assert choice.chosen == "untuned"
    assert "nothing beats them" in choice.advice
    assert "first candidate" in choice.advice


def test_the_default_stays_unless_another_is_clearly_ahead(large):
    start = mt.Simulation().start_weights
    rivals = {f"rival{n}": fixed(LM0=1 + n / 20) for n in range(-4, 5) if n}
    near = mt.choose(large, start=start, variants={"default": fixed(), **rivals})
    assert (near.chosen, near.variants[0].name != "default") == ("default", True)
    assert "no more than chance allows" in near.advice

    far = mt.choose(large, start=start, variants={"default": fixed(WordPenalty0=9), "good": fixed()})
    assert far.chosen == "good"
    assert "overestimated" in far.advice
    assert far.standing("good").held_out == mt.evaluate(large, GOOD) == mt.evaluate(large, far.weights)


def test_a_start_that_nothing_beats_is_kept(large):
    choice = mt.choose(large, start=GOOD, variants={"worse": fixed(Useless0=9)})
    assert (choice.chosen, choice.weights) == ("untuned", mt.Weights(GOOD))
    assert choice.advice.startswith("Keep the start weights: nothing beats them")


def test_the_winner_is_tuned_on_everything(simulated, large):
    choice = mt.choose(large, start=simulated[2], variants=["pro:grounded:pairs=20:length_ratio=1"], seed=4)
    settings = {"objective": "grounded", "length_ratio": 1, "seed": 4, "start": simulated[2]}
    assert choice.weights == mt.tune(large, optimizer=mt.Pro(pairs=20), **settings).weights


def test_a_cost_is_lowered(simulated):
    lists, references, _ = simulated
    choice = mt.choose(
        lists, references, metric="ter", start={"TM0": [-1] * 4, **dict.fromkeys(list(GOOD)[1:], 0)}
    )
    scores = [variant.held_out.score for variant in choice.variants]
    assert {variant.name for variant in choice.variants} == {"untuned", *OPTIMIZERS}
    assert (scores, choice.variants[-1].name) == (sorted(scores), "untuned")
    assert choice.standing(choice.chosen).gain.high < 0


def test_a_variant_that_cannot_be_tuned_is_left_out_with_a_word(pool):
    with pytest.warns(mt.InputWarning, match="pro:threshold=5 is left out: nothing to learn"):
        choice = mt.choose(pool, variants=["pro:threshold=5", "regression"])
    assert {variant.name for variant in choice.variants} == {"untuned", "regression"}


def test_the_command_gives_a_table_advice_weights_and_a_page(mttune, write):
    mttune("simulate", "-o", ".", "--sentences", 200, "-k", 20)
    command = ["choose", "tune.nbest.gz", "-r", "tune.ref0", "--init", "start.weights", "-o", "w"]
    command += ["--test", "test.nbest.gz", "--test-reference", "test.ref0"]
    found = mttune.json(*command, "--report", "page.html")
    bleus = [variant["held_out"]["bleu"] for variant in found["variants"]]
    assert (len(bleus), bleus) == (14, sorted(bleus, reverse=True))
    assert mt.read_weights("w").to_json() == found["weights"]
    assert "score" in Path("page.html").read_text().partition("<figure>")[2]

    outputs = {name: mt.rerank("test.nbest.gz", name) for name in ("w", "start.weights")}
    (pair,) = mt.compare(outputs, "test.ref0").metrics["bleu"].pairs
    assert (found["test"]["difference"], found["test"]["p"]) == pytest.approx((pair.difference, pair.p))
    assert found["test"]["low"] < pair.difference < found["test"]["high"]

    printed = mttune(*command, "--variant", "blend").out
    assert re.search(rf"Weights, from blend.*LM0 +{mt.read_weights('w')['LM0'][0]:.4g}\n", printed, re.DOTALL)
    (blend,) = (variant for variant in found["variants"] if variant["name"] == "blend")
    figures = (
        f"{blend['held_out']['bleu']:.2f} {blend['held_out']['length_ratio']:.3f} {blend['difference']:+.2f}"
    )
    assert figures in " ".join(printed.split())
    assert "On the test set" in " ".join(printed.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--variant", "mirra"], "Did you mean 'mira'"),
        (["--variant", "pro:pairs=x"], "whole number"),
        (["--variant", "pro:corpus"], "one sentence at a time"),
        (["--variant", "untuned"], "at least one variant"),
        (["--folds", 1], "between 2 and"),
        (["--folds", 41], "there are 40"),
    ],
)
def test_a_bad_request_is_refused(mttune, sample, arguments, message):
    assert message in mttune.refuses("choose", *sample, "-o", "w", *arguments)


def test_the_test_sets_interval_leaves_out_zero_exactly_when_p_is_small():
    tuning, significant = contest(60, 0), []
    for wins in range(28, 42):
        gain = mt.choose(tuning, variants={"b": by(B=1)}, test=contest(wins, 20)).test.gain
        significant.append(gain.p <= 0.05)
        assert (gain.low > 0) == significant[-1]
    assert set(significant) == {True, False}


@pytest.mark.parametrize(
    "other",
    [
        {"metric": "ter"},
        {"options": mt.MetricOptions(tokenize="char")},
        {"options": mt.MetricOptions(lowercase=True)},
    ],
)
def test_a_test_pool_of_another_metric_is_refused(simulated, pool, other):
    with pytest.raises(mt.InputError, match=r"the test set .* was scored by .* the same metric"):
        mt.choose(pool, test=mt.build_pool(*simulated[:2], **other))


def test_outside_scores_and_references_are_not_mistaken_for_each_other(mttune, sample, write):
    write("scores", "".join(f"{row % 7}\n" for row in range(len(mt.read_lists("tune.nbest.gz")))))
    arguments = ["tune.nbest.gz", "--scores", "scores", "-o", "w"]
    arguments += ["--test", "test.nbest.gz", "--test-reference", "test.ref0"]
    assert "was scored by bleu" in mttune.refuses("choose", *arguments)
    assert "Held out, tuning changes BLEU" in mttune("tune", *arguments, "--optimizer", "regression").out


def test_derived_features_of_the_start_weights_count_on_both_sets(simulated):
    lists, references, start = simulated
    start = {**start, "Length": 5}
    choice = mt.choose(lists, references, start=start, variants=["regression"], test=(lists, references))
    before, after = (
        mt.score(mt.rerank(lists, weights), references, choice.metric).value
        for weights in (start, choice.weights)
    )
    assert (choice.test.before.score, choice.test.after.score) == pytest.approx((before, after))
    assert choice.standing("untuned").held_out.score == pytest.approx(before)
