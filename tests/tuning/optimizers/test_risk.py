import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

from objectives import BleuPlusOne
from objectives.objective import Corpus
from tuning import (
    Problem,
)
from tuning.optimizers.risk import _Expectation


@pytest.mark.parametrize("objective", [Corpus(), BleuPlusOne()], ids=repr)
def test_risks_gradient_equals_finite_differences(pool, objective):
    weights = np.random.default_rng(0).normal(0, 0.2, pool.features.names.width)
    expectation = _Expectation(Problem(pool, objective, weights), np.random.default_rng(0))
    numerical = scipy.optimize.approx_fprime(
        weights, lambda point: expectation.value_and_gradient(point)[0], 1e-6
    )
    assert expectation.value_and_gradient(weights)[1] == pytest.approx(numerical, rel=0.01, abs=1e-6)
