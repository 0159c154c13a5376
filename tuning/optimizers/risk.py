"""Minimum risk training (Smith and Eisner 2006): maximise the score that is expected under a softmax.

Picking each list's top candidate makes the score a step function of the weights. Picking by
p = softmax(w . f) makes it smooth: the expected counts of a sentence are sum(p * counts), and the
metric's formula applies to those as to any others.
"""

from dataclasses import replace

import numpy as np

from objectives.metrics.base import Metric
from objectives.objective import Corpus, Objective
from objectives.support.arrays import Array
from objectives.support.errors import warn
from objectives.support.kernels import kernel
from objectives.support.threads import one_blas_thread
from tuning.optimizers.base import Fit, Optimizer, Problem, refuse_background
from tuning.optimizers.numerics.scaling import standard_view
from tuning.optimizers.settings import RiskSettings

_RESAMPLES = 64
_MOST_STEPS = 200
_FINITE_DIFFERENCE = 1e-6  # the relative step for the numerical gradient of a metric's formula


class Risk(RiskSettings, Optimizer):
    """Minimum risk: gradient ascent on the expected corpus score.

    Attributes:
        shrinkage: The L2 penalty, in units of sentences.
    """

    name = "risk"

    def default_objective(self, metric: Metric) -> Objective:
        return Corpus()

    def check(self, objective: Objective) -> None:
        refuse_background(self.name, objective)

    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit:
        """Starts from zero, where candidates are equally likely. The L2 penalty keeps the softmax smooth."""
        from scipy.optimize import minimize

        view = standard_view(problem.pool)
        expectation = _Expectation(replace(problem, pool=view.pool), rng)
        penalty, unit = self.shrinkage / problem.pool.list_count, expectation.gain_spread

        def loss(weights: Array) -> tuple[float, Array]:
            value, gradient = expectation.value_and_gradient(weights)
            return penalty / 2 * (weights**2).sum() - value / unit, penalty * weights - gradient / unit

        options = {"maxiter": _MOST_STEPS, "ftol": 1e-5}
        with one_blas_thread():
            found = minimize(loss, np.zeros_like(problem.start), jac=True, method="L-BFGS-B", options=options)
        if found.nit >= _MOST_STEPS:
            warn(f"risk had not converged after {_MOST_STEPS} steps, so its weights may be poor")
        return Fit(view.to_original(found.x), {"steps": int(found.nit)})


class _Expectation:
    """The expected objective as a function of the weights.

    A corpus score may not be differentiable, as BLEU is not at a length ratio of 1. Its mean over
    resampled corpora is nearly smooth, whatever the metric, and is nearer to the score on new text.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._pool = problem, problem.pool
        lists = self._pool.list_count
        self._counts = problem.additive_counts()
        # (corpora, lists): how often each corpus has each sentence
        self._corpora = np.ones((1, lists))
        if isinstance(problem.objective, Corpus):
            self._corpora = rng.multinomial(lists, np.full(lists, 1 / lists), _RESAMPLES).astype(float)
        utility = self._expect(np.zeros(self._pool.features.names.width))[2]
        # How much the candidates of a list differ in utility, which has the metric's scale.
        self.gain_spread = lists * self._pool.spread_of(utility) or 1.0

    def value_and_gradient(self, weights: Array) -> tuple[float, Array]:
        """d value / d score of a row = its probability * (its utility - its list's expected utility)."""
        value, probabilities, utility = self._expect(weights)
        gradients = utility  # in place: these are as long as the pool
        _to_score_gradients(gradients, probabilities, self._pool.offsets)
        return value, self._pool.features.weighted_sum(gradients)

    def _expect(self, weights: Array) -> tuple[float, Array, Array]:
        """The value, and each row's probability and utility: its counts times the value's gradient."""
        offsets = self._pool.offsets
        probabilities = self._pool.features.scores(weights)
        expected = _to_softmax(probabilities, offsets, self._counts)
        totals = self._corpora @ expected
        values = self._problem.value_of(totals)
        slopes = np.empty_like(totals)
        for column in range(totals.shape[1]):
            shifted = totals.copy()
            step = _FINITE_DIFFERENCE * (np.abs(totals[:, column]).max() or 1.0)
            shifted[:, column] += step
            slopes[:, column] = (self._problem.value_of(shifted) - values) / step
        slopes_by_list = self._corpora.T @ slopes / len(self._corpora)
        return float(values.mean()), probabilities, _utility(self._counts, offsets, slopes_by_list)


@kernel
def _to_softmax(scores: Array, offsets: Array, counts: Array) -> Array:
    """Turn each row's score into its probability within its list. Returns each list's expected counts."""
    expected = np.zeros((len(offsets) - 1, counts.shape[1]))
    for sentence in range(len(expected)):
        first, stop = offsets[sentence], offsets[sentence + 1]
        odds = np.exp(scores[first:stop] - scores[first:stop].max())
        total = odds.sum()
        for row in range(first, stop):
            probability = scores[row] = odds[row - first] / total
            for column in range(counts.shape[1]):
                expected[sentence, column] += probability * counts[row, column]
    return expected


@kernel
def _to_score_gradients(utility: Array, probabilities: Array, offsets: Array) -> None:
    for sentence in range(len(offsets) - 1):
        rows = slice(offsets[sentence], offsets[sentence + 1])
        expected_utility = (probabilities[rows] * utility[rows]).sum()
        utility[rows] = probabilities[rows] * (utility[rows] - expected_utility)


@kernel
def _utility(counts: Array, offsets: Array, slopes: Array) -> Array:
    utility = np.zeros(len(counts))
    for sentence in range(len(slopes)):
        for row in range(offsets[sentence], offsets[sentence + 1]):
            for column in range(counts.shape[1]):
                utility[row] += slopes[sentence, column] * counts[row, column]
    return utility
