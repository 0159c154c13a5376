"""Where runs are carried out: in processes here, or on a Dask cluster.

If a worker dies, its runs are tried again. Only a run that kills its worker fails, with an error message.
"""

import os
import pickle
import secrets
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import cloudpickle
import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError

from experiments.harness.fingerprints import shippable
from experiments.harness.work import Material, Recipe, Task, attempt, built_in_methods, warm_up
from objectives.support.errors import InputError, require_range

Jobs = Mapping[str, tuple[Task, Material | Recipe]]  # by key
Outcomes = Iterator[tuple[str, dict[str, Any] | str]]  # each key with its record, or its error
_SENTENCES_AT_ONCE = 50_000  # simulated sentences to hold in memory, at about 7 kB each
_DIED = "its worker died, perhaps from lack of memory; run the study again, with fewer workers"


def run_jobs(jobs: Jobs, workers: int | None, scheduler: str | None) -> Outcomes:
    """The outcome of each job, in the order in which they finish."""
    if workers is not None:
        require_range("workers", workers, 1, 4096)
    if scheduler:
        return _on_cluster(jobs, scheduler)
    workers = min(workers or joblib.cpu_count(), len(jobs))
    if workers == 1:
        return ((key, attempt(*job)) for key, job in jobs.items())
    return (
        outcome
        for batch in _batches(jobs, workers)
        for outcome in _in_processes(_simulated(batch, workers), workers)
    )


def _batches(jobs: Jobs, workers: int) -> Iterator[Jobs]:
    """The jobs in order, divided so that the simulated data of one batch fit in memory."""
    batch: dict[str, tuple[Task, Material | Recipe]] = {}
    sizes: dict[int, int] = {}
    for key, (task, material) in jobs.items():
        if isinstance(material, Recipe) and id(material) not in sizes:
            if len(sizes) >= workers and sum(sizes.values()) >= _SENTENCES_AT_ONCE:
                yield batch
                batch, sizes = {}, {}
            sizes[id(material)] = material.size
        batch[key] = task, material
    yield batch


def _simulated(jobs: Jobs, workers: int) -> Jobs:
    """The jobs with their data simulated in advance. Otherwise every worker would simulate each set.

    Meanwhile one worker compiles the kernels, which the others then load from the cache.
    """
    recipes = {id(material): material for _, material in jobs.values() if isinstance(material, Recipe)}
    if not recipes:
        return jobs
    work, parent = joblib.delayed(_in_process), os.getpid()
    calls = [work(parent, warm_up, built_in_methods(task for task, _ in jobs.values()))]
    calls += [work(parent, recipe.made) for recipe in recipes.values()]
    try:
        _, *materials = joblib.Parallel(workers, "loky", batch_size=1, mmap_mode="c")(calls)
    except (InputError, MemoryError, TerminatedWorkerError):  # the runs that it affects will report it
        return jobs
    made = dict(zip(recipes, materials, strict=True))
    return {key: (task, made.get(id(material), material)) for key, (task, material) in jobs.items()}


def _in_processes(jobs: Jobs, workers: int) -> Outcomes:
    waiting = dict(jobs)
    while waiting:
        try:
            for key, outcome in _in_parallel(waiting, workers):
                del waiting[key]
                yield key, outcome
        except TerminatedWorkerError:
            # The cause is probably among the first unfinished runs. Run each of those alone to find it.
            for key in list(waiting)[:workers]:
                try:
                    yield from _in_parallel({key: waiting.pop(key)}, workers)
                except TerminatedWorkerError:
                    yield key, _DIED


def _in_parallel(jobs: Jobs, workers: int) -> Outcomes:
    # joblib writes each large array to disk once and maps it into every worker. Copy-on-write keeps
    # the arrays writable, so that the kernels compiled for them are the same ones as everywhere else.
    parallel = joblib.Parallel(workers, "loky", return_as="generator_unordered", batch_size=1, mmap_mode="c")
    work = joblib.delayed(_in_process)
    materials = {id(material): material for _, material in jobs.values()}
    shipped = {number: shippable(material) for number, material in materials.items()}
    calls = [
        work(os.getpid(), _attempt_with_key, key, shippable(task), shipped[id(material)])
        for key, (task, material) in jobs.items()
    ]
    return parallel(calls)


def _in_process(parent: int, function: Callable[..., Any], *arguments: Any) -> Any:
    _exit_when_parent_dies(parent)
    return function(*arguments)


def _attempt_with_key(key: str, task: Task, material: Material | Recipe) -> tuple[str, Any]:
    return key, attempt(task, material)


@cache
def _exit_when_parent_dies(parent: int) -> None:
    """A parent that gets SIGKILL cannot stop its workers, so each worker checks on it in a thread."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(jobs: Jobs, scheduler: str) -> Outcomes:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("running on a cluster needs Dask: install mttune with its [dask] extra") from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A dataset is a task of its own: sent once, fetched by any worker that joins, and made again
        # by the scheduler if every copy is lost.
        materials: dict[int, Any] = {}
        keys = {}
        for position, (key, (task, material)) in enumerate(jobs.items()):
            if id(material) not in materials:
                name = f"Material-{secrets.token_hex(8)}"
                materials[id(material)] = client.submit(
                    pickle.loads, cloudpickle.dumps(shippable(material)), key=name
                )
            packed = cloudpickle.dumps(shippable(task))
            future = client.submit(
                _attempt_packed, packed, materials[id(material)], pure=False, priority=-position
            )
            keys[future] = key
        for future in as_completed(keys, loop=client.loop):
            try:
                yield keys[future], future.result()
            except KilledWorker:
                yield keys[future], _DIED
            except Exception as error:  # such as a module that the workers lack
                yield keys[future], f"{type(error).__name__}: {error}"


def _attempt_packed(task: bytes, material: Material | Recipe) -> dict[str, Any] | str:
    return attempt(pickle.loads(task), material)
