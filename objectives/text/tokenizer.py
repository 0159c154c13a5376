"""Preparing text for a metric: undoing subwords, normalising, lower-casing and tokenising.

This module also warns when hypotheses and references were prepared differently, and names the option
that makes them alike. Such a mismatch lowers every score without causing an error.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module
from typing import overload

import numpy as np

from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges
from objectives.support.errors import InputError, require_known, spelt, warn
from objectives.support.kernels import kernel
from objectives.text.references import References
from objectives.text.texts import Texts, Tokens, is_space, with_words_joined

# sacrebleu's SentencePiece tokenisers are left out, because they download a model.
_SACREBLEU_CLASSES = {
    "intl": "tokenizer_intl.TokenizerV14International",
    "zh": "tokenizer_zh.TokenizerZh",
    "char": "tokenizer_char.TokenizerChar",
    "ja-mecab": "tokenizer_ja_mecab.TokenizerJaMecab",
    "ko-mecab": "tokenizer_ko_mecab.TokenizerKoMecab",
}
TOKENIZERS = ("whitespace", "multi-bleu", "none", "13a", *_SACREBLEU_CLASSES)
_BPE_JOINT = re.compile(r"@@(?: |$)", re.MULTILINE)

# For the 13a tokeniser.
_MARKUP = {"<skipped>": "", "&quot;": '"', "&amp;": "&", "&lt;": "<", "&gt;": ">"}  # in this order
# Characters that str.split treats as white space, beyond ASCII's white space.
_OTHER_SPACES = "\x1c\x1d\x1e\x1f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200B))
)
_IS_SYMBOL = np.array([chr(byte) in '!"#$%&()*+/:;<=>?@[\\]^_`{|}~' for byte in range(256)])
_LF, _SPACE, _POINT, _COMMA, _HYPHEN, _ZERO, _NINE = b"\n .,-09"

# For the warnings of a mismatch.
_SAMPLE_LINES = 1000
_SUBWORD_MARKS = {"bpe": re.compile("@@ "), "sentencepiece": re.compile("▁")}
_UNSPACED_SCRIPT = re.compile("[\u3040-\u30ff\u3400-\u9fff\u0e00-\u0e7f]+")


@dataclass(frozen=True, repr=False)
class Tokenizer(ShowsChanges):
    """How text is cleaned and split into words. It applies to both hypotheses and references.

    Attributes:
        name: `13a`, `intl`, `zh`, `char`, `ja-mecab` and `ko-mecab` give sacrebleu's tokens. `none` splits
            at any Unicode space. `whitespace` splits at ASCII white space, as Moses does. `multi-bleu`
            does too, and like that script it lower-cases ASCII only.
        lowercase: Whether to lower-case the text.
        subwords: The subword marks to undo: `bpe` or `sentencepiece`.
        normalize: The Unicode normal form to convert to: `nfc` or `nfkc`.

    Examples:
        >>> import mttune
        >>> mttune.Tokenizer("13a", lowercase=True)("Hello, world!")
        ['hello', ',', 'world', '!']
    """

    name: str = "13a"
    lowercase: bool = False
    subwords: str | None = None
    normalize: str | None = None

    def __post_init__(self) -> None:
        require_known("tokenizer", self.name, TOKENIZERS)
        if self.subwords is not None:
            require_known("kind of subwords", self.subwords, ("bpe", "sentencepiece"))
        if self.normalize is not None:
            require_known("normal form", self.normalize, ("nfc", "nfkc"))

    @property
    def signature(self) -> str:
        parts = [f"case:{'lc' if self.lowercase else 'mixed'}", f"tok:{self.name}"]
        if self.subwords:
            parts.append(f"subwords:{self.subwords}")
        if self.normalize:
            parts.append(f"unicode:{self.normalize}")
        return "|".join(parts)

    def clean(self, texts: Texts) -> Texts:
        """Undo subwords, normalise and lower-case, without tokenising."""
        if self.subwords or self.normalize or self.lowercase:
            return texts.rewritten(self._clean_lines)
        return texts

    def spaced(self, texts: Texts) -> Texts:
        """The text with ASCII white space between its tokens."""
        texts = self.clean(texts)
        if self.name in ("whitespace", "multi-bleu"):
            return texts
        if self.name == "none":
            return Texts.of(" ".join(line.split()) for line in texts)
        if self.name == "13a":
            return tokenize_13a(with_words_joined(texts))
        tokenize = _sacrebleu_tokenizer(self.name)
        return Texts.of([tokenize(line.rstrip()) for line in texts])

    @overload
    def __call__(self, texts: Texts) -> Tokens: ...
    @overload
    def __call__(self, texts: str) -> list[str]: ...
    def __call__(self, texts: Texts | str) -> Tokens | list[str]:
        """The words of one sentence as strings, or those of many sentences as numbers."""
        if isinstance(texts, str):
            return self.spaced(Texts.of([texts]))[0].split()
        return self.spaced(Texts.of(texts)).words()

    def _clean_lines(self, lines: str) -> str:
        if self.subwords == "bpe":
            lines = _BPE_JOINT.sub("", lines)
        elif self.subwords == "sentencepiece":  # references usually come without marks
            lines = "\n".join(
                line.replace(" ", "").replace("▁", " ") if "▁" in line else line for line in lines.split("\n")
            )
        if self.normalize:
            lines = unicodedata.normalize("NFC" if self.normalize == "nfc" else "NFKC", lines)
        if self.lowercase:
            lines = lines.encode().lower().decode() if self.name == "multi-bleu" else lines.lower()
        return lines


@cache
def _sacrebleu_tokenizer(name: str) -> Callable[[str], str]:
    module, class_name = _SACREBLEU_CLASSES[name].split(".")
    try:
        tokenize = getattr(import_module(f"sacrebleu.tokenizers.{module}"), class_name)()
    except RuntimeError:
        raise InputError(f"the {name} tokenizer needs MeCab: pip install 'sacrebleu[{name[:2]}]'") from None
    return lambda line: " ".join(tokenize(line).split())


def tokenize_13a(texts: Texts) -> Texts:
    """The tokeniser of mteval-v13a. The result has single spaces between its tokens.

    The original applies four regular expressions in turn. They only decide which characters become tokens
    of their own, so one pass over the bytes gives the same result.
    """
    return Texts(*_split_off_punctuation(texts.rewritten(_without_markup).data, len(texts)))


def _without_markup(lines: str) -> str:
    for mark, meaning in (_MARKUP | dict.fromkeys(_OTHER_SPACES, " ")).items():
        if mark[0] in lines:  # the search for one character is many times quicker
            lines = lines.replace(mark, meaning)
    return lines


@kernel
def _split_off_punctuation(data: Array, line_count: int) -> tuple[Array, Array]:
    """Returns the two arrays of a Texts. Points and commas stay inside numbers, as in 1,000.5."""
    spaced, offsets = np.empty(2 * len(data), np.uint8), np.zeros(line_count + 1, np.int64)
    size = line = 0
    after_digit = after_split_point = token_ended = False
    for position, byte in enumerate(data):
        is_point = byte in (_POINT, _COMMA)
        # The original's matches cannot overlap, so in a run of points this rule takes every other one.
        is_split_point = is_point and not after_digit and not after_split_point
        stands_alone = (
            _IS_SYMBOL[byte]
            or is_split_point
            or (is_point and not _ZERO <= data[position + 1] <= _NINE)
            or (byte == _HYPHEN and after_digit)
        )
        if byte == _LF:
            spaced[size] = _LF
            size, line = size + 1, line + 1
            offsets[line] = size
        elif not is_space(byte):
            if (token_ended or stands_alone) and size > offsets[line]:
                spaced[size] = _SPACE
                size += 1
            spaced[size] = byte
            size += 1
        token_ended = stands_alone or is_space(byte)
        after_digit, after_split_point = _ZERO <= byte <= _NINE, is_split_point
    return spaced[:size], offsets


def warn_of_mismatch(
    hypotheses: Texts, references: References, tokenizers: Iterable[Tokenizer], source: str | None = None
) -> None:
    """`tokenizers` are those of the word-based metrics in use. `source` is the hypotheses' file."""
    messages = []
    for tokenizer in dict.fromkeys(tokenizers):
        output, reference = (_sample(texts, tokenizer) for texts in (hypotheses, references.texts))
        messages += [
            check(output, reference)
            for check in (_check_subwords, _check_case, _check_accents, _check_markup)
        ]
        if not tokenizer.name.startswith(("zh", "char", "ja-", "ko-")):
            messages.append(_check_segmentation(reference))
    for message in dict.fromkeys(filter(None, messages)):
        warn(f"{source}: {message}" if source else message)


