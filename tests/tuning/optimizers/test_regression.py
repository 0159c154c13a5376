import numpy as np
import pytest

from objectives import BleuPlusOne
from tuning import (
    Problem,
    Regression,
    Simulation,
    build_pool,
)


@pytest.mark.parametrize("sparse_features", [0, 5])
def test_regression_equals_least_squares_on_all_pairs(sparse_features):
    world = Simulation.preset("talks", sentences=12, sparse_features=sparse_features)
    decoder, references = world.tuning_set()
    pool = build_pool(decoder.decode(world.start_weights, 15), references)
    problem = Problem(pool, BleuPlusOne(), np.zeros(pool.features.names.width))
    features = np.hstack((pool.features.dense, pool.features.sparse.toarray()))
    gains, differences, gaps = problem.gains(pool.counts), [], []
    for sentence, words in enumerate(pool.words):
        rows = np.arange(pool.offsets[sentence], pool.offsets[sentence + 1])
        one, other = np.repeat(rows, len(rows)), np.tile(rows, len(rows))
        differences.append((features[one] - features[other]) / len(rows))
        gaps.append((gains[one] - gains[other]) * words / len(rows))
    expected = np.linalg.lstsq(np.vstack(differences), np.concatenate(gaps))[0]
    found = Regression(shrinkage=1e-9).optimize(problem, np.random.default_rng(0)).weights
    assert pool.centred(pool.features.scores(found)) == pytest.approx(
        pool.centred(features @ expected), abs=1e-3
    )
