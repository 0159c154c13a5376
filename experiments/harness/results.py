"""A stored study, opened: its runs, its datasets and its settings for reports.

Runs and datasets are the plain dicts that their JSON holds, with typed properties added. Nothing here runs
any of the user's code.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import Any

from experiments.harness.store import Json, RunStore, key_of
from experiments.judging.significance.difference import change_columns
from experiments.judging.significance.resampling import CORRECTIONS, WAYS_WITH_RUNS
from objectives.metrics.base import Metric
from objectives.support.arguments import flexible
from objectives.support.display import Row, Tabular, html_table
from objectives.support.errors import InputError, abridged, require_known, require_range
from objectives.text.reading import FilePath
from tuning.loop import Iteration
from tuning.pool.evaluation import Evaluation
from tuning.weights import Weights

UNTUNED = "untuned"  # the name under which the start weights are shown among the variants
_AVERAGED = ("tune_bleu", "tune_ratio", "test_bleu", "test_ratio", "tune_score", "test_score")


def _item(key: str) -> Any:
    """For a subclass of dict: an attribute that reads this item."""
    return property(lambda self: self[key])


class RunEntry(dict[str, Any]):
    """A run as the study's index names it, finished or not."""

    key: str = _item("key")
    dataset: str = _item("dataset")
    variant: str = _item("variant")
    optimizer: str = _item("optimizer")
    objective: str = _item("objective")
    seed: int = _item("seed")

    @property
    def label(self) -> str:
        """The variant's name, with its objective if the name does not show that."""
        if self.objective in self.variant:
            return self.variant
        first, colon, rest = self.variant.partition(":")
        return (
            f"{first}:{self.objective}{colon}{rest}"
            if first == self.optimizer
            else f"{self.variant} ({self.objective})"
        )

    @property
    def error(self) -> str | None:
        """The error message, if the run failed in this call of `run_study`."""
        return self.get("error")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.variant} on {self.dataset} with seed {self.seed}>"


class StoredRun(RunEntry):
    """A finished run of a study.

    It is the dict that the run's JSON file holds, with typed properties: `run.tune.bleu` is
    `run["tune"]["bleu"]`. `dataset`, `variant` and `seed` say which run it is.

    Attributes:
        test_outputs: The translation of each test sentence, if there is a test set.
        warnings: The warnings that the run gave.
        test_references: The references of each test sentence, if there is a test set.
        own_scores: For each metric of the user's own, the test score and its bootstrap samples.
    """

    test_outputs: list[str] | None = _item("test_outputs")
    warnings: list[str] = _item("warnings")
    test_references: list[list[str]] | None = None
    own_scores: dict[str, dict[str, Any]]

    @property
    def metric(self) -> str:
        """The metric that the run was tuned toward."""
        return self["settings"].get("loop", {}).get("metric", "bleu")

    @property
    def hint(self) -> str | None:
        return self.get("hint")

    @property
    def weights(self) -> Weights:
        return Weights(self["weights"])

    @property
    def tune(self) -> Evaluation:
        return _evaluation(self["tune"])

    @property
    def test(self) -> Evaluation | None:
        return _evaluation(self["test"]) if self["test"] else None

    @property
    def iterations(self) -> list[Iteration]:
        return [_iteration(stored) for stored in self["iterations"]]

    @property
    def is_simulated(self) -> bool:
        return self["settings"]["dataset"]["decoder"] == "simulator"

    def is_whole(self) -> bool:
        """Whether every field that reports read is present and has the right type."""
        try:
            evaluations = [self.tune, self.test, *(iteration.evaluation for iteration in self.iterations)]
            figures = [value for found in evaluations if found for value in vars(found).values()]
            texts = [*self.warnings, *(self.test_outputs or ()), self.metric]
            return (
                all(value is None or math.isfinite(value) for value in figures)
                and all(isinstance(text, str) for text in texts)
                and (self.test is None) == (self.test_outputs is None)
                and len(self.test_outputs or ()) <= len(self.test_references or self.test_outputs or ())
                and isinstance(self.weights, Weights)
                and isinstance(self.is_simulated, bool)
                and math.isfinite(self.tune.score)
            )
        except (KeyError, TypeError, ValueError, AttributeError):
            return False


