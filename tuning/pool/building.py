"""From k-best lists and references, or outside scores, to a pool. Every way leads through `make_pool`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from objectives.metrics.by_name import MetricLike, MetricOptions, get_metric
from objectives.metrics.given import Given
from objectives.support.arrays import Array
from objectives.support.errors import InputError, require_known, warn
from objectives.support.threads import map_in_threads
from objectives.text.reading import FilePath, as_paths
from objectives.text.references import References, ReferencesLike, as_references, names_files, not_references
from tuning.formats.lists import ListOptions, ListsLike, stream_lists
from tuning.formats.moses_data import TO_READ_THE_LISTS, data_files, list_files, moses_pool, read_moses_data
from tuning.formats.weight_files import WeightsLike, load_weights
from tuning.lists.consensus import SomeConsensus, as_consensuses
from tuning.lists.derived import (
    labelled,
    length_labels,
    needs_whole_lists,
    require_derived_features,
    with_derived_features,
)
from tuning.lists.kbest import KBestLists
from tuning.pool.base import Pool
from tuning.pool.merging import in_blocks
from tuning.pool.targets import AnyAssessor, assessor_for
from tuning.weights import Weights

Target = ReferencesLike | ArrayLike  # references, or an outside score for each candidate
OnChunk = Callable[[KBestLists, AnyAssessor], None]  # sees each piece of the lists before its text is dropped


class NoTarget(InputError, TypeError):
    """Lists came with neither references nor outside scores."""


def build_pool(
    lists: ListsLike,
    target: Target,
    metric: MetricLike = "bleu",
    *,
    options: MetricOptions | None = None,
    start: WeightsLike | None = None,
) -> Pool:
    """Compare each candidate with `target`: the references, or else an outside score for each.

    The pool gets the derived features, such as `Length`, that the `start` weights name.
    """
    return make_pool(lists, target, metric, options, None, start)


def read_pool(
    paths: FilePath | Sequence[FilePath],
    target: Target,
    metric: MetricLike = "bleu",
    *,
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    start: WeightsLike | None = None,
) -> Pool:
    """Like `build_pool` on `read_lists`, but a chunk's text is dropped as soon as it is counted."""
    return make_pool(paths, target, metric, options, list_options, start)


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
    weights, consensuses = load_weights(start), tuple(as_consensuses(consensus))
    if isinstance(lists, Pool):
        pool = lists
        if consensuses:
            raise InputError(
                "a pool keeps no text to find a consensus in; read it with ListOptions(consensus=...)"
            )
        if metric != "bleu" and get_metric(metric).name != pool.metric.name:
            warn(
                f"the pool was counted for {pool.metric.name}, so `metric` has no effect; give it "
                "to build_pool"
            )
        if target is not None:
            warn("the pool already has its references or scores, so `target` has no effect; leave it out")
        require_derived_features(weights, pool.features.names)
    else:
        list_options = ListOptions(consensus=consensuses, sparse_by_name=sparse_by_name)
        pool = make_pool(lists, target, metric, None, list_options, weights)
    labelled(weights, pool.features.names).check_used(pool.features.names)
    return pool


def make_pool(
    lists: ListsLike,
    target: Target | None,
    metric: MetricLike,
    options: MetricOptions | None,
    list_options: ListOptions | None,
    start: WeightsLike | None,
    on_chunk: OnChunk | None = None,
) -> Pool:
    """If `metric` is a `Given` and `target` holds no scores, the lists bring them along.

    Without any target, `lists` must be Moses' features.dat files or a folder with them.
    """
    options, list_options, weights = (
        options or MetricOptions(),
        list_options or ListOptions(),
        load_weights(start),
    )
    references, scores = _references_or_scores(target)
    if scores is not None and not isinstance(metric, Given):
        if metric != "bleu":
            warn("outside scores take the place of a metric, so `metric` has no effect; leave it out")
        metric = Given()
    if references is None and not isinstance(metric, Given):
        read_as_usual = replace(list_options, sparse_by_name=False) == ListOptions()
        is_plain = metric == "bleu" and options == MetricOptions() and read_as_usual
        return _counted_by_moses(lists, is_plain, weights)

    assessor = assessor_for(references, metric, options)
    consensuses = as_consensuses(list_options.consensus)
    options.warn_of_unused(
        [assessor.metric, *(get_metric(kind.metric, kind.options) for kind in consensuses)]
    )
    labels = [*weights, *length_labels(list_options.length_feature, list_options.per_word_features)]
    as_written = replace(list_options, length_feature=False, per_word_features=(), consensus=())
    chunks = _chunks(lists, as_written, references)
    if consensuses or needs_whole_lists(weights):
        chunks = [KBestLists.concatenate(list(chunks))]
    chunks = (with_derived_features(chunk, labels, consensuses) for chunk in chunks)
    if scores is not None:
        chunks = with_scores(chunks, scores)
    pool = assessed_pool(chunks, assessor, list_options.allow_missing, on_chunk)
    for label in list_options.per_word_features:
        require_known("feature", label, pool.features.names.groups)
    return pool


def _references_or_scores(target: Target | None) -> tuple[References | None, Array | None]:
    if target is None:
        return None, None
    if isinstance(target, References) or names_files(target):
        return as_references(target), None
    try:
        return None, np.asarray(target, float)
    except (ValueError, TypeError):  # not numbers, so probably references as a nested list
        raise not_references() from None


def _counted_by_moses(lists: ListsLike, is_plain: bool, start: Weights) -> Pool:
    pairs = [] if isinstance(lists, KBestLists) else data_files(as_paths(lists))
    if not pairs:
        raise NoTarget("lists need a target: their references, or an outside score for each candidate")
    if not is_plain:
        raise InputError(
            "features.dat and scores.dat hold BLEU counts and no text; drop the options about metrics "
            f"and lists, or {TO_READ_THE_LISTS}"
        )
    pool = moses_pool([read_moses_data(*pair) for pair in pairs])
    require_derived_features(start, pool.features.names)
    return pool


def _chunks(lists: ListsLike, options: ListOptions, references: References | None) -> Iterable[KBestLists]:
    if isinstance(lists, KBestLists):
        if not len(lists):
            raise InputError("the lists are empty, so there is nothing to learn from")
        return [lists]
    files = list_files(as_paths(lists))
    if references is None:
        return stream_lists(files, options)
    return stream_lists(
        files, replace(options, segment_keys=references.keys), references.length_without_trailing_blanks
    )


def assessed_pool(
    chunks: Iterable[KBestLists], assessor: AnyAssessor, allow_missing: bool, on_chunk: OnChunk | None = None
) -> Pool:
    def checked() -> Iterator[KBestLists]:
        for number, chunk in enumerate(chunks):
            if number == 0:
                assessor.warn_of_mismatch(chunk)
            if on_chunk:
                on_chunk(chunk, assessor)
            yield chunk

    return assessor.pool(in_blocks(map_in_threads(assessor.count, checked())), allow_missing)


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
