"""What every optimiser is given and gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from objectives.metrics.base import Metric
from objectives.objective import Background, Context, Corpus, Objective, checked_gains
from objectives.pseudo_corpus import first_background
from objectives.sentence import sentence_objective
from objectives.support.arrays import Array
from objectives.support.errors import InputError, NotAPart, spelt
from objectives.support.own_code import name_of, resolved
from tuning.pool.base import Pool

Progress = Callable[[int, int], None]  # steps done, steps in all


def no_progress(done: int, total: int) -> None:
    """The default, which reports nothing."""


class NothingToLearn(InputError):
    def __str__(self) -> str:
        return f"nothing to learn from: {self.args[0]}"


@dataclass(frozen=True, eq=False)
class Problem:
    """What an optimiser is given: a pool, the objective to maximise, and where to start.

    Attributes:
        pool: The candidates.
        objective: What to maximise. `problem.gains(counts)` applies it.
        start: A weight for each of the pool's columns.
        history: The summed counts of the 1-bests after each earlier iteration.
        progress: A function of (steps done, steps in all), for the optimiser to call.
        damped: Whether `scaled` averages the earlier length ratios. See `Context`.
    """

    pool: Pool
    objective: Objective
    start: Array
    history: tuple[Array, ...] = ()
    progress: Progress = no_progress
    damped: bool = False

    def gains(self, counts: Array, background: Background | None = None, words: Array | float = 1.0) -> Array:
        context = Context(self.pool.metric, self.history, background, words, self.damped)
        return checked_gains(self.objective, counts, context)

    def gains_in_words(self, words_by_list: Array) -> Array:
        """Each row's gain times its list's words. A pseudo-corpus is taken as it is at the start."""
        background = self.first_background() if self.objective.uses_background else None
        gains = np.empty(len(self.pool))
        for piece in self.pool.pieces:
            words = piece.for_each_row(words_by_list[piece.lists])
            gains[piece.rows] = self.gains(self.pool.counts[piece.rows], background, words) * words
        return gains

    def additive_counts(self) -> Array:
        """(rows, k) numbers whose sums over the 1-bests determine the objective's value."""
        return (
            self.pool.counts if isinstance(self.objective, Corpus) else self.gains(self.pool.counts)[:, None]
        )

    def value_of(self, totals: Array) -> Array:
        """From (n, k) sums of `additive_counts`: the corpus objective, or the sentences' mean gain."""
        if isinstance(self.objective, Corpus):
            return self.gains(totals)
        return totals[:, 0] / self.pool.list_count

    def first_background(self) -> Background:
        one_bests = self.history or (self.pool.one_best_totals(self.start),)
        return first_background(one_bests, float(self.pool.words.sum()))

    def __repr__(self) -> str:
        return f"<Problem: {self.objective.name} on {self.pool.list_count:,} sentences>"


@dataclass(frozen=True, eq=False)
class Fit:
    """What an optimiser gives back.

    Attributes:
        weights: A weight for each of the pool's columns.
        trace: Diagnostics, such as the value after each epoch.
        rescalable: False if some weights must come out exactly as they are.
    """

    weights: Array
    trace: dict[str, object] = field(default_factory=dict)
    rescalable: bool = True

    def __repr__(self) -> str:
        return f"<Fit: {len(self.weights):,} weights>"


class Optimizer(ABC):
    """Turns a Problem into a Fit.

    The defaults suit an optimiser that compares the candidates of one sentence at a time.
    """

    name: str = "custom"
    classic: bool = False  # True if it is to behave as its original in Moses does

    @abstractmethod
    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit: ...

    def default_objective(self, metric: Metric) -> Objective:
        return sentence_objective(metric)

    def check(self, objective: Objective) -> None:
        """Raise InputError, with the reason, if this optimiser cannot maximise the objective."""
        if isinstance(objective, Corpus):
            raise InputError(
                f"{self.name} compares candidates one sentence at a time, and the corpus objective gives a "
                f"single sentence no score; use {spelt('objective', 'pseudo-corpus')}, or "
                f"{spelt('optimizer', 'mert')}"
            )

    def needs_history(self, objective: Objective) -> bool:
        """Whether another iteration on the same pool would see the objective change."""
        return objective.uses_history

    def fixed_columns(self, pool: Pool) -> Array:
        """Which features the user wants to keep their start weights."""
        return np.zeros(pool.features.names.width, bool)

    def held_columns(self, pool: Pool) -> Array:
        """Which features keep their start weights: the fixed ones, and any that it cannot tune."""
        return self.fixed_columns(pool)


def refuse_background(optimizer: str, objective: Objective) -> None:
    if objective.uses_background:
        raise InputError(
            f"{optimizer} scores the real corpus, so it keeps no background for {objective.name}; "
            f"use {spelt('objective', 'corpus')}, or {spelt('optimizer', 'mira')}"
        )


def l1_normalised(weights: Array, pool: Pool, counted: Array | None = None) -> Array:
    """Scaled, as in Moses, so that the weights of the dense features that vary have an L1 norm of 1."""
    sizes = np.abs(weights) * (pool.varying if counted is None else counted)
    return weights / (sizes[: pool.features.names.dense_width].sum() or sizes.sum() or 1.0)


class FunctionOptimizer(Optimizer):
    """A function of (problem, rng) that gives a weight for each column, or a Fit."""

    def __init__(self, function: Callable[[Problem, np.random.Generator], Any]) -> None:
        self.function, self.name, self.__doc__ = function, name_of(function), function.__doc__

    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit:
        found = self.function(problem, rng)
        return found if isinstance(found, Fit) else Fit(np.asarray(found, float))


def as_optimizer(part: Any) -> Optimizer:
    part = resolved(part)
    if isinstance(part, Optimizer):
        return part
    if hasattr(part, "optimize"):
        optimizer = FunctionOptimizer(part.optimize)
        optimizer.name = name_of(part)
        return optimizer
    if callable(part) and not isinstance(part, Metric):
        return FunctionOptimizer(part)
    raise NotAPart("an optimiser is a name, an Optimizer, or a function of (problem, rng)")
