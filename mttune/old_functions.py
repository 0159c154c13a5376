"""Released functions that the product no longer needs. objectives.support.moved keeps their old paths."""

import math
from collections.abc import Iterable, Sequence

from experiments.choosing.choice import Choice
from experiments.judging.significance.difference import Difference
from objectives.metrics.base import Metric
from objectives.metrics.by_name import MetricLike
from objectives.objective import Objective
from objectives.text.references import References, not_references
from tuning.formats.lists import ListsLike
from tuning.formats.moses_ini import with_section
from tuning.formats.weight_files import WeightsLike
from tuning.length.hints import hint_for
from tuning.lists.consensus import SomeConsensus
from tuning.lists.derived import LENGTH, PER_WORD
from tuning.lists.kbest import KBestLists
from tuning.method import Method
from tuning.pool.base import Pool
from tuning.pool.building import Target, pool_and_start, with_additions
from tuning.pool.evaluation import Evaluation


def advice(choice: Choice) -> list[str]:
    return [choice.advice]


def length_features_among(labels: Iterable[str], lists: KBestLists) -> list[str]:
    possible = {LENGTH, *(group + PER_WORD for group in lists.features.names.groups)}
    return [label for label in labels if label in possible]


def length_hint(after: Evaluation, objective: Objective, metric: Metric) -> str | None:
    return hint_for(after, after, Method("mira", objective), metric)


def require_references(references: object) -> None:
    if not isinstance(references, References):
        raise not_references()


def score_digits(metric: Metric) -> int:
    return metric.digits


def with_weight_section(lines: Sequence[str], body: Sequence[str]) -> list[str]:
    return with_section(lines, "weight", body)


class Pair(Difference):
    """A Difference whose constructor takes the fields in their earlier order."""

    def __init__(
        self,
        a: str,
        b: str,
        difference: float,
        p: float,
        better: str | None,
        low: float = math.nan,
        high: float = math.nan,
        least_detectable: float = math.nan,
        sentences_needed: int | None = None,
    ) -> None:
        super().__init__(difference, low, high, p, a, b, better, least_detectable, sentences_needed)


def as_pool(
    lists: ListsLike | Pool,
    target: Target | None,
    metric: MetricLike,
    consensus: SomeConsensus = (),
    *,
    start: WeightsLike | None = None,
    sparse_by_name: bool = False,
) -> Pool:
    """A pool on which the `start` weights mean what they mean to `rerank`."""
    list_options = with_additions(None, None, consensus, sparse_by_name)
    return pool_and_start(lists, target, metric, start, list_options=list_options)[0]
