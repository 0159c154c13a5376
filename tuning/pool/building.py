"""From k-best lists and references, or outside scores, to a pool. Every way leads through `make_pool`."""

import os
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from objectives.metrics.by_name import MetricLike, MetricOptions, get_metric
from objectives.metrics.given import Given
from objectives.support.arguments import flexible, is_collection, plain_value
from objectives.support.arrays import Array
from objectives.support.display import changed_fields
from objectives.support.errors import BadArgument, InputError, abridged, require_known, spelt, warn
from objectives.support.threads import map_in_threads
from objectives.text.in_memory import is_missing
from objectives.text.references import References, ReferencesLike, TextReading, as_references
from tuning.formats.in_memory import HeldLists, list_sources
from tuning.formats.lists import ListOptions, ListsLike, Numbers, stream_lists
from tuning.formats.moses_data import TO_READ_THE_LISTS, data_files, moses_pool, read_moses_data
from tuning.formats.repeats import Repeats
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
from tuning.pool.base import CountedRows, Pool
from tuning.pool.merging import in_blocks
from tuning.pool.targets import AnyAssessor, assessor_for
from tuning.weights import Weights

SIMULATED_CANDIDATES = 100  # for each sentence, when a Simulation is given in place of lists
Target = ReferencesLike | ArrayLike  # references, or an outside score for each candidate
OnChunk = Callable[[KBestLists, AnyAssessor], None]  # sees each piece of the lists before its text is dropped


class NoTarget(BadArgument):
    """Lists came with neither references nor outside scores."""


@dataclass(frozen=True, repr=False)
class TargetReading(TextReading):
    """How to read references, and the outside scores to tune toward in their place."""

    scores: Numbers | None = None  # FILE, FILE:COLUMN or numbers; references then only report BLEU
    lower_is_better: bool = False


@flexible
def build_pool(
    lists: ListsLike,
    target: Target | None = None,
    metric: MetricLike = "bleu",
    *,
    options: MetricOptions | None = None,
    start: WeightsLike | None = None,
    list_options: ListOptions | None = None,
    reading: TargetReading | None = None,
) -> Pool:
    """Compare each candidate with its references once, so that the lists can be tuned on many times.

    Args:
        lists: The k-best lists, in any form that `tune` takes.
        target: The references, or an outside score for each candidate.
        metric: The metric whose counts the pool keeps.
        options: How text is prepared and scored.
        start: The pool gets the derived features, such as `Length`, that these weights name.
        list_options: How lists are read, and what is added to them.
        reading: How references are read, or outside `scores` to tune toward.

    Returns:
        A `Pool`: features and counts, without text.
    """
    return pool_and_start(lists, target, metric, start, options, list_options, reading, checked=False)[0]


@flexible
def read_pool(
    paths: ListsLike,
    target: Target | None = None,
    metric: MetricLike = "bleu",
    *,
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    start: WeightsLike | None = None,
    reading: TargetReading | None = None,
) -> Pool:
    """The same as `build_pool`, for lists in files.

    Args:
        paths: The files of k-best lists, or a Moses work folder.
        target: The references, or an outside score for each candidate.
        metric: The metric whose counts the pool keeps.
        options: How text is prepared and scored.
        list_options: How lists are read, and what is added to them.
        start: The pool gets the derived features, such as `Length`, that these weights name.
        reading: How references are read, or outside `scores` to tune toward.

    Returns:
        A `Pool`. The text of a file is dropped as soon as it is counted, so it need not fit in memory.
    """
    return pool_and_start(paths, target, metric, start, options, list_options, reading, checked=False)[0]


def with_additions(
    list_options: ListOptions | None,
    options: MetricOptions | None,
    consensus: SomeConsensus = (),
    sparse_by_name: bool = False,
) -> ListOptions:
    """The options for lists, with more consensus features. All of these prepare text as `options` say."""
    given = list_options or ListOptions()
    consensuses = (*as_consensuses(given.consensus, options), *as_consensuses(consensus, options))
    return replace(given, consensus=consensuses, sparse_by_name=given.sparse_by_name or sparse_by_name)


