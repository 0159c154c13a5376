"""What Moses can add to the text of a candidate, beside its words.

Alignments, spans and trees have fields of their own in a list, so they never reach the text.
"""

import re

import numpy as np

from objectives.text.texts import Texts

_MARKS = re.compile(
    r"(?<!\S)\|\d+-\d+(?:,[^|\n]*)?\|(?!\S)"  # |0-1| from -t, and |0-1,wa=0-0 1-1 ,total=...| from -tt
    r"|(?<=[^\s|])(?:\|UNK)+(?!\S)"  # the factors that an unknown word is given
)


def without_marks(texts: Texts) -> Texts:
    """A text that has no mark stays exactly as it is."""
    if not np.any(texts.data == ord("|")):
        return texts
    return texts.rewritten(lambda lines: "\n".join(map(_unmarked, lines.split("\n"))))


def _unmarked(text: str) -> str:
    rest, marks = _MARKS.subn("", text)
    return " ".join(filter(None, rest.split(" "))) if marks else text
