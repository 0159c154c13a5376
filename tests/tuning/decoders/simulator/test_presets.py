"""The headline effect, on the simulator: for each of several data seeds, not a chosen one."""

import pytest

from tuning import Loop, Method, Simulation


@pytest.mark.parametrize("data_seed", [1, 2, 3])
@pytest.mark.parametrize(("preset", "short"), [("kftt-v1", 0.95), ("kftt", 0.97)])
def test_bleu_plus_one_is_short_and_the_fixes_lengthen_it(preset, short, data_seed):
    world = Simulation.preset(preset, sentences=250, data_seed=data_seed)
    tuning_set = world.tuning_set()

    def ratio(*method):
        return Loop(5, 50).run(tuning_set, world.start_weights, Method(*method)).kept.evaluation.length_ratio

    plain = ratio("pro", "bleu+1")
    assert plain < short
    assert ratio("pro", "bp-smoothed") > plain + 0.02
    assert ratio("pro", "grounded") > plain + 0.01
    if preset == "kftt-v1":  # the fitted system is wordy, and its BLEU peaks above a ratio of 1
        assert ratio("mert", "corpus") == pytest.approx(1, abs=0.025)