def _sample(texts: Texts, tokenizer: Tokenizer) -> str:
    rows = np.arange(0, len(texts), len(texts) // _SAMPLE_LINES + 1)
    return tokenizer.clean(texts.take(rows)).data[:-1].tobytes().decode()


def _sides(output_has: bool) -> tuple[str, str]:
    """The name of the side that has some property, and then that of the other side."""
    return ("hypotheses", "references") if output_has else ("references", "hypotheses")


def _check_subwords(output: str, reference: str) -> str | None:
    for kind, mark in _SUBWORD_MARKS.items():
        if (output_has := bool(mark.search(output))) != bool(mark.search(reference)):
            marked, plain = _sides(output_has)
            fix = spelt("subwords", kind)
            return f"the {marked} have subword marks and the {plain} do not; undo them with {fix}"
    return None


def _check_case(output: str, reference: str) -> str | None:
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


def _check_accents(output: str, reference: str) -> str | None:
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


def _check_markup(output: str, reference: str) -> str | None:
    if "</seg>" in output or "</seg>" in reference:
        return (
            "the text has <seg> tags in it, which count as words; give the path of the whole SGML or XML file"
        )
    return None


@lru_cache(maxsize=1)
def _check_segmentation(reference: str) -> str | None:
    runs = _UNSPACED_SCRIPT.findall(reference)
    letters = sum(map(len, runs))
    if letters > len(reference) / 2 and letters > 3 * len(runs):
        fix = spelt("tokenize", "zh")
        return f"the text looks unsegmented, so whole phrases count as words; try {fix} or char"
    return None
