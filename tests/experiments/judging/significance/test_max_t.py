"""The max-t correction, against Dunnett's test and Šidák's formula."""

import numpy as np
import pytest
from scipy import stats

from experiments.judging.significance.max_t import max_t

WITH_FIRST = [(other, 0) for other in range(1, 7)]
NORMAL = np.full(6, np.inf)


def test_with_equal_variances_that_are_known_it_is_dunnetts_test():
    noise = np.tile([-1.0, 1.0], 2000)
    baseline, *others = (noise + shift for shift in (0, 0.01, 0.03, 0.045, 0.05, 0.06, -0.065))
    expected = stats.dunnett(*others, control=baseline, random_state=0)
    p, level = max_t(2 * stats.norm.sf(np.abs(expected.statistic)), NORMAL, WITH_FIRST, np.eye(7), 0.05)
    assert p == pytest.approx(expected.pvalue, rel=0.1)
    assert stats.norm.isf(level / 2) == pytest.approx(2.57, abs=0.03)  # from Dunnett's table


def test_independent_tests_get_sidaks_correction_and_identical_ones_none():
    p = np.linspace(0.02, 0.3, 6)
    fixed_baseline, fixed_others = np.diag([0.0, 1, 2, 3, 4, 50]), np.diag([1.0, 0, 0, 0, 0, 0, 0])
    independent, _ = max_t(p[:5], NORMAL[:5], WITH_FIRST[:5], fixed_baseline, 0.05)
    assert independent == pytest.approx(1 - (1 - p[:5]) ** 5, abs=0.01)
    assert max_t(p, NORMAL, WITH_FIRST, fixed_others, 0.05)[0] == pytest.approx(p, abs=0.01)


@pytest.mark.parametrize("alpha", [0.05, 1e-6])
def test_the_level_gives_the_verdicts_of_the_corrected_p(alpha):
    settings = np.full(6, 4.0), WITH_FIRST, np.eye(7), alpha
    _, level = max_t(np.ones(6), *settings)
    p, _ = max_t(level * np.array([0.5, 0.9, 0.9999, 1.0001, 1.1, 2]), *settings)
    assert (p <= alpha).tolist() == [True] * 3 + [False] * 3
