"""The methods that `choose` tries."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from objectives.by_name import PAPER_OBJECTIVES
from objectives.metrics.base import Metric
from objectives.metrics.bleu import Bleu
from objectives.support.arguments import as_list
from objectives.support.errors import InputError
from tuning.method import OPTIMIZERS, Method, as_method
from tuning.optimizers.base import Fit, NothingToLearn, Optimizer, Problem
from tuning.optimizers.blend import USUAL_MEMBERS, Blend
from tuning.optimizers.mert import Mert
from tuning.optimizers.mira import Mira
from tuning.optimizers.pro import Pro
from tuning.optimizers.regression import Regression
from tuning.optimizers.risk import Risk
from tuning.pool.base import Pool

UNTUNED = "untuned"
DEFAULT = "blend"  # the best on average, on real lists: see docs/results.md
# Without start weights the lists are only reranked. Their lengths hardly differ, so forcing the ratio of
# one set of references costs quality, and loses wherever the next translator is terser.
RERANKING_DEFAULT = "blend:set_length=false"

Variants = Iterable[Any] | Mapping[str, Any] | Method  # see tuning.method.as_method


def methods_of(variants: Variants | None, metric: Metric, seed: int, has_start: bool) -> dict[str, Method]:
    """By name, with the default first. Of named variants, that is `blend` or else the first."""
    default = RERANKING_DEFAULT if variants is None and not has_start else DEFAULT
    if variants is None:
        variants = list(dict.fromkeys([*OPTIMIZERS, default]))
        if isinstance(metric, Bleu):
            variants += [f"pro:{name}" for name in PAPER_OBJECTIVES if name != "bleu+1"]  # that is "pro"
    named = variants if isinstance(variants, Mapping) else _by_name(variants, metric)
    if not named or UNTUNED in named:
        raise InputError(
            f"name at least one variant; {UNTUNED} stands for the start weights, which always take part"
        )
    methods = {}
    for name in sorted(named, key=lambda name: name != default):
        methods[name] = as_method(named[name], seed)
        methods[name].resolve(metric)  # refuses a pairing that cannot work, before any is tuned
    return methods


def _by_name(variants: Any, metric: Metric) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for variant in as_list(variants):
        name = variant if isinstance(variant, str) else as_method(variant).label(metric)
        if named.setdefault(name, variant) != variant:
            raise InputError(f"two variants would both be named {name}; give a dict from names to variants")
    named.pop(UNTUNED, None)
    return named


def for_folds(methods: dict[str, Method]) -> dict[str, Method]:
    """The default variants, in the quicker forms in which they are cross-validated."""
    shared = _SharedFits()
    quicker: dict[str, Optimizer] = {
        "mert": Mert(restarts=4),
        # PRO still accepts the top hundredth of its pairs, so it fits the same model to a smaller sample.
        "pro": Pro(samples=1000, pairs=10),
        # These all come from one run of blend's members. `mira` is its member with the length then set.
        DEFAULT: _FromMembers(shared=shared),
        RERANKING_DEFAULT: _FromMembers(shared=shared, set_length=False),
        "mira": _FromMembers(shared=shared, only=Mira(set_length=False)),
        "regression": _FromMembers(shared=shared, only=Regression(), set_length=False),
        "risk": _FromMembers(shared=shared, only=Risk(), set_length=False),
    }
    return {
        name: replace(
            method, optimizer=quicker.get("pro" if name.startswith("pro:") else name, method.optimizer)
        )
        for name, method in methods.items()
    }


class _SharedFits:
    """The fits of blend's usual members on each pool. The first variant that asks computes them."""

    def __init__(self) -> None:
        self.lock = Lock()
        self.by_pool: WeakKeyDictionary[Pool, list[Fit | NothingToLearn]] = WeakKeyDictionary()


@dataclass(frozen=True, repr=False)
class _FromMembers(Blend):
    """A blend that takes its members' fits from `shared`. If `only` names a member, it uses just that one.

    Variants that share fits must have the same seed and the same start weights.
    """

    shared: _SharedFits = field(default_factory=_SharedFits)
    only: Optimizer | None = None

    def _member_fits(self, problem: Problem, rng: np.random.Generator) -> list[Fit | NothingToLearn]:
        with self.shared.lock:
            if problem.pool not in self.shared.by_pool:
                self.shared.by_pool[problem.pool] = list(super()._member_fits(problem, rng))
        fits = self.shared.by_pool[problem.pool]
        return fits if self.only is None else [fits[USUAL_MEMBERS.index(self.only)]]
