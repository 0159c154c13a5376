import pytest

from objectives import InputWarning
from tuning import (
    tune,
)


@pytest.mark.parametrize("target", [0.97, 1.0])
def test_calibrated_lands_on_its_target(pool, target):
    assert tune(pool, objective=f"calibrated={target}").after.length_ratio == pytest.approx(target, abs=0.005)


def test_calibrated_says_when_the_lists_cannot_reach_the_target(pool):
    with pytest.warns(InputWarning, match="no nearer to 1.8"):
        assert "longer candidates" in tune(pool, objective="calibrated=1.8").hint


def test_auto_keeps_the_fix_nearest_one(pool):
    chosen = tune(pool, objective="auto")
    for name in ("bleu+1", "grounded", "bp-smoothed", "unclipped", "scaled"):
        assert abs(chosen.after.length_ratio - 1) <= abs(tune(pool, objective=name).after.length_ratio - 1)
    assert tune(pool, objective=chosen.objective).weights == chosen.weights
