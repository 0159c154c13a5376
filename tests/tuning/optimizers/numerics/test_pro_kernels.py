"""The compiled steps of PRO against their definition in NumPy."""

from dataclasses import replace

import numpy as np
import pytest

from mttune import BleuPlusOne, KBestLists, Objective, Pro, Problem, Weights, build_pool
from tuning.optimizers.numerics.pro_kernels import accepted_pairs


class StepByStep(Pro):
    """Replacing any step, even with itself, makes PRO take them one at a time."""

    def sample(self, seen, rng):
        return super().sample(seen, rng)


class AsTheyAre(Objective):
    def gains(self, counts, context):
        return counts[:, 0]


def pairs_and_next_draw(pro, pool, objective=None):
    rng = np.random.default_rng(1)
    problem = Problem(pool, objective or BleuPlusOne(), Weights({}).vector(pool.features.names))
    return pro.collect_pairs(problem, rng).tolist(), rng.random()


@pytest.fixture(scope="module")
def coarse_pool():
    """So few lengths and scores that candidates repeat, gaps tie, and some equal the threshold."""
    rng = np.random.default_rng(0)
    scores = [rng.choice([0, 0.25, 0.5, 1], size) for size in rng.integers(1, 8, 200)]
    rows = [[("a " * rng.integers(1, 5), {"F": score}) for score in one] for one in scores]
    return build_pool(KBestLists.from_candidates(rows), np.concatenate(scores))


@pytest.mark.parametrize("acceptance", ["top", "random"])
@pytest.mark.parametrize("threshold", [0, 0.25, 0.6])
@pytest.mark.parametrize("max_length_gap", [None, 0, 2])
def test_the_compiled_steps_give_the_same_pairs(coarse_pool, acceptance, threshold, max_length_gap):
    rules = {"acceptance": acceptance, "threshold": threshold, "max_length_gap": max_length_gap}
    compiled, defined = (
        pairs_and_next_draw(kind(samples=10, pairs=4, **rules), coarse_pool, AsTheyAre())
        for kind in (Pro, StepByStep)
    )
    assert compiled == defined


def test_they_do_across_blocks_of_sentences(pool):
    compiled = pairs_and_next_draw(Pro(samples=20_000), pool)
    assert len(compiled[0][0]) > 40 * pool.list_count
    assert compiled == pairs_and_next_draw(StepByStep(samples=20_000), pool)


@pytest.mark.parametrize("step", ["sample", "select", "accept"])
def test_a_subclass_can_replace_each_step(pool, step):
    def only_the_first(self, *arguments):
        return getattr(Pro, step)(self, *arguments)[:, :1]

    pairs, _ = pairs_and_next_draw(type("Own", (Pro,), {step: only_the_first})(), pool)
    assert 0 < len(pairs[0]) <= pool.list_count


def test_few_samples_do_not_bring_more_than_a_piece_of_the_pool_into_memory(pool, monkeypatch):
    monkeypatch.setattr("tuning.pool.base._PIECE_ROWS", 500)
    in_pieces, blocks = replace(pool), []

    def recorded(pool, lists, *rest):
        blocks.append(lists)
        return accepted_pairs(pool, lists, *rest)

    monkeypatch.setattr("tuning.optimizers.numerics.pro_kernels.accepted_pairs", recorded)
    compiled = pairs_and_next_draw(Pro(samples=10), in_pieces)
    assert len(blocks) > 5
    assert blocks == [piece.lists for piece in in_pieces.pieces]
    assert compiled == pairs_and_next_draw(StepByStep(samples=10), in_pieces)
