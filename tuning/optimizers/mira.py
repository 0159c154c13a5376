"""Batch MIRA (Cherry and Foster 2012): step from each list's fear toward its hope, and average."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from objectives.metrics.base import Metric
from objectives.objective import Objective
from objectives.pseudo_corpus import PseudoCorpus
from objectives.support.arrays import Array
from objectives.support.kernels import kernel
from objectives.support.threads import map_in_threads
from tuning.lists.matrix import Matrix, unpacked, write_scores
from tuning.optimizers.base import Fit, Optimizer, Problem
from tuning.optimizers.numerics.mira_kernels import Margins
from tuning.optimizers.numerics.scaling import standard_view
from tuning.optimizers.settings import MiraSettings

# Gains are recomputed from the background once for this many sentences, not for each. That lets
# any objective be plain NumPy, and at the default decay the background moves 6% in between.
_BATCH = 64
# In standard units, as shares of the margins' spread. Fitted: see docs/results.md.
_STANDARD_START = 0.9
_STANDARD_STEP = 0.3  # times max_step


class _Learner(NamedTuple):
    """The mean of the weights after 0, 1, ..., U updates is weights - lag / (U + 1).

    Update t adds t times its step to `lag`, so averaging touches only the features that moved.
    """

    weights: Array
    lag: Array
    updates: Array  # U, in an array so that the kernel can raise it
    difference: Array  # scratch, all zero between updates


class Mira(MiraSettings, Optimizer):
    """Batch MIRA: the better candidate should win by as much as it is better. See MiraSettings."""

    name = "mira"

    def default_objective(self, metric: Metric) -> Objective:
        return PseudoCorpus()

    def needs_history(self, objective: Objective) -> bool:
        """The pseudo-corpus soon forgets how it began: MIRA's own epochs are its iterations."""
        return objective.uses_history and not objective.uses_background

    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit:
        if self.classic:
            return self._best_average(problem, rng, self.max_step, self.start_competes)
        view = standard_view(problem.pool)
        # Scores are weighed against margins. A start that outweighed them would be its own hope and its
        # own fear, and nothing would move; so the start and the step take their size from the margins.
        size = problem.pool.spread_of(problem.gains_in_words(self._words(problem))) or 1.0
        start = view.pool.at_spread(view.to_standard(problem.start), size * _STANDARD_START)
        competes = self.start_competes and bool(start.any())  # zeros rank nothing, however well they score
        standard = replace(problem, pool=view.pool, start=start)
        fit = self._best_average(standard, rng, self.max_step * size * _STANDARD_STEP, competes)
        return Fit(view.to_original(fit.weights), fit.trace)

    def _best_average(
        self, problem: Problem, rng: np.random.Generator, max_step: float, start_competes: bool
    ) -> Fit:
        """The best epoch's average wins, by the objective being climbed."""
        pool = problem.pool

        def merit(weights: Array) -> tuple[float, Array]:
            counts = pool.counts[pool.best_rows(weights)]
            if problem.objective.uses_background:
                return pool.metric.sign * float(pool.metric.score(counts.sum(axis=0, dtype=float))), weights
            return float(np.average(problem.gains(counts), weights=self._words(problem))), weights

        merits: list[float] = []
        best_merit, best_epoch, best = -np.inf, 0, problem.start
        for epoch, (value, weights) in enumerate(
            map_in_threads(merit, self._averages(problem, rng, max_step))
        ):
            if value > best_merit and (epoch or start_competes):
                best_merit, best_epoch, best = value, epoch, weights
            merits.append(value)
        return Fit(best, {"best_epoch": best_epoch, "merit_by_epoch": merits})

    def _words(self, problem: Problem) -> Array:
        """A margin is a gain times this, which puts it in words whatever the objective.

        In a corpus a long sentence counts for more. A sentence objective is a mean over sentences, and
        weighting it by length hides much of its bias, which is greatest in short ones.
        """
        words = problem.pool.words
        if problem.objective.uses_background or self.sentence_weights == "length":
            return words
        return np.full(len(words), words.mean())

    def _averages(self, problem: Problem, rng: np.random.Generator, max_step: float) -> Iterator[Array]:
        """The start, then the averaged weights after each epoch."""
        pool, start = problem.pool, problem.start
        yield start
        margins = Margins(problem, self._words(problem))
        background = problem.first_background() if problem.objective.uses_background else None
        if not background:
            for piece in pool.pieces:
                margins.refresh(np.arange(pool.list_count)[piece.lists], None)
        learner = _Learner(start.copy(), np.zeros_like(start), np.zeros(1, np.int64), np.zeros_like(start))
        batch_size = _BATCH if background else pool.list_count
        for epoch in range(self.epochs):
            order = rng.permutation(pool.list_count)
            for batch in np.split(order, range(batch_size, len(order), batch_size)):
                if background:
                    margins.refresh(batch, background)
                hopes, one_bests = _sweep(
                    pool.features.matrix,
                    pool.offsets,
                    batch,
                    (margins.kinds, margins.values),
                    learner,
                    max_step,
                )
                if background:
                    joining = hopes if self.background == "hope" else one_bests
                    background = background.plus(pool.counts[joining], pool.words[batch], self.decay)
            yield learner.weights - learner.lag / (learner.updates[0] + 1)
            problem.progress(epoch + 1, self.epochs)


