"""Batch MIRA (Cherry and Foster 2012).

A better candidate should outscore a worse one by a margin: the difference of their gains. For each sentence,
MIRA takes a candidate that is good and scores high (the hope) and one that is bad and scores high (the fear).
It makes the smallest change in the weights, up to a cap, that separates the two by their margin.
The result is the average of the weights over all updates, which is steadier than the last ones.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from objectives.metrics.base import Metric
from objectives.objective import Objective
from objectives.pseudo_corpus import PseudoCorpus
from objectives.support.arrays import Array
from objectives.support.kernels import kernel
from objectives.support.threads import map_in_threads
from tuning.length.line import LengthLine
from tuning.lists.matrix import Matrix
from tuning.optimizers.base import Fit, Optimizer, Problem
from tuning.optimizers.numerics.mira_kernels import (
    AveragedWeights,
    Gains,
    GainTable,
    add_to_weights,
    argmax_of_sum,
    feature_difference,
    scores_and_gains,
)
from tuning.optimizers.numerics.scaling import standard_view
from tuning.optimizers.settings import MiraSettings

# The start weights and the cap on a step, relative to the spread of the gains. Fitted: see docs/results.md.
_RELATIVE_START, _RELATIVE_STEP = 0.9, 0.3


class Mira(MiraSettings, Optimizer):
    """Batch MIRA: the better candidate should win by as much as it is better.

    Attributes:
        epochs: The number of passes over the lists.
        max_step: The cap on each update, which the paper calls C.
        decay: The factor by which the pseudo-corpus shrinks at each sentence.
        background: Which candidate joins the pseudo-corpus: the "hope", or the 1-best of the "model".
        start_competes: Keep the start weights if no epoch beats them.
        classic: Learn as Moses does, on the features as they are. Results then depend on their units.
        sentence_weights: Under a sentence objective, sentences count as "equal", or by their "length".
        set_length: With the pseudo-corpus and without `classic`, end by setting the length.
    """

    name = "mira"

    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit:
        if self.classic:
            averages = self._averages(problem, rng, self.max_step)
            return self._best_epoch(problem, averages, self.start_competes)

        # Scores are compared with gains. If the start's scores were much the larger, each 1-best would be
        # both hope and fear, and nothing would move. So the start and the step are scaled to the gains.
        view = standard_view(problem.pool)
        spread = problem.pool.spread_of(problem.gains_in_words(self._words(problem))) or 1.0
        start = view.pool.at_spread(view.to_standard(problem.start), spread * _RELATIVE_START)
        standard = replace(problem, pool=view.pool, start=start)
        averages = self._averages(standard, rng, self.max_step * spread * _RELATIVE_STEP)
        fit = self._best_epoch(standard, averages, self.start_competes and bool(start.any()))
        weights = view.to_original(fit.weights)
        # The pseudo-corpus of hopes has the right length even when the 1-bests are too short.
        if self.set_length and problem.objective.uses_background:
            weights = LengthLine(problem.pool, weights).at_best_length()
        return Fit(weights, fit.trace)

    def _averages(self, problem: Problem, rng: np.random.Generator, max_step: float) -> Iterator[Array]:
        """The start weights, then the averaged weights after each epoch."""
        pool, weights = problem.pool, AveragedWeights.starting_at(problem.start)
        yield problem.start
        gains = Gains(problem, self._words(problem))
        for epoch in range(1, self.epochs + 1):
            for sentences in gains.batches(rng.permutation(pool.list_count)):
                table = gains.up_to_date_for(sentences)
                hopes, one_bests = _learn(
                    sentences, pool.features.matrix, pool.offsets, table, weights, max_step
                )
                gains.add_to_background(
                    sentences, hopes if self.background == "hope" else one_bests, self.decay
                )
            yield weights.average()
            problem.progress(epoch, self.epochs)

    def _best_epoch(self, problem: Problem, averages: Iterator[Array], start_competes: bool) -> Fit:
        """The average whose 1-bests are best under the objective. Epoch 0 is the start."""
        pool = problem.pool

        def evaluated(weights: Array) -> tuple[float, Array]:
            if problem.objective.uses_background:
                return pool.signed_score(weights), weights
            gains = problem.gains(pool.counts[pool.best_rows(weights)])
            return float(np.average(gains, weights=self._words(problem))), weights

        values: list[float] = []
        best_value, best_epoch, best = -np.inf, 0, problem.start
        # In threads, so that one epoch is evaluated while the next is learned.
        for epoch, (value, weights) in enumerate(map_in_threads(evaluated, averages)):
            values.append(value)
            if value > best_value and (epoch > 0 or start_competes):
                best_value, best_epoch, best = value, epoch, weights
        return Fit(best, {"best_epoch": best_epoch, "merit_by_epoch": values})

    def _words(self, problem: Problem) -> Array:
        """Each sentence's gains are multiplied by this number of words.

        In a corpus score a long sentence counts for more. A sentence objective is a mean over sentences, and
        weighting it by length would hide much of its length bias, which is greatest in short ones.
        """
        words = problem.pool.words
        if problem.objective.uses_background or self.sentence_weights == "length":
            return words
        return np.full(len(words), words.mean())

    def default_objective(self, metric: Metric) -> Objective:
        return PseudoCorpus()

    def needs_history(self, objective: Objective) -> bool:
        """MIRA updates the pseudo-corpus in each epoch, so it needs no further iterations for that."""
        return objective.uses_history and not objective.uses_background


@kernel
def _learn(
    sentences: Array, features: Matrix, offsets: Array, table: GainTable, w: AveragedWeights, max_step: float
) -> tuple[Array, Array]:
    """Update `w` once for each sentence. Returns the pool's rows of their hopes and of their 1-bests."""
    hopes, one_bests = np.empty(len(sentences), np.int64), np.empty(len(sentences), np.int64)
    for turn, sentence in enumerate(sentences):
        first, stop = offsets[sentence], offsets[sentence + 1]
        scores, gains, one_best = scores_and_gains(features, w.current, table, first, stop)

        hope = argmax_of_sum(scores, +1.0, gains)
        fear = argmax_of_sum(scores, -1.0, gains)

        margin = gains[hope] - gains[fear]
        loss = margin - (scores[hope] - scores[fear])
        if margin > 0 and loss > 0:
            # w += min(C, loss / |x|^2) * x, where x = features(hope) - features(fear)
            x = feature_difference(features, first + hope, first + fear, w.scratch)
            if x.squared_norm > 0:
                add_to_weights(w, min(max_step, loss / x.squared_norm), x)
        hopes[turn], one_bests[turn] = first + hope, first + one_best
    return hopes, one_bests
