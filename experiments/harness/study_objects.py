"""A study as a script describes it, turned into the tables that a study file has."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from itertools import product
from typing import Any

from experiments.data.download import RunFiles
from experiments.data.manifest import public_runs
from experiments.harness.dataset_keys import REFERENCE_KEYS
from experiments.harness.settings import differences, types_of
from objectives.support.arguments import as_list, own_keyword, plain_value, wrong_argument
from objectives.support.errors import require_known, warn
from objectives.text.in_memory import looks_like_a_path
from objectives.text.references import as_references, names_files
from tuning.decoders.simulator.simulation import PRESETS, Simulation
from tuning.formats.in_memory import HeldLists, list_sources
from tuning.formats.lists import as_lists
from tuning.formats.weight_files import load_weights
from tuning.lists.kbest import KBestLists
from tuning.loop import Loop
from tuning.method import OPTIMIZERS, Method, as_method, get_optimizer

_MOST_FILES = 16  # a longer list of references holds sentences, even if they have no spaces
LOOP_KEYS = {**types_of(Loop, without=["options"]), "metric": object}
# The keys that only a script may use. `datasets` and `variants` are lists, or dicts by name.
SCRIPT_KEYS = ("datasets", "variants", "optimizers", "objectives", "tables", *LOOP_KEYS)
# The keywords of `tune`, and the keys of a [[dataset]] that they stand for.
_DATASET_KEYS = {
    "lists": "tune_lists",
    "references": "tune_references",
    "start": "start",
    "scores": "tune_scores",
    "feature_files": "tune_features",
    "test_references": "test_references",
    "test_features": "test_features",
    "per_word_features": "per_word_features",
}
# A dict with one of these keys is one table, and not several by name.
_TABLE_KEYS = {
    "name",
    "sweep",
    "optimizer",
    "objective",
    "preset",
    "sentences",
    "data",
    "lists",
    "tune_lists",
}


def as_document(description: Mapping[str, Any]) -> dict[str, Any]:
    """Turn a script's keys and objects into a study file's tables. Such tables are left as they are."""
    document = dict(description)
    for key, as_table in (("dataset", _dataset_table), ("variant", _variant_table)):
        if tables := _tables(document.pop(key, ()), as_table) + _named(document.pop(f"{key}s", ()), as_table):
            document[key] = tables
    if "optimizers" in document or "objectives" in document:
        pairs = product(as_list(document.pop("optimizers", "pro")), as_list(document.pop("objectives", None)))
        document["variant"] = document.get("variant", []) + [_variant_table(Method(*pair)) for pair in pairs]
    if "tables" in document:
        document["table"] = document.pop("tables")
    if isinstance(loop := document.get("loop"), Loop):
        document["loop"] = differences(loop)
    if loop := {key: document.pop(key) for key in LOOP_KEYS if key in document}:
        document["loop"] = {**_mapping("loop", document.get("loop", {})), **loop}
    if type(seed := plain_value(document.get("seeds"))) is int and seed > 1:
        warn(f"seeds = {seed} is one run, with the seed {seed}; for several, list them: {[1, 2, 3][:seed]}")
    return document


def _mapping(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise wrong_argument(name, "a table", value)
    return value


def _tables(entries: Any, as_table: Callable[[Any], dict[str, Any]]) -> list[dict[str, Any]]:
    """The tables of one entry, or of a list of them."""
    is_one_pair = as_table is _dataset_table and isinstance(entries, tuple) and names_files(entries[1:])
    return [as_table(entry) for entry in ([entries] if is_one_pair else as_list(entries))]


def _named(entries: Any, as_table: Callable[[Any], dict[str, Any]]) -> list[dict[str, Any]]:
    """Like `_tables`, but the entries may also be a dict by name."""
    if isinstance(entries, Mapping) and not _TABLE_KEYS & entries.keys():
        return [{**as_table(entry), "name": str(name)} for name, entry in entries.items()]
    return _tables(entries, as_table)


def _dataset_table(dataset: Any) -> dict[str, Any]:
    if isinstance(dataset, str):
        require_known("preset or public run", dataset, [*PRESETS, *public_runs()])
        return {"name": dataset, "preset" if dataset in PRESETS else "data": dataset}
    if isinstance(dataset, Simulation):
        return {member.name: getattr(dataset, member.name) for member in fields(dataset)}
    if isinstance(dataset, RunFiles):
        files = {"tune_lists": dataset.lists, "tune_references": dataset.references, "start": dataset.start}
        return {"name": dataset.folder.name, **files, "folds": 2}  # the folds that `data = NAME` has
    if isinstance(dataset, tuple | list) and len(dataset) in (2, 3):
        dataset = dict(zip(("lists", "references", "start"), dataset, strict=False))
    if not isinstance(dataset, Mapping):
        wanted = "a table, a Simulation, a name, (lists, references), or the result of fetch_data"
        raise wrong_argument("a dataset", wanted, dataset)
    table = dict(dataset)
    if "lists" in table or "tune_lists" in table:  # for a simulation, `references` is their number
        table = {_DATASET_KEYS.get(own_keyword(key, _DATASET_KEYS), key): table[key] for key in table}
        if "test" in table:
            test = table.pop("test")
            is_pair = isinstance(test, tuple | list) and len(test) == 2 and "test_references" not in table
            table.update(zip(("test_lists", "test_references"), test if is_pair else [test], strict=False))
    return _with_objects_built(table)


def _with_objects_built(table: dict[str, Any]) -> dict[str, Any]:
    """Lists, references and weights that are in memory become our objects. Paths stay as they are."""
    sentences = {}
    for part in ("tune", "test"):
        if (key := f"{part}_lists") in table and table.get("format") != "systems":
            table[key] = sources = list_sources(table[key])
            if sources and isinstance(sources[0], HeldLists):
                table[key] = held if isinstance(held := sources[0].content, KBestLists) else as_lists(sources)
                sentences[f"{part}_references"] = HeldLists(table[key]).sentence_count
    for key in table.keys() & REFERENCE_KEYS:
        if not (_may_be_paths(table[key]) or names_files(table[key])):
            table[key] = as_references(table[key], sentences.get(key))
    if not isinstance(table.get("start", ""), str | os.PathLike | dict):
        table["start"] = load_weights(table["start"])
    return table


def _may_be_paths(value: object) -> bool:
    """Judged by their form, since a study's paths start at its folder, which is not known here."""
    if not isinstance(value, list | tuple):
        return isinstance(value, str | os.PathLike)
    return len(value) <= _MOST_FILES and all(map(_may_be_a_path, value))


