"""The methods that `choose` tries."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from objectives.by_name import PAPER_OBJECTIVES
from objectives.metrics.base import Metric
from objectives.metrics.bleu import Bleu
from objectives.support.arguments import as_list
from objectives.support.errors import InputError
from tuning.method import OPTIMIZERS, Method, as_method
from tuning.optimizers.mert import Mert

UNTUNED = "untuned"
DEFAULT = "blend"  # the best on average, on real lists: see docs/results.md
# Without start weights the lists are only reranked. Their lengths hardly differ, so forcing the ratio of
# one set of references costs quality, and loses wherever the next translator is terser.
RERANKING_DEFAULT = "blend:set_length=false"
_RESTARTS_IN_FOLDS = 4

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
    """The default variants, to cross-validate. With all its restarts, MERT would take a third of the time."""
    return {**methods, "mert": replace(methods["mert"], optimizer=Mert(restarts=_RESTARTS_IN_FOLDS))}
