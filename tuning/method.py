"""An optimiser paired with an objective."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from pkgutil import resolve_name
from typing import Annotated, Any

from objectives.by_name import TABLE
from objectives.metrics.base import Metric
from objectives.objective import Objective, ObjectiveLike
from objectives.sentence import BleuPlusOne
from objectives.support import limits
from objectives.support.display import ShowsChanges, changed_fields, declarations
from objectives.support.errors import InputError, require_known, require_range
from objectives.support.own_code import label_of, names_own_code, resolved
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


# The annotation of `**settings` in a function that takes the settings of any built-in optimiser.
OptimizerSettings = Annotated[
    Any, tuple(dict.fromkeys(member.name for kind in OPTIMIZERS.values() for member in fields(kind)))
]


@dataclass(frozen=True, repr=False, init=False)
class Method(ShowsChanges):
    """How to learn: an optimiser with its objective and seed.

    Args:
        optimizer: A name such as "mira" or "pro:bp-smoothed", an Optimizer, or a Method to start from.
        objective: A name, an Objective or a function. By default it is the optimiser's usual one.
        seed: The same seed gives the same weights.
        length_ratio: The learned weights are then moved until the output has this length ratio.
        **settings: Those of the optimiser, such as `pairs=20` or `classic=True`.

    Examples:
        >>> import mttune
        >>> mttune.Method("pro", "bp-smoothed", pairs=20).label(mttune.Bleu())
        'pro:bp-smoothed:pairs=20'
    """

    optimizer: str | Optimizer = "pro"
    objective: ObjectiveLike | Chooser | None = None
    seed: int = DEFAULT_SEED
    length_ratio: float | None = None

    def __init__(
        self,
        optimizer: "MethodLike" = "pro",
        objective: ObjectiveLike | Chooser | None = None,
        seed: int = DEFAULT_SEED,
        length_ratio: float | None = None,
        **settings: OptimizerSettings,
    ) -> None:
        if isinstance(optimizer, str) and not names_own_code(optimizer):
            optimizer = Method.named(optimizer) if ":" in optimizer else optimizer.lower()
        if isinstance(optimizer, Method):
            if objective is not None and optimizer.objective not in (None, objective):
                raise InputError(f"there are two objectives, {optimizer.objective} and {objective}; give one")
            objective = optimizer.objective if objective is None else objective
            seed = optimizer.seed if seed == DEFAULT_SEED else seed
            length_ratio = optimizer.length_ratio if length_ratio is None else length_ratio
            optimizer = optimizer.optimizer
        if settings or not isinstance(optimizer, str):
            built = with_settings(get_optimizer(optimizer), settings)  # this refuses what is no optimiser
            optimizer = built if settings else optimizer
        require_range("the seed", seed, 0, limits.SEED)
        if length_ratio is not None:
            require_range("the length ratio", length_ratio, 0.5, 2)
        vars(self).update(optimizer=optimizer, objective=objective, seed=seed, length_ratio=length_ratio)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Method":
        """From one flat mapping of this class's fields and the optimiser's settings.

        Names, the command line and study files all build their methods here.
        """
        own = {member.name: options[member.name] for member in fields(cls) if member.name in options}
        optimizer: Any = get_optimizer(own.pop("optimizer", cls.optimizer))
        settings = {name: value for name, value in options.items() if name not in (*own, "optimizer")}
        return cls(with_settings(optimizer, settings), **own)

    @classmethod
    def named(cls, name: str, seed: int = DEFAULT_SEED) -> "Method":
        """From a name such as `mira`, `pro:bp-smoothed` or `mert:restarts=5:length_ratio=1`."""
        optimizer, *parts = name.split(":")
        types = dict(OPTION_TYPES)
        if optimizer.endswith(".py") and parts:
            optimizer = f"{optimizer}:{parts.pop(0)}"
        else:
            optimizer = optimizer.lower()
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

    def label(self, metric: Metric) -> str:
        """A name such as `pro:bp-smoothed:pairs=20`."""
        optimizer, objective = self.resolve(metric)
        settings: dict[str, Any] = changed_fields(optimizer) if is_dataclass(optimizer) else {}
        settings |= {"length_ratio": self.length_ratio} if self.length_ratio else {}
        shown = [f"{name}={' '.join(str(value).split())}" for name, value in settings.items()]
        return ":".join([label_of(optimizer), label_of(objective), *shown])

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


MethodLike = str | Method | Optimizer | Callable[..., Any]


def as_method(variant: Any, seed: int = DEFAULT_SEED) -> Method:
    """From anything that stands for a variant: a Method, an optimiser, an objective for PRO, or a dict."""
    if isinstance(variant, Mapping):
        return replace(Method(**{str(key): value for key, value in variant.items()}), seed=seed)
    if isinstance(variant, tuple) and len(variant) == 2:
        return Method(*variant, seed=seed)
    if isinstance(variant, str):
        is_objective = re.split("[,=]", variant.lower())[0] in (*TABLE, "offset")
        return Method("pro", variant, seed) if is_objective else Method.named(variant, seed)
    variant = resolved(variant)
    is_objective = hasattr(variant, "gains") or isinstance(variant, Chooser)
    return replace(Method("pro", variant) if is_objective else Method(variant), seed=seed)


def with_settings(optimizer: Any, settings: Mapping[str, Any]) -> Optimizer:
    for name in settings:
        known = [member.name for member in fields(optimizer)] if is_dataclass(optimizer) else []
        require_known(f"setting of {optimizer.name}", name, [*known, *OPTION_TYPES])
    return replace(optimizer, **settings) if settings else optimizer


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
