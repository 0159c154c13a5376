"""A test set: lists that are read like the tuning set's, and are only reported on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from objectives.metrics.by_name import MetricOptions
from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges
from objectives.support.errors import InputError, abridged, spelt, warn
from tuning.formats.lists import ListOptions, Numbers
from tuning.pool.base import Pool
from tuning.pool.building import SIMULATED_CANDIDATES, Target, TargetReading, pool_and_start
from tuning.pool.evaluation import Evaluation, evaluate_oracle, evaluate_rows
from tuning.weights import Weights


@dataclass(frozen=True, repr=False)
class TestSet(ShowsChanges):
    """What a test set has of its own, beside its lists."""

    test_references: Target | None = None
    test_scores: Numbers | None = None
    test_features: Mapping[str, Numbers] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Picks:
    """The candidates that the start weights and the tuned weights pick from a test set."""

    pool: Pool = field(repr=False)
    rows: tuple[Array, Array] = field(repr=False)
    before: Evaluation
    after: Evaluation
    oracle: Evaluation

    @classmethod
    def of(cls, pool: Pool, start: Weights, tuned: Weights) -> "Picks":
        names = pool.features.names
        tuned.check_cover(names)
        before, after = (pool.best_rows(weights.vector(names)) for weights in (start, tuned))
        figures = evaluate_rows(pool, before), evaluate_rows(pool, after), evaluate_oracle(pool)
        return cls(pool, (before, after), *figures)


def read_test_set(
    test: Any,
    own: TestSet | None,
    pool: Pool,
    start: Weights,
    options: MetricOptions | None,
    list_options: ListOptions,
    reading: TargetReading | None,
) -> Pool | None:
    """From a pool, from (lists, target), or from lists whose target is in `own`. `pool` is the tuning set."""
    if test is None:
        if own is not None:
            raise InputError(f"name the held-out lists with {spelt('test')}")
        return None
    if not isinstance(test, Pool):
        if own is None or (own.test_references is None and own.test_scores is None):
            lists, target = test if isinstance(test, tuple | list) and len(test) == 2 else (test, None)
        else:
            lists, target = test, own.test_references
        own = own or TestSet()
        list_options = replace(list_options, feature_files=own.test_features, score_file=None)
        reading = replace(reading or TargetReading(), scores=own.test_scores)
        if hasattr(lists, "test_set"):  # a Simulation
            decoder, target = lists.test_set()
            lists = decoder.decode(start, SIMULATED_CANDIDATES)
        test = pool_and_start(lists, target, pool.metric, start, options, list_options, reading)[0]
    require_same_features(pool, test, start)
    return test


def require_same_features(pool: Pool, test_pool: Pool, start: Weights | None = None) -> None:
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
    weighted = [label for label, values in (start or {}).items() if any(values)]
    if untuned := [label for label in weighted if label in test_names.dense and label not in names.groups]:
        warn(
            f"{test_names.source} has {abridged(untuned)} and {names.source} has not, so the test score "
            "counts a start weight that was not tuned with the others; pass "
            f"{spelt('feature_files', f'{untuned[0]}=FILE')}"
        )
