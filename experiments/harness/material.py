"""What a run needs of its dataset, in memory, so that a worker needs no files."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

from objectives.text.references import References
from tuning.decoders.base import Decoder
from tuning.decoders.simulator.simulation import Simulation
from tuning.weights import Weights

Part = tuple[Decoder, References | None]  # without references, the lists carry outside scores


@dataclass(frozen=True, eq=False)
class Material:
    tuning_set: Part
    test_set: Part | None
    start: Weights
    folds: int | None = None  # cross-validate, in place of a test set
    raw_references: References | None = None  # of the test set: cased, and not tokenised
    postprocess: Callable[[str], str] | None = None  # makes an output comparable with those

    def made(self) -> "Material":
        return self

    def reversed(self) -> "Material":
        assert self.test_set is not None
        return replace(self, tuning_set=self.test_set, test_set=self.tuning_set)


@dataclass(frozen=True)
class Recipe:
    """Simulated material, which each worker makes for itself."""

    simulation: Simulation
    around: References | None = None
    reverse: bool = False

    def made(self) -> Material:
        return _simulate(self)


@lru_cache(maxsize=2)  # the runs on one set of data come one after another
def _simulate(recipe: Recipe) -> Material:
    simulation = recipe.simulation
    sets = (
        simulation.around(recipe.around)
        if recipe.around
        else (simulation.tuning_set(), simulation.test_set())
    )
    material = Material(*sets, simulation.start_weights)
    return material.reversed() if recipe.reverse else material
