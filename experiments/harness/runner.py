"""Carrying out a study's runs, and storing each as it finishes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from experiments.harness.backends import run_jobs
from experiments.harness.datasets import Dataset
from experiments.harness.fingerprints import described
from experiments.harness.measures import resampled
from experiments.harness.results import (
    UNTUNED,
    RunEntry,
    RunReader,
    StoredDataset,
    StoredMetric,
    StudyResults,
    open_results,
)
from experiments.harness.settings import differences, located
from experiments.harness.store import Json, RunStore, key_of
from experiments.harness.study import Run, Study, load_study
from experiments.harness.work import Material, Recipe, Task, check_fit
from objectives.metrics.base import Metric
from objectives.metrics.given import Given
from objectives.support.arguments import flexible
from objectives.support.errors import InputError
from objectives.text.reading import FilePath
from objectives.text.references import References
from tuning.optimizers.base import Progress, no_progress


@dataclass(frozen=True)
class _Planned:
    kind: str  # "runs" or "untuned"
    entry: RunEntry
    settings: Json
    run: Run

    @property
    def task(self) -> Task:
        return Task(self.run.loop, self.run.metric, self.run.method if self.kind == "runs" else None)


@flexible
def run_study(
    study: Study | Mapping[str, Any] | FilePath,
    folder: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    *,
    changes: Sequence[str] | Mapping[str, Any] = (),
) -> StudyResults:
    """Carry out a study's runs, and store each as it finishes.

    Runs that the folder already holds are reused. A run that fails is listed as unfinished and stops no
    other.

    Args:
        study: A `Study`, the dict that makes one, a TOML file, or the name of a built-in study.
        folder: Where the runs are stored. By default it is runs/NAME for a file or a name, or runs/study.
        workers: How many runs go in parallel. By default one for each core.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        progress: A function that is called with the number of finished runs and the total.
        changes: For a file or a built-in study, settings to override, as in `{"loop.k": 1000}`.

    Returns:
        The finished runs, and the unfinished ones with their errors.

    Examples:
        >>> import tempfile
        >>> import mttune
        >>> data = mttune.Simulation.preset("talks", sentences=20)
        >>> study = mttune.Study(datasets=[data], variants=["pro", "mira"], seeds=[1], iterations=1, k=10)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     results = mttune.run_study(study, folder, workers=1)
        >>> [row["variant"] for row in results.mean_rows()]
        ['untuned', 'pro', 'mira']
    """
    if isinstance(study, Study | Mapping):
        if changes:
            raise InputError("changes apply to a file or a built-in study; put them in the study itself")
        folder = folder or Path("runs", "study")
        study = study if isinstance(study, Study) else Study(study)
    else:
        folder = folder or default_folder(study)
        study = load_study(study, changes)
    store, hashes = RunStore(folder), {}
    for dataset in study.datasets:
        with located(f"dataset {dataset.name}"):
            hashes[dataset.name] = dataset.input_hashes()
    plan = _plan(study, hashes)
    datasets = {dataset.name: _describe(dataset, study) for dataset in study.datasets}
    reader = RunReader(store)
    waiting = {
        planned.entry.key: planned
        for planned in plan
        if not reader.read(planned.kind, planned.entry, datasets[planned.entry.dataset])
    }
    jobs = _jobs(waiting, store)
    index = {
        "title": study.title,
        "baseline": study.baseline,
        "tables": [asdict(table) for table in study.tables],
        "significance": asdict(study.testing),
        "datasets": list(datasets.values()),
        "runs": [planned.entry for planned in plan if planned.kind == "runs"],
        "untuned": [planned.entry for planned in plan if planned.kind == "untuned"],
    }

    with store.locked():
        store.save_index(index)
        errors, done = {}, 0
        total = sum(planned.kind == "runs" for planned in waiting.values())
        if total:
            progress(0, total)
        for key, outcome in run_jobs(jobs, workers, scheduler) if jobs else ():
            planned = waiting[key]
            if isinstance(outcome, str):
                errors[key] = outcome
            else:
                _save(store, planned, {"input_hashes": hashes[planned.entry.dataset], **outcome})
            if planned.kind == "runs":
                done += 1
                progress(done, total)
        results = open_results(folder)
        _score_by_own_metrics(study, results, store)
    unfinished = [RunEntry(entry, error=errors.get(entry.key)) for entry in results.unfinished]
    return replace(results, unfinished=unfinished)


def default_folder(study: FilePath) -> Path:
    return Path("runs", Path(study).name.removesuffix(".toml"))


def _plan(study: Study, hashes: dict[str, Any]) -> list[_Planned]:
    """The study's runs, and an evaluation of the start weights on each set of data."""
    plan = []
    untuned: dict[tuple[str, str], _Planned] = {}
    for run in study.runs:
        settings, inputs = run.settings(), hashes[run.dataset.name]
        plan.append(_Planned("runs", _entry(key_of(settings, inputs), run), settings, run))
        if run.variant.name == study.baseline:
            settings = {**run.untuned_settings(), "loop": {"metric": run.metric.name}}
            entry = _entry(key_of(settings, inputs), run)
            entry.update(variant=UNTUNED, optimizer="", objective="", family=UNTUNED, swept={}, notes=[])
            untuned.setdefault((entry.dataset, entry.key), _Planned("untuned", entry, settings, run))
    return [*plan, *untuned.values()]


