"""Objectives by the names that the command line and study files use."""

from collections.abc import Callable
from typing import Any

from objectives.objective import Corpus, Custom, Objective, ObjectiveLike
from objectives.pseudo_corpus import PseudoCorpus
from objectives.sentence import BleuPlusOne, LinOch, SentenceScore, Unsmoothed
from objectives.support.errors import InputError, require_known
from objectives.support.own_code import resolved

OBJECTIVES: dict[str, Callable[[], Objective]] = {
    "bleu+1": BleuPlusOne,
    "unsmoothed": Unsmoothed,
    "lin-och": LinOch,
    "sentence": SentenceScore,
    "pseudo-corpus": PseudoCorpus,
    "corpus": Corpus,
}
FIXES: dict[str, dict[str, Any]] = {
    "bp-smoothed": {"offset": 1.0},
    "grounded": {"grounded": True},
    "unclipped": {"unclipped": True},
    "scaled": {"scaled": True},
}
# These two try other objectives, which takes an optimiser: see tuning.length.search.
_CHOOSERS = ("auto", "calibrated")


def get_objective(objective: ObjectiveLike) -> Objective:
    """From a name, fixes joined by commas, FILE.py:NAME, an Objective, or a function of (counts, context)."""
    objective = resolved(objective)
    if not isinstance(objective, str):
        return objective if isinstance(objective, Objective) else Custom(objective)
    if objective in OBJECTIVES:
        return OBJECTIVES[objective]()
    settings: dict[str, Any] = {}
    for part in map(str.strip, objective.split(",")):
        if part.startswith("offset="):
            fix = {"offset": number_in_name(part)}
        else:
            require_known("objective", part, [*OBJECTIVES, *FIXES, *_CHOOSERS])
            if part not in FIXES:
                raise InputError(f"{part} cannot be mixed with other objectives; only {', '.join(FIXES)} can")
            fix = FIXES[part]
        if fix.keys() & settings.keys():
            raise InputError(f"the objective {objective!r} applies the same fix twice")
        settings.update(fix)
    return BleuPlusOne(**settings)


def number_in_name(name: str) -> float:
    """The 1.5 of `offset=1.5`."""
    label, _, number = name.partition("=")
    try:
        return float(number)
    except ValueError:
        raise InputError(f"the objective {name!r} needs a number, as in {label}=1.5") from None
