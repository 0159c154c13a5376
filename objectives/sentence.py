"""Sentence-level objectives: BLEU+1 and the fixes for its length bias (Nakov, Guzmán and Vogel 2012)."""

from dataclasses import dataclass, fields

import numpy as np

from objectives.metrics.base import Metric
from objectives.metrics.bleu import (
    MATCHES,
    TOTALS,
    Bleu,
    BleuCounts,
    brevity_penalty,
    geometric_mean,
    length_ratio,
)
from objectives.objective import Context, Objective
from objectives.support.arrays import Array, divide
from objectives.support.display import ShowsChanges
from objectives.support.errors import InputError, require_range


class BleuObjective(Objective):
    """An objective that reads BLEU's counts."""

    def check(self, metric: Metric) -> None:
        if not isinstance(metric, Bleu):
            raise InputError(
                f"the objective {self.name} is a form of BLEU and cannot tune toward {metric.name}; "
                "use the objective sentence or pseudo-corpus, or corpus with MERT"
            )


@dataclass(frozen=True, repr=False)
class BleuPlusOne(ShowsChanges, BleuObjective):
    """BLEU+1, the sentence-level BLEU that PRO maximises by default. Each field is an independent fix.

    It is the geometric mean of (m + 1) / (t + 1) over 1-grams to 4-grams, times exp(min(0, 1 - r/c)).
    Here m of the hypothesis's t n-grams match, c is its length, and r is the reference length.

    Adding one raises the precisions, most of all for short hypotheses, and leaves the brevity
    penalty as it was, so short hypotheses are favoured.

    Attributes:
        offset: The number of words added to r. 1 is the paper's smoothing of the brevity penalty.
        grounded: Subtract the precision that a hypothesis with no matches would get.
        unclipped: Drop the min, so that length beyond r earns a bonus.
        scaled: Divide r by the length ratio of the last iteration's output.

    Examples:
        >>> import mttune
        >>> mttune.BleuPlusOne(offset=1, grounded=True).name
        'bp-smoothed,grounded'
    """

    offset: float = 0.0
    grounded: bool = False
    unclipped: bool = False
    scaled: bool = False

    def __post_init__(self) -> None:
        require_range("offset", self.offset, -1000, 1000)
        parts = []
        if self.offset:
            parts.append("bp-smoothed" if self.offset == 1 else f"offset={self.offset:g}")
        parts += [fix.name for fix in fields(BleuPlusOne) if fix.type is bool and getattr(self, fix.name)]
        object.__setattr__(self, "name", ",".join(parts) or "bleu+1")
        object.__setattr__(self, "uses_history", self.scaled)

    def gains(self, counts: Array, context: Context) -> Array:
        matches, totals, length, reference_length = BleuCounts.of(counts)
        precision = geometric_mean(matches + 1.0, totals + 1.0)
        if self.grounded:
            precision -= geometric_mean(np.ones(4), totals + 1.0)

        if self.scaled and context.history:
            # The paper prints the factor as c'/r', but its prose and its results need r'/c'.
            reference_length = reference_length / _earlier_ratio(context)
        log_penalty = 1 - divide(np.maximum(reference_length + self.offset, 0), length)
        if not self.unclipped:
            log_penalty = np.minimum(log_penalty, 0)
        return precision * np.exp(log_penalty) * (length > 0)


def _earlier_ratio(context: Context) -> float:
    """The length ratio that `scaled` corrects for. The paper takes that of the last iteration.

    If output length is very sensitive to the objective, that overcorrects and the ratio oscillates.
    A moving average has the same fixed point, and converges to it.
    """
    ratios = [float(length_ratio(totals)) or 1.0 for totals in context.history]
    average = ratios[0]
    for ratio in ratios[1:]:
        average = (average + ratio) / 2
    return average if context.damped else ratios[-1]


class Unsmoothed(BleuObjective):
    """Plain BLEU of the sentence: 0 without a matching 4-gram."""

    name = "unsmoothed"

    def gains(self, counts: Array, context: Context) -> Array:
        return geometric_mean(counts[:, MATCHES] * 1.0, counts[:, TOTALS] * 1.0) * brevity_penalty(counts)


class LinOch(BleuObjective):
    """The original BLEU+1 (Lin and Och 2004), which leaves unigrams unsmoothed."""

    name = "lin-och"

    def gains(self, counts: Array, context: Context) -> Array:
        added = np.array([0.0, 1.0, 1.0, 1.0])
        return geometric_mean(counts[:, MATCHES] + added, counts[:, TOTALS] + added) * brevity_penalty(counts)


class SentenceScore(Objective):
    """Any metric's own score of the sentence."""

    name = "sentence"

    def gains(self, counts: Array, context: Context) -> Array:
        return context.metric.sign * context.metric.sentence_score(counts) / context.metric.scale


def sentence_objective(metric: Metric) -> Objective:
    """The usual way to score one sentence under a metric."""
    return BleuPlusOne() if isinstance(metric, Bleu) else SentenceScore()
