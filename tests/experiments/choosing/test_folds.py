"""The folds, cross-validation, and the single-feature baseline."""

import numpy as np
import pytest

import mttune as mt
from experiments.choosing.folds import assign_folds, best_single_feature, cross_validate, repeat_groups
from tests.experiments.choosing.made_up import contest, scored_pool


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


def test_the_single_feature_is_picked_without_the_fold_that_it_is_scored_on():
    scores = [[3, 0], [3, 0], [0, 1], [0, 1]]  # the two folds disagree on the feature's direction
    pool = scored_pool(scores, {"A": np.tile([1.0, 0.0], (4, 1))})
    name, _, rows = best_single_feature(pool, np.array([0, 0, 1, 1]))
    assert (name, pool.counts[rows, 0].tolist()) == ("highest A alone", [0, 0, 0, 0])


@pytest.mark.parametrize("constant", ["scores", "features"])
def test_a_fold_with_nothing_to_learn_is_named_as_the_cause(constant):
    scores, feature = np.arange(12.0).reshape(6, 2), np.tile([0.0, 1.0], (6, 1))
    values = scores if constant == "scores" else feature
    values[1:, 1] = values[1:, 0]
    with pytest.raises(mt.InputError, match=r"too few sentences .* one fold.*\(4 of 6 sentences\)"):
        mt.choose(scored_pool(scores, {"A": feature}), variants=["regression"])


def test_there_may_be_a_fold_for_each_sentence():
    assert sorted(assign_folds(contest(0, 0, sentences=4), 4, seed=1)) == [0, 1, 2, 3]


@pytest.mark.parametrize("sign", [1, -1], ids=["score", "cost"])
def test_the_single_feature_follows_the_metrics_direction(sign):
    pool = scored_pool([[3, 0], [2, 1]], {"A": [[1.0, 0.0], [1.0, 0.0]]}, sign=sign)
    name, weights, rows = best_single_feature(pool, np.array([0, 1]))
    assert (name, weights.tolist(), rows.tolist()) == ("highest A alone", [1], [0, 2])
