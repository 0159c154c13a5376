"""The one list of objectives and fixes, by the names that the command line and study files use.

A new objective needs its class and one line in TABLE. Classes are imported only when they are used,
so that `--help` can read the table without loading NumPy.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from objectives.support.errors import InputError, require_known
from objectives.support.own_code import resolved

if TYPE_CHECKING:
    from objectives.objective import Objective, ObjectiveLike


class Entry(NamedTuple):
    description: str  # for reports; that of a fix follows "BLEU+1 with"
    class_path: str = ""  # for an objective: MODULE:CLASS, within this package
    fix: dict[str, Any] | None = None  # for a fix: the fields of BleuPlusOne that it sets

    def build(self) -> "Objective":
        return resolve_name(f"objectives.{self.class_path}")()


TABLE = {
    "bleu+1": Entry("sentence BLEU with one added to each n-gram count", "sentence:BleuPlusOne"),
    "unsmoothed": Entry("sentence BLEU with nothing added", "sentence:Unsmoothed"),
    "lin-och": Entry("sentence BLEU with one added to all but the unigram counts", "sentence:LinOch"),
    "sentence": Entry("the metric's score of each sentence", "sentence:SentenceScore"),
    "pseudo-corpus": Entry("what a candidate adds to the score of a corpus", "pseudo_corpus:PseudoCorpus"),
    "corpus": Entry("the corpus score", "objective:Corpus"),
    "bp-smoothed": Entry("one word added to the reference length", fix={"offset": 1.0}),
    "grounded": Entry("the score of a wholly wrong candidate subtracted", fix={"grounded": True}),
    "unclipped": Entry("a bonus for length beyond the reference's", fix={"unclipped": True}),
    "scaled": Entry("the reference stretched by as much as the last output fell short", fix={"scaled": True}),
    # These two tune with several other objectives and keep one. They are built in tuning.length.search.
    "auto": Entry("whichever of the paper's fixes comes nearest to the wanted length"),
    "calibrated": Entry("BLEU+1 with as many words added to the reference length as give the wanted length"),
}
OBJECTIVES: dict[str, Callable[[], "Objective"]] = {
    name: entry.build for name, entry in TABLE.items() if entry.class_path
}
FIXES = {name: entry.fix for name, entry in TABLE.items() if entry.fix}
_OFFSET = Entry("words added to the reference length")  # the fix `offset=D`, which takes a number

# The objectives in Tables 2 and 3 of Nakov, Guzmán and Vogel (2012), in the order in which `choose` tries
# them. The number is the order in which `auto` tries them; of two that tie, it keeps the earlier.
PAPER_OBJECTIVES = {
    "bleu+1": 2,
    "unsmoothed": 6,
    "grounded": 3,
    "bp-smoothed": 1,
    "bp-smoothed,grounded": 5,
    "scaled": 4,
    "unclipped": 7,
    "unclipped,scaled": 8,
}


def get_objective(objective: "ObjectiveLike") -> "Objective":
    """From a name, a list of fixes, FILE.py:NAME, an Objective, or a function of (counts, context)."""
    from objectives.objective import Custom, Objective
    from objectives.sentence import BleuPlusOne

    objective = resolved(objective)
    if isinstance(objective, list | tuple) and all(isinstance(fix, str) for fix in objective):
        objective = ",".join(objective)
    if not isinstance(objective, str):
        return objective if isinstance(objective, Objective) else Custom(objective)
    objective = objective.lower()
    if objective in OBJECTIVES:
        return OBJECTIVES[objective]()
    settings: dict[str, Any] = {}
    for part in map(str.strip, objective.split(",")):
        if part.startswith("offset="):
            fix = {"offset": number_in_name(part)}
        else:
            require_known("objective", part, OBJECTIVES | FIXES | TABLE)
            if part not in FIXES:
                raise InputError(f"{part} cannot be mixed with other objectives; only {', '.join(FIXES)} can")
            fix = FIXES[part]
        if fix.keys() & settings.keys():
            raise InputError(f"the objective {objective!r} applies the same fix twice")
        settings.update(fix)
    return BleuPlusOne(**settings)


def describe_objective(name: str) -> str:
    """A phrase that says what the objective is. A name that is not in the table is returned as it is."""
    parts = [part.partition("=")[0] for part in name.split(",")]
    if all(part in FIXES or part == "offset" for part in parts):
        return "BLEU+1 with " + " and ".join(TABLE.get(part, _OFFSET).description for part in parts)
    return TABLE[parts[0]].description if parts[0] in TABLE and parts[0] not in FIXES else name


def number_in_name(name: str) -> float:
    """The number in a name such as `offset=1.5`."""
    label, _, number = name.partition("=")
    try:
        return float(number)
    except ValueError:
        raise InputError(f"the objective {name!r} needs a number, as in {label}=1.5") from None
