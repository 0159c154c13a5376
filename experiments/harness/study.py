"""A study is datasets x variants x seeds, described in TOML and checked before anything runs."""

import math
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.resources import files
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from experiments.harness.dataset_keys import with_public_run
from experiments.harness.datasets import Dataset
from experiments.harness.fingerprints import described
from experiments.harness.results import UNTUNED, Group, StudySignificance
from experiments.harness.settings import (
    checked,
    differences,
    expanded,
    labelled,
    located,
    picked,
    sweep_size,
    types_of,
)
from experiments.harness.study_objects import LOOP_KEYS, SCRIPT_KEYS, as_document
from objectives.by_name import get_objective
from objectives.metrics.base import Metric
from objectives.metrics.by_name import get_metric
from objectives.support import limits
from objectives.support.arguments import flexible
from objectives.support.errors import InputError, require_known, require_range
from objectives.support.own_code import label_of, resolved
from objectives.text.reading import FilePath, read_lines
from tuning.length.search import Chooser
from tuning.loop import Loop
from tuning.method import OPTIMIZERS, OPTION_TYPES, Method, get_optimizer, with_settings

# A part of every run's key. Raise it with any change to mttune that changes the results of a run, so that
# stored studies are run again. tests/experiments/harness/test_results_version.py checks that it was raised.
RESULTS_VERSION = 2
_VARIANT_KEYS = {"name": str, "optimizer": object, "objective": object, **LOOP_KEYS}
_OWN_PARTS = ("optimizer", "objective", "metric", "ranker", "decoder", "test_decoder", "postprocess")
_BUILT_IN = files("experiments") / "studies"
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{limits.TOML_KEY_PARTS}}}"""
)
_STUDY_KEYS = {
    "title": str,
    "seeds": tuple[int, ...],
    "baseline": str,
    "classic": bool,
    "loop": dict,
    "defaults": dict,
    "significance": dict,
    "dataset": tuple[dict, ...],
    "variant": tuple[dict, ...],
    "table": tuple[dict, ...],
}
_StudyKeys = Annotated[Any, (*_STUDY_KEYS, *SCRIPT_KEYS)]


@dataclass(frozen=True)
class Variant:
    """An optimiser, an objective and their settings."""

    name: str
    optimizer: str
    objective: Any  # a name, an object, or None for the optimiser's usual one
    settings: dict[str, Any]  # the optimiser's, where they are not the defaults
    loop: dict[str, Any]
    family: str = ""  # the name before a sweep expanded it
    swept: dict[str, Any] = field(default_factory=dict)
    method: Method = field(default_factory=Method)  # each run replaces its seed
    notes: tuple[str, ...] = ()  # the first line of the docstring of each of the user's own parts

    def __repr__(self) -> str:
        return f"<Variant {self.name}>"


@dataclass(frozen=True)
class Run:
    """One variant on one dataset, with the seed that its method holds."""

    dataset: Dataset
    variant: Variant
    loop: Loop
    method: Method

    @cached_property
    def metric(self) -> Metric:
        return self.dataset.metric(self.loop.metric)

    @property
    def objective(self) -> str:
        return label_of(self.method.resolve(self.metric)[1])

    def settings(self) -> dict[str, Any]:
        """Everything that decides the result, with defaults. It has no names, so renaming reruns nothing."""
        optimizer, objective = self.method.resolve(self.metric)
        return {
            **self.untuned_settings(),
            "loop": {**{key: getattr(self.loop, key) for key in LOOP_KEYS}, "metric": self.metric.name},
            **({"stops_early": True} if self.loop.stops_early(optimizer) else {}),
            "optimizer": described(optimizer),
            "objective": objective.name,
            "objective_settings": described(objective),
            **{option: described(getattr(self.method, option)) for option in OPTION_TYPES},
            "seed": self.method.seed,
        }

    def untuned_settings(self) -> dict[str, Any]:
        """The settings that decide the scores of the start weights."""
        return {
            "dataset": self.dataset.identity(self.method.seed),
            "metric": described(self.metric),
            "algorithms": str(RESULTS_VERSION),
        }

    def __repr__(self) -> str:
        return f"<Run: {self.variant.name} on {self.dataset.name} with seed {self.method.seed}>"


class Study:
    """An experiment that tunes each variant on each dataset with each seed.

    It is checked when it is made, and `run_study` runs it. Wherever a study file names an objective,
    optimiser, metric, ranker or decoder, a script may give the object itself.

    Args:
        document: The contents of a study file, as a dict.
        folder: Where relative paths start.
        **keys: Any key of a study file, such as `seeds` or `baseline`, and these:

            - `datasets`: a list, or a dict by name. Each is a table, a `Simulation`, the name of a preset
              or a public run, the result of `fetch_data`, or (lists, references).
            - `variants`: a list, or a dict by name. Each is a table, a name such as "pro:grounded", a
              `Method`, an optimiser or an objective. The study's seeds replace a method's.
            - `optimizers` and `objectives`: there is a variant for each pair of these.
            - `iterations`, `k`, `keep`, `metric` and `guard`: the keys of `[loop]`.

    Attributes:
        title: The title of its report.
        datasets: The datasets, after any sweep is expanded.
        variants: The variants, after any sweep is expanded.
        baseline: The name of the variant that the others are compared with. By default it is the first.
        runs: One run for each dataset, variant and seed.
        tables: The groups of variants that reports show together.
        testing: The settings of the significance tests.

    Examples:
        >>> import mttune
        >>> mttune.Study(datasets=["iwslt", "nist"], variants=["pro", "pro:grounded"], seeds=[1, 2, 3])
        <Study 'Study': 2 datasets, 2 variants, 12 runs>
    """

    @flexible
    def __init__(
        self, document: Mapping[str, Any] | None = None, folder: FilePath = ".", **keys: _StudyKeys
    ) -> None:
        given = {**(document or {}), **keys}
        for key in given:
            require_known("key", key, [*_STUDY_KEYS, *SCRIPT_KEYS])
        table, home = checked(as_document(given), _STUDY_KEYS), Path(folder).resolve()
        for key in ("dataset", "variant"):
            if not table.get(key):
                raise InputError(f"a study needs at least one [[{key}]]")
        seeds = table.get("seeds", (1, 2, 3))
        size = len(seeds) * math.prod(sum(map(sweep_size, table[key])) for key in ("dataset", "variant"))
        require_range("the number of runs", size, 1, limits.STUDY_RUNS)
        with located("[loop]"):
            shared_loop = checked(with_own_parts(table.get("loop", {}), home), LOOP_KEYS)
        with located("[defaults]"):
            defaults = study_defaults(table.get("defaults", {}), table.get("classic", False))
        with located("[significance]"):
            significance = checked(table.get("significance", {}), types_of(StudySignificance))
            self.testing = StudySignificance(**significance)
        with located("[[table]]"):
            self.tables = [Group(**checked(entry, types_of(Group))) for entry in table.get("table", ())]

        datasets: list[tuple[Dataset, dict[str, Any]]] = []
        for number, entry in enumerate(table["dataset"], 1):
            datasets += _datasets(entry, number, home)
        self.variants: list[Variant] = []
        for number, entry in enumerate(table["variant"], 1):
            self.variants += variants_of(entry, number, defaults, home)
        self.variants = _with_rankers_told_apart(self.variants)
        self.title: str = table.get("title", "Study")
        self.datasets = [dataset for dataset, _ in datasets]
        _refuse_repeats("dataset", [dataset.name for dataset in self.datasets])
        _refuse_repeats("variant", [UNTUNED, *(variant.name for variant in self.variants)])
        _refuse_repeats("seed", seeds)
        self.baseline: str = table.get("baseline", self.variants[0].name)
        require_known("baseline", self.baseline, [variant.name for variant in self.variants])

        self.runs: list[Run] = []
        for (dataset, dataset_loop), variant in product(datasets, self.variants):
            with located(f"variant {variant.name} on dataset {dataset.name}"):
                loop = Loop(**{**shared_loop, **dataset_loop, **variant.loop}, options=dataset.options)
                variant.method.resolve(dataset.metric(loop.metric))
                dataset.check_size(loop.k)
                self.runs += [
                    Run(dataset, variant, loop, replace(variant.method, seed=seed)) for seed in seeds
                ]

    def __repr__(self) -> str:
        return (
            f"<Study {self.title!r}: {len(self.datasets):,} datasets, {len(self.variants):,} variants, "
            f"{len(self.runs):,} runs>"
        )


@flexible
def load_study(
    source: FilePath, changes: Sequence[str] | Mapping[str, Any] = (), encoding: str | None = None
) -> Study:
    """Read a study and check it.

    Args:
        source: A TOML file, or the name of a built-in study.
        changes: Settings to override, as in `["loop.k=1000"]` or `{"dataset.sentences": 200}`.
        encoding: The file's encoding, if it is not UTF-8.

    Returns:
        The study, ready for `run_study`.

    Examples:
        >>> import mttune
        >>> study = mttune.load_study("demo", {"loop.k": 50})
        >>> study.runs[0].loop.k
        50
    """
    path = Path(source)
    if path.is_file() or path.suffix or path.is_fifo():
        text, folder = "\n".join(read_lines(path, encoding)), path.parent
    else:
        require_known("built-in study (and no such file)", str(source), built_in_names())
        text, folder = built_in_text(str(source)), Path()
    with located(str(source)):
        document = _parsed(text)
        for key, value in changes.items() if isinstance(changes, Mapping) else map(_parsed_change, changes):
            _apply_change(str(key), value, document)
        return Study(document, folder)


def built_in_names() -> list[str]:
    return sorted(
        file.name.removesuffix(".toml") for file in _BUILT_IN.iterdir() if file.name.endswith(".toml")
    )


def built_in_text(name: str) -> str:
    return (_BUILT_IN / f"{name}.toml").read_text("utf-8")


@cache
def published_results() -> dict[str, dict[str, list[float]]]:
    """Nakov et al.'s figures, as dataset -> variant -> the columns that the file's header lists."""
    return tomllib.loads((_BUILT_IN / "published" / "nakov2012.toml").read_text("utf-8"))


def with_own_parts(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The table with each FILE.py:NAME replaced by the object. Relative paths start at `folder`."""
    table = {key: resolved(value, folder) if key in _OWN_PARTS else value for key, value in table.items()}
    if not isinstance(table.get("metric", ""), str):
        table["metric"] = get_metric(table["metric"])
    return table


