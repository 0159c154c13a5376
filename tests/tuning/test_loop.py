"""The loop, with the simulator and with replay."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mttune.cli.loop import split_command
from objectives import InputError, References
from objectives.support.arrays import offsets_of
from objectives.text.texts import Texts
from tuning import (
    Fit,
    KBestLists,
    Loop,
    Method,
    Optimizer,
    Pro,
    Replay,
    Simulation,
    Weights,
    build_pool,
    evaluate,
    trust,
    tune,
)
from tuning.decoders.simulator.slot_decoder import SlotDecoder
from tuning.lists.features import Features

SMALL = Simulation.preset("talks", sentences=60)
slots = st.lists(st.lists(st.integers(-9, 9), min_size=1, max_size=4), max_size=4)


@given(st.lists(slots, min_size=1, max_size=3), st.integers(1, 40), st.sampled_from([-1, 0, 1]))
def test_the_k_best_search_equals_enumeration(sentences, k, weight):
    flat = [slot for sentence in sentences for slot in sentence]
    values = [value for slot in flat for value in slot]
    features = Features.from_columns({"F": values}, len(values))
    phrases = Texts.of(f"{n}:{value}" for n, value in enumerate(values))
    simulator = SlotDecoder(
        phrases, features, offsets_of(list(map(len, flat))), offsets_of(list(map(len, sentences)))
    )
    lists = simulator.decode(Weights({"F": weight}), k)
    for number, sentence in enumerate(sentences):
        found = lists.take(np.flatnonzero(lists.sentences == number))
        assert (weight * found.features.dense[:, 0]).tolist() == sorted(
            (weight * sum(choice) for choice in product(*sentence)), reverse=True
        )[:k]
        assert len(set(found.texts)) == len(found)
        assert [
            sum(int(word.split(":")[1]) for word in text.split()) for text in found.texts
        ] == found.features.dense[:, 0].tolist()


def mean_length(references):
    return references.texts.words().lengths.mean()


def test_the_knobs_do_what_they_say():
    simulation = Simulation(
        sentences=400,
        test_sentences=300,
        sentence_length=12,
        references=3,
        test_verbosity=1.3,
        dense_features=9,
        sparse_features=50,
    )
    (decoder, references), (_, test_references) = simulation.tuning_set(), simulation.test_set()
    lists = decoder.decode(simulation.start_weights, 2)
    assert (len(references), len(test_references), references.most_per_sentence) == (400, 300, 3)
    assert (mean_length(references), mean_length(test_references)) == pytest.approx((12, 12 * 1.3), rel=0.08)
    assert (lists.features.names.dense_width, len(lists.features.names.sparse)) == (9, 50)
    assert np.array_equal(-lists.features.dense[:, -1], lists.texts.words().lengths)


@pytest.mark.parametrize("worse", [{"quality": 0.4}, {"feature_noise": 10}])
def test_a_worse_system_scores_lower(worse):
    def bleu(simulation):
        return Loop(2, 30).run(simulation.tuning_set(), simulation.start_weights).kept.evaluation.bleu

    assert bleu(Simulation.preset("talks", sentences=60, **worse)) < bleu(SMALL) - 3


def test_the_data_seed_decides_the_data():
    first, again, other = (
        list(Simulation(sentences=5, data_seed=seed).tuning_set()[1].texts) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_options_can_be_built_around_real_references():
    lines = [f"sentence {n} is about the cat that sat on mat {n}" for n in range(40)]
    (decoder, references), (_, test_references) = SMALL.around(References.by_file([lines]))
    assert (list(references.texts), list(test_references.texts)) == (lines[::2], lines[1::2])
    assert 10 < Loop(2, 30).run((decoder, references), SMALL.start_weights).kept.evaluation.bleu < 90


def test_an_absurd_size_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="sentences must be between"):
        Simulation(sentences=10**12)


@pytest.mark.parametrize("optimizer", ["pro", "mira", "mert"])
def test_every_iteration_is_recorded_and_the_final_weights_are_decoded(optimizer):
    seen = []
    result = Loop(3, 20).run(
        SMALL.tuning_set(), SMALL.start_weights, Method(optimizer), SMALL.test_set(), seen.append
    )
    sizes = [iteration.pool_size for iteration in result.iterations]
    assert (seen, len(sizes), result.stopped_because) == (result.iterations, 4, "iteration limit")
    assert sizes == sorted(set(sizes))
    assert result.kept.evaluation.bleu > seen[0].evaluation.bleu
    assert result.test.outputs == list(SMALL.test_set()[0].decode(result.weights, 1).texts)


def test_keep_best_returns_the_weights_that_scored_best():
    def perverse(counts, context):
        return (-1 if context.history else 1) * counts[:, 0] / (counts[:, 1] + 1)

    result = Loop(3, 20, keep="best", guard=False).run(
        SMALL.tuning_set(), SMALL.start_weights, Method("pro", perverse)
    )
    assert result.kept is max(result.iterations, key=lambda iteration: iteration.evaluation.bleu)
    assert result.weights == result.kept.weights != result.iterations[-1].weights


def test_the_loop_stops_when_no_weight_changes():
    result = Loop(k=20).run(SMALL.tuning_set(), SMALL.start_weights, Method(Pro(interpolation=0)))
    assert len(result.iterations) <= 3
    assert result.stopped_because in ("no weight changed", "no new hypothesis")
    whole = Replay(SMALL.tuning_set()[0].decode(SMALL.start_weights, 20), whole=True), SMALL.tuning_set()[1]
    assert (
        Loop().run(whole, SMALL.start_weights, Method(Pro(interpolation=0), "scaled")).stopped_because
        == "no weight changed"
    )


def test_replaying_a_whole_pool_is_tuning_on_it(simulated, pool):
    lists, references, start = simulated
    result = Loop().run((Replay(lists, whole=True), references), start)
    assert (result.stopped_because, len(result.iterations)) == ("no new hypothesis", 2)
    assert result.kept.evaluation == evaluate(pool, result.weights)
    assert result.kept.evaluation.bleu == pytest.approx(tune(pool, start=start).after.bleu, abs=0.5)


class Reckless(Optimizer):
    """Wants nothing but length."""

    def optimize(self, problem, rng):
        return Fit(np.array([0.01] * 5 + [0, -1]))


def test_the_guard_limits_the_first_step():
    guarded, free = (
        Loop(1, 20, guard=guard)
        .run(SMALL.tuning_set(), SMALL.start_weights, Method(Reckless()))
        .iterations[1]
        for guard in (None, False)
    )
    assert guarded.evaluation.length_ratio < 1.15 < 1.3 < free.evaluation.length_ratio


@pytest.mark.parametrize("factor", [1, 1000])
def test_a_step_is_measured_in_the_features_units(factor):
    features = {"A": [0, 2 * factor], "B": [0, 2]}
    pool = build_pool(KBestLists.from_arrays([0, 0], ["a", "b"], features), [0, 1])
    old, new = np.array([1 / factor, 0]), np.array([0, 7.0])
    nearer, distance = trust.within_radius(pool, old, new, 2**0.5 / 4, rescalable=True)
    assert (nearer * [factor, 1], distance) == (pytest.approx([0.75, 0.25]), pytest.approx(2**0.5))


def test_a_step_that_the_decoder_contradicts_is_taken_back():
    decoder, references = SMALL.tuning_set()
    starts = []

    class Treacherous:
        """Writes its worst in the first and the third step."""

        calls = 0

        def decode(self, weights, k):
            self.calls += 1
            return decoder.decode(Weights({"TM0": [-1] * 4}) if self.calls in (2, 4) else weights, k)

    class Watched(Pro):
        def optimize(self, problem, rng):
            starts.append(problem.start.tolist())
            return super().optimize(problem, rng)

    result = Loop(3, 20).run((Treacherous(), references), SMALL.start_weights, Method(Watched()))
    assert [iteration.rejected for iteration in result.iterations] == [False, True, False, True]
    assert starts[0] == starts[1] != starts[2]
    assert result.kept is result.iterations[2]


def test_a_contradiction_halves_the_step_and_only_a_binding_radius_widens():
    assert trust.next_radius(0.4, distance=0.2, fell_short=True) == 0.1
    assert trust.next_radius(0.4, distance=0.2, fell_short=False) == 0.4
    assert trust.next_radius(0.4, distance=0.5, fell_short=False) > 0.4


def test_calibrated_reaches_its_target_in_a_loop():
    result = Loop(8, 20).run(SMALL.tuning_set(), SMALL.start_weights, Method("regression", "calibrated=1.05"))
    assert result.kept.evaluation.length_ratio == pytest.approx(1.05, abs=0.02)


def test_replay_gives_the_top_k_under_the_current_weights(simulated):
    lists = simulated[0]
    top = Replay(lists).decode(Weights({"LM0": -1}), 3)
    for sentence in (0, 79):
        expected = np.sort(lists.features.dense[lists.sentences == sentence, 4])[:3]
        assert np.array_equal(top.features.dense[top.sentences == sentence, 4], expected)


@pytest.mark.parametrize(
    ("lengths", "swings"),
    [([20, 24, 19, 24, 19], True), ([20, 30, 16, 22, 20], False), ([10, 14, 16, 18, 20], False)],
)
def test_a_length_ratio_that_swings_gets_a_hint(lengths, swings):
    words, turns = [f"w{n}" for n in range(30)], iter(lengths)

    def decode(weights, k):
        length = next(turns)
        features = {"F": weights["F"][0], "G": 1}
        return KBestLists.from_candidates([[(" ".join(words[:length]), features), ("x", {"F": 0, "G": 0})]])

    references = References.by_sentence([[" ".join(words[:20])]])
    method = Method(lambda problem, rng: problem.start + np.array([0, 1]))
    result = Loop(4, guard=False).run((decode, references), {"F": 1, "G": 1}, method)
    assert len(result.iterations) == len(lengths)
    assert ("swings" in (result.hint or "")) == swings


def test_backslashes_in_a_command_stay_on_windows():
    line = r'C:\mt\decode.exe -c "C:\my models\a#1.ini" \\host\share {weights}'
    assert split_command(line, "win32") == [
        r"C:\mt\decode.exe",
        "-c",
        r"C:\my models\a#1.ini",
        r"\\host\share",
        "{weights}",
    ]
    assert split_command(r"my\ decoder '#' a#b", "linux") == ["my decoder", "#", "a#b"]
