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
        pool: A pool, or lists as for `tune`. The arguments from `target` on are only for lists.
        weights: A path, a dict, or a result of tuning. Without any, each list's first candidate is picked.
        target: The references, or an outside score for each candidate.
        metric: A name, a Metric, or a function of (hypothesis, references).
        options: How text is prepared and scored, as in `tokenize="13a"`.
        list_options: How lists are read and what is added to them, as in `length_feature=True`.
        reading: How references are read, or outside `scores`.

    Returns:
        The score, BLEU and the length ratio.

    Examples:
        >>> import mttune
        >>> lists = [[("the cat sat down", {"LM": -2}), ("the cat sat down there", {"LM": -3})]]
        >>> mttune.evaluate(lists, ["the cat sat down there"], {"LM": 1}).length_ratio
        0.8
    """
    found, named = pool_and_start(
        pool, target, metric, weights, options, list_options, reading, checked=False
    )
    if named and not isinstance(pool, Pool):
        named.check_cover(found.features.names)
    return evaluate_rows(found, found.best_rows(named.vector(found.features.names)))
