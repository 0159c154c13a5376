"""`tune`, the loop and the stand-ins share one step."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from objectives import InputError, InputWarning, References
from objectives.metrics.bleu import LENGTH, MATCHES, REFERENCE_LENGTH, TOTALS
from tuning import Blend, KBestLists, Loop, Mert, Method, Mira, Pro, Replay, tune
from tuning.method import OPTIMIZERS
from tuning.step import Earlier, take_step

OUT_OF_REACH = "calibrated=1.8"


def test_a_chooser_returns_its_trials_and_keeps_the_nearest(pool):
    step = take_step(pool, Method("pro", "auto"), np.zeros(pool.features.names.width))
    ratios = {trial.objective.name: trial.length_ratio for trial in step.trials}
    assert len(ratios) == 8
    assert ratios["grounded"] == tune(pool, objective="grounded").after.length_ratio
    assert step.objective.name == min(ratios, key=lambda name: abs(ratios[name] - 1))


def test_the_loop_gives_the_steps_warning_and_hint(simulated):
    lists, references, start = simulated
    with pytest.warns(InputWarning, match="no nearer to 1.8"):
        result = Loop().run((Replay(lists, whole=True), references), start, Method("pro", OUT_OF_REACH))
    assert "longer candidates" in result.hint


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize("target", [[0, 0, 0, 0], [1, 1, 2, 2], References.by_sentence([["x y"], ["x y"]])])
def test_every_optimizer_refuses_lists_without_a_better_candidate(optimizer, target):
    lists = KBestLists.from_arrays([0, 0, 1, 1], ["a b", "c d", "e f", "g h"], {"F": [0, 1, 0, 2]})
    with pytest.raises(InputError, match="nothing to learn from: no two candidates"):
        tune(lists, target, optimizer=optimizer)


@pytest.mark.parametrize("others", [(), (Mira(epochs=3),)])
@pytest.mark.parametrize("length_ratio", [None, 0.99])
def test_a_weight_that_a_member_fixes_stays_in_a_blend(pool, simulated, others, length_ratio):
    blend, start = Blend((Mert(restarts=1, fixed=("LM0",)), *others)), simulated[2]
    result = tune(pool, optimizer=blend, start=start, length_ratio=length_ratio)
    assert result.weights["LM0"] == start["LM0"]
    assert result.after.bleu > result.before.bleu


def test_the_seed_reaches_a_rankers_random_state_unless_the_user_set_one(pool):
    states = []

    class Recorder(LogisticRegression):
        def fit(self, rows, signs):
            states.append(self.random_state)
            return super().fit(rows, signs)

    for seed, own in (1, None), (1, None), (2, None), (1, 7):
        tune(pool, optimizer=Pro(samples=50, ranker=Recorder(random_state=own)), seed=seed)
    assert None not in states
    assert states[0] == states[1] != states[2]
    assert states[3] == 7


@pytest.mark.parametrize(("classic", "ratio"), [(True, 1.2), (False, (0.8 + 1.2) / 2)])
def test_scaled_is_damped_outside_classic(pool, classic, ratio):
    seen = []

    class Watched(Pro):
        def optimize(self, problem, rng):
            seen.append(problem.gains(np.array([totals(9, 12)])))
            return super().optimize(problem, rng)

    def totals(length, reference_length):
        counts = np.zeros(pool.counts.shape[1])
        counts[MATCHES] = counts[TOTALS] = length - np.arange(4)
        counts[[LENGTH, REFERENCE_LENGTH]] = length, reference_length
        return counts

    earlier = Earlier(history=(totals(80, 100), totals(120, 100)))
    take_step(pool, Method(Watched(samples=50, classic=classic), "scaled"), np.ones(7), earlier)
    assert seen == [pytest.approx(np.exp(1 - 12 / ratio / 9))]


def test_a_misspelt_setting_is_not_taken_for_an_objective():
    with pytest.raises(InputError, match=r"setting of pro 'pair'.*pairs"):
        Method.named("pro:pair=20")
    assert Method.named("pro:grounded,offset=2:pairs=20") == Method(Pro(pairs=20), "grounded,offset=2")