def study_defaults(defaults: Mapping[str, Any], classic: bool) -> dict[str, dict[str, Any]]:
    """For each built-in optimiser, the settings of its variants unless a variant overrides them."""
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


def _parsed(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):  # the parser's time and memory grow with the square of a key's parts
        raise InputError(f"a dotted key is over the limit of {limits.TOML_KEY_PARTS} parts")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}") from None


def _parsed_change(change: str) -> tuple[str, Any]:
    path, equals, text = change.partition("=")
    if not equals:
        raise InputError(f"a change looks like loop.k=1000, not {change!r}")
    try:
        value = _parsed(f"value = {text}")["value"]
    except InputError:
        value = text  # a string whose quotes the shell removed
    if path.strip().rpartition(".")[2] in ("title", "name", "baseline") and not isinstance(value, str):
        value = text  # as typed, though it looks like a number or a date
    return path.strip(), value


def _apply_change(path: str, value: Any, document: dict[str, Any]) -> None:
    """A path through a list of tables, such as `dataset.sentences`, changes each of them."""
    *sections, key = path.split(".")
    tables = [document]
    for section in sections:
        found = [table.setdefault(section, {}) for table in tables]
        tables = [table for entry in found for table in (entry if isinstance(entry, list) else [entry])]
        if not all(isinstance(table, dict) for table in tables):
            raise InputError(f"cannot change {path}: {section} is not a table")
    for table in tables:
        table[key] = value