def unpacked(lists: Any, target: Any, start: WeightsLike | None) -> tuple[Any, Any, WeightsLike | None]:
    """A Simulation, and the result of `fetch_data`, have references and start weights of their own."""
    if hasattr(lists, "tuning_set") and target is None:
        start = lists.start_weights if start is None else start
        decoder, references = lists.tuning_set()
        return decoder.decode(load_weights(start), SIMULATED_CANDIDATES), references, start
    if isinstance(lists, os.PathLike) and hasattr(lists, "references"):
        run: Any = lists
        return run.lists, run.references if target is None else target, run.start if start is None else start
    return lists, target, start


def pool_and_start(
    lists: Any,
    target: Target | None,
    metric: MetricLike,
    start: WeightsLike | None,
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    reading: TargetReading | None = None,
    on_chunk: OnChunk | None = None,
    checked: bool = True,
) -> tuple[Pool, Weights]:
    """The pool and the start weights, from the arguments of `tune` and of the functions like it."""
    lists, target, start = unpacked(lists, target, start)
    weights = load_weights(start, reading.encoding if reading else None)
    list_options = with_additions(list_options, options)
    if isinstance(lists, Pool):
        pool = lists
        _check_given_pool(pool, target, metric, options, list_options, reading)
        require_derived_features(weights, pool.features.names)
    else:
        pool = make_pool(lists, target, metric, options, list_options, weights, on_chunk, reading)
    weights = labelled(weights, pool.features.names)
    if checked:
        weights.check_used(pool.features.names)
    return pool, weights


def _check_given_pool(
    pool: Pool,
    target: Target | None,
    metric: MetricLike,
    options: MetricOptions | None,
    list_options: ListOptions,
    reading: TargetReading | None,
) -> None:
    if list_options.consensus:
        raise InputError("a pool keeps no text to find a consensus in; give `consensus` to build_pool")
    if metric != "bleu" and get_metric(metric).name != pool.metric.name:
        warn(f"the pool was counted for {pool.metric.name}, so `metric` has no effect; give it to build_pool")
    if target is not None:
        warn("the pool already has its references or scores, so `target` has no effect; leave it out")
    groups = (options, replace(list_options, sparse_by_name=False), reading)
    if unused := {name: None for group in groups if group for name in changed_fields(group)}:
        warn(f"the pool is already counted, so {abridged(unused)} has no effect; give it to build_pool")


def make_pool(
    lists: ListsLike,
    target: Target | None,
    metric: MetricLike,
    options: MetricOptions | None,
    list_options: ListOptions | None,
    start: WeightsLike | None,
    on_chunk: OnChunk | None = None,
    reading: TargetReading | None = None,
) -> Pool:
    """If `metric` is a `Given` and `target` holds no scores, the lists bring them along.

    Without any target, `lists` must be Moses' features.dat files or a folder with them.
    """
    options, list_options = options or MetricOptions(), list_options or ListOptions()
    weights, reading = load_weights(start), reading or TargetReading()
    if list_options.format != "systems":
        lists = list_sources(lists)  # once, since they may be a generator
    references, scores = _references_or_scores(target, lists, reading)
    if isinstance(scores, str | os.PathLike):
        list_options, scores = replace(list_options, score_file=scores), None
    has_scores = scores is not None or list_options.score_file is not None
    if reading.lower_is_better and not has_scores:
        raise NoTarget(f"{spelt('lower_is_better')} is for outside scores, and there are none")
    if has_scores and not isinstance(metric, Given):
        if metric != "bleu":
            warn("outside scores take the place of a metric, so `metric` has no effect; leave it out")
        metric = Given(higher_is_better=not reading.lower_is_better)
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
    in_one_piece = bool(consensuses) or needs_whole_lists(weights)
    repeats = None if in_one_piece or has_scores or on_chunk else Repeats()
    chunks = _chunks(lists, as_written, references, repeats)
    if in_one_piece:
        chunks = [KBestLists.concatenate(list(chunks))]
    chunks = (with_derived_features(chunk, labels, consensuses) for chunk in chunks)
    if scores is not None:
        chunks = _with_outside_scores(chunks, scores)
    pool = assessed_pool(chunks, assessor, list_options.allow_missing, on_chunk, repeats)
    for label in list_options.per_word_features:
        require_known("feature", label, pool.features.names.groups)
    return pool


