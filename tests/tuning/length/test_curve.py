import numpy as np

from tuning import tune
from tuning.length.curve import LengthSweep


def test_a_sweep_runs_evenly_from_short_to_long_through_the_weights(pool):
    tuned = tune(pool, optimizer="regression")
    sweep = LengthSweep.of(pool, tuned.weights.vector(pool.features.names))
    assert sweep.reach[0] <= sweep.ratios[0] < 0.97 < 1.03 < sweep.ratios[-1] <= sweep.reach[1]
    assert 0 <= np.diff(sweep.ratios).min() <= np.diff(sweep.ratios).max() < 0.02
    nearest = np.abs(sweep.ratios - tuned.after.length_ratio).argmin()
    assert abs(pool.metric.score(sweep.totals[nearest]) - tuned.after.bleu) < 0.2
    assert (pool.sentences[sweep.rows] == np.arange(pool.list_count)).all()
