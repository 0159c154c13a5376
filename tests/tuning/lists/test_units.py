"""Results depend neither on a feature's units nor on a few sentinel values."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

from objectives import InputWarning
from tuning import (
    Fit,
    KBestLists,
    Mert,
    Mira,
    Optimizer,
    Pro,
    Simulation,
    build_pool,
    evaluate,
    read_pool,
    tune,
)
from tuning.lists.features import Features
from tuning.method import OPTIMIZERS
from tuning.optimizers.numerics.scaling import covariance_within_lists, standard_view

each_optimizer = pytest.mark.parametrize("optimizer", OPTIMIZERS)


def with_column(pool, column, change):
    """The pool with change(values) in place of a column's values; for a sparse one, of its non-zeros."""
    dense, sparse = pool.features.dense.copy(), pool.features.sparse.copy()
    if column < dense.shape[1]:
        dense[:, column] = change(dense[:, column])
    else:
        entries = sparse.indices == column - dense.shape[1]
        sparse.data[entries] = change(sparse.data[entries])
    return replace(pool, features=Features(pool.features.names, dense, sparse))


def held_out_bleu(pools, optimizer, column=0, change=lambda values: values):
    tuning_pool, test_pool = (with_column(pool, column, change) for pool in pools)
    if optimizer == "mert":  # every restart runs the same code, so a few are enough
        optimizer = Mert(restarts=3)
    return evaluate(test_pool, tune(tuning_pool, optimizer=optimizer).weights).bleu


@pytest.fixture(scope="module")
def pools():
    world = Simulation.preset("talks", sentences=150, test_sentences=400, sparse_features=3)
    sets = world.tuning_set(), world.test_set()
    return [build_pool(decoder.decode(world.start_weights, 30), references) for decoder, references in sets]


@pytest.fixture(scope="module")
def unchanged_bleu(pools):
    return cache(lambda optimizer: held_out_bleu(pools, optimizer))


@pytest.fixture(scope="module")
def fisher(data):
    folder = data / "fisher-es-en"
    whole = [read_pool(folder / f"{part}.nbest.gz", folder / f"{part}.ref") for part in ("tune", "test")]
    return [whole[0].take_lists(np.arange(300)), whole[1]]


@each_optimizer
@settings(max_examples=6)
@given(column=st.integers(0, 9), factor=st.sampled_from([1000, 0.001]))
def test_a_features_units_do_not_matter(pools, unchanged_bleu, optimizer, column, factor):
    scaled = held_out_bleu(pools, optimizer, column, lambda values: values * factor)
    assert scaled == pytest.approx(unchanged_bleu(optimizer), abs=0.02)


@each_optimizer
def test_units_do_not_matter_on_real_lists(fisher, optimizer):
    column, plain = fisher[0].features.names.columns.index("LM0"), held_out_bleu(fisher, optimizer)
    for factor in (1000, 0.001):
        scaled = held_out_bleu(fisher, optimizer, column, lambda values, factor=factor: values * factor)
        assert scaled == pytest.approx(plain, abs=0.02)


def test_classic_optimizers_do_depend_on_units(pools):
    scaled = held_out_bleu(pools, Mira(classic=True), 4, lambda values: values * 1000)
    assert scaled < held_out_bleu(pools, Mira(classic=True)) - 0.2


@each_optimizer
@pytest.mark.parametrize("sentinel", [-1e5, -3.4e38])
def test_a_few_sentinel_values_do_little_harm(pools, unchanged_bleu, optimizer, sentinel):
    def with_sentinels(values):
        return np.where(np.arange(len(values)) % 1000 == 7, sentinel, values)

    with pytest.warns(InputWarning, match=r"LM0 \(5\) lie far beyond the rest"):
        harmed = held_out_bleu(pools, optimizer, 4, with_sentinels)
    assert harmed > unchanged_bleu(optimizer) - 0.3


def test_sentinels_never_win_through_a_weight_of_the_wrong_sign(pool):
    class Careless(Optimizer):
        def optimize(self, problem, rng):
            return Fit(np.array([1, 1, 1, 1, 1, -0.01, -2]))

    worst = pool.best_rows(np.array([-1, -1, -1, -1, 0, 0, 9.0]))
    with_sentinels = with_column(
        pool, 5, lambda values: np.where(np.isin(np.arange(len(pool)), worst), -1e5, values)
    )
    with pytest.warns(InputWarning, match="Useless0"):
        assert tune(with_sentinels, optimizer=Careless()).weights["Useless0"] == (0,)


def test_weights_that_are_all_zero_are_not_written_in_silence(pool):
    class GivesUp(Optimizer):
        def optimize(self, problem, rng):
            return Fit(np.zeros(7))

    with pytest.warns(InputWarning, match="all zero"):
        tune(pool, optimizer=GivesUp())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_solver_that_fails_is_not_silent(pool):
    ranker = LogisticRegression(max_iter=1, fit_intercept=False)
    with pytest.warns(InputWarning, match="ranker did not converge"):
        tune(pool, optimizer=Pro(ranker=ranker))


def test_a_spread_is_the_deviation_within_lists():
    lists = KBestLists.from_arrays([0, 0, 1, 1], list("abcd"), {"F": [0, 2, 100, 114], "Same": [1, 1, 5, 5]})
    assert tune(lists, [0, 1, 0, 1]).spreads == {"F": pytest.approx(((1 + 49) / 2) ** 0.5), "Same": 0}


def test_standard_features_are_decorrelated_and_rank_as_the_originals_do(pool):
    view, weights = standard_view(pool), np.arange(7.0) - 2
    assert covariance_within_lists(view.pool.features.dense, pool.offsets) == pytest.approx(
        np.eye(7), abs=0.02
    )
    assert view.to_original(view.to_standard(weights)) == pytest.approx(weights)
    assert np.array_equal(view.pool.best_rows(view.to_standard(weights)), pool.best_rows(weights))