@dataclass(frozen=True)
class StoredMetric:
    """A metric that some of a dataset's runs were tuned toward."""

    name: str
    label: str
    higher_is_better: bool
    digits: int
    kind: str  # "named" (built in), "given" (outside scores) or "own"
    key: str | None = None  # for the user's own metric, a hash of its code

    @classmethod
    def of(cls, metric: Metric, kind: str = "named", key: str | None = None) -> "StoredMetric":
        return cls(metric.name, metric.label, metric.higher_is_better, metric.digits, kind, key)


class StoredDataset(dict[str, Any]):
    """A dataset as the study's index describes it."""

    name: str = _item("name")
    is_simulated: bool = _item("simulated")
    published: str | None = _item("published")  # the paper's dataset to show beside this one

    @property
    def test_references(self) -> list[list[str]] | None:
        """If each seed has its own data, those of the first seed. Each run has `test_references` too."""
        return self.get("test_references")

    @property
    def has_fresh_data(self) -> bool:
        return self.get("fresh_data", False)

    @property
    def metrics(self) -> list[StoredMetric]:
        return [StoredMetric(**metric) for metric in self.get("metrics", ())]

    def __repr__(self) -> str:
        return f"<StoredDataset: {self.name}>"


@dataclass(frozen=True)
class Group:
    """A [[table]] of a study file: variants that are shown together."""

    title: str = "results"
    variants: tuple[str, ...] = ()  # shown after the baseline
    sentence_bleu: bool = False  # also show the mean BLEU+1
    fixes: bool = False  # the recommended variant is the baseline or one of these


@dataclass(frozen=True)
class StudySignificance:
    """The [significance] table of a study file."""

    runs: str = "sample"  # how several runs are tested; one of WAYS_WITH_RUNS
    alpha: float = 0.05
    holm: bool | None = None  # true means correction = "holm", and false "none"
    correction: str | None = None  # for the number of variants; one of CORRECTIONS, by default the first

    def __post_init__(self) -> None:
        require_known("value for runs", self.runs, WAYS_WITH_RUNS)
        require_range("alpha", self.alpha, 1e-6, 0.5)
        if self.correction is None:
            implied = {None: CORRECTIONS[0], True: "holm", False: "none"}[self.holm]
            object.__setattr__(self, "correction", implied)
        require_known("correction", self.correction, CORRECTIONS)
        if self.holm not in (None, self.correction == "holm"):
            raise InputError(f"holm contradicts correction = {self.correction!r}; leave holm out")
        object.__setattr__(self, "holm", self.correction == "holm")


