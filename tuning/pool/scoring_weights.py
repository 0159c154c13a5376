"""The public `evaluate`: what some weights get on lists or on a pool."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from objectives.metrics.by_name import MetricLike, MetricOptions
from objectives.support.arguments import flexible, own_keyword
from tuning.formats.lists import ListOptions, ListsLike
from tuning.formats.weight_files import WeightsLike
from tuning.pool.base import Pool
from tuning.pool.building import Target, TargetReading, pool_and_start
from tuning.pool.evaluation import Evaluation, evaluate_rows
from tuning.weights import Weights


def _references_second(function: Callable[..., Evaluation]) -> Callable[..., Evaluation]:
    """With lists, the references come second, as they do in `tune`. With a pool, the weights do."""

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Evaluation:
        has_second = len(args) > 1 and not isinstance(args[0], Pool)
        names_target = any(own_keyword(name, ["target"]) == "target" for name in keywords)
        if has_second and not names_target and not isinstance(args[1], Weights | dict):
            return function(args[0], *args[2:], target=args[1], **keywords)
        return function(*args, **keywords)

    return call


@_references_second
@flexible
def evaluate(
    pool: Pool | ListsLike,
    weights: WeightsLike | None = None,
    target: Target | None = None,
    *,
    metric: MetricLike = "bleu",
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    reading: TargetReading | None = None,
) -> Evaluation:
    """Score the candidates that some weights pick, as tuning scores them.

    Call it as `evaluate(pool, weights)` or as `evaluate(lists, references, weights)`.

    Args:
        pool: A pool, or lists as for `tune`.
        weights: Without any, each list's first candidate is picked.
        target, metric, options, list_options, reading: As for `tune`, and only for lists.

    Returns:
        The score, BLEU and the length ratio.
    """
    found, named = pool_and_start(
        pool, target, metric, weights, options, list_options, reading, checked=False
    )
    if named and not isinstance(pool, Pool):
        named.check_cover(found.features.names)
    return evaluate_rows(found, found.best_rows(named.vector(found.features.names)))
