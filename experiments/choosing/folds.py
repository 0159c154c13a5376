"""Cross-validation of the methods, and of the baselines that need no tuning."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from objectives.support.arrays import Array
from objectives.support.errors import InputError, collected_warnings, require_range
from objectives.support.threads import map_in_threads
from tuning.lists.duplicates import extend_keys, number_distinct
from tuning.lists.kbest import best_in_each
from tuning.method import Method
from tuning.optimizers.base import NothingToLearn, Progress, no_progress
from tuning.pool.base import Pool
from tuning.step import take_step

FIRST = "first candidate"
_MOST_FEATURES = 200  # only this many dense features are tried as the single-feature baseline


@dataclass(frozen=True, eq=False)
class HeldOutPicks:
    """What one method picked for each list of a pool, while that list was held out."""

    rows: Array
    failure: str | None = None  # why it could not be tuned on some fold; the rows are then invalid


def assign_folds(pool: Pool, folds: int, seed: int) -> Array:
    """The fold of each list, at random and of nearly equal sizes. Repeated sentences stay together."""
    require_range("folds", folds, 2, 100)
    groups = repeat_groups(pool)
    sizes = np.bincount(groups)
    if len(sizes) < folds:
        raise InputError(f"{folds} folds need as many different sentences, and there are {len(sizes)}")
    shuffled = np.random.default_rng(seed).permutation(len(sizes))
    fold_of_group, filled = np.empty(len(sizes), int), np.zeros(folds, int)
    for group in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:  # the largest first
        fold_of_group[group] = emptiest = filled.argmin()
        filled[emptiest] += sizes[group]
    return fold_of_group[groups]


def cross_validate(
    pool: Pool,
    methods: Mapping[str, Method],
    start: Array,
    fold_of_list: Array,
    progress: Progress = no_progress,
) -> dict[str, HeldOutPicks]:
    """Tune each method without each fold, and pick that fold's candidates with the weights.

    One fold's pool is in memory at a time, and the methods share it.
    """
    rows = {name: np.zeros(pool.list_count, np.int64) for name in methods}
    failures: dict[str, str] = {}
    folds, done = np.unique(fold_of_list), 0
    for fold in folds:
        held_out = fold_of_list == fold
        for name, outcome in _tune_each(pool.take_lists(np.flatnonzero(~held_out)), methods, start):
            if not isinstance(outcome, NothingToLearn):
                rows[name][held_out] = pool.best_rows(outcome)[held_out]
            elif name not in failures:
                failures[name] = _cause_of_failure(pool, methods[name], start, held_out)
            done += 1
            progress(done, len(folds) * len(methods))
    return {name: HeldOutPicks(rows[name], failures.get(name)) for name in methods}


def repeat_groups(pool: Pool) -> Array:
    """A group number for each list, from 0 up. Repeats of a sentence share one.

    Repeats have the same references. Without references, or with blank ones, they have the same
    candidates, as far as features, lengths and scores show.
    """
    row_keys = extend_keys(extend_keys(pool.features.row_keys(), pool.lengths[:, None]), pool.counts)
    keys = np.add.reduceat(row_keys, pool.offsets[:-1])  # a sum, so that the order does not matter
    if pool.reference_keys is not None:
        keys = np.where(pool.reference_keys == 0, keys, pool.reference_keys)
    return number_distinct(keys)[0]


def best_single_feature(pool: Pool, fold_of_list: Array) -> tuple[str, Array, Array] | None:
    """The baseline that ranks by one feature: its name, its weights, and its held-out rows.

    The name and weights are of the best feature on all sentences. The rows of each fold are picked by the
    best feature on the other folds.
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


def _tune_each(
    pool: Pool, methods: Mapping[str, Method], start: Array
) -> Iterator[tuple[str, Array | NothingToLearn]]:
    outcomes = map_in_threads(lambda method: _tune(pool, method, start), methods.values(), ahead=len(methods))
    return zip(methods, outcomes, strict=True)


def _tune(pool: Pool, method: Method, start: Array) -> Array | NothingToLearn:
    try:
        with collected_warnings():  # they are about a part of the data, and about weights that are not kept
            return take_step(pool, method, start).weights
    except NothingToLearn as failure:
        return failure


def _cause_of_failure(pool: Pool, method: Method, start: Array, held_out: Array) -> str:
    """Why a fold failed. A method's own message blames the whole input, so it is used only if that fails."""
    on_everything = _tune(pool, method, start)
    if isinstance(on_everything, NothingToLearn):
        return str(on_everything)
    return (
        f"{pool.features.names.source} has too few sentences to learn from for cross-validation: they all "
        f"fell into one fold, and the other folds ({(~held_out).sum():,} of {pool.list_count:,} sentences) "
        "have no candidates that differ enough in both features and score. Add sentences, or use `tune`, "
        "which needs no folds"
    )
