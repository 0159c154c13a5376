"""Tuning on fixed lists."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

from objectives.metrics.base import Metric
from objectives.objective import ObjectiveLike
from objectives.support.display import Row, Tabular
from objectives.support.errors import require_range
from tuning.formats.lists import ListsLike
from tuning.formats.weight_files import WeightsLike, load_weights
from tuning.length.search import Chooser, Trial
from tuning.lists.consensus import SomeConsensus
from tuning.lists.derived import labelled
from tuning.method import DEFAULT_SEED, Method
from tuning.optimizers.base import Optimizer, Progress, no_progress
from tuning.pool.base import Pool
from tuning.pool.building import Target, as_pool
from tuning.pool.evaluation import Evaluation, evaluate_oracle, evaluate_rows
from tuning.step import take_step
from tuning.weights import Weights


@dataclass(frozen=True, repr=False)
class TuningResult(Tabular):
    """The tuned weights, and the tuning set's figures before, after and for the oracle."""

    weights: Weights
    before: Evaluation
    after: Evaluation
    oracle: Evaluation  # each list's best candidate: about the most that any weights could reach
    optimizer: str
    objective: str  # for auto and calibrated, what they chose
    no_effect: list[str]  # features that are constant inside every list
    trace: dict[str, object]
    hint: str | None  # advice, if the output is too short or too long, or worse than at the start
    trials: Sequence[Trial] = ()  # what auto or calibrated tried
    spreads: Mapping[str, float] = field(default_factory=dict)  # of each dense feature, within lists

    def rows(self) -> list[Row]:
        """One for each of before, after and the oracle."""
        stages = {"before": self.before, "after": self.after, "oracle": self.oracle}
        return [{"stage": stage, **asdict(figures)} for stage, figures in stages.items()]

    def __repr__(self) -> str:
        change = f"from {self.before.brief} to {self.after.brief}"
        return f"<TuningResult: {self.optimizer} with {self.objective}, {change}>"


def tune(
    lists: ListsLike | Pool,
    target: Target | None = None,
    *,
    optimizer: str | Optimizer = "pro",
    objective: ObjectiveLike | Chooser | None = None,
    metric: str | Metric = "bleu",
    start: WeightsLike | None = None,
    seed: int = DEFAULT_SEED,
    iterations: int | None = None,
    progress: Progress = no_progress,
    length_ratio: float | None = None,
    consensus: SomeConsensus = (),
) -> TuningResult:
    """Learn weights toward `target`: the references, or an outside score for each candidate.

    Lists, references and start weights may be given as paths. A pool already has its target and its
    metric. Objectives that need earlier iterations get five by default, with reranking in place of
    decoding. With `length_ratio`, the weights are then moved until the output is that long.
    `consensus` adds such features, as in ["chrf", "bleu"]. So do start weights that name derived features.
    """
    method = Method(optimizer, objective, seed, length_ratio)
    if iterations is not None:
        require_range("iterations", iterations, 1, 1000)
    start_weights = load_weights(start)
    pool = as_pool(lists, target, metric, consensus, start=start_weights, sparse_by_name=method.is_classic)
    names = pool.features.names
    start_weights = labelled(start_weights, names)
    if start_weights and names.width:
        start_weights.check_cover(names)
    start_vector = start_weights.vector(names)

    step = take_step(pool, method, start_vector, rounds=iterations, progress=progress)
    spreads = (pool.units.sizes * pool.varying)[: names.dense_width].tolist()
    return TuningResult(
        weights=start_weights.updated(names, step.weights),
        before=evaluate_rows(pool, pool.best_rows(start_vector)),
        after=step.evaluation,
        oracle=evaluate_oracle(pool),
        optimizer=method.resolve(pool.metric)[0].name,
        objective=step.objective.name,
        no_effect=[name for name, varies in zip(names.columns, pool.varying, strict=True) if not varies],
        trace=step.trace,
        hint=step.hint,
        trials=step.trials,
        spreads=dict(zip(names.columns[: names.dense_width], spreads, strict=True)),
    )
