"""`choose`: its folds, its decision, and what it says."""

from pathlib import Path

import numpy as np
import pytest

import mttune as mt
from experiments.choosing.folds import assign_folds, best_single_feature, cross_validate, repeat_groups
from tuning.method import OPTIMIZERS

GOOD = {"TM0": [1] * 4, "LM0": 1, "Useless0": 0, "WordPenalty0": -4}


class Fixed(mt.Optimizer):
    def __init__(self, weights):
        self.weights = mt.Weights(weights)

    def optimize(self, problem, rng):
        return mt.Fit(self.weights.vector(problem.pool.features.names))


def fixed(**changes):
    return mt.Method(Fixed({**GOOD, **changes}))


@pytest.fixture(scope="module")
def large():
    world = mt.Simulation.preset("talks", sentences=400)
    decoder, references = world.tuning_set()
    return mt.build_pool(decoder.decode(world.start_weights, 30), references)


def test_repeated_sentences_stay_together_and_folds_are_even():
    texts = [(f"a {n}", f"b b {n}") for n in range(30)]
    features = [[n, -n] for n in range(30)]
    references = [[f"a {n}"] for n in range(30)]
    references[7] = references[3]  # the same reference
    texts[20], features[20] = texts[11], features[11]  # alike, but with other references
    references[25] = references[26] = references[27] = [""]  # blank, and so no sign of a repeat
    lists = mt.KBestLists.from_arrays(np.arange(60) // 2, np.ravel(texts).tolist(), {"F": np.ravel(features)})
    pool = mt.build_pool(lists, mt.References.by_sentence(references))
    splits = np.array([assign_folds(pool, 3, seed) for seed in range(10)])
    together = {(a, b) for a in range(30) for b in range(a) if (splits[:, a] == splits[:, b]).all()}
    assert together == {(7, 3)}
    assert all(np.bincount(split).tolist() == [10, 10, 10] for split in splits)


def test_systems_outputs_of_one_length_are_no_repeats():
    lists = mt.lists_from_systems({"A": ["a b", "c d", "e f", "a b"], "B": ["a x", "c x", "e x", "x b"]})
    references = mt.References.by_sentence([["a b"], ["c d"], ["e f"], ["a b"]])
    assert repeat_groups(mt.build_pool(lists, references)).tolist() == [0, 1, 2, 0]
    assert repeat_groups(mt.build_pool(lists, [1, 2, 3, 1, 5, 6, 7, 5])).tolist() == [0, 1, 2, 0]


def test_no_sentence_is_judged_by_weights_that_saw_it(pool):
    folds, start = np.arange(pool.list_count) % 2, np.zeros(7)
    rows = cross_validate(pool, {"r": mt.Method("regression")}, start, folds)["r"].rows
    for fold in (0, 1):
        weights = mt.tune(pool.take_lists(np.flatnonzero(folds != fold)), optimizer="regression").weights
        assert np.array_equal(
            rows[folds == fold], pool.best_rows(weights.vector(pool.features.names))[folds == fold]
        )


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


def scored_pool(scores, features, copies=1):
    """`scores` and each feature are (sentences, candidates). Each sentence occurs `copies` times."""
    scores = np.tile(scores, (copies, 1))
    columns = {name: np.tile(values, (copies, 1)).ravel() for name, values in features.items()}
    sentences = np.arange(scores.size) // scores.shape[1]
    return mt.build_pool(mt.KBestLists.from_arrays(sentences, ["a"] * scores.size, columns), scores.ravel())


def by(**weights):
    return mt.Method(Fixed(weights))


def contest(wins, losses, sentences=300, c_follows_b=None):
    """Two candidates a sentence. Against feature A, feature B wins and loses on so many sentences.

    Feature C agrees with B on the sentences of a slice, and otherwise with A.
    """
    base = np.arange(sentences, dtype=float)  # so that no two sentences look like repeats
    change = np.repeat([1, -1, 0], [wins, losses, sentences - wins - losses])
    first = np.tile([1.0, 0.0], (sentences, 1))
    features = {"A": first, "B": 1 - first}
    if c_follows_b:
        features["C"] = first.copy()
        features["C"][c_follows_b] = [0, 1]
    return scored_pool(np.column_stack([base, base + change]), features)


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


def test_the_test_sets_interval_leaves_out_zero_exactly_when_p_is_small():
    tuning, significant = contest(60, 0), []
    for wins in range(28, 42):
        gain = mt.choose(tuning, variants={"b": by(B=1)}, test=contest(wins, 20)).test.gain
        significant.append(gain.p <= 0.05)
        assert (gain.low > 0) == significant[-1]
    assert set(significant) == {True, False}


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


def test_the_single_feature_is_picked_without_the_fold_that_it_is_scored_on():
    scores = [[3, 0], [3, 0], [0, 1], [0, 1]]  # the two folds disagree on the feature's direction
    pool = scored_pool(scores, {"A": np.tile([1.0, 0.0], (4, 1))})
    name, _, rows = best_single_feature(pool, np.array([0, 0, 1, 1]))
    assert (name, pool.counts[rows, 0].tolist()) == ("highest A alone", [0, 0, 0, 0])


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


@pytest.mark.parametrize("constant", ["scores", "features"])
def test_a_fold_with_nothing_to_learn_is_named_as_the_cause(constant):
    scores, feature = np.arange(12.0).reshape(6, 2), np.tile([0.0, 1.0], (6, 1))
    values = scores if constant == "scores" else feature
    values[1:, 1] = values[1:, 0]
    with pytest.raises(mt.InputError, match=r"too few sentences .* one fold.*\(4 of 6 sentences\)"):
        mt.choose(scored_pool(scores, {"A": feature}), variants=["regression"])
