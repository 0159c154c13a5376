"""The headline effect, on the simulator: for each of several data seeds, not a chosen one."""

from statistics import fmean

import pytest

from tuning import Loop, Mert, Method, Simulation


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
        assert ratio(Mert(restarts=3), "corpus") == pytest.approx(1, abs=0.025)


@pytest.mark.parametrize(("preset", "bleu", "ratio"), [("iwslt", 26.96, 0.958), ("nist", 45.65, 0.981)])
def test_the_papers_presets_have_its_figures_for_plain_pro(preset, bleu, ratio):
    """Calibration used other data seeds. A seed's standard deviation is about 0.6 BLEU and 0.012 in ratio."""
    method, found = Method("pro", classic=True, interpolation=0.7, samples=1000, pairs=10), []
    for data_seed in (1, 2, 3):
        simulation = Simulation(preset, sentences=600, data_seed=data_seed)
        result = Loop(4, 20).run(simulation.tuning_set(), simulation.start_weights, method)
        found.append(result.kept.evaluation)
    assert fmean(evaluation.bleu for evaluation in found) == pytest.approx(bleu, abs=1)
    assert fmean(evaluation.length_ratio for evaluation in found) == pytest.approx(ratio, abs=0.015)


def test_the_feature_scale_leaves_the_text_and_the_word_penalty_alone():
    def lists(scale):
        simulation = Simulation(sentences=5, feature_scale=scale, start_word_penalty=-scale)
        return simulation.tuning_set()[0].decode(simulation.start_weights, 5)

    for usual, scaled in zip(lists(1), lists(0.25), strict=True):
        assert (scaled.text, scaled.features["WordPenalty0"]) == (usual.text, usual.features["WordPenalty0"])
        assert scaled.features["LM0"] == pytest.approx(usual.features["LM0"] / 4)
