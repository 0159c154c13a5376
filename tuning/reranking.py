"""Applying weights to lists: choosing one candidate for each sentence, and scoring that choice."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from objectives.metrics.by_name import MetricLike, MetricOptions, get_metric
from objectives.objective import Context
from objectives.sentence import sentence_objective
from objectives.support.arguments import flexible, own_keyword
from objectives.support.arrays import Array
from objectives.support.errors import InputError, abridged, spelt, warn
from objectives.text.references import ReferencesLike, TextReading, as_references
from tuning.formats.in_memory import HeldLists
from tuning.formats.lists import ListOptions, ListsLike, as_lists
from tuning.formats.systems import system_of
from tuning.formats.weight_files import WeightsLike, load_weights
from tuning.lists.consensus import SomeConsensus, as_consensuses
from tuning.lists.derived import labelled, with_derived_features
from tuning.lists.kbest import KBestLists, best_in_each, list_offsets, without_marks
from tuning.pool.base import Pool
from tuning.pool.building import Target, TargetReading, pool_and_start, with_additions
from tuning.pool.evaluation import Evaluation, evaluate_rows
from tuning.pool.targets import Assessor
from tuning.weights import Weights, as_weights


class Winner(NamedTuple):
    """The candidate that won for one sentence, as `winners` returns it.

    Attributes:
        sentence: The sentence, counted from 0.
        candidate: Its place in the sentence's list, counted from 0.
        system: The system that it came from, if the lists are several systems' outputs. Otherwise None.
        text: The translation.
    """

    sentence: int
    candidate: int
    system: str | None
    text: str


@flexible
def rerank(
    lists: ListsLike,
    weights: WeightsLike | None = None,
    consensus: SomeConsensus = (),
    *,
    oracle: ReferencesLike | None = None,
    metric: MetricLike = "bleu",
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    reading: TextReading | None = None,
) -> list[str]:
    """Pick the best candidate of each sentence.

    Args:
        lists: Paths, a Moses work folder, or lists in memory, such as `[["a b", "a c"], ["d e", "f"]]`.
        weights: A path, a dict, numbers in the order of the features, or a result of tuning.
        consensus: Features for how much a candidate is like the others, as in "chrf". Without `weights`, the
            candidate that is most like the others wins. Without either, the first candidate wins.
        oracle: References. The candidate with the best sentence score under `metric` then wins.
        metric: For `oracle`: a name, a Metric, or a function of (hypothesis, references).
        options: How text is prepared and scored for `oracle` and `consensus`, as in `tokenize="zh"`.
        list_options: How lists are read and what is added to them, as in `first_id=1`.
        reading: How references and weights are read, as in `encoding="cp1252"`.

    Returns:
        Item i is the best text of sentence i, without Moses' marks such as `|0-1|`.

    Examples:
        >>> import mttune
        >>> lists = [[("a cat", {"LM": -3}), ("the cat", {"LM": -2})]]
        >>> mttune.rerank(lists, {"LM": 1})
        ['the cat']
        >>> mttune.rerank(lists, oracle=["a cat"])
        ['a cat']
    """
    return best_texts(*_ranked(lists, weights, consensus, oracle, metric, options, list_options, reading))


@flexible
def winners(
    lists: ListsLike,
    weights: WeightsLike | None = None,
    consensus: SomeConsensus = (),
    *,
    oracle: ReferencesLike | None = None,
    metric: MetricLike = "bleu",
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    reading: TextReading | None = None,
) -> list[Winner]:
    """Like `rerank`, but it also says which candidate won.

    Args:
        lists: Paths, a Moses work folder, or lists in memory, such as `[["a b", "a c"], ["d e", "f"]]`.
        weights: A path, a dict, numbers in the order of the features, or a result of tuning.
        consensus: Features for how much a candidate is like the others, as in "chrf". Without `weights`, the
            candidate that is most like the others wins. Without either, the first candidate wins.
        oracle: References. The candidate with the best sentence score under `metric` then wins.
        metric: For `oracle`: a name, a Metric, or a function of (hypothesis, references).
        options: How text is prepared and scored for `oracle` and `consensus`, as in `tokenize="zh"`.
        list_options: How lists are read and what is added to them, as in `first_id=1`.
        reading: How references and weights are read, as in `encoding="cp1252"`.

    Returns:
        A `Winner` for each sentence that has candidates.

    Examples:
        >>> import mttune
        >>> mttune.winners([[("a cat", {"LM": -3}), ("the cat", {"LM": -2})]], {"LM": 1})
        [Winner(sentence=0, candidate=1, system=None, text='the cat')]
    """
    return winners_by(*_ranked(lists, weights, consensus, oracle, metric, options, list_options, reading))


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


def _ranked(
    lists: ListsLike,
    weights: WeightsLike | None,
    consensus: SomeConsensus,
    oracle: ReferencesLike | None,
    metric: MetricLike,
    options: MetricOptions | None,
    list_options: ListOptions | None,
    reading: TextReading | None,
) -> tuple[KBestLists, Array]:
    """The lists and each row's score, from the arguments of `rerank` and `winners`."""
    consensuses = as_consensuses(with_additions(list_options, options, consensus).consensus)
    found = as_lists(lists, options=list_options and replace(list_options, consensus=()))
    if oracle is None:
        if metric != "bleu" or (options and not consensuses):
            warn("`metric` and the options about text have no effect without `oracle` or `consensus`")
        named = None if weights is None else load_weights(weights, reading.encoding if reading else None)
        return ranked(found, named, consensuses)
    if weights is not None or isinstance(oracle, bool):
        raise InputError("rank either by weights, or by references, as in oracle=references")
    references = as_references(oracle, HeldLists(found).sentence_count, reading)
    return found, oracle_scores(found, Assessor(references, metric, options))


