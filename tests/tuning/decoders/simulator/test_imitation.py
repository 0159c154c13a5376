"""Fitting the simulator to a list."""

from functools import partial

import pytest

import mttune as mt
from tuning.decoders.simulator.imitation import imitate, simulated_statistics, with_score_spread
from tuning.decoders.simulator.statistics import list_statistics, normalised_weights, tuned_statistics


@pytest.fixture
def small_ensemble_members(monkeypatch):
    """For tests that do not depend on how good the fit is. It also saves starting worker processes."""
    monkeypatch.setattr("tuning.decoders.simulator.imitation._WORDS_SIMULATED", 1)
    monkeypatch.setattr("tuning.decoders.simulator.imitation.thread_count", lambda: 1)


def test_statistics_worked_by_hand():
    texts = ["a b c", "a b c d x", "a", "p q", "p q r", "z"]
    lists = mt.KBestLists.from_arrays([0, 0, 0, 1, 1, 1], texts, {"F": [3, 2, 1, 3, 2, 1]})
    references = mt.References.by_sentence([["a b c d"], ["p q r s"]])
    found = {
        entry.name: entry.value for entry in list_statistics(mt.build_pool(lists, references), references)
    }
    assert found["1-best length ratio"] == 5 / 8
    assert found["words more than the 1-best"] == pytest.approx(0)
    assert found["matches gained by a word more"] == pytest.approx((2 * 1 + 1 * 1) / (2 * 2 + 1 * 1))
    assert found["matches lost by a word less"] == pytest.approx((2 * 2 + 1 * 2) / (2 * 2 + 1 * 1))


def test_a_fit_finds_the_verbosity_and_the_spread_between_references_again():
    truth = mt.Simulation(
        sentences=300, sentence_length=12, references=2, verbosity=1.25, reference_spread=0.25, quality=0.6
    )
    decoder, references = truth.tuning_set()
    fitted = imitate(decoder.decode(truth.start_weights, 10), references, truth.start_weights)
    assert fitted.simulation.verbosity == pytest.approx(1.25, abs=0.1)
    assert fitted.simulation.reference_spread == pytest.approx(0.25, abs=0.05)


@pytest.mark.filterwarnings("ignore:the simulator cannot")
@pytest.mark.usefixtures("small_ensemble_members")
def test_the_command_and_a_study_imitate_alike(mttune, sample, monkeypatch):
    quick = partial(imitate, members=4, rounds=1)
    monkeypatch.setattr("tuning.decoders.simulator.imitation.imitate", quick)
    monkeypatch.setattr("experiments.harness.datasets.imitate", quick)
    found = mttune.json("simulate", "-o", "like", "--like", *sample)
    first = mt.evaluate(mt.read_pool("tune.nbest.gz", "tune.ref0"), "start.weights")
    assert {row["statistic"]: row["real"] for row in found["statistics"]}["1-best BLEU"] == first.bleu

    dataset = {"like": "tune.nbest.gz", "like_references": "tune.ref0", "like_weights": "start.weights"}
    study = mt.Study(
        {
            "seeds": [1],
            "loop": {"iterations": 1},
            "dataset": [{**dataset, "fresh_data": False}],
            "variant": [{}],
        }
    )
    (run,) = mt.run_study(study, "out", workers=1).runs
    assert run.test_references == list(mt.References.from_files("like/test.ref0"))


@pytest.mark.filterwarnings("ignore::mttune.InputWarning")
@pytest.mark.usefixtures("small_ensemble_members")
def test_all_the_lists_of_a_run_let_the_length_move_further_than_the_first():
    simulation = mt.Simulation(sentences=40, sentence_length=10)
    decoder, references = simulation.tuning_set()
    start = simulation.start_weights
    run = [decoder.decode(mt.Weights({**start, "WordPenalty0": penalty}), 50) for penalty in (-1, -9, 9)]

    def reach(lists):
        real = {
            entry.name: entry.value for entry in imitate(lists, references, start, members=2, rounds=1).real
        }
        return real["shortest reachable ratio"], real["longest reachable ratio"]

    first, whole = reach(run[0]), reach(mt.KBestLists.concatenate(run))
    assert whole[0] < first[0] < first[1] < whole[1]
    pool = mt.build_pool(mt.KBestLists.concatenate(run), references)
    of_the_pool = {s.name: s.value for s in tuned_statistics(pool, start.vector(pool.features.names))}
    assert whole == (of_the_pool["shortest reachable ratio"], of_the_pool["longest reachable ratio"])


@pytest.mark.filterwarnings("ignore::mttune.InputWarning")
def test_the_preset_of_kftt_has_the_elasticity_and_the_gain_of_the_real_lists(data):
    pool = mt.read_pool(data / "kftt-ja-en/tune.nbest.gz", data / "kftt-ja-en/tune.ref")
    start = mt.read_weights(data / "kftt-ja-en/start.weights").vector(pool.features.names)
    (statistics,) = simulated_statistics([mt.Simulation("kftt-ja-en", sentences=1500)])
    real, simulated = (
        {s.name: s.value for s in found} for found in (tuned_statistics(pool, start), statistics)
    )
    assert simulated["length elasticity"] == pytest.approx(real["length elasticity"], abs=0.2)
    assert simulated["gain from tuning"] == pytest.approx(real["gain from tuning"], abs=0.4)


@pytest.mark.parametrize("spread", [0.1, 0.3])
def test_the_feature_scale_gives_the_scores_the_wanted_spread(spread):
    scaled = with_score_spread(mt.Simulation(sentences=60), spread, k=10, sentences=60)
    decoder, references = scaled.tuning_set()
    pool = mt.build_pool(decoder.decode(scaled.start_weights, 10), references)
    weights = normalised_weights(pool, scaled.start_weights.vector(pool.features.names))
    assert pool.spread(weights) == pytest.approx(spread, rel=0.02)
