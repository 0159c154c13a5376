"""A dataset with `loop = false`: each run tunes once on all of its lists, as `mttune tune` does.

The pool is then the same for every variant, seed and fold, so a worker builds it once.
"""

import secrets
from dataclasses import replace

import numpy as np

from experiments.choosing.folds import assign_folds
from experiments.harness.fingerprints import described
from experiments.harness.store import key_of
from objectives.support.arrays import Array
from objectives.support.errors import collected_warnings
from tuning.decoders.base import Decoder
from tuning.decoders.replay import Replay
from tuning.lists.kbest import KBestLists
from tuning.loop import Iteration, LoopResult, Translation, translate
from tuning.method import Method
from tuning.pool.base import Pool
from tuning.pool.evaluation import evaluate_rows
from tuning.pool.targets import AnyAssessor
from tuning.step import take_step
from tuning.weights import Weights

NO_LOOP = "there is no loop"
_latest_pool: dict[str, Pool] = {}  # one is enough, since the runs on one dataset come one after another


class FixedLists(Replay):
    """Stored lists that are tuned on all at once."""

    token: str  # the same in every copy of these lists, so that a worker can reuse their pool

    def __init__(self, lists: KBestLists) -> None:
        super().__init__(lists)
        object.__setattr__(self, "token", secrets.token_hex(8))

    def tune(
        self,
        assessor: AnyAssessor,
        start: Weights,
        method: Method,
        test_set: tuple[Decoder, AnyAssessor] | None,
        folds: int | None,
    ) -> LoopResult:
        """The result in the form of a loop of one iteration. With `folds`, its test output is held out."""
        assessor.warn_of_mismatch(self.lists)
        pool = self._pool(assessor)
        names = pool.features.names
        vector = start.vector(names)
        step = take_step(pool, method, vector)
        weights = start.updated(names, step.weights)
        before = Iteration(0, start, None, evaluate_rows(pool, pool.best_rows(vector)), len(pool))
        after = replace(
            before, number=1, weights=weights, objective=step.objective.name, evaluation=step.evaluation
        )
        test: Translation | None
        if folds:
            test = Translation.of(self._held_out(pool, vector, method, folds), assessor)
        else:
            test = translate(*test_set, weights) if test_set else None
        no_effect = [names.columns[column] for column in np.flatnonzero(~pool.varying)]
        return LoopResult(weights, [before, after], after, NO_LOOP, test, step.hint, no_effect)

    def _pool(self, assessor: AnyAssessor) -> Pool:
        key = key_of(self.token, described(assessor.metric))
        if (pool := _latest_pool.get(key)) is None:
            _latest_pool.clear()
            pool = _latest_pool[key] = assessor.pool([assessor.count(self.lists)])
        return pool

    def _held_out(self, pool: Pool, start: Array, method: Method, folds: int) -> KBestLists:
        """Each sentence's best candidate under weights that were tuned on the other folds."""
        lists, listed = self.lists, pool.sentences[pool.offsets[:-1]]
        fold_of_list = assign_folds(pool, folds, method.seed)
        fold_of_row = fold_of_list[np.searchsorted(listed, lists.sentences)]
        scores = np.empty(len(lists))
        for fold in range(folds):
            with collected_warnings():  # discarded, since the step on all sentences has given them
                step = take_step(pool.take_lists(np.flatnonzero(fold_of_list != fold)), method, start)
            scores[fold_of_row == fold] = lists.features.scores(step.weights)[fold_of_row == fold]
        return lists.take(lists.best_rows(scores))
