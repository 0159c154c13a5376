"""Building a metric from its name and the user's options. The names are listed in __init__.py."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, cast

from objectives.metrics import BUILT_IN
from objectives.metrics.base import Metric
from objectives.metrics.bleu import Bleu
from objectives.metrics.given import SentenceFunction, SentenceMean
from objectives.metrics.meteor import Meteor
from objectives.support.display import ShowsChanges, changed_fields
from objectives.support.errors import NotAPart, require_known, spelt, warn
from objectives.support.own_code import resolved
from objectives.text.tokenizer import Tokenizer


@dataclass(frozen=True, repr=False)
class MetricOptions(ShowsChanges):
    """Options for the metrics that are given by name. An option left unset has each metric's own default.

    A function that takes `options` also takes these fields as keywords, as in `tokenize="zh"`.

    Attributes:
        tokenize: The name of a `Tokenizer`, such as `13a` or `zh`.
        lowercase: Whether to ignore case. TER and METEOR ignore it unless this is False.
        subwords: The subword marks to undo: `bpe` or `sentencepiece`.
        normalize: The Unicode normal form to convert to: `nfc` or `nfkc`.
        smoothing: BLEU's smoothing: `exp`, `floor`, `add-k` or `none`.
        smoothing_value: The floor, or the k of `add-k`.
        stemmer: METEOR's stemmer: `porter`, a Snowball language such as `german`, or `none`.
        wordnet: WordNet's dict folder, for METEOR's synonyms.
    """

    tokenize: str | None = None
    lowercase: bool | None = None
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
        """Warn of an option that was set although none of these metrics uses it."""
        smoothings = [metric.smoothing for metric in metrics if isinstance(metric, Bleu)]
        takes_value = "floor" in smoothings or "add-k" in smoothings
        has_meteor = any(isinstance(metric, Meteor) for metric in metrics)
        owners = {
            "smoothing": ("bleu", bool(smoothings)),
            "smoothing_value": ("bleu's floor and add-k smoothing", takes_value),
            "stemmer": ("meteor", has_meteor),
            "wordnet": ("meteor", has_meteor),
        }
        for name, (owner, is_used) in owners.items():
            if name in changed_fields(self) and not is_used:
                warn(f"{spelt(name)} has no effect, since it is a setting of {owner}; leave it out")

    def for_tuning(self) -> "MetricOptions":
        """As in Moses, text is taken as already tokenised and BLEU is not smoothed."""
        return replace(self, tokenize=self.tokenize or "whitespace", smoothing=self.smoothing or "none")


def _metric_class(name: str) -> Any:
    return resolve_name(f"objectives.metrics.{BUILT_IN[name].class_path}")


def _build(name: str, options: MetricOptions) -> Metric:
    """The metric gets a tokenizer, and each option for which it has a field of the same name."""
    if name == "bleu":  # its default smoothing depends on the tokenizer
        return options.bleu()
    kind = _metric_class(name)
    tokenizer = options.tokenizer(kind.tokenizer)
    if not kind.counts_words:  # it splits the text itself
        tokenizer = replace(tokenizer, name="none")
    field_names = {field.name for field in fields(kind)}
    settings = {key: value for key, value in vars(options).items() if key in field_names}
    return kind(tokenizer=tokenizer, **settings, **(BUILT_IN[name].settings or {}))


METRICS: dict[str, Callable[[MetricOptions], Metric]] = {name: partial(_build, name) for name in BUILT_IN}
MetricLike = str | Metric | SentenceFunction


def get_metric(metric: MetricLike, options: MetricOptions | None = None) -> Metric:
    """From a name, FILE.py:NAME, a Metric, or a function of a hypothesis and its references."""
    metric = resolved(metric)
    if isinstance(metric, str):
        require_known("metric", metric.lower(), METRICS)
        return METRICS[metric.lower()](options or MetricOptions())
    if hasattr(metric, "counter"):
        if options is not None:
            _warn_of_own_tokenizer(cast(Metric, metric), options)
        return cast(Metric, metric)
    if callable(metric):
        return SentenceMean(metric)
    if hasattr(metric, "corpus_score"):
        raise NotAPart(
            "sacrebleu's metrics are built in and give its numbers; pass the name and its options, as in "
            'metric="bleu", tokenize="zh"'
        )
    raise NotAPart("a metric is a name, a Metric, or a function of (hypothesis, references)")


def _warn_of_own_tokenizer(metric: Metric, options: MetricOptions) -> None:
    """Warn if `Bleu()` would tokenise differently from "bleu": options apply to names, not to objects."""
    is_built_in = type(metric) in map(_metric_class, BUILT_IN)
    if not is_built_in or metric.tokenizer is not type(metric).tokenizer:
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
    """The options that were set and that make a difference to the metric of that name."""
    metric, defaults = get_metric(name, options), MetricOptions()
    return {
        key: value
        for key, value in changed_fields(options).items()
        if get_metric(name, replace(options, **{key: getattr(defaults, key)})) != metric
    }
