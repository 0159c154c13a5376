"""Setting the length after any optimiser, and what `tune` says about length."""

import numpy as np
import pytest

from objectives import InputError, InputWarning
from tuning import Loop, Mert, Method, Simulation, tune
from tuning.length.line import LengthLine
from tuning.lists.kbest import best_in_each
from tuning.method import OPTIMIZERS
from tuning.pool.evaluation import evaluate_rows


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize("target", [0.95, 1.01])
def test_the_length_is_set_after_any_optimizer(pool, optimizer, target):
    result = tune(pool, optimizer=optimizer, length_ratio=target)
    assert result.after.length_ratio == pytest.approx(target, abs=0.001)
    assert result.hint is None or "worse than the start" in result.hint


def test_it_works_under_another_metric_and_leaves_fixed_weights_alone(simulated):
    lists, references, start = simulated
    mert = Mert(restarts=1, fixed=("LM0",))
    result = tune(lists, references, metric="ter", optimizer=mert, start=start, length_ratio=1)
    assert (result.after.length_ratio, result.weights["LM0"]) == (pytest.approx(1, abs=0.001), (0.5,))


@pytest.mark.parametrize("target", [0.5, 1.5])
def test_a_target_out_of_reach_is_reported_and_not_chased(pool, target):
    with pytest.warns(InputWarning, match=f"cannot reach a length ratio of {target}"):
        result = tune(pool, length_ratio=target)
    assert result.after.bleu >= tune(pool).after.bleu
    assert "decode again" in result.hint


def test_calibrated_does_not_chase_either(pool):
    with pytest.warns(InputWarning, match="no nearer"):
        result = tune(pool, objective="calibrated=1.5")
    assert result.after.bleu == max(trial.evaluation.bleu for trial in result.trials)


def test_outside_scores_have_no_ratio(simulated):
    with pytest.raises(InputError, match="references"):
        tune(simulated[0], simulated[0].features.dense[:, 0], length_ratio=1)


def test_a_loop_reaches_a_length_that_its_first_pool_lacks(recwarn):
    world = Simulation.preset("talks", sentences=100)
    result = Loop(8, 20).run(world.tuning_set(), world.start_weights, Method("regression", length_ratio=1.12))
    assert result.kept.evaluation.length_ratio == pytest.approx(1.12, abs=0.02)
    assert not recwarn


def test_long_output_and_a_loss_against_the_start_get_a_hint(pool):
    good = tune(pool, optimizer="blend")
    assert good.hint is None
    hint = tune(pool, objective=lambda counts, _: counts[:, 1] / 10, start=good.weights).hint
    assert "longer than the references; try length_ratio=1" in hint
    assert "worse than the start" in hint


def test_a_step_along_the_line_is_bounded(pool):
    weights = tune(pool, optimizer="regression").weights.vector(pool.features.names)
    line = LengthLine(pool, weights)

    def ratio_at(step):
        scores = pool.features.scores(weights + step * line._direction)
        return evaluate_rows(pool, best_in_each(scores, pool.offsets)).length_ratio

    # Far out, length alone picks the output. The lists have that ratio, but good weights do not reach it.
    assert ratio_at(1000) > ratio_at(3)
    assert line.at_ratio(ratio_at(1000)) is None
    assert line.at_ratio(ratio_at(1)) is not None
    assert np.allclose(line.toward(ratio_at(1000)), weights + line._direction)
