"""The rule by which a loop stops early."""

from dataclasses import replace

import numpy as np
import pytest

from experiments import Study, run_study
from objectives.metrics.bleu import REFERENCE_LENGTH
from objectives.metrics.by_name import get_metric
from tuning import Loop, Method, Pro, Replay, Simulation, loop
from tuning.pool.evaluation import evaluate_rows
from tuning.stopping import has_settled, standard_error_of_change

WORLD = Simulation("europarl-sv-en", sentences=80)
BY_CHANCE = "the last step changed the score by no more than chance"


def one_bests(pool, rows):
    return replace(pool, **vars(pool.take(rows)), offsets=np.arange(len(rows) + 1))


def figures(pool):
    return evaluate_rows(pool, np.arange(len(pool)))


def test_the_standard_error_agrees_with_the_bootstrap(pool):
    before, after = pool.counts[pool.offsets[:-1]], pool.counts[pool.offsets[1:] - 1]
    samples = np.random.default_rng(0).multinomial(len(after), np.full(len(after), 1 / len(after)), 4000)
    bleu = get_metric("bleu")
    changes = bleu.score(samples @ after) - bleu.score(samples @ before)
    assert standard_error_of_change(bleu, before, after) == pytest.approx(changes.std(), rel=0.1)


def test_each_condition_is_needed(pool):
    first = pool.offsets[:-1]
    before = one_bests(pool, first)
    after = one_bests(pool, first + (np.arange(len(first)) % 5 == 0))
    assert has_settled(before, after, 0.0)
    assert not has_settled(before, after, 3.0)

    worse = replace(before, counts=before.counts - [3, 0, 0, 0, 0, 0, 0, 0, 0])
    assert not has_settled(worse, after, figures(after).score - figures(worse).score)

    longer_references = before.counts.copy()
    longer_references[:, REFERENCE_LENGTH] += 1
    assert not has_settled(replace(before, bleu_counts=longer_references), after, 0.0)


def test_a_loop_stops_early_unless_its_iterations_are_given():
    early = Loop(k=20).run(WORLD, method="regression")
    assert early.stopped_because == BY_CHANCE
    assert 3 <= len(early.iterations) <= 7
    stated = Loop(iterations=25, k=20).run(WORLD, method="regression")
    assert stated.stopped_because != BY_CHANCE
    assert len(stated.iterations) > len(early.iterations)
    assert stated.iterations[early.kept.number].weights == early.weights


@pytest.mark.parametrize(
    ("second_step", "last_iteration"),
    [("ordinary", 2), ("long", 3), ("toward another length", 3), ("rejected", 3)],
)
def test_which_steps_may_be_the_last(monkeypatch, second_step, last_iteration):
    """Every step counts as settled here, so only its kind decides."""
    steps, take_step = [], loop.take_step

    def scripted(*arguments):
        steps.append(second_step if len(steps) == 1 else "ordinary")
        return replace(
            take_step(*arguments),
            distance=1.0 if steps[-1] == "long" else 0.1,
            missed_target="too short" if steps[-1] == "toward another length" else None,
        )

    monkeypatch.setattr(loop, "take_step", scripted)
    monkeypatch.setattr(loop, "has_settled", lambda *_: True)
    monkeypatch.setattr(loop.trust, "falls_short", lambda *_: steps[-1] == "rejected")
    result = Loop(k=20).run(WORLD, method="regression")
    assert (result.iterations[-1].number, result.stopped_because) == (last_iteration, BY_CHANCE)


def test_a_loop_on_whole_lists_does_not_stop_early(monkeypatch):
    monkeypatch.setattr(loop, "has_settled", lambda *_: True)
    decoder, references = WORLD.tuning_set()
    whole = Replay(decoder.decode(WORLD.start_weights, 20), whole=True)
    result = Loop().run((whole, references), WORLD.start_weights, "regression:scaled")
    assert len(result.iterations) > 3


@pytest.mark.parametrize(
    ("optimizer", "stops"), [(Pro(), True), (Pro(classic=True), False), (Pro(interpolation=0.1), False)]
)
def test_which_optimisers_stop_early(optimizer, stops):
    assert Loop().stops_early(Method(optimizer).resolve(get_metric("bleu"))[0]) == stops


def test_a_study_does_not_take_a_run_that_stopped_early_for_a_full_one(tmp_path):
    def iterations(loop):
        world = {"name": "world", "preset": "europarl-sv-en", "sentences": 80, "test_sentences": 10}
        study = Study(
            {"seeds": [1], "loop": loop, "dataset": [world], "variant": [{"optimizer": "regression"}]}
        )
        (run,) = run_study(study, tmp_path, workers=1).runs
        return len(run.iterations)

    assert iterations({"k": 20}) < iterations({"k": 20, "iterations": 25}) == iterations(Loop(25, k=20))