@dataclass(frozen=True)
class StudyResults(Tabular):
    """What a study's folder holds. `run_study` and `open_results` return this.

    A notebook shows it as a table of each variant's means over seeds.

    Attributes:
        folder: Where the study is stored.
        title: The study's title.
        baseline: The name of the variant that the others are compared with.
        datasets: A description of each dataset.
        runs: The finished runs, in the study's order.
        unfinished: The runs that failed or have not been run yet.
        tables: The groups of variants that reports show together.
        untuned: The results of the start weights on each set of data.
        testing: The settings of the significance tests.
    """

    folder: Path
    title: str
    baseline: str
    datasets: list[StoredDataset]
    runs: list[StoredRun]
    unfinished: list[RunEntry]
    tables: Sequence[Group] = ()
    untuned: Sequence[StoredRun] = ()
    testing: StudySignificance = field(default_factory=StudySignificance)

    def rows(self) -> list[Row]:
        """One for each run, with its swept settings. The changes are those of `mean_rows`."""
        return [
            {**row, **self._settings_of(run, row), **self._changes.get((run.dataset, run.variant), {})}
            for run, row in zip(self.runs, self.run_rows(), strict=True)
        ]

    def run_rows(self) -> list[Row]:
        """The rows of results.csv: each run's own figures."""
        return list(map(_row, self.runs))

    def mean_rows(self) -> list[Row]:
        """One for each dataset and variant, with its swept settings and the means over its seeds.

        With a test set, `change`, `change_low`, `change_high` and `p` compare its score with the baseline's,
        as the study's table does. The same columns for the length ratio start with `length_ratio_`, and
        those for a further metric with its name.
        """
        rows = []
        for dataset in self.datasets:
            for variant, runs in self.with_untuned(dataset.name).items():
                row: Row = {"dataset": dataset.name, "variant": variant, "runs": len(runs)}
                for column in [column for column in _AVERAGED if column in _row(runs[0])]:
                    values = [_row(run)[column] for run in runs]
                    row[column] = None if None in values else fmean(values)
                row.update(optimizer=runs[0].optimizer, objective=runs[0].objective)
                row.update(self._settings_of(runs[0], row))
                rows.append({**row, **self._changes.get((dataset.name, variant), {})})
        return rows

    @property
    def notes(self) -> list[str]:
        """Why a method may have other figures here than it gets from `tune`, or from a loop's defaults."""
        replayed, has_classic, is_unguarded = {}, False, False
        for run in self.runs:
            dataset, loop, optimizer = (
                run["settings"].get(key, {}) for key in ("dataset", "loop", "optimizer")
            )
            if dataset["decoder"] == "replay" and not dataset.get("whole") and dataset.get("loop", True):
                replayed[run.dataset] = loop.get("k")
            if isinstance(optimizer, dict) and optimizer.get("classic"):
                has_classic = True
                if loop.get("guard") is None and dataset.get("loop", True):
                    is_unguarded = True
        notes = []
        if replayed:
            sizes = abridged(set(replayed.values()))
            notes.append(
                f"On {abridged(replayed)}, each iteration adds only the {sizes} best stored candidates under "
                "its weights, as a decoder would. `tune` learns from all candidates at once, so its length "
                "ratio can differ; with loop = false, a dataset is tuned as `tune` does it."
            )
        if has_classic:
            guard = " That also turns off the loop's guard on the size of a step, unless guard = true."
            notes.append(
                "With classic = true, the optimisers here behave as those of Moses; `tune` and `loop` do so "
                f"only with --classic.{guard if is_unguarded else ''}"
            )
        return notes

    @cached_property
    def _changes(self) -> dict[tuple[str, str], Row]:
        """The columns of changes, by dataset and variant. The baseline has None in them."""
        from experiments.harness.summary import summarise  # here, since that module builds on this one

        changes: dict[tuple[str, str], Row] = {}
        for summary in summarise(self):
            for variant in summary.all_runs:
                row = changes[summary.dataset.name, variant] = {}
                for number, (figure, gains) in enumerate(summary.gains_by_figure.items()):
                    row.update(change_columns(gains.get(variant), prefix=f"{figure}_" if number else ""))
        return changes

    def _settings_of(self, run: StoredRun, row: Row) -> Row:
        """The run's label and swept settings.

        A swept `iterations` is named `max_iterations`, since `iterations` is the number that were run.
        """
        dataset = next(dataset for dataset in self.datasets if dataset.name == run.dataset)
        settings: Row = {"label": run.label}
        for key, value in {**dataset.get("swept", {}), **run.get("swept", {})}.items():
            value = "+".join(map(str, value)) if isinstance(value, list) else value
            is_shown = key in ("optimizer", "objective")  # by their full names
            settings["max_iterations" if key == "iterations" else key] = row[key] if is_shown else value
        return settings

    def by_variant(self, dataset: str) -> dict[str, list[StoredRun]]:
        """Each variant's runs, one for each seed."""
        runs: dict[str, list[StoredRun]] = {}
        for run in self.runs:
            if run.dataset == dataset:
                runs.setdefault(run.variant, []).append(run)
        return runs

    def with_untuned(self, dataset: str) -> dict[str, list[StoredRun]]:
        """Like `by_variant`, with the start weights first if they were stored."""
        untuned = [run for run in self.untuned if run.dataset == dataset]
        return {UNTUNED: untuned, **self.by_variant(dataset)} if untuned else self.by_variant(dataset)

    def __repr__(self) -> str:
        return f"<StudyResults {self.title!r}: {len(self.runs):,} runs, {len(self.unfinished):,} unfinished>"

    def _repr_html_(self) -> str:
        return html_table(self.title, self.mean_rows())