def ranked(
    lists: ListsLike, weights: WeightsLike | None, consensus: SomeConsensus
) -> tuple[KBestLists, Array]:
    """The lists with the derived features that the scores need, and each row's score."""
    consensuses = as_consensuses(consensus)
    named = load_weights(weights)
    found = with_derived_features(as_lists(lists), named, consensuses)
    if weights is None:  # several kinds of consensus get equal weight, each on a scale of 0-100
        equal = {kind.label: 100 / get_metric(kind.metric, kind.options).scale for kind in consensuses}
        return found, found.features.scores(as_weights(equal).vector(found.features.names))
    return found, model_scores(found, named)


def model_scores(lists: KBestLists, weights: Mapping[str, ArrayLike]) -> Array:
    named = as_weights(weights)
    features = with_derived_features(lists, named).features
    named = labelled(named, features.names)
    named.check_cover(features.names)
    named.check_used(features.names)
    return features.scores(named.vector(features.names))


def winners_by(lists: KBestLists, scores: Array) -> list[Winner]:
    order = np.argsort(lists.sentences, kind="stable")
    offsets = list_offsets(lists.sentences[order])
    best = best_in_each(scores[order], offsets)
    won, places = lists.take(order[best]), (best - offsets[:-1]).tolist()
    return [
        Winner(candidate.sentence, place, system_of(candidate.features), text)
        for candidate, place, text in zip(won, places, won.translations, strict=True)
    ]


def oracle_scores(lists: KBestLists, assessor: Assessor) -> Array:
    assessor.warn_of_mismatch(lists)
    return sentence_objective(assessor.metric).gains(assessor.count(lists).counts, Context(assessor.metric))


def best_texts(lists: KBestLists, scores: Array) -> list[str]:
    """A sentence without candidates gets an empty text, so that later ones stay on their lines."""
    rows = lists.best_rows(scores)
    sentences = lists.sentences[rows]
    texts = [""] * max(int(sentences.max(initial=-1)) + 1, lists.sentence_count or 0)
    for sentence, text in zip(sentences.tolist(), without_marks(lists.texts.take(rows)), strict=True):
        texts[sentence] = text
    if len(sentences) < len(texts):
        missing = np.setdiff1d(np.arange(len(texts)), sentences, assume_unique=True)
        may_start_at_one = len(sentences) and sentences[0] == 1
        advice = f"; if ids start at 1, pass {spelt('first_id', 1)}" if may_start_at_one else ""
        warn(f"{lists.source}: no candidates for sentence {abridged(missing)}, left as empty lines{advice}")
    return texts
