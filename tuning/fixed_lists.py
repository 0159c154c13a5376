"""Tuning on fixed lists."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from objectives.metrics.base import Metric
from objectives.metrics.bleu import Bleu
from objectives.metrics.by_name import MetricLike, MetricOptions
from objectives.objective import ObjectiveLike
from objectives.support.arguments import flexible
from objectives.support.display import Row, Tabular
from objectives.support.errors import InputError, require_range
from objectives.support.own_code import label_of
from tuning.formats.lists import ListOptions, ListsLike
from tuning.formats.weight_files import WeightsLike
from tuning.length.search import Chooser, Trial
from tuning.lists.consensus import SomeConsensus
from tuning.method import DEFAULT_SEED, Method, MethodLike, OptimizerSettings
from tuning.optimizers.base import Progress, no_progress
from tuning.pool.base import Pool
from tuning.pool.building import Target, TargetReading, pool_and_start, with_additions
from tuning.pool.evaluation import Evaluation, evaluate_oracle, evaluate_rows
from tuning.pool.held_out import Picks, TestSet, read_test_set
from tuning.step import take_step
from tuning.weights import Weights


@dataclass(frozen=True, repr=False)
class TuningResult(Tabular):
    """The tuned weights, and the tuning set's figures before and after.

    Attributes:
        weights: The tuned weights.
        before: The score and length ratio of the 1-bests under the start weights.
        after: The same under the tuned weights.
        oracle: The same for each list's best candidate, which is about the most that any weights could reach.
        optimizer: The optimiser's name.
        objective: The objective's name. For `auto` and `calibrated`, it is the one that they chose.
        no_effect: The features that are constant inside every list.
        trace: The optimiser's diagnostics, such as its value after each epoch.
        hint: Advice, if the output is too short or too long, or worse than at the start.
        trials: What `auto` or `calibrated` tried.
        spreads: How much each dense feature varies within lists, as a standard deviation.
        test: `before`, `after` and `oracle` on the test set, if there is one.
        seed: The seed that was used.
        metric: The metric of the scores.
    """

    weights: Weights
    before: Evaluation
    after: Evaluation
    oracle: Evaluation
    optimizer: str
    objective: str
    no_effect: list[str]
    trace: dict[str, object]
    hint: str | None
    trials: Sequence[Trial] = ()
    spreads: Mapping[str, float] = field(default_factory=dict)
    test: Picks | None = None
    seed: int = DEFAULT_SEED
    metric: Metric = field(default_factory=Bleu)

    def rows(self) -> list[Row]:
        """One for each of before, after and the oracle, and three more for a test set."""
        parts = {"tuning": self, "held-out": self.test}
        return [
            {"stage": stage, "lists": name, **asdict(getattr(part, stage))}
            for name, part in parts.items()
            if part
            for stage in ("before", "after", "oracle")
        ]

    def __repr__(self) -> str:
        change = f"from {self.before.brief} to {self.after.brief}"
        return f"<TuningResult: {self.optimizer} with {self.objective}, {change}>"


@flexible
def tune(
    lists: ListsLike | Pool,
    target: Target | None = None,
    method: MethodLike | None = None,
    *,
    optimizer: MethodLike = "pro",
    objective: ObjectiveLike | Chooser | None = None,
    metric: MetricLike = "bleu",
    start: WeightsLike | None = None,
    seed: int = DEFAULT_SEED,
    iterations: int | None = None,
    progress: Progress = no_progress,
    length_ratio: float | None = None,
    consensus: SomeConsensus = (),
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    reading: TargetReading | None = None,
    test: Any = None,
    held_out: TestSet | None = None,
    **settings: OptimizerSettings,
) -> TuningResult:
    """Learn weights from k-best lists, in one step on all their candidates.

    Args:
        lists: Paths, a Moses work folder, lists in memory, a pool, a Simulation, or what `fetch_data` gave.
        target: The references, or an outside score for each candidate. Leave it out for a pool, a
            Simulation, the result of `fetch_data`, or a Moses folder with features.dat and scores.dat files.
        method: How to learn: a name such as "mira" or "pro:bp-smoothed", an Optimizer, or a Method.
        optimizer: The same as `method`. Give only one of the two.
        objective: What the optimiser maximises. By default it is the optimiser's usual one.
        metric: A name, a Metric, or a function of (hypothesis, references).
        start: The start weights. Derived features that they name, such as `Length`, are added.
        seed: The same seed gives the same weights.
        iterations: Rounds of optimising and reranking. By default 1, or 5 if the objective uses earlier ones.
        progress: A function of (steps done, steps in all).
        length_ratio: The weights are then moved until the output is this long.
        consensus: Consensus features to add, as in ["chrf", "bleu"].
        options: How text is prepared and scored, as in `tokenize="13a"`.
        list_options: How lists are read and what is added to them, as in `length_feature=True`.
        reading: How references are read, or outside `scores` to tune toward.
        test: Held-out (lists, references), or a pool. It is scored before and after, but not tuned on.
            `tables(result)` then says whether the change is significant.
        held_out: The test set's `test_references`, `test_scores` and `test_features`, if `test` is lists.
        settings: Those of the optimiser, such as `pairs=20` or `classic=True`.

    Returns:
        The weights, with the scores and length ratios before and after.

    Examples:
        >>> import mttune
        >>> lists = [
        ...     [("a cat", {"LM": -2.0, "Words": 2}), ("the cat sat on the mat", {"LM": -5.0, "Words": 6})],
        ...     [("a dog", {"LM": -3.0, "Words": 2}), ("the dog ran to the door", {"LM": -7.0, "Words": 6})],
        ... ]
        >>> references = ["the cat sat on the mat", "the dog ran to the door"]
        >>> result = mttune.tune(lists, references, start={"LM": 1.0, "Words": 0.0})
        >>> round(result.before.bleu), round(result.after.bleu)
        (0, 100)
    """
    if method is not None and optimizer != "pro":
        raise InputError("`method` and `optimizer` both name the optimiser; give one")
    method = Method(optimizer if method is None else method, objective, seed, length_ratio, **settings)
    if iterations is not None:
        require_range("iterations", iterations, 1, 1000)
    list_options = with_additions(list_options, options, consensus, method.is_classic)
    pool, start_weights = pool_and_start(lists, target, metric, start, options, list_options, reading)
    test_pool = read_test_set(test, held_out, pool, start_weights, options, list_options, reading)
    names = pool.features.names
    if start_weights and names.width:
        start_weights.check_cover(names)
    start_vector = start_weights.vector(names)

    step = take_step(pool, method, start_vector, rounds=iterations, progress=progress)
    spreads = (pool.units.sizes * pool.varying)[: names.dense_width].tolist()
    weights = start_weights.updated(names, step.weights)
    return TuningResult(
        weights=weights,
        before=evaluate_rows(pool, pool.best_rows(start_vector)),
        after=step.evaluation,
        oracle=evaluate_oracle(pool),
        optimizer=label_of(method.resolve(pool.metric)[0]),
        objective=label_of(step.objective),
        no_effect=[name for name, varies in zip(names.columns, pool.varying, strict=True) if not varies],
        trace=step.trace,
        hint=step.hint,
        trials=step.trials,
        spreads=dict(zip(names.columns[: names.dense_width], spreads, strict=True)),
        test=None if test_pool is None else Picks.of(test_pool, start_weights, weights),
        seed=method.seed,
        metric=pool.metric,
    )