def _jobs(waiting: dict[str, _Planned], store: RunStore) -> dict[str, tuple[Task, Material | Recipe]]:
    """The jobs, with those on the same data together. Each set of data is loaded and checked once."""
    materials: dict[tuple[str, int | None], Material | Recipe] = {}
    groups: dict[tuple[str, int | None], dict[str, Task]] = {}
    for key, planned in waiting.items():
        dataset = planned.run.dataset
        data = dataset.name, planned.entry.seed if dataset.draws_fresh_data else None
        if data not in materials:
            with located(f"dataset {dataset.name}"):
                material = materials[data] = dataset.load(store.folder / "decoding", data[1])
                if isinstance(material, Material):
                    check_fit(planned.task, material)
        groups.setdefault(data, {})[key] = planned.task
    return {key: (task, materials[data]) for data, tasks in groups.items() for key, task in tasks.items()}


def _save(store: RunStore, planned: _Planned, record: Json) -> None:
    if references := record.pop("test_references", None):
        key = record["references_key"] = key_of(references)
        if (store.load("references", key) or {}).get("sentences") != references:
            store.save("references", key, {"sentences": references})
    store.save(planned.kind, planned.entry.key, {"settings": planned.settings, **record})


def _score_by_own_metrics(study: Study, results: StudyResults, store: RunStore) -> None:
    """Store the test scores under the user's own metrics, since a report runs none of the user's code."""
    for dataset in study.datasets:
        for stored, metric in _metrics(dataset, study).items():
            for run in (*results.runs, *results.untuned):
                is_missing = stored.key and run.dataset == dataset.name and stored.name not in run.own_scores
                if is_missing and run.test_outputs and run.test_references:
                    counts = metric.count(run.test_outputs, References.by_sentence(run.test_references))
                    found = resampled([counts], metric)
                    scores = {"score": float(found.scores[0]), "resampled": found.resampled[:, 0].tolist()}
                    store.save("scores", f"{run.key}{stored.key}", scores)
                    run.own_scores[stored.name] = scores


def _metrics(dataset: Dataset, study: Study) -> dict[StoredMetric, Metric]:
    """The metrics that the dataset's runs are tuned toward, with the baseline's first."""
    runs = {run.variant.name: run for run in study.runs if run.dataset is dataset}
    found = {}
    for run in (runs[study.baseline], *runs.values()):
        metric, kind, key = run.metric, "named", None
        if isinstance(metric, Given):
            kind = "given"
        elif not isinstance(run.loop.metric, str):
            kind, key = "own", key_of(described(metric))
        found[StoredMetric.of(metric, kind, key)] = metric
    return found


def _describe(dataset: Dataset, study: Study) -> StoredDataset:
    return StoredDataset(
        name=dataset.name,
        simulated=dataset.decoder == "simulator",
        fresh_data=dataset.draws_fresh_data,
        folds=dataset.settings.get("folds"),
        published=dataset.published,
        # The presets of the paper's systems have the names of its datasets.
        calibrated=dataset.settings.get("preset") == (dataset.published or "").removesuffix("-reversed"),
        family=dataset.family,
        swept=dataset.swept,
        text_options=differences(dataset.options),
        metrics=[asdict(metric) for metric in _metrics(dataset, study)],
        test_references=None,
    )


def _entry(key: str, run: Run) -> RunEntry:
    return RunEntry(
        key=key,
        dataset=run.dataset.name,
        optimizer=run.variant.optimizer,
        objective=run.objective,
        variant=run.variant.name,
        seed=run.method.seed,
        family=run.variant.family,
        swept=run.variant.swept,
        notes=list(run.variant.notes),
    )
