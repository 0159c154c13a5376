import tracemalloc

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

from objectives import Given, InputError, References
from objectives.text.texts import Texts
from tuning import (
    Blend,
    KBestLists,
    Mert,
    Mira,
    Pro,
    Regression,
    Risk,
    build_pool,
    tune,
)
from tuning.lists.features import FeatureNames, Features

QUICK = [Pro(), Mira(epochs=10), Mert(restarts=3), Regression(), Risk(), Blend()]
each_optimizer = pytest.mark.parametrize("optimizer", QUICK, ids=lambda optimizer: optimizer.name)


@each_optimizer
def test_the_seed_decides_the_result_and_the_threads_do_not(pool, optimizer, monkeypatch):
    found = []
    for threads, seed in (("1", 5), ("3", 5), ("3", 6)):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.append(dict(tune(pool, optimizer=optimizer, seed=seed).weights))
    assert found[0] == found[1]
    assert (found[1] == found[2]) == (optimizer.name == "regression")  # which draws nothing


@each_optimizer
def test_awkward_lists(optimizer):
    """Zero start weights, equal features with different text, an empty candidate, and a constant feature."""
    lists = KBestLists.from_arrays(
        [0, 0, 0, 1, 1, 1],
        ["", "a b c d", "a b x y", "w x", "e f g h", "e f g q"],
        {"F": [0, 1, 1, 0, 2, 2], "Same": [3, 3, 3, 7, 7, 7]},
    )
    result = tune(
        lists,
        References.by_sentence([["a b c d"], ["e f g h"]]),
        optimizer=optimizer,
        start={"F": 0, "Same": 0.25, "Absent": 1},
    )
    assert (result.after.bleu, result.no_effect) == (100, ["Same"])
    assert dict(result.weights) == {"F": (1,), "Same": (0.25,), "Absent": (1,)}


@pytest.mark.parametrize(
    ("optimizer", "objective", "metric", "reason"),
    [
        ("pro", "corpus", "bleu", "one sentence at a time"),
        ("mira", "corpus", "bleu", "one sentence at a time"),
        ("mert", "pseudo-corpus", "bleu", "real corpus"),
        ("pro", "bp-smoothed", "ter", "form of BLEU"),
        ("pro", "calibrated", "chrf", "form of BLEU"),
    ],
)
def test_a_pairing_that_cannot_work_is_refused_with_the_reason(
    simulated, optimizer, objective, metric, reason
):
    with pytest.raises(InputError, match=reason):
        tune(*simulated[:2], optimizer=optimizer, objective=objective, metric=metric)


@pytest.mark.parametrize("gains", [lambda counts, _: counts[:2, 0], lambda counts, _: counts[:, 0] * np.nan])
def test_a_broken_custom_objective_never_reaches_a_kernel(pool, gains):
    with pytest.raises(InputError, match="one finite gain for each row"):
        tune(pool, optimizer="mira", objective=gains)


@each_optimizer
@pytest.mark.parametrize("scale", [0.001, -100])
def test_outside_scores_work_on_any_scale_and_in_either_direction(simulated, optimizer, scale):
    lists = simulated[0]
    scores = scale * (lists.features.dense[:, 0] - lists.features.dense[:, 1])
    result = tune(lists, scores, optimizer=optimizer, metric=Given(higher_is_better=scale > 0))
    assert (result.after.score - result.before.score) / (result.oracle.score - result.before.score) > 0.95
    assert result.after.bleu is None


@pytest.mark.parametrize(
    "optimizer", [Pro(samples=500), Mira(epochs=8, max_step=0.1), Regression(), Risk(), Blend()], ids=repr
)
def test_planted_sparse_weights_are_recovered_in_memory_that_follows_the_non_zeros(optimizer):
    rng, width, rows, per_row = np.random.default_rng(0), 25_000, 30_000, 8
    planted = rng.normal(size=width)
    fired = (
        np.ones(rows * per_row),
        (np.repeat(np.arange(rows), per_row), rng.integers(width, size=rows * per_row)),
    )
    sparse = scipy.sparse.csr_array(fired, (rows, width))
    names = FeatureNames({}, tuple(f"f_{n}" for n in range(width)))
    lists = KBestLists(
        np.arange(rows) // 6, Texts.of(["a " * 20] * rows), Features(names, np.empty((rows, 0)), sparse)
    )
    pool = build_pool(lists, sparse @ planted)
    tune(build_pool(lists.take(np.arange(60)), sparse[:60] @ planted), optimizer=optimizer)  # compiles
    tracemalloc.start()
    weights = tune(pool, optimizer=optimizer).weights
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.corrcoef(weights.vector(names), planted)[0, 1] > 0.6
    assert peak < 1000 * sparse.nnz  # a dense matrix would take 25,000 bytes for each non-zero
