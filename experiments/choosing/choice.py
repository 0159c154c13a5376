"""Cross-validate several methods, pick one, tune it on all the sentences, and evaluate it on a test set."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from experiments.choosing.decision import (
    Standing,
    advice_on_test_set,
    advice_to_keep_the_start,
    advice_to_use,
    best_first,
    decide,
    standings_of,
)
from experiments.choosing.folds import FIRST, assign_folds, best_single_feature, cross_validate, repeat_groups
from experiments.choosing.variants import UNTUNED, Variants, for_folds, methods_of
from experiments.judging.significance.difference import Difference, gains_over
from objectives.metrics.base import Metric
from objectives.metrics.by_name import MetricLike, MetricOptions
from objectives.support.arguments import flexible
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular
from objectives.support.errors import InputError, warn
from tuning.formats.lists import ListOptions, ListsLike
from tuning.formats.weight_files import WeightsLike
from tuning.lists.consensus import SomeConsensus
from tuning.method import DEFAULT_SEED, Method
from tuning.optimizers.base import Progress, no_progress
from tuning.pool.base import Pool
from tuning.pool.building import Target, TargetReading, pool_and_start, with_additions
from tuning.pool.evaluation import Evaluation
from tuning.pool.held_out import Picks, TestSet, read_test_set
from tuning.step import require_something_to_learn, take_step
from tuning.weights import Weights

DEFAULT_FOLDS = 3


@dataclass(frozen=True)
class OnTestSet:
    """The start weights and the tuned weights on a test set."""

    before: Evaluation
    after: Evaluation
    oracle: Evaluation
    gain: Difference
    metric: Metric | None = None  # the test set's own, which `tune` allows to differ from the tuning metric

    def to_json(self) -> dict[str, Any]:
        stages = {"before": self.before, "after": self.after, "oracle": self.oracle}
        return {**{stage: asdict(figures) for stage, figures in stages.items()}, **self.gain.to_json()}


@dataclass(frozen=True)
class Choice(Tabular):
    """Which method to use on some lists, its weights, and how every variant did on held-out sentences.

    Attributes:
        chosen: The name of the method to use.
        weights: Its weights, tuned on all the sentences.
        variants: The held-out figures of each variant, best first.
        default: The variant that is chosen unless another is significantly better.
        test: The start weights and the chosen ones on the test set, if there is one.
        metric: The metric of the scores.
        signature: The metric's settings, as text for a paper.
        sentences: The number of tuning sentences.
        folds: The number of cross-validation folds.
        hint: Advice, if the output is too short or too long, or worse than at the start.
        baselines: The held-out figures of the first candidate, and of the best single feature.
    """

    chosen: str
    weights: Weights
    variants: list[Standing]
    default: str
    test: OnTestSet | None
    metric: Metric
    signature: str
    sentences: int
    folds: int
    hint: str | None
    baselines: list[Standing]

    @property
    def advice(self) -> str:
        """What to use, what it gains, and how sure that is."""
        if self.chosen == UNTUNED:
            return advice_to_keep_the_start(
                self.ranking, self.standing(self.default), self.weights, self.metric
            )
        advice = advice_to_use(self.standing(self.chosen), self.variants[0], self.default, self.metric)
        return f"{advice} {advice_on_test_set(self.test.gain, self.metric)}" if self.test else advice

    @property
    def ranking(self) -> list[Standing]:
        """The variants and the baselines, best first."""
        return best_first([*self.variants, *self.baselines], self.metric)

    def standing(self, name: str) -> Standing:
        return next(standing for standing in self.ranking if standing.name == name)

    def rows(self) -> list[Row]:
        """One row for each variant, best first, and then for each baseline. Changes are from the start."""
        no_gain = {"difference": None, "low": None, "high": None, "p": None}
        return [
            {
                "name": variant.name,
                **asdict(variant.held_out),
                **(variant.gain.to_json() if variant.gain else no_gain),
                "chosen": variant.name == self.chosen,
            }
            for variant in (*self.variants, *self.baselines)
        ]

    def __repr__(self) -> str:
        return f"<Choice: {self.chosen}, held out {self.standing(self.chosen).held_out.brief}>"


@flexible
def choose(
    lists: ListsLike | Pool,
    target: Target | None = None,
    *,
    metric: MetricLike = "bleu",
    start: WeightsLike | None = None,
    variants: Variants | None = None,
    folds: int = DEFAULT_FOLDS,
    seed: int = DEFAULT_SEED,
    test: Any = None,
    progress: Progress = no_progress,
    consensus: SomeConsensus = (),
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    reading: TargetReading | None = None,
    held_out: TestSet | None = None,
) -> Choice:
    """Find out by cross-validation which method suits these lists, and tune it on all of them.

    Args:
        lists: The k-best lists, in any form that `tune` takes.
        target: The references, or an outside score for each candidate.
        metric: The metric to tune toward, and to choose by.
        start: The start weights, which take part as the variant `untuned`.
        variants: The methods to try, as a list or a dict by name. Each is a name such as "mira" or
            "pro:bp-smoothed", a Method, an optimiser or an objective. By default they are every optimiser,
            and PRO with the fixes of Nakov et al. (2012).
        folds: The number of cross-validation folds.
        seed: The same seed gives the same folds and weights.
        test: Held-out (lists, references), or a pool. It is only reported on, and is not used to choose.
        progress: A function of (steps done, steps in all).
        consensus: Consensus features to add, as in ["chrf", "bleu"].
        options: How text is prepared and scored.
        list_options: How lists are read, and what is added to them.
        reading: How references are read, or outside `scores` to tune toward.
        held_out: The test set's references, scores and features, if `test` is lists.

    Returns:
        The chosen method, its weights, and how every variant did on held-out sentences.

    Examples:
        >>> import mttune
        >>> choice = mttune.choose(mttune.Simulation(sentences=60), variants=["pro", "regression"])
        >>> sorted(variant.name for variant in choice.variants)
        ['pro', 'regression', 'untuned']
    """
    list_options = with_additions(list_options, options, consensus)
    pool, start_weights = pool_and_start(lists, target, metric, start, options, list_options, reading)
    if test_pool := read_test_set(test, held_out, pool, start_weights, options, list_options, reading):
        require_same_metric(pool, test_pool)
    require_something_to_learn(pool)
    names = pool.features.names
    methods = methods_of(variants, pool.metric, seed, bool(start_weights))
    if start_weights:
        start_weights.check_cover(names)
    start_vector = start_weights.vector(names)

    fold_of_list = assign_folds(pool, folds, seed)
    picks = _held_out_picks(
        pool, for_folds(methods) if variants is None else methods, start_vector, fold_of_list, progress
    )
    default = next(iter(picks))
    picks[UNTUNED] = pool.best_rows(start_vector)
    baselines, untuned_weights = {FIRST: pool.offsets[:-1]}, {UNTUNED: start_vector}
    if single := best_single_feature(pool, fold_of_list):
        name, untuned_weights[name], baselines[name] = single
    standings = standings_of(pool, picks | baselines, default, seed)
    # Start weights mean that the result goes to a decoder, which cannot search with a single feature.
    challengers = {name: baselines[name] for name in baselines if name != FIRST and not start_weights}
    chosen = decide(pool, picks | challengers, standings, default, seed)

    if chosen in methods:
        step = take_step(pool, methods[chosen], start_vector)
        vector, hint = step.weights, step.hint
    else:
        vector, hint = untuned_weights[chosen], None
    weights = start_weights.updated(names, vector)
    tested = judge_on_test_set(test_pool, start_weights, weights, seed) if test_pool else None
    return Choice(
        chosen,
        weights,
        [standing for standing in standings if standing.name in picks],
        default,
        tested,
        pool.metric,
        pool.signature,
        pool.list_count,
        folds,
        hint,
        [standing for standing in standings if standing.name in baselines],
    )


def judge_on_test_set(pool: Pool, start: Weights, tuned: Weights, seed: int) -> OnTestSet:
    return tested(Picks.of(pool, start, tuned), seed)


def tested(picks: Picks, seed: int) -> OnTestSet:
    """The figures of a test set, with the significance test of the change."""
    pool, (before, after) = picks.pool, picks.rows
    (gain,) = gains_over(pool.counts[before], [pool.counts[after]], pool.metric, seed, repeat_groups(pool))
    return OnTestSet(picks.before, picks.after, picks.oracle, gain, pool.metric)


def require_same_metric(pool: Pool, test_pool: Pool) -> None:
    """The test set's score is reported under the name and signature of the tuning metric."""
    ours, theirs = (f"{metric.name}|{metric.settings()}" for metric in (pool.metric, test_pool.metric))
    if ours != theirs or pool.metric.sign != test_pool.metric.sign:
        raise InputError(
            f"the test set {test_pool.features.names.source} was scored by {theirs}, but "
            f"{pool.features.names.source} by {ours}; score both by the same metric with the same settings, "
            "or give both outside scores"
        )


def _held_out_picks(
    pool: Pool, methods: Mapping[str, Method], start: Array, fold_of_list: Array, progress: Progress
) -> dict[str, Array]:
    """Each variant's row for each list, without the variants that could not be tuned."""
    found = cross_validate(pool, methods, start, fold_of_list, progress)
    failures = {name: held_out.failure for name, held_out in found.items() if held_out.failure}
    if len(failures) == len(found):
        raise InputError(next(iter(failures.values())))
    for name, failure in failures.items():
        warn(f"{name} is left out: {failure}")
    return {name: held_out.rows for name, held_out in found.items() if name not in failures}
