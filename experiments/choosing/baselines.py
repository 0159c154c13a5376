"""What could be done without tuning: take the first candidate, or rank by one feature."""

import numpy as np

from objectives.support.arrays import Array
from tuning.lists.kbest import best_in_each
from tuning.pool.base import Pool

FIRST = "first candidate"
_MOST_FEATURES = 200  # the first so many dense ones are tried


def best_single_feature(pool: Pool, fold_of_list: Array) -> tuple[str, Array, Array] | None:
    """Its name and its weights, by all the sentences; and the rows that each fold's own best feature picks.

    A feature is tried in both directions, since it may be a cost.
    """
    names = pool.features.names
    columns = np.flatnonzero(pool.varying[: names.dense_width])[:_MOST_FEATURES]
    rules = [(column, sign) for column in columns for sign in (1, -1)]
    if not rules:
        return None
    picks = [best_in_each(sign * pool.features.column(column), pool.offsets) for column, sign in rules]

    def best_on(lists: Array) -> int:
        totals = np.array([pool.counts[rows[lists]].sum(axis=0, dtype=float) for rows in picks])
        return int(np.argmax(pool.metric.sign * pool.metric.score(totals)))

    held_out = np.zeros(pool.list_count, np.int64)
    for fold in np.unique(fold_of_list):
        held_out[fold_of_list == fold] = picks[best_on(fold_of_list != fold)][fold_of_list == fold]
    column, sign = rules[best_on(np.ones(pool.list_count, bool))]
    weights = np.zeros(names.width)
    weights[column] = sign
    return f"{'highest' if sign > 0 else 'lowest'} {names.columns[column]} alone", weights, held_out
