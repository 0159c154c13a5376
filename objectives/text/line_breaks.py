"""A word that is hyphenated across a line break, which only the 13a tokeniser joins, as in sacrebleu."""

import re
from collections.abc import Iterable

from objectives.text.texts import Texts

# A Texts cannot hold a line break inside a sentence. To every other tokeniser this is just white space.
HYPHEN_AND_BREAK = "-\v\f\v"
_INSIDE = re.compile(r"-\n(?=\s*\S)")


def texts_to_score(sentences: Iterable[str]) -> Texts:
    return Texts.of(_INSIDE.sub(HYPHEN_AND_BREAK, text) if "\n" in text else text for text in sentences)


def with_words_joined(texts: Texts) -> Texts:
    if HYPHEN_AND_BREAK.encode() not in texts.data.tobytes():
        return texts
    return texts.rewritten(lambda lines: lines.replace(HYPHEN_AND_BREAK, ""))
