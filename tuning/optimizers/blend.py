"""The mean of several optimisers' weights, with its length then set.

Regression fits the whole list and has low variance. MIRA and risk fit the top of the list and have low
bias. Their errors partly cancel in the mean. Averaging weights changes the length ratio, so the length
is set again afterwards.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from objectives.metrics.base import Metric
from objectives.objective import Corpus, Objective
from objectives.support.arrays import Array, return_freed_memory
from objectives.support.errors import InputError
from objectives.support.threads import map_in_threads
from tuning.length.line import LengthLine
from tuning.optimizers.base import Fit, NothingToLearn, Optimizer, Problem, no_progress
from tuning.optimizers.mira import Mira
from tuning.optimizers.numerics.scaling import standard_view
from tuning.optimizers.regression import Regression
from tuning.optimizers.risk import Risk
from tuning.optimizers.settings import BlendSettings
from tuning.pool.base import Pool

# MIRA is there with a small step and a large one, since which is better differs between systems.
# The mixture was chosen on real lists: see docs/results.md.
USUAL_MEMBERS = (
    Regression(),
    Mira(set_length=False),
    Mira(max_step=0.03, epochs=30, set_length=False),
    Risk(),
)
_CANCELLED = 0.01  # a mean of weights of spread 1 that has less spread than this is rounding error


class Blend(BlendSettings, Optimizer):
    """The mean of other optimisers' weights.

    Toward the corpus score, each member maximises its usual objective and the length is set afterwards.
    Any other objective is used by every member that can use it, and determines the length.

    Attributes:
        members: The optimisers, or their names. By default they are regression, risk, and MIRA twice.
        set_length: Toward the corpus score, end by setting the length.
    """

    name = "blend"

    def default_objective(self, metric: Metric) -> Objective:
        return Corpus()

    def check(self, objective: Objective) -> None:
        """Every objective is accepted: a member that cannot use it takes its usual one."""

    def fixed_columns(self, pool: Pool) -> Array:
        return np.any([member.fixed_columns(pool) for member in self.members or USUAL_MEMBERS], axis=0)

    def held_columns(self, pool: Pool) -> Array:
        held_by_all = np.all([member.held_columns(pool) for member in self.members or USUAL_MEMBERS], axis=0)
        return self.fixed_columns(pool) | held_by_all

    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit:
        pool, view = problem.pool, standard_view(problem.pool)
        members = self.members or USUAL_MEMBERS
        member_weights, scores, failures, fixed_spreads = [], [], [], []
        for done, fit in enumerate(self._member_fits(problem, rng), 1):
            if isinstance(fit, NothingToLearn):
                failures.append(fit)
                continue
            # So that the members count alike, each one's scores get the same spread within lists.
            member_weights.append(view.pool.at_spread(view.to_standard(fit.weights)))
            scores.append(pool.signed_score(fit.weights))
            if not fit.rescalable:
                fixed_spreads.append(view.pool.spread(view.to_standard(fit.weights)))
            problem.progress(done, len(members))
            if pool.features.is_packed:
                return_freed_memory()
        if not member_weights:
            raise failures[0]
        mean = np.mean(member_weights, axis=0)
        # If the members' weights cancel out, the first member's are used.
        weights = view.to_original(mean if view.pool.spread(mean) > _CANCELLED else member_weights[0])
        # Held weights fix the scale, so the mean takes that of the members that kept them.
        if fixed_spreads:
            weights *= np.mean(fixed_spreads) / (view.pool.spread(view.to_standard(weights)) or 1.0)
        held = self.held_columns(pool)
        weights[held] = problem.start[held]
        if self.set_length and isinstance(problem.objective, Corpus):
            weights = LengthLine(pool, weights, held).at_best_length()
        return Fit(weights, {"merit_by_member": scores}, rescalable=not weights[held & pool.varying].any())

    def _member_fits(self, problem: Problem, rng: np.random.Generator) -> Iterable[Fit | NothingToLearn]:
        members = self.members or USUAL_MEMBERS
        # A packed pool has no room for two members at once, and a user's own may not be safe in threads.
        each = map if problem.pool.features.is_packed or self.members else map_in_threads
        return each(partial(_fit_of, problem), zip(members, rng.spawn(len(members)), strict=True))


def _fit_of(problem: Problem, task: tuple[Optimizer, np.random.Generator]) -> Fit | NothingToLearn:
    member, rng = task
    try:
        return member.optimize(
            replace(problem, objective=_objective_for(member, problem), progress=no_progress), rng
        )
    except NothingToLearn as failure:  # such as PRO, when no pair passes its threshold
        return failure


def _objective_for(member: Optimizer, problem: Problem) -> Objective:
    try:
        member.check(problem.objective)
    except InputError:
        return member.default_objective(problem.pool.metric)
    return problem.objective
