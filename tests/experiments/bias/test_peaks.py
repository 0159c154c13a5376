import numpy as np
import pytest

from experiments.bias.peaks import ResampledSweep, local_linear_smoother
from tuning.length.curve import LengthSweep

LENGTHS = np.arange(80, 121)


def sweep_with(matches_of_length, sentences=30):
    """Every sentence has a reference of 100 words, and one candidate of each length."""
    counts = np.full((len(LENGTHS), sentences, 9), 100.0)
    counts[:, :, 0:8:2] = matches_of_length(LENGTHS)[:, None, None]
    counts[:, :, 1:8:2] = LENGTHS[:, None, None]
    return LengthSweep(np.zeros(counts.shape[:2], int), counts, (0.8, 1.2))


@pytest.mark.parametrize("elasticity", [-1, -0.4, 0])
def test_the_elasticity_is_the_exponent_of_precision(elasticity):
    sweep = sweep_with(lambda length: 0.4 * length * (length / 100) ** elasticity)
    found = ResampledSweep(sweep, np.random.default_rng(0)).elasticity()
    assert (found.value, found.low, found.high) == pytest.approx((elasticity,) * 3, abs=1e-9)


@pytest.mark.parametrize(("elasticity", "peak"), [(-0.5, 1.0), (-1 / 0.9, 0.9)])
def test_bleu_peaks_where_its_derivative_is_zero(elasticity, peak):
    # Below 1, d log BLEU / d log ratio = elasticity + 1 / ratio.
    sweep = sweep_with(lambda length: 0.4 * length * (length / 100) ** elasticity)
    resampled = ResampledSweep(sweep, np.random.default_rng(0))
    assert resampled.peak(resampled.bleu()).value == pytest.approx(peak, abs=0.011)


def test_the_interval_of_a_peak_covers_the_true_one():
    sweep, rng, covered = sweep_with(lambda length: 0.4 * length, 200), np.random.default_rng(1), []
    for _ in range(40):
        gains = -((LENGTHS[:, None] / 100 - rng.normal(0.95, 0.3, 200)) ** 2)
        resampled = ResampledSweep(sweep, rng)
        peak = resampled.peak(resampled.mean_gain(gains))
        assert peak.high - peak.low < 0.12  # four standard errors are 0.085
        covered.append(peak.low <= 0.95 <= peak.high)
    assert np.mean(covered) >= 0.85


def test_smoothing_keeps_a_line_and_damps_noise():
    x, noise = np.linspace(0.8, 1.2, 81), np.random.default_rng(0).normal(size=81)
    assert local_linear_smoother(x) @ (3 * x - 1) == pytest.approx(3 * x - 1)
    assert (local_linear_smoother(x) @ noise).std() < noise.std() / 2