@kernel
def _sweep(
    features: Matrix,
    offsets: Array,
    sentences: Array,
    margins_by_kind: tuple[Array, Array],
    learner: _Learner,
    max_step: float,
) -> tuple[Array, Array]:
    """Update once for each sentence; returns the rows of their hopes and of their 1-bests."""
    kinds, margins = margins_by_kind
    hopes, one_bests = np.empty(len(sentences), np.int64), np.empty(len(sentences), np.int64)
    for turn, sentence in enumerate(sentences):
        first = offsets[sentence]
        scores = np.empty(offsets[sentence + 1] - first)
        write_scores(features, learner.weights, first, scores)
        hope = fear = one_best = 0
        hope_value = fear_value = top_score = -np.inf
        kind_of = kinds[first : first + len(scores)]
        for i in range(len(scores)):
            score, margin = scores[i], margins[kind_of[i]]
            if score + margin > hope_value:
                hope, hope_value = i, score + margin
            if score - margin > fear_value:
                fear, fear_value = i, score - margin
            if score > top_score:
                one_best, top_score = i, score
        hopes[turn], one_bests[turn] = first + hope, first + one_best
        wanted = margins[kind_of[hope]] - margins[kind_of[fear]]
        loss = wanted - (scores[hope] - scores[fear])
        if wanted > 0 and loss > 0:
            _update(features, first + hope, first + fear, loss, learner, max_step)
    return hopes, one_bests


@kernel
def _update(features: Matrix, hope: int, fear: int, loss: float, learner: _Learner, max_step: float) -> None:
    """w += min(C, loss / |x|^2) * x, with x = features(hope) - features(fear)."""
    dense, values, columns, row_starts = features
    weights, lag, updates, difference = learner
    width = dense.shape[1]
    hope_entries, fear_entries = (
        row_starts[hope + 1] - row_starts[hope],
        row_starts[fear + 1] - row_starts[fear],
    )
    touched = np.arange(width + hope_entries + fear_entries)  # a sparse column that both have is there twice
    for column in range(width):
        difference[column] = unpacked(dense[hope, column]) - unpacked(dense[fear, column])
    for i in range(hope_entries + fear_entries):
        entry = row_starts[hope] + i if i < hope_entries else row_starts[fear] + i - hope_entries
        touched[width + i] = width + columns[entry]
        difference[touched[width + i]] += values[entry] if i < hope_entries else -values[entry]
    x, squared_norm = np.empty(len(touched)), 0.0
    for i, column in enumerate(touched):
        x[i], difference[column] = difference[column], 0.0  # taken once, so a second mention gets 0
        squared_norm += x[i] ** 2
    if squared_norm > 0:  # candidates with equal features cannot be told apart
        updates[0] += 1
        step = min(max_step, loss / squared_norm)
        for i, column in enumerate(touched):
            weights[column] += step * x[i]
            lag[column] += updates[0] * step * x[i]
