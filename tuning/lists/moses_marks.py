"""What Moses can add to the text of a candidate, beside its words.

Alignments, spans and trees have fields of their own in a list, so they never reach the text.
"""

import re

import numpy as np

from objectives.support.errors import warn
from objectives.text.texts import Texts

_MARKS = re.compile(
    r"(?<!\S)\|\d+-\d+(?:,[^|\n]*)?\|(?!\S)"  # |0-1| from -t, and |0-1,wa=0-0 1-1 ,total=...| from -tt
    r"|(?<=[^\s|])(?:\|UNK){3}(?!\S)"  # the factors that Moses fills in for an unknown word
)
_FACTORED = re.compile(r"[^|]+(?:\|[^|]+)+")  # cats|NNS|cat
_UNKNOWN = re.compile(r"UNK(?![A-Z]*\W*$)\S+")  # UNKkatten, but not UNKNOWN
_SAMPLE = 500  # lines


def without_marks(texts: Texts) -> Texts:
    """A text that has no mark stays exactly as it is."""
    if not np.any(texts.data == ord("|")):
        return texts
    return texts.rewritten(lambda lines: "\n".join(map(_unmarked, lines.split("\n"))))


def warn_of_marked_words(candidates: Texts, references: Texts, source: str) -> None:
    """Factors and the prefix UNK stay, as in Moses' own tuning, since they may be meant as part of a word."""
    words, wanted = _some_words(candidates), _some_words(references)
    factored, wanted_factored = (list(filter(_FACTORED.fullmatch, some)) for some in (words, wanted))
    if len(factored) > len(words) / 2 and len(wanted_factored) <= len(wanted) / 2:
        warn(
            f"{source}: words have factors, as in {factored[0]!r}, and those of the references have none, so "
            "they cannot match; decode with -output-factors 0 and without -report-all-factors"
        )
    unknown = next(filter(_UNKNOWN.fullmatch, words), None)
    if unknown and not any(map(_UNKNOWN.fullmatch, wanted)):
        warn(
            f"{source}: unknown words are marked, as in {unknown!r}, so they cannot match the references; "
            "decode without -mark-unknown"
        )


def _some_words(texts: Texts) -> list[str]:
    rows = np.arange(0, len(texts), len(texts) // _SAMPLE + 1)
    return " ".join(texts.take(rows)).split()


def _unmarked(text: str) -> str:
    rest, marks = _MARKS.subn("", text)
    return " ".join(filter(None, rest.split(" "))) if marks else text
