"""Tuned weights against the start weights, on a test set."""

from dataclasses import asdict, dataclass
from typing import Any

from experiments.choosing.folds import repeat_groups
from experiments.judging.significance.difference import Difference, gains_over
from objectives.metrics.base import Metric
from objectives.support.errors import InputError, abridged, spelt
from tuning.pool.base import Pool
from tuning.pool.evaluation import Evaluation, evaluate_oracle, evaluate_rows
from tuning.weights import Weights


@dataclass(frozen=True)
class OnTestSet:
    before: Evaluation
    after: Evaluation
    oracle: Evaluation
    gain: Difference
    metric: Metric | None = None  # the test set's own, which `tune` allows to differ from the tuning metric

    def to_json(self) -> dict[str, Any]:
        stages = {"before": self.before, "after": self.after, "oracle": self.oracle}
        return {**{stage: asdict(figures) for stage, figures in stages.items()}, **self.gain.to_json()}


def require_same_metric(pool: Pool, test_pool: Pool) -> None:
    """The test set's score is reported under the name and signature of the tuning metric."""
    ours, theirs = (f"{metric.name}|{metric.settings()}" for metric in (pool.metric, test_pool.metric))
    if ours != theirs or pool.metric.sign != test_pool.metric.sign:
        raise InputError(
            f"the test set {test_pool.features.names.source} was scored by {theirs}, but "
            f"{pool.features.names.source} by {ours}; score both by the same metric with the same settings, "
            "or give both outside scores"
        )


def require_same_features(pool: Pool, test_pool: Pool) -> None:
    """Without a feature that tuning uses, a test set would judge other weights than the tuned ones."""
    names, test_names = pool.features.names, test_pool.features.names
    lacking = [
        label
        for label in names.dense
        if label not in test_names.groups and pool.varying[names.groups[label]].any()
    ]
    if lacking:
        fix = (
            "name the systems alike, as NAME=FILE"
            if lacking[0].startswith("System/")
            else f"add it, as in {spelt('test_feature', f'{lacking[0]}=FILE')}"
        )
        raise InputError(
            f"{test_names.source} lacks the feature {abridged(lacking)}, which {names.source} has; {fix}"
        )


def judge_on_test_set(pool: Pool, start: Weights, tuned: Weights, seed: int) -> OnTestSet:
    names = pool.features.names
    tuned.check_cover(names)
    before, after = (pool.best_rows(weights.vector(names)) for weights in (start, tuned))
    (gain,) = gains_over(pool.counts[before], [pool.counts[after]], pool.metric, seed, repeat_groups(pool))
    figures = evaluate_rows(pool, before), evaluate_rows(pool, after), evaluate_oracle(pool)
    return OnTestSet(*figures, gain, pool.metric)
