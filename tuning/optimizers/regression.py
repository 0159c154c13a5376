"""Tuning as linear regression (Bazrafshan, Chung and Gildea 2012).

PRO asks a classifier which of two candidates is the better. Regression asks by how much, under a
squared loss. Summed over all pairs of a list, that is regression on values centred within the list,
so it needs no sampling and no seed, and has a closed-form solution.
"""

import numpy as np

from tuning.optimizers.base import Fit, NothingToLearn, Optimizer, Problem
from tuning.optimizers.numerics.linear_models import regress
from tuning.optimizers.numerics.scaling import standard_view
from tuning.optimizers.settings import RegressionSettings


class Regression(RegressionSettings, Optimizer):
    """Ridge regression of each candidate's gain on its features.

    Attributes:
        shrinkage: The L2 penalty, in units of sentences.
    """

    name = "regression"

    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit:
        pool, view = problem.pool, standard_view(problem.pool)
        # In words, so that a long sentence counts for more, as it does in a corpus score.
        gains, starts = problem.gains_in_words(pool.words), pool.offsets[:-1]
        if (np.maximum.reduceat(gains, starts) == np.minimum.reduceat(gains, starts)).all():
            raise NothingToLearn(
                "no two candidates of a sentence differ in gain; do the references belong to these lists?"
            )
        weights = regress(view.pool, gains, self.shrinkage / pool.list_count)
        return Fit(view.to_original(weights))
