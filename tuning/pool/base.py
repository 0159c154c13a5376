"""The pool: every distinct candidate seen so far, as flat arrays without text."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from objectives.metrics.base import Metric
from objectives.metrics.bleu import Bleu
from objectives.support.arguments import built_by
from objectives.support.arrays import Array, list_means, offsets_of, ranges
from tuning.lists.duplicates import extend_keys
from tuning.lists.features import Features
from tuning.lists.units import Units

_PIECE_ROWS = 500_000


class Piece(NamedTuple):
    """A run of whole lists. Working piece by piece keeps temporary arrays smaller than the pool."""

    lists: slice
    rows: slice
    offsets: Array  # of its lists, counted from its own first row

    def for_each_row(self, values: Array) -> Array:
        """From a value a list to a value a row."""
        return np.repeat(values, np.diff(self.offsets), axis=0)

    def centred(self, values: Array) -> Array:
        """Each row's value less the mean of its list."""
        return values - self.for_each_row(list_means(values, self.offsets))


def in_pieces(offsets: Array) -> list[Piece]:
    """A piece begins with the first list that starts at or after each multiple of _PIECE_ROWS."""
    starts = np.searchsorted(offsets, np.arange(0, offsets[-1], _PIECE_ROWS)).tolist()
    return [
        Piece(
            slice(first, stop),
            slice(offsets[first], offsets[stop]),
            offsets[first : stop + 1] - offsets[first],
        )
        for first, stop in pairwise(sorted({*starts, len(offsets) - 1}))
    ]


@dataclass(frozen=True, eq=False)
class CountedRows:
    """Candidates that have been compared with their references."""

    sentences: Array
    features: Features
    counts: Array  # the tuning metric's
    bleu_counts: Array | None  # for reports; `counts` itself when tuning BLEU, None without references
    lengths: Array
    seen: Array  # how often the candidate occurred, which PRO samples by

    def __len__(self) -> int:
        return len(self.sentences)

    def take(self, rows: Array) -> "CountedRows":
        counts = self.counts[rows]
        bleu_counts = self.bleu_counts
        if bleu_counts is not None:
            bleu_counts = counts if bleu_counts is self.counts else bleu_counts[rows]
        features = self.features.take(rows)
        return CountedRows(
            self.sentences[rows], features, counts, bleu_counts, self.lengths[rows], self.seen[rows]
        )

    def keys(self) -> Array:
        """A hash of each row."""
        return extend_keys(extend_keys(self.features.row_keys(), self.sentences[:, None]), self.counts)


@built_by("build_pool(lists, references)")
@dataclass(frozen=True, eq=False)
class Pool(CountedRows):
    """Candidates that have been compared with their references, ready to tune on. It keeps no text.

    List i is rows offsets[i]:offsets[i + 1], in the order that they were first seen.
    `build_pool` makes one.

    Attributes:
        sentences: The sentence that each row translates, counted from 0.
        features: Each row's feature values.
        counts: Each row's counts under the tuning metric.
        bleu_counts: Each row's BLEU counts, for reports. It is None without references.
        lengths: Each row's number of words.
        seen: How often each row occurred in the lists. PRO samples in proportion to it.
        offsets: The first row of each list, and then the number of rows.
        words: Each list's mean reference length. Without references, it is its mean candidate length.
        metric: The tuning metric.
        bleu: The BLEU that made `bleu_counts`.
        signature: The metric's settings, as text for a paper.
        reference_keys: A hash of each list's references, or 0 if they are blank.
    """

    offsets: Array
    words: Array
    metric: Metric
    bleu: Bleu | None
    signature: str
    reference_keys: Array | None = None

    @property
    def list_count(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def varying(self) -> Array:
        """Which features can change the ranking of some list."""
        return self.features.varying(self.offsets)

    @cached_property
    def units(self) -> Units:
        return Units.of(self.features, self.offsets, self.varying)

    @cached_property
    def pieces(self) -> list[Piece]:
        return in_pieces(self.offsets)

    def take_lists(self, lists: Array) -> "Pool":
        """The pool of some of the lists, which are given by their positions, in order."""
        first, stop = self.offsets[lists], self.offsets[lists + 1]
        rows = self.take(ranges(first, stop))
        keys = None if self.reference_keys is None else self.reference_keys[lists]
        return replace(
            self, **vars(rows), offsets=offsets_of(stop - first), words=self.words[lists], reference_keys=keys
        )

    def for_each_row(self, values: Array) -> Array:
        """From a value a list to a value a row."""
        return np.repeat(values, np.diff(self.offsets), axis=0)

    def centred(self, values: Array) -> Array:
        """Each row's value less the mean of its list."""
        return values - self.for_each_row(list_means(values, self.offsets))

    def spread_of(self, values: Array) -> float:
        """The root mean square of a value's deviations within lists, with every list counting alike."""
        variances = [
            list_means(piece.centred(values[piece.rows]) ** 2, piece.offsets) for piece in self.pieces
        ]
        return float(np.sqrt(np.concatenate(variances).mean()))

    def spread(self, weights: Array) -> float:
        """How far model scores differ within a list: a measure of the weights' size that ignores units."""
        return self.spread_of(self.features.scores(weights))

    def at_spread(self, weights: Array, spread: float = 1.0) -> Array:
        """The same ranking, with scores of that spread. Weights that rank nothing stay as they are."""
        own = self.spread(weights)
        return weights * (spread / own) if own else weights

    def signed_score(self, weights: Array) -> float:
        """The corpus score of the 1-bests, negated if the metric is a cost, so that higher is better."""
        return self.metric.sign * float(self.metric.score(self.one_best_totals(weights)))

    merit = signed_score  # a released name

    def best_rows(self, weights: Array) -> Array:
        return self.features.best_rows(weights, self.offsets)

    def one_best_totals(self, weights: Array) -> Array:
        return self.counts[self.best_rows(weights)].sum(axis=0, dtype=float)

    def __repr__(self) -> str:
        return f"<Pool by {self.metric.name}: {len(self):,} candidates for {self.list_count:,} sentences>"
