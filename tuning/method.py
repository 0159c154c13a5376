"""An optimiser paired with an objective."""

from dataclasses import dataclass
from typing import Any

from objectives.metrics.base import Metric
from objectives.objective import Objective, ObjectiveLike
from objectives.sentence import BleuPlusOne
from objectives.support import limits
from objectives.support.display import ShowsChanges, declarations
from objectives.support.errors import InputError, require_known, require_range
from objectives.support.own_code import names_own_code
from tuning.length.search import Chooser, get_objective_or_chooser
from tuning.optimizers.base import Optimizer, as_optimizer
from tuning.optimizers.blend import Blend
from tuning.optimizers.mert import Mert
from tuning.optimizers.mira import Mira
from tuning.optimizers.pro import Pro
from tuning.optimizers.regression import Regression
from tuning.optimizers.risk import Risk

OPTIMIZERS: dict[str, type[Optimizer]] = {
    "pro": Pro,
    "mira": Mira,
    "mert": Mert,
    "regression": Regression,
    "risk": Risk,
    "blend": Blend,
}
DEFAULT_SEED = 1
_OBJECTIVES_WITH_A_NUMBER = ("offset", "auto", "calibrated")


@dataclass(frozen=True, repr=False)
class Method(ShowsChanges):
    """How to learn. Names and objects are both accepted; no objective means the optimiser's usual one.

    With `length_ratio`, the learned weights are then moved until the output is that long.
    """

    optimizer: str | Optimizer = "pro"
    objective: ObjectiveLike | Chooser | None = None
    seed: int = DEFAULT_SEED
    length_ratio: float | None = None

    def __post_init__(self) -> None:
        require_range("the seed", self.seed, 0, limits.SEED)
        if self.length_ratio is not None:
            require_range("the length ratio", self.length_ratio, 0.5, 2)

    @classmethod
    def named(cls, name: str, seed: int = DEFAULT_SEED) -> "Method":
        """From a name such as `mira`, `pro:bp-smoothed` or `mert:restarts=5:length_ratio=1`."""
        kind, *parts = name.split(":")
        is_own = kind.endswith(".py") and bool(parts)
        if is_own:
            kind = f"{kind}:{parts.pop(0)}"
        optimizer = get_optimizer(kind)
        types = {} if is_own else {declared.name: declared.kind for declared in declarations(type(optimizer))}
        types["length_ratio"] = float
        settings: dict[str, Any] = {}
        objective = []
        for part in parts:
            key, equals, text = part.partition("=")
            if equals and key.rpartition(",")[2] not in _OBJECTIVES_WITH_A_NUMBER and "/" not in part:
                require_known(f"setting of {kind}", key, types)
            if key in types:
                settings[key] = _setting_from(text, types[key], f"{key} in {name}")
            else:
                objective.append(part)
        length_ratio = settings.pop("length_ratio", None)
        return cls(
            optimizer if is_own else OPTIMIZERS[kind](**settings),
            ":".join(objective) or None,
            seed,
            length_ratio,
        )

    def resolve(self, metric: Metric) -> tuple[Optimizer, Objective | Chooser]:
        """The objects behind the names; an error if they cannot work together."""
        optimizer = get_optimizer(self.optimizer)
        if self.objective is None:
            return optimizer, optimizer.default_objective(metric)
        objective = get_objective_or_chooser(self.objective)
        climbed = BleuPlusOne() if isinstance(objective, Chooser) else objective
        climbed.check(metric)
        optimizer.check(climbed)
        return optimizer, objective


def get_optimizer(optimizer: Any) -> Optimizer:
    """From a name, FILE.py:NAME, an Optimizer, or a function of (problem, rng)."""
    if isinstance(optimizer, str) and not names_own_code(optimizer):
        require_known("optimizer", optimizer, OPTIMIZERS)
        return OPTIMIZERS[optimizer]()
    return as_optimizer(optimizer)


def _setting_from(text: str, kind: type, where: str) -> object:
    if kind is tuple:
        return tuple(text.split("+"))
    if kind is bool:
        require_known(f"value for {where}", text.lower(), ("true", "false"))
        return text.lower() == "true"
    try:
        return kind(text)
    except ValueError:
        raise InputError(f"{where} must be a {'whole ' if kind is int else ''}number, not {text!r}") from None
