import numpy as np
import pytest

from tuning import (
    Blend,
    Fit,
    Optimizer,
    Pro,
    Regression,
    tune,
)


def test_a_blend_gives_its_members_equal_votes_whatever_their_scale(pool):
    class Fixed(Optimizer):
        def __init__(self, column, size):
            self.weights = size * np.eye(7)[column]

        def optimize(self, problem, rng):
            return Fit(self.weights)

    weights = tune(pool, optimizer=Blend((Fixed(0, 1000), Fixed(4, 0.1))), objective="bleu+1").weights
    influence = weights.vector(pool.features.names) * pool.units.sizes
    assert influence / influence[0] == pytest.approx([1, 0, 0, 0, 1, 0, 0], abs=1e-4)


def test_a_blend_sets_the_length_that_its_members_miss(pool):
    assert tune(pool, optimizer="pro").after.length_ratio < 0.99
    assert tune(pool, optimizer=Blend((Pro(),))).after.length_ratio == pytest.approx(1, abs=0.001)


def test_without_set_length_a_blend_keeps_its_members_length(pool):
    blend = Blend((Regression(),), set_length=False)
    expected = tune(pool, optimizer="regression").after.length_ratio
    assert abs(expected - 1) > 0.005
    assert tune(pool, optimizer=blend).after.length_ratio == pytest.approx(expected)
