"""From k-best lists and references, or outside scores, to a pool."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from objectives.metrics.by_name import MetricLike, MetricOptions, get_metric
from objectives.metrics.given import Given
from objectives.support.arrays import Array
from objectives.support.errors import InputError, warn
from objectives.support.threads import map_in_threads
from objectives.text.reading import FilePath
from objectives.text.references import References, ReferencesLike, as_references, names_files, not_references
from tuning.assessors import AnyAssessor, Assessor, ScoreAssessor
from tuning.formats.lists import ListOptions, ListsLike, as_lists, stream_lists
from tuning.formats.weight_files import WeightsLike, load_weights
from tuning.lists.consensus import SomeConsensus, as_consensuses
from tuning.lists.derived import is_derived, require_derived_features, with_derived_features
from tuning.lists.kbest import KBestLists
from tuning.merging import in_blocks
from tuning.pool import Pool

Target = ReferencesLike | ArrayLike  # references, or an outside score for each candidate


def build_pool(
    lists: ListsLike,
    target: Target,
    metric: MetricLike = "bleu",
    *,
    options: MetricOptions | None = None,
) -> Pool:
    """Compare each candidate with `target`: the references, or else an outside score for each."""
    if not isinstance(lists, KBestLists):
        return read_pool(lists, target, metric, options=options)
    if names_files(target):
        target = as_references(target)
    if not len(lists):
        raise InputError("the lists are empty, so there is nothing to learn from")
    if isinstance(target, References):
        return assessed_pool([lists], _assessor(target, metric, options), allow_missing=False)
    return _pool_by_scores([lists], target, metric)


def read_pool(
    paths: FilePath | Sequence[FilePath],
    target: Target,
    metric: MetricLike = "bleu",
    *,
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
) -> Pool:
    """Like `build_pool` on `read_lists`, but a chunk's text is dropped as soon as it is counted."""
    list_options = list_options or ListOptions()
    if names_files(target):
        target = as_references(target)
    if isinstance(target, References):
        chunks = stream_lists(
            paths,
            replace(list_options, segment_keys=target.keys),
            sentence_count=target.length_without_trailing_blanks,
        )
        return assessed_pool(chunks, _assessor(target, metric, options), list_options.allow_missing)
    return _pool_by_scores(stream_lists(paths, list_options), target, metric)


def as_pool(
    lists: ListsLike | Pool,
    target: Target | None,
    metric: MetricLike,
    consensus: SomeConsensus = (),
    *,
    start: WeightsLike | None = None,
) -> Pool:
    """A pool with every derived feature that the `start` weights name."""
    weights = load_weights(start)
    consensuses = as_consensuses(consensus)
    if isinstance(lists, Pool):
        if consensuses:
            raise InputError(
                "a pool keeps no text to find a consensus in; read it with ListOptions(consensus=...)"
            )
        if metric != "bleu" and get_metric(metric).name != lists.metric.name:
            warn(
                f"the pool was counted for {lists.metric.name}, so `metric` has no effect; give it "
                f"to build_pool"
            )
        if target is not None:
            warn("the pool already has its references or scores, so `target` has no effect; leave it out")
        require_derived_features(weights, lists.features.names)
        return lists
    if target is None:
        raise TypeError("lists need a target: their references, or an outside score for each candidate")
    if isinstance(lists, KBestLists) or any(map(is_derived, weights)):
        return build_pool(with_derived_features(as_lists(lists), weights, consensuses), target, metric)
    return read_pool(lists, target, metric, list_options=ListOptions(consensus=consensuses))


def assessed_pool(chunks: Iterable[KBestLists], assessor: AnyAssessor, allow_missing: bool) -> Pool:
    def checked() -> Iterator[KBestLists]:
        for number, chunk in enumerate(chunks):
            if number == 0:
                assessor.warn_of_mismatch(chunk)
            yield chunk

    return assessor.pool(in_blocks(map_in_threads(assessor.count, checked())), allow_missing)


def _assessor(references: References, metric: MetricLike, options: MetricOptions | None) -> Assessor:
    assessor = Assessor(references, metric, options)
    (options or MetricOptions()).warn_of_unused([assessor.metric])
    return assessor


def _pool_by_scores(chunks: Iterable[KBestLists], target: Target, metric: MetricLike) -> Pool:
    try:
        scores = np.asarray(target, float)
    except (ValueError, TypeError):  # not numbers, so probably references as a nested list
        raise not_references() from None
    if not isinstance(metric, Given) and metric != "bleu":
        warn("outside scores take the place of a metric, so `metric` has no effect; leave it out")
    assessor = ScoreAssessor(metric if isinstance(metric, Given) else Given())
    return assessed_pool(with_scores(chunks, scores), assessor, allow_missing=False)


def with_scores(chunks: Iterable[KBestLists], scores: Array) -> Iterator[KBestLists]:
    """Hand out one score a candidate, in order."""
    Given.counts_of(scores)  # refuses what is not a flat list of numbers
    start, source = 0, "the lists"
    for chunk in chunks:
        if start + len(chunk) <= len(scores):  # otherwise count on, for the message
            yield replace(chunk, scores=scores[start : start + len(chunk)])
        start, source = start + len(chunk), chunk.source
    if start != len(scores):
        raise InputError(
            f"there are {len(scores):,} scores for {start:,} candidates in {source}; give one for "
            f"each, in order"
        )
