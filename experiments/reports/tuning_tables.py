"""What `tune`, `choose` and the loop found, as tables and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from experiments.choosing.choice import Choice, OnTestSet
from experiments.choosing.decision import Standing
from experiments.choosing.folds import FIRST
from experiments.choosing.variants import UNTUNED
from experiments.judging.significance.difference import Difference
from experiments.reports.table import Table, gain_cells, number, table_of
from objectives.metrics.base import Metric
from objectives.support.display import changed_fields
from objectives.support.errors import abridged
from tuning.fixed_lists import TuningResult
from tuning.pool.base import Pool
from tuning.pool.evaluation import Evaluation
from tuning.weights import Weights

if TYPE_CHECKING:  # importing the simulator and SciPy would slow the start of `tune`
    from tuning.decoders.simulator.imitation import Imitation
    from tuning.loop import Iteration, LoopResult

_MOST_WEIGHTS = 30
_STAGES = ("before", "after", "oracle")


def tuning_tables(pool: Pool, result: TuningResult, tested: OnTestSet | None) -> list[Table]:
    title = (
        f"{result.optimizer} with {result.objective}, on {pool.list_count:,} sentences and "
        f"{pool.seen.sum():,} candidates ({len(pool):,} distinct)"
    )
    return result_tables(result, tested, title, pool.metric, [pool.signature])


def result_tables(
    result: TuningResult, tested: OnTestSet | None, title: str, own_metric: Metric, notes: list[str]
) -> list[Table]:
    metric = own_metric.name
    rows = [{"lists": "tuning", "": stage, **_figures(getattr(result, stage), metric)} for stage in _STAGES]
    if tested:
        test_metric = tested.metric or own_metric
        rows += [
            {"lists": "held-out", "": stage, **_figures(getattr(tested, stage), test_metric.name)}
            for stage in _STAGES
        ]
        change, interval, p = gain_cells(tested.gain, test_metric.digits)
        notes.insert(
            0, f"Held out, tuning changes {test_metric.label} by {change}: 95% interval {interval}, p = {p}."
        )
    tables = [table_of(title, rows, notes, 2)]
    if result.trials:
        tables.append(_trial_table(result, metric))
    notes = [
        "spread: how far a feature typically lies from its list's mean. Weight times spread is its influence."
    ]
    if result.no_effect:
        notes.append(
            f"No effect (constant inside every list, so left as they were): {abridged(result.no_effect, 12)}"
        )
    return [*tables, weights_table(result.weights, notes, result.spreads)]


def tuning_json(pool: Pool, result: TuningResult, tested: OnTestSet | None) -> dict[str, Any]:
    return {
        **{stage: asdict(getattr(result, stage)) for stage in _STAGES},
        "test": tested.to_json() if tested else None,
        "weights": result.weights.to_json(),
        "spreads": dict(result.spreads),
        "signature": pool.signature,
        "optimizer": result.optimizer,
        "objective": result.objective,
        "trials": [
            {"objective": trial.objective.name, **(asdict(trial.evaluation) if trial.evaluation else {})}
            for trial in result.trials
        ],
        "no_effect": result.no_effect,
        "hint": result.hint,
        "trace": result.trace,
        "sentences": pool.list_count,
        "candidates": int(pool.seen.sum()),
        "distinct_candidates": len(pool),
    }


def loop_tables(result: "LoopResult", metric: str, signature: str) -> list[Table]:
    rows = [
        {
            "iteration": _iteration_name(iteration, result),
            "objective": iteration.objective or "(start)",
            **_figures(iteration.evaluation, metric),
            "pool": f"{iteration.pool_size:,}",
        }
        for iteration in result.iterations
    ]
    if result.test:
        rows.append(
            {"iteration": "test", "objective": "", **_figures(result.test.evaluation, metric), "pool": ""}
        )
    return [
        table_of(f"Stopped: {result.stopped_because}", rows, [signature], 2),
        weights_table(result.weights, []),
    ]


def imitation_tables(imitation: "Imitation") -> list[Table]:
    rows = [[row["statistic"], f"{row['real']:.3g}", f"{row['simulated']:.3g}"] for row in imitation.rows()]
    settings = [[name, f"{value:g}"] for name, value in changed_fields(imitation.simulation).items()]
    return [
        Table("The real list and its imitation", ["statistic", "real", "simulated"], rows),
        Table("Fitted settings", ["key", "value"], settings, ["These are keys of a study's [[dataset]]."]),
    ]


def weights_table(weights: Weights, notes: list[str], spreads: Mapping[str, float] | None = None) -> Table:
    values = {row["feature"]: row["weight"] for row in weights.rows()}
    largest = set(sorted(values, key=lambda name: -abs(values[name]))[:_MOST_WEIGHTS])
    rows = []
    for name in filter(largest.__contains__, values):
        rows.append({"feature": name, "weight": f"{values[name]:.4g}"})
        if spreads:
            rows[-1]["spread"] = f"{spreads[name]:.3g}" if name in spreads else ""
    title = (
        "Weights" if len(values) == len(largest) else f"The {len(largest)} largest of {len(values):,} weights"
    )
    return table_of(title, rows, notes)


def choice_table(choice: Choice) -> Table:
    metric = choice.metric
    rows = []
    start_is_first = choice.standing(FIRST).held_out.brief == choice.standing(UNTUNED).held_out.brief
    for variant in choice.ranking:
        if start_is_first and variant.name == FIRST:
            continue
        row = {"variant": f"{variant.name} (chosen)" if variant.name == choice.chosen else variant.name}
        if start_is_first and variant.name == UNTUNED:
            row["variant"] += f" = {FIRST}"
        row[metric.label] = number(variant.held_out.score, metric.digits)
        if variant.held_out.length_ratio is not None:
            row["length ratio"] = number(variant.held_out.length_ratio, 3)
        row["change"], row["95% interval"], row["p"] = gain_cells(variant.gain, metric.digits)
        rows.append(row)
    title = f"Held out in {choice.folds} folds of {choice.sentences:,} sentences, against the untuned weights"
    correction = (
        f"Intervals and p allow for the number of rows; the default, {choice.default}, is corrected least."
    )
    return table_of(title, rows, [correction, choice.signature])


def choice_tables(choice: Choice) -> list[Table]:
    weights = weights_table(choice.weights, [])
    return [choice_table(choice), replace(weights, title=f"{weights.title}, from {choice.chosen}")]


def choice_json(choice: Choice) -> dict[str, Any]:
    return {
        "chosen": choice.chosen,
        "default": choice.default,
        "advice": choice.advice,
        "variants": list(map(_standing_json, choice.variants)),
        "baselines": list(map(_standing_json, choice.baselines)),
        "test": choice.test.to_json() if choice.test else None,
        "weights": choice.weights.to_json(),
        "signature": choice.signature,
        "sentences": choice.sentences,
        "folds": choice.folds,
        "hint": choice.hint,
    }


def _trial_table(result: TuningResult, metric: str) -> Table:
    rows, notes = [], []
    for trial in result.trials:
        name = trial.objective.name
        if trial.evaluation:
            label = f"{name} (kept)" if name == result.objective else name
            rows.append({"objective": label, **_figures(trial.evaluation, metric)})
        else:
            notes.append(f"{name}: {trial.fit}")
    return table_of("Objectives tried, on the tuning set", rows, notes)


def _iteration_name(iteration: "Iteration", result: "LoopResult") -> str:
    if iteration is result.kept:
        return f"{iteration.number} (kept)"
    return f"{iteration.number} (taken back)" if iteration.rejected else str(iteration.number)


def _figures(evaluation: Evaluation, metric: str) -> dict[str, str]:
    figures = {} if metric == "bleu" else {metric: number(evaluation.score, 4)}
    if evaluation.bleu is not None:
        figures["BLEU"] = number(evaluation.bleu)
        figures["brevity penalty"] = number(evaluation.brevity_penalty, 3)
        figures["length ratio"] = number(evaluation.length_ratio, 3)
    return figures


def _standing_json(standing: Standing) -> dict[str, Any]:
    gain = standing.gain or Difference(0.0, 0.0, 0.0, 1.0)
    return {"name": standing.name, "held_out": asdict(standing.held_out), **gain.to_json()}
