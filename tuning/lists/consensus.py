"""Consensus as a feature: how much a candidate is like the others of its list.

Its label spells out its settings, as in `Consensus/bleu/tokenize-zh`. So weights say how to make the
feature again, in whatever form they are stored.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any
from urllib.parse import unquote

import numpy as np

from objectives.metrics.by_name import METRICS, MetricLike, MetricOptions, get_metric, options_in_effect
from objectives.metrics.ngrams import OverlapMetric
from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges, changed_fields
from objectives.support.errors import InputError, require_known, require_range
from objectives.support.own_code import names_own_code
from objectives.text.numbers import finite_number
from tuning.lists.features import label_part
from tuning.lists.kbest import KBestLists
from tuning.lists.utilities import utilities

CONSENSUS = "Consensus/"  # how every such label begins
_OWN_KEYS = ("linear", "weight", "temperature")
_METRIC_KEYS = tuple(option.name for option in fields(MetricOptions))


@dataclass(frozen=True, repr=False)
class Consensus(ShowsChanges):
    """A candidate's mean sentence score, with each candidate of its list as the reference, itself too.

    Picking the highest is minimum Bayes risk selection. A duplicate counts as often as it occurs.
    """

    metric: MetricLike = "chrf"
    linear: bool = False  # score against the list's expected n-gram counts, and not against each candidate
    weight: str | None = (
        None  # a feature, such as a log probability: a reference counts exp(it / temperature)
    )
    temperature: float = 1.0  # negative if that feature is a cost
    options: MetricOptions = field(default_factory=MetricOptions)

    def __post_init__(self) -> None:
        require_range("the temperature's size", abs(self.temperature), 1e-9)
        if self.temperature != 1 and self.weight is None:
            raise InputError(
                "a temperature is for a weighted consensus, as in chrf:weight=logprob:temperature=2"
            )
        metric = get_metric(self.metric, self.options)
        if self.linear and not isinstance(metric, OverlapMetric):
            raise InputError(
                f"{metric.name} has no linear form of consensus; bleu, chrf, chrf++ and gtm have"
            )

    @classmethod
    def named(cls, name: str, options: MetricOptions | None = None) -> "Consensus":
        """From `chrf`, `chrf:linear`, `bleu:tokenize=zh` or `chrf:weight=logprob:temperature=2`."""
        metric, *parts = name.split(":")
        if parts and names_own_code(f"{metric}:{parts[0]}"):
            metric = f"{metric}:{parts.pop(0)}"
        return cls._with_settings(metric, [part.partition("=")[::2] for part in parts], options)

    @property
    def label(self) -> str:
        """The name of the feature."""
        metric = get_metric(self.metric, self.options)
        if not (isinstance(self.metric, str) and self.metric.lower() in METRICS):
            parts, options = [f"own-{label_part(metric.name)}"], {}
        else:
            parts, options = [metric.name], options_in_effect(self.metric, self.options)
        own = {key: value for key, value in changed_fields(self).items() if key in _OWN_KEYS}
        for key, value in {**own, **options}.items():
            parts.append(label_part(key) + ("" if value is True else f"-{label_part(str(value))}"))
        return CONSENSUS + "/".join(parts)

    def scores(self, lists: KBestLists) -> Array:
        """For each row. A metric that is a cost, such as TER, is negated."""
        log_shares = np.zeros(len(lists))
        if self.weight is not None:
            columns = lists.features.names.columns
            require_known("feature to weight by", self.weight, columns)
            log_shares = lists.features.column(columns.index(self.weight)) / self.temperature
        return utilities(lists, get_metric(self.metric, self.options), log_shares, self.linear)

    @classmethod
    def _with_settings(
        cls, metric: str, settings: Iterable[tuple[str, str]], options: MetricOptions | None
    ) -> "Consensus":
        values: dict[str, Any] = {}
        for key, text in settings:
            require_known("setting of consensus", key, (*_OWN_KEYS, *_METRIC_KEYS))
            if key in ("linear", "lowercase"):
                require_known(f"value for {key}", text.lower() or "true", ("true", "false"))
                values[key] = text.lower() != "false"
            else:
                values[key] = finite_number(text, key) if key in ("temperature", "smoothing_value") else text
        own = {key: values.pop(key) for key in _OWN_KEYS if key in values}
        return cls(metric, **own, options=replace(options or MetricOptions(), **values))


ConsensusLike = Consensus | MetricLike
SomeConsensus = ConsensusLike | Sequence[ConsensusLike]


def as_consensuses(given: SomeConsensus, options: MetricOptions | None = None) -> list[Consensus]:
    found, items = [], given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    for item in items:
        if isinstance(item, str):
            found.append(Consensus.named(item, options))
        else:
            found.append(item if isinstance(item, Consensus) else Consensus(item))
    return found


def with_consensus(lists: KBestLists, consensuses: Iterable[Consensus]) -> KBestLists:
    """With each feature that the lists do not have yet."""
    wanted = {consensus.label: consensus for consensus in consensuses}
    present = lists.features.names.groups
    return lists.with_features(
        {label: wanted[label].scores(lists) for label in wanted if label not in present}
    )


def consensuses_among(labels: Iterable[str], lists: KBestLists) -> list[Consensus]:
    """Those that some weights' labels ask for and the lists lack. No label runs a user's code."""
    found = []
    for label in labels:
        if label.startswith(CONSENSUS) and label not in lists.features.names.groups:
            metric, *parts = label.removeprefix(CONSENSUS).split("/")
            if metric not in METRICS:
                raise InputError(f"{label} is by a metric of your own; name it as a consensus here too")
            settings = [
                (unquote(key), unquote(text)) for key, _, text in (part.partition("-") for part in parts)
            ]
            found.append(Consensus._with_settings(metric, settings, None))
    return found