def _refuse_repeats(kind: str, names: Sequence[object]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"the {kind} {name} is there {count} times; remove or rename the copies")


def _datasets(
    entry: Mapping[str, Any], number: int, folder: Path
) -> Iterator[tuple[Dataset, dict[str, Any]]]:
    """Each dataset of the entry's sweep, with its own settings of the loop."""
    for swept_point, swept in expanded(entry):
        with located(f"dataset {entry.get('name', number)}"):
            point, swept = with_public_run(with_own_parts(swept_point, folder), swept)
            decoder = point.pop("decoder", "replay" if "tune_lists" in point else "simulator")
            if not isinstance(decoder, str):
                point["decoder"], decoder = decoder, "own"
            keys = Dataset.keys(decoder)
            table = checked(point, {"name": str, "published": str, **keys, **LOOP_KEYS})
            family, published = table.get("name", f"dataset{number}"), table.get("published")
            if published:
                require_known("published dataset", published, published_results())
            dataset = Dataset(
                labelled(family, swept), decoder, picked(table, keys), folder, published, family, swept
            )
        yield dataset, picked(table, LOOP_KEYS)


def _variant(
    point: dict[str, Any], swept: dict[str, Any], defaults: Mapping[str, Mapping[str, Any]]
) -> Variant:
    given, shows_objective = point.get("optimizer", "pro"), point.pop("show_objective", False)
    is_built_in = isinstance(given, str)
    plain = get_optimizer(given)
    keys = types_of(type(plain))
    shared = defaults[given] if is_built_in else {}
    table = {**shared, **checked(point, {**keys, **_VARIANT_KEYS, **OPTION_TYPES})}
    options, loop, objective = picked(table, OPTION_TYPES), picked(table, LOOP_KEYS), table.get("objective")
    if not isinstance(objective, str | Chooser | None):
        objective = get_objective(objective)
    # The optimiser gets its settings first, because a user's own may have a field such as `seed`.
    optimizer = with_settings(plain, picked(table, keys))
    method = Method.from_options({"optimizer": optimizer, "objective": objective, **options})

    # The default name shows only what differs from the defaults of this study.
    stem = label_of(optimizer)
    metric = get_metric(loop.get("metric", "bleu"))
    objective_name = label_of(method.resolve(metric)[1])
    if shows_objective or objective_name != optimizer.default_objective(metric).name:
        stem += f":{objective_name}"
    if is_built_in:
        usual = with_settings(plain, picked(shared, keys))
        shown = {key: value for key in keys if (value := getattr(optimizer, key)) != getattr(usual, key)}
    else:
        shown = differences(optimizer)
    shown.update(options)
    shown.update({key: value for key, value in loop.items() if key not in shared or value != shared[key]})
    name = labelled(table["name"], swept) if "name" in table else labelled(stem, shown)
    family = table.get("name", labelled(stem, {key: shown[key] for key in shown if key not in swept}))

    own_parts = [part for part in (given, objective, loop.get("metric")) if not isinstance(part, str | None)]
    notes = tuple(f"{label_of(part)}: {line}" for part in own_parts if (line := _first_line(part.__doc__)))
    return Variant(
        name, label_of(optimizer), objective, differences(optimizer), loop, family, swept, method, notes
    )


def _with_rankers_told_apart(variants: list[Variant]) -> list[Variant]:
    """A ranker is shown by its class, and by its arguments too if two variants would share a name."""
    counts, told_apart = Counter(variant.name for variant in variants), []
    for variant in variants:
        if counts[variant.name] > 1 and (ranker := variant.settings.get("ranker")) is not None:
            in_full = " ".join(repr(ranker).split())
            name = variant.name.replace(f"ranker={label_of(ranker)}", f"ranker={in_full}")
            swept = {key: in_full if key == "ranker" else value for key, value in variant.swept.items()}
            variant = replace(variant, name=name, swept=swept, family=variant.family if swept else name)
        told_apart.append(variant)
    return told_apart


def _first_line(docstring: str | None) -> str:
    return (docstring or "").strip().partition("\n")[0]
