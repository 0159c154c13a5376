"""Warnings for hypotheses and references that were prepared differently.

Each of these lowers every score without making anything fail.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from objectives.support.errors import spelt, warn
from objectives.text.references import References
from objectives.text.texts import Texts
from objectives.text.tokenizer import Tokenizer

_SAMPLE_LINES = 1000
_SUBWORD_MARKS = {"bpe": re.compile("@@ "), "sentencepiece": re.compile("▁")}
_UNSPACED_SCRIPT = re.compile("[\u3040-\u30ff\u3400-\u9fff\u0e00-\u0e7f]+")


def warn_of_mismatch(
    hypotheses: Texts, references: References, tokenizers: Iterable[Tokenizer], source: str | None = None
) -> None:
    """`tokenizers` are those of the word-based metrics in use. `source` is the hypotheses' file."""
    messages = []
    for tokenizer in dict.fromkeys(tokenizers):
        output, reference = (_sample(texts, tokenizer) for texts in (hypotheses, references.texts))
        messages += [check(output, reference) for check in (_subwords, _case, _accents, _markup)]
        if not tokenizer.name.startswith(("zh", "char", "ja-", "ko-")):
            messages.append(_segmentation(reference))
    for message in dict.fromkeys(filter(None, messages)):
        warn(f"{source}: {message}" if source else message)


def _sample(texts: Texts, tokenizer: Tokenizer) -> str:
    rows = np.arange(0, len(texts), len(texts) // _SAMPLE_LINES + 1)
    return tokenizer.clean(texts.take(rows)).data[:-1].tobytes().decode()


def _sides(output_has: bool) -> tuple[str, str]:
    return ("hypotheses", "references") if output_has else ("references", "hypotheses")


def _subwords(output: str, reference: str) -> str | None:
    for kind, mark in _SUBWORD_MARKS.items():
        if (output_has := bool(mark.search(output))) != bool(mark.search(reference)):
            marked, plain = _sides(output_has)
            fix = spelt("subwords", kind)
            return f"the {marked} have subword marks and the {plain} do not; undo them with {fix}"
    return None


def _case(output: str, reference: str) -> str | None:
    output_share, reference_share = _share_with_capitals(output), _share_with_capitals(reference)
    if max(output_share, reference_share) > 0.5 and min(output_share, reference_share) < 0.02:
        cased, lower = _sides(output_share > reference_share)
        fix = spelt("lowercase", True)
        return f"the {cased} have upper case and the {lower} are lower-case; {fix} ignores case"
    return None


@lru_cache(maxsize=2)  # every system has the same references
def _share_with_capitals(text: str) -> float:
    lines = text.split("\n")
    return sum(line != line.lower() for line in lines) / len(lines)


def _accents(output: str, reference: str) -> str | None:
    for one, other, is_output in ((output, reference, True), (reference, output, False)):
        if not unicodedata.is_normalized("NFC", one):
            others = set(other.split())
            for word in one.split():
                normal = unicodedata.normalize("NFC", word)
                if normal != word and normal in others:
                    # NFC does not always compose: it splits Hindi's letters with a nukta.
                    decomposed, composed = _sides(is_output == (len(word) >= len(normal)))
                    return (
                        f"the {decomposed} have decomposed accents and the {composed} composed ones, so "
                        f"equal words do not match; {spelt('normalize', 'nfc')} makes them alike"
                    )
    return None


def _markup(output: str, reference: str) -> str | None:
    if "</seg>" in output or "</seg>" in reference:
        return (
            "the text has <seg> tags in it, which count as words; give the path of the whole SGML or XML file"
        )
    return None


@lru_cache(maxsize=1)
def _segmentation(reference: str) -> str | None:
    runs = _UNSPACED_SCRIPT.findall(reference)
    letters = sum(map(len, runs))
    if letters > len(reference) / 2 and letters > 3 * len(runs):
        fix = spelt("tokenize", "zh")
        return f"the text looks unsegmented, so whole phrases count as words; try {fix} or char"
    return None
