"""One tuning step: from a pool and a method to weights.

`tune`, the loop, cross-validation and the Moses stand-ins all learn through `take_step`, so they share
its checks, warnings and hints.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from objectives.metrics.bleu import MATCHES, Bleu
from objectives.objective import Corpus, Objective
from objectives.support.arrays import Array
from objectives.support.errors import InputError, abridged, spelt, warn
from tuning.length.hints import hint_for
from tuning.length.line import NEAR_ENOUGH, LengthLine
from tuning.length.search import Calibrated, Chooser, Trial
from tuning.method import Method
from tuning.optimizers.base import (
    Fit,
    NothingToLearn,
    Optimizer,
    Problem,
    Progress,
    l1_normalised,
    no_progress,
)
from tuning.optimizers.numerics.trust_region import within_radius
from tuning.pool.base import Pool
from tuning.pool.evaluation import Evaluation, evaluate_rows

_ROUNDS_FOR_HISTORY = 5


@dataclass(frozen=True, eq=False)
class Earlier:
    """What a step needs from the earlier iterations of a loop."""

    history: tuple[Array, ...] = ()  # the totals of the decoder's 1-bests after each
    objective: Objective | None = None  # the one that the last step maximised
    radius: float = math.inf  # how far the weights may move: see tuning.optimizers.numerics.trust_region
    pool_is_growing: bool = False  # so later lists may reach a length that these cannot


@dataclass(frozen=True, eq=False)
class Step:
    weights: Array
    objective: Objective  # for a chooser, the one that it kept
    evaluation: Evaluation  # of the pool's 1-bests under the new weights
    trials: list[Trial]  # all that a chooser tried; otherwise empty
    trace: dict[str, object]
    hint: str | None
    missed_target: str | None  # a message, if a length ratio was out of reach
    distance: float  # the length of the step before it was cut to the radius; 0 if there is none


def take_step(
    pool: Pool,
    method: Method,
    start: Array,
    earlier: Earlier | None = None,
    rounds: int | None = None,
    progress: Progress = no_progress,
) -> Step:
    """Without `earlier` there is no decoder, and `rounds` of reranking stand in for its iterations."""
    optimizer, goal = method.resolve(pool.metric)
    require_something_to_learn(pool)
    if method.length_ratio is not None and pool.bleu_counts is None:
        raise InputError(f"{spelt('length_ratio')} is a share of the references' length, and there are none")
    known = earlier or Earlier()

    kept, trials = _try_objectives(pool, optimizer, goal, method.seed, start, earlier, rounds, progress)
    if isinstance(kept.fit, NothingToLearn):
        raise kept.fit
    weights, missed_target = kept.fit.weights, None
    if isinstance(goal, Calibrated) and abs(kept.length_ratio - goal.target) > NEAR_ENOUGH:
        nearest = min((trial.length_ratio for trial in trials), key=lambda ratio: abs(ratio - goal.target))
        missed_target = f"calibrated came no nearer to {goal.target:g} than {nearest:.3f} on these lists"
    if not optimizer.classic:
        weights = _without_outlier_wins(pool, weights, optimizer.held_columns(pool))
    if method.length_ratio is not None:
        weights, missed_target = _at_length(
            LengthLine(pool, weights, optimizer.held_columns(pool)), method.length_ratio, known
        )
    distance = 0.0
    if known.radius < math.inf:
        weights, distance = within_radius(pool, start, weights, known.radius, kept.fit.rescalable)
    if weights is not kept.fit.weights:
        weights = _normalised(replace(kept.fit, weights=weights), pool, start)

    if missed_target and not known.pool_is_growing:
        warn(missed_target)
    if not weights[pool.varying].any():
        warn(
            f"the weights from {optimizer.name} are all zero, so every candidate ties and each list's first "
            f"wins; try {spelt('optimizer', 'regression')}, which does not depend on the features' scales"
        )
    before, after = (evaluate_rows(pool, pool.best_rows(vector)) for vector in (start, weights))
    hint = hint_for(before, after, method, pool.metric, out_of_reach=missed_target is not None)
    return Step(weights, kept.objective, after, trials, kept.fit.trace, hint, missed_target, distance)


def _try_objectives(
    pool: Pool,
    optimizer: Optimizer,
    goal: Objective | Chooser,
    seed: int,
    start: Array,
    earlier: Earlier | None,
    rounds: int | None,
    progress: Progress,
) -> tuple[Trial, list[Trial]]:
    """The trial to keep, and all those of a chooser."""
    known = earlier or Earlier()

    def solve(objective: Objective) -> Fit:
        needs_rounds = earlier is None and optimizer.needs_history(objective)
        fit, history = Fit(start), known.history
        for _ in range(rounds or (_ROUNDS_FOR_HISTORY if needs_rounds else 1)):
            problem = Problem(pool, objective, fit.weights, history, progress, damped=not optimizer.classic)
            fit = learn(optimizer, problem, seed)
            history += (pool.one_best_totals(fit.weights),)
        return fit

    def attempt(objective: Objective) -> Trial:
        try:
            fit = solve(objective)
        except NothingToLearn as failure:
            return Trial(objective, failure, None)
        return Trial(objective, fit, evaluate_rows(pool, pool.best_rows(fit.weights)))

    if not isinstance(goal, Chooser):
        return attempt(goal), []
    trials = goal.trials(attempt, known.objective)
    return goal.pick([trial for trial in trials if trial.evaluation] or trials), trials


def step_generator(seed: int, problem: Problem) -> np.random.Generator:
    """A stream for each iteration. The objectives that a chooser tries all get the same draws."""
    return np.random.default_rng([seed, len(problem.history)])


def require_something_to_learn(pool: Pool) -> None:
    source = pool.features.names.source
    if not pool.features.names.width:
        raise NothingToLearn(
            f"{source} has no features; add some with {spelt('feature_files')} or "
            f"{spelt('length_feature', True)}"
        )
    if not pool.varying.any():
        one_each = pool.seen.sum() == pool.list_count
        reason = "every sentence has one candidate" if one_each else "no feature varies inside any list"
        raise NothingToLearn(f"{source}: {reason}")


def _require_a_preference(problem: Problem) -> None:
    """Some list must have a better and a worse candidate."""
    pool, objective = problem.pool, problem.objective
    has_sentence_gains = not (isinstance(objective, Corpus) or objective.uses_background)
    for first, stop in pairwise(pool.offsets):
        counts = pool.counts[first:stop]
        if np.ptp(pool.metric.sentence_score(counts.astype(float))) > 0:
            return
        # Without a matching 4-gram BLEU is 0, but shorter matches still count within a corpus.
        if isinstance(pool.metric, Bleu) and np.ptp(counts[:, MATCHES], axis=0).any():
            return
        if has_sentence_gains and np.ptp(problem.gains(counts)) > 0:
            return
    raise NothingToLearn(
        f"no two candidates of a sentence differ in {pool.metric.name}; check that the references or scores "
        "belong to these lists"
    )


def learn(optimizer: Optimizer, problem: Problem, seed: int) -> Fit:
    """Optimise once."""
    pool = problem.pool
    _require_a_preference(problem)
    fit = optimizer.optimize(problem, step_generator(seed, problem))
    if np.shape(fit.weights) != problem.start.shape or not np.isfinite(fit.weights).all():
        raise InputError(
            f"{optimizer.name} did not find a finite weight for each feature; rescale the features"
        )
    return replace(fit, weights=_normalised(fit, pool, problem.start))


def _normalised(fit: Fit, pool: Pool, start: Array) -> Array:
    """Scaled as Moses scales them. Features that cannot change a ranking keep their start weights."""
    weights = l1_normalised(fit.weights, pool) if fit.rescalable else fit.weights
    return np.where(pool.varying, weights, start)


def _without_outlier_wins(pool: Pool, weights: Array, held: Array) -> Array:
    """Zero a weight whose sign would make sentinel values such as -1e5 win, if that scores better."""
    columns = np.flatnonzero(pool.units.outliers)
    if len(columns):
        counts = [f"{pool.features.names.columns[i]} ({pool.units.outliers[i]:,})" for i in columns]
        warn(
            f"some values of {abridged(counts)} lie far beyond the rest, as sentinel values such as -1e5 do; "
            "for learning, they were clipped to the usual range"
        )
    for column in columns[~held[columns]]:
        winners = pool.features.take(pool.best_rows(weights))
        if not pool.units.any_outlying(winners.column(column), column):
            continue
        without = weights.copy()
        without[column] = 0
        if without[pool.varying].any() and pool.signed_score(without) > pool.signed_score(weights):
            weights = without
    return weights


def _at_length(line: LengthLine, target: float, known: Earlier) -> tuple[Array, str | None]:
    reached = line.at_ratio(target)
    if reached is not None:
        return reached, None
    missed = f"the lists cannot reach a length ratio of {target:g}"
    if known.pool_is_growing:
        return line.toward(target), missed
    return line.at_best_score(), f"{missed}, so the length was set for the best score"
