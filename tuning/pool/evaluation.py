"""How good the 1-bests of a pool are."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import wraps
from typing import Any

from objectives.metrics.bleu import brevity_penalty, length_ratio
from objectives.metrics.by_name import MetricLike, MetricOptions
from objectives.objective import Context, checked_gains
from objectives.sentence import BleuPlusOne, sentence_objective
from objectives.support.arguments import flexible, own_keyword
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular
from tuning.formats.lists import ListOptions, ListsLike
from tuning.formats.weight_files import WeightsLike
from tuning.lists.kbest import best_in_each
from tuning.pool.base import Pool
from tuning.pool.building import Target, TargetReading, pool_and_start
from tuning.weights import Weights


@dataclass(frozen=True)
class Evaluation(Tabular):
    """The figures of one candidate for each sentence. Those of BLEU are None without references."""

    score: float  # by the tuning metric
    bleu: float | None = None
    brevity_penalty: float | None = None
    length_ratio: float | None = None
    sentence_bleu: float | None = None  # the mean of BLEU+1, on 0-100

    @property
    def brief(self) -> str:
        if self.length_ratio is None:
            return f"{self.score:.4g}"
        return f"{self.score:.2f} at length ratio {self.length_ratio:.3f}"

    def rows(self) -> list[Row]:
        return [asdict(self)]

    def __repr__(self) -> str:
        figures = [f"{name}={value:.4g}" for name, value in vars(self).items() if value is not None]
        return f"Evaluation({', '.join(figures)})"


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


def evaluate_rows(pool: Pool, rows: Array) -> Evaluation:
    score = float(pool.metric.score(pool.counts[rows].sum(axis=0, dtype=float)))
    if pool.bleu is None or pool.bleu_counts is None:
        return Evaluation(score)
    counts = pool.bleu_counts[rows]
    totals = counts.sum(axis=0, dtype=float)
    return Evaluation(
        score,
        float(pool.bleu.score(totals)),
        float(brevity_penalty(totals)),
        float(length_ratio(totals)),
        float(100 * BleuPlusOne().gains(counts, Context(pool.bleu)).mean()),
    )


def evaluate_oracle(pool: Pool) -> Evaluation:
    """Each list's best candidate by its sentence score: about the most that any weights could reach."""
    gains = checked_gains(sentence_objective(pool.metric), pool.counts, Context(pool.metric))
    return evaluate_rows(pool, best_in_each(gains, pool.offsets))