def _references_or_scores(target: Any, lists: Any, reading: TargetReading) -> tuple[References | None, Any]:
    """The scores are a path, a sequence, or None."""
    scores: Any = reading.scores
    if is_collection(target) and not isinstance(target, References) and not hasattr(target, "columns"):
        target = target if isinstance(target, np.ndarray) else list(target)
        if _holds_numbers(target):
            if scores is not None:
                raise InputError(f"the target is outside scores, and so is {spelt('scores')}; give them once")
            return None, target
    if not isinstance(scores, str | os.PathLike | None):
        scores = list(scores) if is_collection(scores) else Given.counts_of(scores)
    held = lists[0] if isinstance(lists, list) and lists else None
    sentences = held.sentence_count if isinstance(held, HeldLists) else None
    return None if target is None else as_references(target, sentences, reading), scores


def _holds_numbers(items: Any) -> bool:
    """By the first item that is not missing, since a data frame has NaN for an empty reference."""
    for item in items:
        if is_collection(item) and isinstance(item, Sized) and len(item):
            return _holds_numbers(item)
        if not is_collection(item) and not is_missing(item):
            return isinstance(plain_value(item), Real)
    return False


def _counted_by_moses(lists: ListsLike, is_plain: bool, start: Weights) -> Pool:
    files = list_sources(lists)
    pairs = [] if any(isinstance(file, HeldLists) for file in files) else data_files(files)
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


def _chunks(
    lists: ListsLike, options: ListOptions, references: References | None, repeats: Repeats | None
) -> Iterable[KBestLists]:
    if references is None:
        return stream_lists(lists, options, None, repeats)
    return stream_lists(
        lists,
        replace(options, segment_keys=references.keys),
        references.length_without_trailing_blanks,
        repeats,
    )


def assessed_pool(
    chunks: Iterable[KBestLists],
    assessor: AnyAssessor,
    allow_missing: bool,
    on_chunk: OnChunk | None = None,
    repeats: Repeats | None = None,
) -> Pool:
    def checked() -> Iterator[KBestLists]:
        for number, chunk in enumerate(chunks):
            if number == 0:
                assessor.warn_of_mismatch(chunk)
            if on_chunk:
                on_chunk(chunk, assessor)
            yield chunk

    parts = map_in_threads(assessor.count, checked())
    return assessor.pool(_with_repeats(parts, repeats) if repeats else in_blocks(parts), allow_missing)


def _with_repeats(parts: Iterable[CountedRows], repeats: Repeats) -> list[CountedRows]:
    """Like `in_blocks`, but the remembered parts wait until it is known how often their rows were skipped."""
    remembered: list[CountedRows] = []

    def other_parts() -> Iterator[CountedRows]:
        rows = 0
        for part in parts:
            if rows < repeats.rows:
                remembered.append(part)
                rows += len(part)
                continue
            while remembered and not repeats.rows:  # it has given up
                yield remembered.pop(0)
            yield part

    blocks, counts = in_blocks(other_parts()), repeats.counts()
    for part in remembered:
        skipped, counts = np.split(counts, [len(part)])
        part.seen[: len(skipped)] += skipped
    return remembered + blocks


def _with_outside_scores(chunks: Iterable[KBestLists], scores: Any) -> Iterable[KBestLists]:
    """The scores are a flat list in the candidates' order, or a list for each sentence."""
    if not any(map(is_collection, scores[:1])):
        return with_scores(chunks, Given.counts_of(scores)[:, 0])
    lists, rows = KBestLists.concatenate(list(chunks)), [Given.counts_of(row)[:, 0] for row in scores]
    if list(map(len, rows)) != np.bincount(lists.sentences, minlength=len(rows)).tolist():
        raise InputError(
            f"nested scores must have a list for each sentence of {lists.source}, as long as its own"
        )
    flat = np.empty(len(lists))
    flat[np.argsort(lists.sentences, kind="stable")] = np.concatenate(rows)
    return [replace(lists, scores=flat)]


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
