"""Choosing one candidate a sentence."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from objectives.metrics.by_name import get_metric
from objectives.objective import Context
from objectives.sentence import sentence_objective
from objectives.support.arrays import Array
from objectives.support.errors import abridged, spelt, warn
from tuning.formats.lists import ListsLike
from tuning.formats.moses_data import as_lists_or_folder
from tuning.formats.systems import system_of
from tuning.formats.weight_files import WeightsLike, load_weights
from tuning.lists.consensus import SomeConsensus, as_consensuses
from tuning.lists.derived import labelled, with_derived_features
from tuning.lists.kbest import KBestLists, best_in_each, list_offsets, without_marks
from tuning.pool.targets import Assessor
from tuning.weights import as_weights


class Winner(NamedTuple):
    """The candidate that won for one sentence."""

    sentence: int
    candidate: int  # its place in the sentence's list, from 0
    system: str | None  # the system that it came from, if the list is several systems' outputs
    text: str


def rerank(lists: ListsLike, weights: WeightsLike | None = None, consensus: SomeConsensus = ()) -> list[str]:
    """The text of each sentence's best candidate, without Moses' marks such as `|0-1|`. Item i is sentence i.

    Without weights, the best is the one with the highest `consensus`. With neither, it is the first.
    """
    return best_texts(*ranked(lists, weights, consensus))


def winners(
    lists: ListsLike, weights: WeightsLike | None = None, consensus: SomeConsensus = ()
) -> list[Winner]:
    """Like `rerank`, but says which candidate each is."""
    return winners_by(*ranked(lists, weights, consensus))


def ranked(
    lists: ListsLike, weights: WeightsLike | None, consensus: SomeConsensus
) -> tuple[KBestLists, Array]:
    """The lists with the derived features that the scores need, and each row's score."""
    consensuses = as_consensuses(consensus)
    named = load_weights(weights)
    found = with_derived_features(as_lists_or_folder(lists), named, consensuses)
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
