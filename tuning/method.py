"""An optimiser paired with an objective."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from pkgutil import resolve_name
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
from tuning.optimizers.settings import OPTIMIZER_TABLE

OPTIMIZERS: dict[str, type[Optimizer]] = {
    name: resolve_name(path) for name, (path, _) in OPTIMIZER_TABLE.items()
}
DEFAULT_SEED = 1
# The fields of Method that a name or a study file can set for any optimiser, with their types.
OPTION_TYPES: dict[str, type] = {"length_ratio": float}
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
    def from_options(cls, options: Mapping[str, Any]) -> "Method":
        """From one flat mapping of this class's fields and the optimiser's settings.

        Names, the command line and study files all build their methods here.
        """
        own = {member.name: options[member.name] for member in fields(cls) if member.name in options}
        optimizer: Any = get_optimizer(own.pop("optimizer", cls.optimizer))
        settings = {name: value for name, value in options.items() if name not in (*own, "optimizer")}
        for name in settings:
            known = [member.name for member in fields(optimizer)] if is_dataclass(optimizer) else []
            require_known(f"setting of {optimizer.name}", name, [*known, *OPTION_TYPES])
        return cls(replace(optimizer, **settings) if settings else optimizer, **own)

    @classmethod
    def named(cls, name: str, seed: int = DEFAULT_SEED) -> "Method":
        """From a name such as `mira`, `pro:bp-smoothed` or `mert:restarts=5:length_ratio=1`."""
        optimizer, *parts = name.split(":")
        types = dict(OPTION_TYPES)
        if optimizer.endswith(".py") and parts:
            optimizer = f"{optimizer}:{parts.pop(0)}"
        else:
            require_known("optimizer", optimizer, OPTIMIZERS)
            types.update({declared.name: declared.kind for declared in declarations(OPTIMIZERS[optimizer])})
        options: dict[str, Any] = {"optimizer": optimizer, "seed": seed}
        objective_parts = []
        for part in parts:
            key, equals, text = part.partition("=")
            if equals and key.rpartition(",")[2] not in _OBJECTIVES_WITH_A_NUMBER and "/" not in part:
                require_known(f"setting of {optimizer}", key, types)
            if key in types:
                options[key] = _setting_from(text, types[key], f"{key} in {name}")
            else:
                objective_parts.append(part)
        return cls.from_options({**options, "objective": ":".join(objective_parts) or None})

    @property
    def is_classic(self) -> bool:
        """Lists are then read as Moses reads them, with ListOptions(sparse_by_name=True)."""
        return get_optimizer(self.optimizer).classic

    def resolve(self, metric: Metric) -> tuple[Optimizer, Objective | Chooser]:
        """The objects behind the names; an error if they cannot work together."""
        optimizer = get_optimizer(self.optimizer)
        if self.objective is None:
            return optimizer, optimizer.default_objective(metric)
        objective = get_objective_or_chooser(self.objective)
        maximised = BleuPlusOne() if isinstance(objective, Chooser) else objective
        maximised.check(metric)
        optimizer.check(maximised)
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
