"""What `choose` found, as a table and as JSON."""

from dataclasses import asdict
from typing import Any

from experiments.choosing.baselines import FIRST
from experiments.choosing.choice import Choice
from experiments.choosing.decision import Standing
from experiments.choosing.variants import UNTUNED
from experiments.judging.gains import Gain
from experiments.reports.table import Table, gain_cells, number


def choice_table(choice: Choice) -> Table:
    metric = choice.metric
    has_ratio = choice.variants[0].held_out.length_ratio is not None
    rows = []
    is_start = choice.standing(FIRST).held_out.brief == choice.standing(UNTUNED).held_out.brief
    for variant in choice.ranking:
        if is_start and variant.name == FIRST:
            continue
        row = [f"{variant.name} (chosen)" if variant.name == choice.chosen else variant.name]
        if is_start and variant.name == UNTUNED:
            row[0] += f" = {FIRST}"
        row.append(number(variant.held_out.score, metric.digits))
        if has_ratio:
            row.append(number(variant.held_out.length_ratio, 3))
        rows.append(row + gain_cells(variant.gain, metric.digits))
    headers = ["variant", metric.label, "length ratio", "change", "95% interval", "p"]
    if not has_ratio:
        headers.remove("length ratio")
    title = f"Held out in {choice.folds} folds of {choice.sentences:,} sentences, against the untuned weights"
    correction = (
        f"Intervals and p allow for the number of rows; the default, {choice.default}, is corrected least."
    )
    return Table(title, headers, rows, [correction, choice.signature])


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


def _standing_json(standing: Standing) -> dict[str, Any]:
    gain = standing.gain or Gain(0.0, 0.0, 0.0, 1.0)
    return {"name": standing.name, "held_out": asdict(standing.held_out), **asdict(gain)}
