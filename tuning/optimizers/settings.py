"""Each optimiser's settings. The command line, study files and the Moses stand-ins take theirs from here.

They stand apart from the algorithms so that help can be printed without loading NumPy and numba.
"""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from objectives.support import limits
from objectives.support.arguments import as_list
from objectives.support.display import Settings, setting
from objectives.support.errors import InputError

_CLASSIC = "learn as Moses does, on the features as they are; results then depend on their units"
_SET_LENGTH = "toward a corpus objective, end by setting the length, unless classic"
_SHRINKAGE = "the L2 penalty, in units of sentences"


@dataclass(frozen=True, repr=False)
class ProSettings(Settings):
    """The defaults are Hopkins and May's (2011), and Moses'."""

    samples: int = setting(5000, "pairs drawn for each sentence", 1, limits.SAMPLES)
    threshold: float = setting(0.05, "the least difference in gain; 0 keeps every pair that differs", 0)
    pairs: int = setting(50, "pairs accepted for each sentence", 1, limits.SAMPLES)
    acceptance: str = setting("top", "accept the pairs that differ most, or any", choices=("top", "random"))
    max_length_gap: int | None = setting(None, "drop pairs whose lengths differ by more words", 0)
    interpolation: float = setting(1.0, "the share of the new weights; the rest is the old", 0, 1)
    ranker: Any = None  # a scikit-learn linear classifier; logistic regression by default
    classic: bool = setting(False, _CLASSIC)
    background_gain: str = setting(
        "words",
        "measure pseudo-corpus gains in words, or as shares of their sentence",
        choices=("words", "shares"),
    )
    background_length: str = setting(
        "mean", "which reference length counts in the pseudo-corpus", choices=("mean", "closest")
    )


@dataclass(frozen=True, repr=False)
class MiraSettings(Settings):
    """The numbers are those of Moses' kbmira."""

    epochs: int = setting(60, "passes over the lists", 1, 100_000)
    max_step: float = setting(0.01, "C, the cap on each update", 1e-12)
    decay: float = setting(0.999, "the factor by which the pseudo-corpus shrinks at each sentence", 0.01, 1)
    background: str = setting(
        "hope",
        "which candidate joins the pseudo-corpus: the hope, or the model's 1-best",
        choices=("hope", "model"),
    )
    start_competes: bool = setting(True, "keep the start weights if no epoch beats them")
    classic: bool = setting(False, _CLASSIC)
    sentence_weights: str = setting(
        "equal", "how sentences are weighted under a sentence objective", choices=("equal", "length")
    )
    set_length: bool = setting(True, _SET_LENGTH)


@dataclass(frozen=True, repr=False)
class MertSettings(Settings):
    """The number of restarts is that of mert-moses.pl."""

    restarts: int = setting(20, "random starting points, beside the start weights", 0, 100_000)
    random_directions: int = setting(
        10, "random directions searched in each round, beside the axes", 0, 100_000
    )
    fixed: tuple[str, ...] = setting(
        (), "a group such as TM0, or a column such as TM0_1, that keeps its weight"
    )
    classic: bool = setting(False, _CLASSIC)


@dataclass(frozen=True, repr=False)
class RegressionSettings(Settings):
    shrinkage: float = setting(1.0, _SHRINKAGE, 1e-9)


@dataclass(frozen=True, repr=False)
class RiskSettings(Settings):
    shrinkage: float = setting(1.0, _SHRINKAGE, 1e-9)


@dataclass(frozen=True, repr=False)
class BlendSettings(Settings):
    members: tuple[Any, ...] = ()  # optimisers or their names; by default those of tuning.optimizers.blend
    set_length: bool = setting(True, _SET_LENGTH)

    def __post_init__(self) -> None:
        from tuning.method import Method, get_optimizer  # here, so that help does not load NumPy

        super().__post_init__()
        methods = list(map(Method, as_list(self.members)))
        if any(method.objective is not None or method.length_ratio for method in methods):
            raise InputError(
                "a blend's members share one objective and length ratio; give these to the blend"
            )
        object.__setattr__(self, "members", tuple(get_optimizer(method.optimizer) for method in methods))


# The table of optimisers: each one's class, and the class of its settings if that is declared above.
# An optimiser that declares its settings in its own file has None here.
OPTIMIZER_TABLE: dict[str, tuple[str, type[Settings] | None]] = {
    "pro": ("tuning.optimizers.pro:Pro", ProSettings),
    "mira": ("tuning.optimizers.mira:Mira", MiraSettings),
    "mert": ("tuning.optimizers.mert:Mert", MertSettings),
    "regression": ("tuning.optimizers.regression:Regression", RegressionSettings),
    "risk": ("tuning.optimizers.risk:Risk", RiskSettings),
    "blend": ("tuning.optimizers.blend:Blend", BlendSettings),
}
SETTINGS = {name: settings or resolve_name(path) for name, (path, settings) in OPTIMIZER_TABLE.items()}
