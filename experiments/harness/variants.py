"""The variants of a study: each is an optimiser, an objective and their settings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from experiments.harness.settings import checked, differences, expanded, labelled, located, picked, types_of
from objectives.by_name import get_objective
from objectives.metrics.by_name import get_metric
from objectives.support.own_code import name_of, resolved
from tuning.length.search import Chooser
from tuning.loop import Loop
from tuning.method import OPTIMIZERS, Method, get_optimizer

LOOP_KEYS = {**types_of(Loop, without=["options"]), "metric": object}
_KEYS = {"name": str, "optimizer": object, "objective": object, "length_ratio": float, **LOOP_KEYS}
_OWN_PARTS = ("optimizer", "objective", "metric", "ranker", "decoder", "test_decoder", "postprocess")


@dataclass(frozen=True)
class Variant:
    name: str
    optimizer: str
    objective: Any  # a name, an object, or None for the optimiser's usual one
    settings: dict[str, Any]  # the optimiser's, where they are not the defaults
    loop: dict[str, Any]
    family: str = ""  # the name before a sweep expanded it
    swept: dict[str, Any] = field(default_factory=dict)
    method: Method = field(default_factory=Method)  # but for the seed
    notes: tuple[str, ...] = ()  # the first line of the docstring of each of the user's own parts

    def __repr__(self) -> str:
        return f"<Variant {self.name}>"


def with_own_parts(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """With the object in place of each FILE.py:NAME, whose path starts at the study's folder."""
    table = {key: resolved(value, folder) if key in _OWN_PARTS else value for key, value in table.items()}
    if not isinstance(table.get("metric", ""), str):
        table["metric"] = get_metric(table["metric"])
    return table


def study_defaults(defaults: Mapping[str, Any], classic: bool) -> dict[str, dict[str, Any]]:
    """For each built-in optimiser, what all its variants have unless they say otherwise."""
    found: dict[str, dict[str, Any]] = {name: {} for name in OPTIMIZERS}
    for name, table in checked(defaults, dict.fromkeys(OPTIMIZERS, dict)).items():
        found[name] = checked(table, {**types_of(OPTIMIZERS[name]), **LOOP_KEYS})
    for name, kind in OPTIMIZERS.items():
        if "classic" in types_of(kind):
            found[name].setdefault("classic", classic)
    return found


def variants_of(
    entry: Mapping[str, Any], number: int, defaults: Mapping[str, Mapping[str, Any]], folder: Path
) -> Iterator[Variant]:
    for point, swept in expanded(entry):
        with located(f"variant {entry.get('name', number)}"):
            variant = _variant(with_own_parts(point, folder), swept, defaults)
        yield variant


def _variant(
    point: dict[str, Any], swept: dict[str, Any], defaults: Mapping[str, Mapping[str, Any]]
) -> Variant:
    given = point.get("optimizer", "pro")
    optimizer: Any = get_optimizer(given)
    keys = types_of(type(optimizer))
    shared = defaults[given] if isinstance(given, str) else {}
    table = {**shared, **checked(point, {**keys, **_KEYS})}
    if settings := picked(table, keys):
        optimizer = replace(optimizer, **settings)
    loop, objective = picked(table, LOOP_KEYS), table.get("objective")
    if not isinstance(objective, str | Chooser | None):
        objective = get_objective(objective)
    method = Method(optimizer, objective, length_ratio=table.get("length_ratio"))
    metric = get_metric(loop.get("metric", "bleu"))
    climbed = method.resolve(metric)[1].name

    # A name tells a variant from the others, so it leaves out what the whole study has.
    kind = name_of(optimizer)
    stem = kind if climbed == optimizer.default_objective(metric).name else f"{kind}:{climbed}"
    usual = get_optimizer(given)
    if isinstance(given, str):
        usual = replace(usual, **picked(shared, keys))  # type: ignore[type-var]
        shown = {
            key: getattr(optimizer, key) for key in keys if getattr(optimizer, key) != getattr(usual, key)
        }
    else:
        shown = differences(optimizer)
    shown.update(picked(table, {"length_ratio": float}))
    shown.update({key: value for key, value in loop.items() if key not in shared or value != shared[key]})
    name = labelled(table["name"], swept) if "name" in table else labelled(stem, shown)
    family = table.get("name", labelled(stem, {key: shown[key] for key in shown if key not in swept}))

    own_parts = [part for part in (given, objective, loop.get("metric")) if not isinstance(part, str | None)]
    notes = tuple(f"{name_of(part)}: {line}" for part in own_parts if (line := _first_line(part.__doc__)))
    return Variant(name, kind, objective, differences(optimizer), loop, family, swept, method, notes)


def _first_line(docstring: str | None) -> str:
    return (docstring or "").strip().partition("\n")[0]
