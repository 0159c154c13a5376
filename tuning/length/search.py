"""`auto` and `calibrated`: try several objectives, and keep the one nearest to a length ratio."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from objectives.by_name import PAPER_OBJECTIVES, get_objective, number_in_name
from objectives.objective import Objective, ObjectiveLike
from objectives.sentence import BleuPlusOne
from objectives.support.errors import require_range
from tuning.length.line import NEAR_ENOUGH
from tuning.optimizers.base import Fit, NothingToLearn
from tuning.pool.evaluation import Evaluation


@dataclass(frozen=True, eq=False)
class Trial:
    """What tuning with one objective gave."""

    objective: Objective
    fit: Fit | NothingToLearn  # one objective that ranks nothing does not rule out the rest
    evaluation: Evaluation | None  # None if it failed

    @property
    def length_ratio(self) -> float:
        """0 if the trial failed, so that it counts as far too short."""
        if self.evaluation is None or self.evaluation.length_ratio is None:
            return 0.0
        return self.evaluation.length_ratio

    def __repr__(self) -> str:
        return f"<Trial of {self.objective.name}: {self.evaluation.brief if self.evaluation else self.fit}>"


Attempt = Callable[[Objective], Trial]


@dataclass(frozen=True)
class Chooser(ABC):
    """Tries several objectives, for the one whose length ratio comes nearest to `target`."""

    target: float = 1.0

    def __post_init__(self) -> None:
        require_range("the target ratio", self.target, 0.5, 2)

    @property
    def name(self) -> str:
        return type(self).__name__.lower() + ("" if self.target == 1 else f"={self.target:g}")

    @abstractmethod
    def trials(self, attempt: Attempt, previous: Objective | None) -> list[Trial]:
        """Attempt the objectives worth trying. `previous` won the loop's last iteration."""

    def pick(self, trials: list[Trial]) -> Trial:
        return min(trials, key=lambda trial: abs(trial.length_ratio - self.target))


class Auto(Chooser):
    """Nakov et al.'s advice (section 5): try every objective of their Tables 2 and 3."""

    objectives = tuple(sorted(PAPER_OBJECTIVES, key=lambda name: PAPER_OBJECTIVES[name]))

    def trials(self, attempt: Attempt, previous: Objective | None) -> list[Trial]:
        return [attempt(get_objective(name)) for name in self.objectives]


class Calibrated(Chooser):
    """BP smoothing adds one word to the reference length. This solves for how many words to add.

    The ratio rises with the offset, but in small noisy steps. So the search takes doubling steps until the
    target is bracketed, and then interpolates within the bracket.
    """

    tolerance = 0.001
    most_trials = 10
    ratio_per_word = 0.02  # a typical slope, which only sizes the first step
    offsets = (-20.0, 50.0)

    def trials(self, attempt: Attempt, previous: Objective | None) -> list[Trial]:
        offset = previous.offset if isinstance(previous, BleuPlusOne) else 1.0
        lowest, highest = self.offsets
        short = long = None  # (offset, miss) on each side of the target
        trials: list[Trial] = []
        for number in range(self.most_trials):
            trials.append(attempt(BleuPlusOne(offset)))
            miss = trials[-1].length_ratio - self.target
            if abs(miss) <= self.tolerance:
                break
            if miss < 0:
                short = offset, miss
            else:
                long = offset, miss
            if short and long:
                share = min(max(short[1] / (short[1] - long[1]), 0.2), 0.8)
                following = short[0] + share * (long[0] - short[0])
            else:
                following = offset - 2**number * miss / self.ratio_per_word
            following = round(min(max(following, lowest), highest), 3)
            if following == offset:
                break
            offset = following
        return trials

    def pick(self, trials: list[Trial]) -> Trial:
        """If no trial comes near the target, the one with the best score is kept."""
        ratios = [trial.length_ratio for trial in trials]
        if min(ratios) - NEAR_ENOUGH <= self.target <= max(ratios) + NEAR_ENOUGH:
            return super().pick(trials)
        return max(trials, key=lambda trial: trial.evaluation.score if trial.evaluation else 0.0)


_CHOOSERS: dict[str, type[Auto | Calibrated]] = {"auto": Auto, "calibrated": Calibrated}


def get_objective_or_chooser(objective: ObjectiveLike | Chooser) -> Objective | Chooser:
    """`calibrated=0.98` and `auto=0.98` aim at another ratio than 1."""
    if isinstance(objective, str) and (kind := _CHOOSERS.get(objective.partition("=")[0])):
        return kind(number_in_name(objective)) if "=" in objective else kind()
    return objective if isinstance(objective, Chooser) else get_objective(objective)
