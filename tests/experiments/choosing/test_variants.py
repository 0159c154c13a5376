"""The quicker forms in which the default variants are cross-validated."""

import numpy as np
import pytest

import mttune as mt
from experiments.choosing.folds import cross_validate
from experiments.choosing.variants import RERANKING_DEFAULT, for_folds, methods_of
from tuning.optimizers.base import Problem
from tuning.optimizers.blend import USUAL_MEMBERS
from tuning.step import step_generator, take_step

SEED = 3


@pytest.fixture
def methods(pool):
    return methods_of(None, pool.metric, SEED, has_start=False)


def picks(pool, methods):
    found = cross_validate(pool, methods, np.ones(7), np.arange(pool.list_count) % 2)
    return {name: held_out.rows.tolist() for name, held_out in found.items()}


def test_shared_fits_pick_what_separate_runs_pick(pool, methods):
    names, quick = ("regression", "blend", RERANKING_DEFAULT), for_folds(methods)
    separate = picks(pool, {name: methods[name] for name in names})
    assert picks(pool, {name: quick[name] for name in names}) == separate
    assert separate["regression"] != separate["blend"] != separate[RERANKING_DEFAULT]


@pytest.mark.parametrize(("name", "position"), [("mira", 1), ("risk", 3)])
def test_a_member_differs_from_its_own_variant_only_in_its_random_numbers(pool, methods, name, position):
    optimizer, objective = methods[name].resolve(pool.metric)
    problem = Problem(pool, objective, np.ones(7))
    own = optimizer.optimize(problem, step_generator(SEED, problem).spawn(len(USUAL_MEMBERS))[position])
    shared = take_step(pool, for_folds(methods)[name], problem.start)
    assert np.array_equal(pool.best_rows(shared.weights), pool.best_rows(own.weights))


def test_each_member_is_fitted_once_for_each_fold(pool, methods, monkeypatch):
    epochs, optimize = [], mt.Mira.optimize

    def recorded(self, *arguments):
        epochs.append(self.epochs)
        return optimize(self, *arguments)

    monkeypatch.setattr(mt.Mira, "optimize", recorded)
    picks(pool, for_folds(methods))
    assert sorted(epochs) == [30, 30, 60, 60]


def test_pro_keeps_its_objective_and_its_share_of_accepted_pairs(methods):
    usual, quick = mt.Pro(), for_folds(methods)
    names = [name for name in methods if name.startswith("pro")]
    assert len(names) == 8
    for name in names:
        pro = quick[name].optimizer
        assert (quick[name].objective, quick[name].seed) == (methods[name].objective, SEED)
        assert pro.samples < usual.samples
        assert pro.pairs / pro.samples == usual.pairs / usual.samples
