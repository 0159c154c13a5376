"""One run as a worker carries it out, with the data that it needs in memory."""

import copy
import platform
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np

from experiments.choosing.folds import assign_folds
from experiments.harness.fixed_lists import FixedLists
from objectives.metrics.base import Metric
from objectives.metrics.by_name import MetricOptions, get_metric
from objectives.metrics.scoring import score
from objectives.support.errors import InputError, as_toml_key, collected_warnings, settings_spelt
from objectives.text.references import References
from tuning.decoders.base import Decoder
from tuning.decoders.replay import Replay
from tuning.decoders.simulator.simulation import Simulation
from tuning.lists.kbest import KBestLists
from tuning.loop import Loop, Translation, translate
from tuning.method import OPTIMIZERS, Method, get_optimizer
from tuning.pool.targets import AnyAssessor, assessor_for
from tuning.weights import Weights

_LIBRARIES = ("mttune", "numpy", "scipy", "numba", "scikit-learn")  # each run records their versions
Part = tuple[Decoder, References | None]  # without references, the lists carry outside scores


@dataclass(frozen=True, eq=False)
class Material:
    """A dataset in memory. It has `made()` so that it can stand wherever a Recipe can."""

    tuning_set: Part
    test_set: Part | None
    start: Weights
    folds: int | None = None  # cross-validate, in place of a test set
    raw_references: References | None = None  # of the test set: cased, and not tokenised
    postprocess: Callable[[str], str] | None = None  # recases and detokenises a line of output

    def made(self) -> "Material":
        return self

    def reversed(self) -> "Material":
        assert self.test_set is not None
        return replace(self, tuning_set=self.test_set, test_set=self.tuning_set)


@dataclass(frozen=True)
class Recipe:
    """The settings of a simulated dataset. The data are simulated where and when they are needed."""

    simulation: Simulation
    around: References | None = None  # real sentences to build the simulation on
    reverse: bool = False

    @property
    def size(self) -> int:
        """In sentences, for tuning and testing together."""
        sentences = self.simulation.sentences
        return len(self.around) if self.around else sentences + (self.simulation.test_sentences or sentences)

    def made(self) -> Material:
        return _simulate(self)


@lru_cache(maxsize=2)  # the runs on one set of data come one after another
def _simulate(recipe: Recipe) -> Material:
    simulation = recipe.simulation
    if recipe.around:
        tuning_set, test_set = simulation.around(recipe.around)
    else:
        tuning_set, test_set = simulation.tuning_set(), simulation.test_set()
    material = Material(tuning_set, test_set, simulation.start_weights)
    return material.reversed() if recipe.reverse else material


@dataclass(frozen=True)
class Task:
    loop: Loop
    metric: Metric
    method: Method | None  # None evaluates the start weights without tuning


def attempt(task: Task, material: Material | Recipe) -> dict[str, Any] | str:
    """The run's record. A failure comes back as its message, so that it stops no other run."""
    try:
        with collected_warnings() as warnings, settings_spelt(as_toml_key):
            record = _Work(task, material.made()).record()
    except Exception as error:
        return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return {**record, "warnings": warnings, "versions": _versions()}


def built_in_methods(tasks: Iterable[Task]) -> set[str]:
    """The names of the built-in optimisers that the tasks use, with `classic` but no other setting."""
    optimizers = (get_optimizer(task.method.optimizer) for task in tasks if task.method)
    return {
        f"{optimizer.name}:classic=true" if optimizer.classic else optimizer.name
        for optimizer in optimizers
        if type(optimizer) in OPTIMIZERS.values()
    }


def warm_up(methods: Iterable[str]) -> None:
    """Compile the kernels of those methods and of the simulator, by running each on a few sentences."""
    loop, bleu = Loop(iterations=1, k=10), get_metric("bleu", MetricOptions().for_tuning())
    for name in methods:
        attempt(Task(loop, bleu, Method.named(name)), Recipe(Simulation(sentences=20)))


def check_fit(task: Task, material: Material) -> None:
    """Refuse lists that do not match their references, so that there is one error and not one a run."""
    work = _Work(task, material)
    for part in (material.tuning_set, material.test_set):
        if part and isinstance(part[0], Replay):
            translate(*work.assessed(part), material.start)


class _Work:
    def __init__(self, task: Task, material: Material) -> None:
        self._task, self._material = task, material

    def assessed(self, part: Part) -> tuple[Decoder, AnyAssessor]:
        decoder, references = part
        assessor = assessor_for(references, self._task.metric, self._task.loop.options)
        return copy.copy(decoder), assessor  # a copy, since a decoder may count its calls

    def record(self) -> dict[str, Any]:
        material, method = self._material, self._task.method
        tuning_set = self.assessed(material.tuning_set)
        test_set = self.assessed(material.test_set) if material.test_set else None
        if method is None:
            tuned = translate(*tuning_set, material.start)
            test = translate(*test_set, material.start) if test_set else None
            return {
                "weights": material.start.to_json(),
                "tune": asdict(tuned.evaluation),
                "iterations": [],
                **self._test_record(tuned if material.folds else test),
            }
        if isinstance(tuning_set[0], FixedLists):
            result = tuning_set[0].tune(tuning_set[1], material.start, method, test_set, material.folds)
            test = result.test
        else:
            result = self._task.loop.run(tuning_set, material.start, method, test_set)
            test = self._held_out(*tuning_set, method, material.folds) if material.folds else result.test
        return {
            "weights": result.weights.to_json(),
            "tune": asdict(result.kept.evaluation),
            "kept_iteration": result.kept.number,
            "stopped_because": result.stopped_because,
            "iterations": [iteration.to_json() for iteration in result.iterations],
            "hint": result.hint,
            "no_effect": list(result.no_effect),
            **self._test_record(test),
        }

    def _held_out(self, replay: Decoder, assessor: AnyAssessor, method: Method, folds: int) -> Translation:
        """Translate each fold with weights tuned on the others. The seed alone decides the folds."""
        assert isinstance(replay, Replay)
        lists, partial = replay.lists, assessor.of_some_sentences()
        pool = assessor.pool([assessor.count(lists)])
        listed = pool.sentences[pool.offsets[:-1]]
        fold_of_row = assign_folds(pool, folds, method.seed)[np.searchsorted(listed, lists.sentences)]
        picked = []
        for fold in range(folds):
            rest = Replay(lists[fold_of_row != fold], replay.whole)
            held = Replay(lists[fold_of_row == fold], replay.whole)
            with collected_warnings():  # discarded, since the run on all sentences has given them
                result = self._task.loop.run((rest, partial), self._material.start, method, (held, partial))
            assert result.test is not None
            assert result.test.candidates is not None
            picked.append(result.test.candidates)
        joined = KBestLists.concatenate(picked)
        return Translation.of(joined[np.argsort(joined.sentences)], assessor)

    def _test_record(self, test: Translation | None) -> dict[str, Any]:
        if test is None or test.candidates is None:
            return {"test": None, "test_outputs": None}
        material = self._material
        references = (material.test_set or material.tuning_set)[1]
        record: dict[str, Any] = {
            "test": asdict(test.evaluation),
            "test_outputs": test.outputs,
            "test_references": list(references) if references else None,
        }
        if test.candidates.scores is not None:
            record["test_scores"] = test.candidates.scores.tolist()
        if material.raw_references:  # scored as by NIST's mteval-v13a: 13a tokens, case-sensitive
            lines = list(map(material.postprocess, test.outputs)) if material.postprocess else test.outputs
            cased = score(lines, material.raw_references)
            record["cased"] = {"bleu": cased.value, "length_ratio": cased.length_ratio}
        return record


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