def _may_be_a_path(item: object) -> bool:
    if not isinstance(item, str):
        return isinstance(item, os.PathLike)
    return looks_like_a_path(item) or "/" in item or " " not in item


def _variant_table(variant: Any) -> dict[str, Any]:
    if isinstance(variant, Mapping):
        optimizer: Any = variant.get("optimizer")
        is_whole_method = isinstance(optimizer, Method) or (
            isinstance(optimizer, str) and optimizer.partition(":")[0] in OPTIMIZERS and ":" in optimizer
        )
        if not is_whole_method:
            return dict(variant)
        return _method_table(Method(optimizer)) | {k: v for k, v in variant.items() if k != "optimizer"}
    method = as_method(variant)
    table = _method_table(method)
    if isinstance(variant, str):
        return {"name": variant, **table}
    return {**table, "show_objective": method.objective is not None}


def _method_table(method: Method) -> dict[str, Any]:
    """A built-in optimiser is given by its name, so that the study's defaults apply to it."""
    optimizer = get_optimizer(method.optimizer)
    is_built_in = type(optimizer) in OPTIMIZERS.values()
    table = (
        {"optimizer": optimizer.name, **differences(optimizer)} if is_built_in else {"optimizer": optimizer}
    )
    options = {"objective": method.objective, "length_ratio": method.length_ratio}
    return table | {key: value for key, value in options.items() if value is not None}
