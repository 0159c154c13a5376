"""What a study stores, with types. Each is also the plain dict that its JSON holds."""

import math
from dataclasses import dataclass, fields
from typing import Any

from experiments.judging.significance.runs import WAYS_WITH_RUNS
from objectives.support.errors import require_known, require_range
from tuning.loop import Iteration
from tuning.pool.evaluation import Evaluation
from tuning.weights import Weights


class RunEntry(dict[str, Any]):
    """A run as the study's index names it, finished or not."""

    @property
    def key(self) -> str:
        return self["key"]

    @property
    def dataset(self) -> str:
        return self["dataset"]

    @property
    def variant(self) -> str:
        return self["variant"]

    @property
    def optimizer(self) -> str:
        return self["optimizer"]

    @property
    def objective(self) -> str:
        return self["objective"]

    @property
    def seed(self) -> int:
        return self["seed"]

    @property
    def error(self) -> str | None:
        """Why it is unfinished, if it failed just now."""
        return self.get("error")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.variant} on {self.dataset} with seed {self.seed}>"


class StoredRun(RunEntry):
    """A finished run of a study. `run.tune.bleu` is `run["tune"]["bleu"]`, with types."""

    test_references: list[list[str]] | None = None
    own_scores: dict[str, dict[str, Any]]  # for each metric of the user's: the test score, and resampled ones

    @property
    def metric(self) -> str:
        """The one that it was tuned toward."""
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
    def test_outputs(self) -> list[str] | None:
        return self["test_outputs"]

    @property
    def iterations(self) -> list[Iteration]:
        return [
            Iteration(
                found["number"],
                Weights(found["weights"]),
                found["objective"],
                _evaluation(found),
                found["pool_size"],
                found.get("rejected", False),
            )
            for found in self["iterations"]
        ]

    @property
    def warnings(self) -> list[str]:
        return self["warnings"]

    @property
    def is_simulated(self) -> bool:
        return self["settings"]["dataset"]["decoder"] == "simulator"

    def is_whole(self) -> bool:
        """Whether all that is read from it later is there, and of the right kind."""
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
    key: str | None = None  # of the user's code


class StoredDataset(dict[str, Any]):
    """A dataset as the study's index describes it."""

    @property
    def name(self) -> str:
        return self["name"]

    @property
    def is_simulated(self) -> bool:
        return self["simulated"]

    @property
    def published(self) -> str | None:
        """The paper's dataset to show beside this one."""
        return self["published"]

    @property
    def test_references(self) -> list[list[str]] | None:
        """Where each seed has data of its own, the first's. Each run has its own `test_references`."""
        return self.get("test_references")

    @property
    def has_fresh_data(self) -> bool:
        return self.get("fresh_data", False)

    @property
    def metrics(self) -> list[StoredMetric]:
        return [StoredMetric(**metric) for metric in self.get("metrics", ())]

    def __repr__(self) -> str:
        return f"<StoredDataset: {self.name}>"


def _evaluation(figures: dict[str, Any]) -> Evaluation:
    return Evaluation(**{field.name: figures[field.name] for field in fields(Evaluation)})


@dataclass(frozen=True)
class Group:
    title: str = "results"
    variants: tuple[str, ...] = ()  # shown after the baseline
    sentence_bleu: bool = False  # also show the mean BLEU+1
    fixes: bool = False  # the recommended variant is the baseline or one of these


@dataclass(frozen=True)
class Testing:
    runs: str = "sample"  # or "together" or "independent": see experiments.judging.significance.comparison
    alpha: float = 0.05
    holm: bool = True  # correct for the number of variants that are set against the baseline

    def __post_init__(self) -> None:
        require_known("value for runs", self.runs, WAYS_WITH_RUNS)
        require_range("alpha", self.alpha, 1e-6, 0.5)
