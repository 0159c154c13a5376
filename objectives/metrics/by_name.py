"""Metrics by the names that the command line and study files use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from objectives.metrics.base import Metric
from objectives.metrics.bleu import Bleu
from objectives.metrics.chrf import Chrf
from objectives.metrics.given import SentenceFunction, SentenceMean
from objectives.metrics.gtm import Gtm
from objectives.metrics.meteor import Meteor
from objectives.metrics.nist import Nist
from objectives.metrics.ter import Ter
from objectives.metrics.wer import Wer
from objectives.support.display import ShowsChanges, changed_fields
from objectives.support.errors import NotAPart, require_known, spelt, warn
from objectives.support.own_code import resolved
from objectives.text.tokenizer import Tokenizer


@dataclass(frozen=True, repr=False)
class MetricOptions(ShowsChanges):
    """Options that apply across metrics. What is left unset takes each metric's own default."""

    tokenize: str | None = None
    lowercase: bool | None = None  # TER and METEOR ignore case unless this is False
    subwords: str | None = None
    normalize: str | None = None
    smoothing: str | None = None
    smoothing_value: float | None = None
    stemmer: str = "porter"
    wordnet: str | Path | None = None

    def tokenizer(self, default: Tokenizer) -> Tokenizer:
        lowercase = default.lowercase if self.lowercase is None else self.lowercase
        return Tokenizer(self.tokenize or default.name, lowercase, self.subwords, self.normalize)

    def bleu(self) -> Bleu:
        smoothing = self.smoothing or ("none" if self.tokenize == "multi-bleu" else "exp")
        return Bleu(self.tokenizer(Bleu.tokenizer), smoothing, self.smoothing_value)

    def warn_of_unused(self, metrics: Sequence[object]) -> None:
        """Some options belong to one metric."""
        smoothings = [metric.smoothing for metric in metrics if isinstance(metric, Bleu)]
        has_meteor = any(isinstance(metric, Meteor) for metric in metrics)
        owners = {
            "smoothing": ("bleu", bool(smoothings)),
            "smoothing_value": (
                "bleu's floor and add-k smoothing",
                bool({"floor", "add-k"} & set(smoothings)),
            ),
            "stemmer": ("meteor", has_meteor),
            "wordnet": ("meteor", has_meteor),
        }
        for name, (owner, is_used) in owners.items():
            if name in changed_fields(self) and not is_used:
                warn(f"{spelt(name)} has no effect, since it is a setting of {owner}; leave it out")

    def for_tuning(self) -> "MetricOptions":
        """As in Moses, text is taken as already tokenised and BLEU is not smoothed."""
        return replace(self, tokenize=self.tokenize or "whitespace", smoothing=self.smoothing or "none")


def _chrf(options: MetricOptions, word_order: int) -> Chrf:
    return Chrf(replace(options.tokenizer(Chrf.tokenizer), name="none"), word_order)


METRICS: dict[str, Callable[[MetricOptions], Metric]] = {
    "bleu": MetricOptions.bleu,
    "nist": lambda options: Nist(options.tokenizer(Nist.tokenizer)),
    "gtm": lambda options: Gtm(options.tokenizer(Gtm.tokenizer)),
    "meteor": lambda options: Meteor(options.tokenizer(Meteor.tokenizer), options.stemmer, options.wordnet),
    "ter": lambda options: Ter(options.tokenizer(Ter.tokenizer)),
    "wer": lambda options: Wer(options.tokenizer(Wer.tokenizer)),
    "chrf": lambda options: _chrf(options, 0),
    "chrf++": lambda options: _chrf(options, 2),
}


MetricLike = str | Metric | SentenceFunction


def get_metric(metric: MetricLike, options: MetricOptions | None = None) -> Metric:
    """From a name, FILE.py:NAME, a Metric, or a function of a hypothesis and its references."""
    metric = resolved(metric)
    if callable(metric) and not isinstance(metric, Metric) and not hasattr(metric, "counter"):
        return SentenceMean(metric)
    if not isinstance(metric, str):
        if not hasattr(metric, "counter"):
            raise NotAPart("a metric is a name, a Metric, or a function of (hypothesis, references)")
        if options is not None:
            _warn_of_own_tokenizer(cast(Metric, metric), options)
        return cast(Metric, metric)
    require_known("metric", metric.lower(), METRICS)
    return METRICS[metric.lower()](options or MetricOptions())


def _warn_of_own_tokenizer(metric: Metric, options: MetricOptions) -> None:
    """Options, and tuning's default of split text, reach a metric that is named, but not an object."""
    if (
        type(metric) not in (Bleu, Chrf, Gtm, Meteor, Nist, Ter, Wer)
        or metric.tokenizer is not type(metric).tokenizer
    ):
        return
    own, named = metric.tokenizer, options.tokenizer(metric.tokenizer)
    if not metric.counts_words or {own.name, named.name} == {"none", "whitespace"}:
        named = replace(named, name=own.name)
    if named != own:
        kind = type(metric).__name__
        warn(
            f"{kind}() prepares text with {own.signature}, but here the name {metric.name!r} means "
            f"{named.signature}, so their scores differ; pass the name, or give {kind} a Tokenizer"
        )


def options_in_effect(name: str, options: MetricOptions) -> dict[str, Any]:
    """The options without which the metric of that name would be another."""
    metric, defaults = get_metric(name, options), MetricOptions()
    return {
        key: value
        for key, value in changed_fields(options).items()
        if get_metric(name, replace(options, **{key: getattr(defaults, key)})) != metric
    }
