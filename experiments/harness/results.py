"""A stored study, opened. Nothing here runs any of the user's code."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from experiments.harness.records import Group, RunEntry, StoredDataset, StoredRun, Testing
from experiments.harness.store import Json, RunStore, key_of
from objectives.support.display import Row, Tabular, html_table
from objectives.support.errors import InputError
from objectives.text.reading import FilePath

_AVERAGED = ("tune_bleu", "tune_ratio", "test_bleu", "test_ratio", "tune_score", "test_score")


@dataclass(frozen=True)
class StudyResults(Tabular):
    """What a study's folder holds. In a notebook it shows each variant's means over seeds."""

    folder: Path
    title: str
    baseline: str
    datasets: list[StoredDataset]
    runs: list[StoredRun]  # the finished ones, in the study's order
    unfinished: list[RunEntry]
    tables: Sequence[Group] = ()
    untuned: Sequence[StoredRun] = ()  # the start weights, on each set of data
    testing: Testing = field(default_factory=Testing)

    def rows(self) -> list[Row]:
        """The rows of results.csv: one for each run."""
        return [_row(run) for run in self.runs]

    def mean_rows(self) -> list[Row]:
        """One for each dataset and variant, with the means over its seeds."""
        rows = []
        for dataset in self.datasets:
            untuned = [run for run in self.untuned if run.dataset == dataset.name]
            by_variant = self.by_variant(dataset.name)
            for variant, runs in (
                {untuned[0].variant: untuned, **by_variant} if untuned else by_variant
            ).items():
                row: Row = {"dataset": dataset.name, "variant": variant, "runs": len(runs)}
                for column in [column for column in _AVERAGED if column in _row(runs[0])]:
                    values = [_row(run)[column] for run in runs]
                    row[column] = None if None in values else fmean(values)
                rows.append(row)
        return rows

    def by_variant(self, dataset: str) -> dict[str, list[StoredRun]]:
        """Each variant's runs, one a seed."""
        runs: dict[str, list[StoredRun]] = {}
        for run in self.runs:
            if run.dataset == dataset:
                runs.setdefault(run.variant, []).append(run)
        return runs

    def __repr__(self) -> str:
        return f"<StudyResults {self.title!r}: {len(self.runs):,} runs, {len(self.unfinished):,} unfinished>"

    def _repr_html_(self) -> str:
        return html_table(self.title, self.mean_rows())


def _added_columns(run: StoredRun) -> Row:
    """The tuned metric where it is not BLEU, and cased BLEU where there is the text for it."""
    columns: Row = {}
    if run.metric != "bleu":
        columns.update(
            metric=run.metric, tune_score=run.tune.score, test_score=run.test.score if run.test else None
        )
    if "cased" in run:
        columns.update(test_cased_bleu=run["cased"]["bleu"], test_cased_ratio=run["cased"]["length_ratio"])
    return columns


def _row(run: StoredRun) -> Row:
    tune, test = run.tune, run.test
    return {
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
        **_added_columns(run),
    }


def open_results(folder: FilePath) -> StudyResults:
    """Open a study's folder, finished or not. It needs neither the study file nor its inputs."""
    store = RunStore(folder)
    index, reader = store.index(), RunReader(store)
    try:
        datasets = {dataset["name"]: StoredDataset(dataset) for dataset in index["datasets"]}
        tables = [Group(**table) for table in index.get("tables", ())]
        testing = Testing(**index.get("significance", {}))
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
        raise InputError(
            f"{store.folder / 'study.json'} is damaged ({error!r}); run the study again"
        ) from None
    for run in finished:  # where each seed has its own, these are the first's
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
        self._references: dict[str, Json | None] = {}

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
            document = self._store.load("references", key)
            self._references[key] = (
                document if document and key_of(document.get("sentences")) == key else None
            )
        document = self._references[key]
        return document["sentences"] if document else None
