"""Our logistic regression against scikit-learn's."""

import numpy as np
import pytest

from tuning.optimizers.numerics.linear_models import fit_logistic, fit_ranker


@pytest.mark.parametrize("inverse_l2", [0.002, 2, 200])
def test_our_logistic_regression_ends_where_scikit_learns_does(inverse_l2):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(2000, 6)) + rng.normal(size=6)
    assert fit_logistic(rows, inverse_l2) == pytest.approx(fit_ranker(rows, inverse_l2=inverse_l2), rel=1e-8)