@flexible
def open_results(folder: FilePath) -> StudyResults:
    """Open a study's folder, finished or not. It needs neither the study file nor its inputs.

    Args:
        folder: The folder that `run_study` or `mttune experiment` wrote to.

    Returns:
        The study's runs, datasets and settings.
    """
    store = RunStore(folder)
    index, reader = store.index(), RunReader(store)
    try:
        datasets = {dataset["name"]: StoredDataset(dataset) for dataset in index["datasets"]}
        tables = [Group(**table) for table in index.get("tables", ())]
        testing = StudySignificance(**index.get("significance", {"holm": True}))
        finished, unfinished = [], []
        for entry in index["runs"]:
            if run := reader.read("runs", entry, datasets[entry["dataset"]]):
                finished.append(run)
            else:
                unfinished.append(RunEntry(entry))
        untuned = [
            reader.read("untuned", entry, datasets[entry["dataset"]]) for entry in index.get("untuned", ())
        ]
    except (KeyError, TypeError, AttributeError) as error:
        path = store.folder / "study.json"
        raise InputError(f"{path} is damaged ({error!r}); run the study again") from None
    for run in finished:  # a dataset takes the test references of its first run
        if datasets[run.dataset].get("test_references") is None:
            datasets[run.dataset]["test_references"] = run.test_references
    return StudyResults(
        store.folder,
        index["title"],
        index["baseline"],
        list(datasets.values()),
        finished,
        unfinished,
        tables,
        [run for run in untuned if run],
        testing,
    )


class RunReader:
    """Joins a run's record with its entry in the index and with the files that it points to."""

    def __init__(self, store: RunStore) -> None:
        self._store = store
        self._references: dict[str, list[list[str]] | None] = {}

    def read(self, kind: str, entry: Json, dataset: StoredDataset) -> StoredRun | None:
        """None if the run is not there, or was damaged and should be run again."""
        record = self._store.load(kind, entry["key"])
        if record is None:
            return None
        run = StoredRun({**record, **entry})
        run.test_references = dataset.get("test_references") if record["format_version"] == 1 else None
        if key := record.get("references_key"):
            run.test_references = self._references_under(key)
            if run.test_references is None:
                return None
        run.own_scores = {}
        for metric in dataset.metrics:
            if metric.key and (scores := self._store.load("scores", entry["key"] + metric.key)):
                run.own_scores[metric.name] = scores
        return run if run.is_whole() else None

    def _references_under(self, key: object) -> list[list[str]] | None:
        if not isinstance(key, str) or not key.isalnum():
            return None
        if key not in self._references:
            sentences = (self._store.load("references", key) or {}).get("sentences")
            self._references[key] = sentences if key_of(sentences) == key else None
        return self._references[key]


def _row(run: StoredRun) -> Row:
    tune, test = run.tune, run.test
    row: Row = {
        "dataset": run.dataset,
        "optimizer": run.optimizer,
        "objective": run.objective,
        "variant": run.variant,
        "seed": run.seed,
        "tune_bleu": tune.bleu,
        "tune_ratio": tune.length_ratio,
        "test_bleu": test.bleu if test else None,
        "test_ratio": test.length_ratio if test else None,
        "tune_sentence_bleu": tune.sentence_bleu,
        "test_sentence_bleu": test.sentence_bleu if test else None,
        "iterations": len(run["iterations"]) - 1,
        "simulated": run.is_simulated,
    }
    if run.metric != "bleu":
        row.update(metric=run.metric, tune_score=tune.score, test_score=test.score if test else None)
    if "cased" in run:
        row.update(test_cased_bleu=run["cased"]["bleu"], test_cased_ratio=run["cased"]["length_ratio"])
    return row


def _iteration(stored: Json) -> Iteration:
    weights, evaluation = Weights(stored["weights"]), _evaluation(stored)
    rejected = stored.get("rejected", False)
    return Iteration(
        stored["number"], weights, stored["objective"], evaluation, stored["pool_size"], rejected
    )


def _evaluation(figures: dict[str, Any]) -> Evaluation:
    return Evaluation(**{field.name: figures[field.name] for field in fields(Evaluation)})
