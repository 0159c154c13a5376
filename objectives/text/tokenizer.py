"""What is done to text before its words are counted.

The original is four substitutions, one after another. All that they decide is which characters
stand alone, so one pass over the bytes does the same.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module

import numpy as np

from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges
from objectives.support.errors import InputError, require_known
from objectives.support.kernels import kernel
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


@dataclass(frozen=True, repr=False)
class Tokenizer(ShowsChanges):
    """Applied alike to hypotheses and references.

    `whitespace` splits at ASCII white space, as Moses does. `multi-bleu` does too, and like that
    script lower-cases ASCII only. `none` splits at any Unicode space. The rest give sacrebleu's tokens.
    """

    name: str = "13a"
    lowercase: bool = False
    subwords: str | None = None  # marks to undo: "bpe" or "sentencepiece"
    normalize: str | None = None  # Unicode normal form: "nfc" or "nfkc"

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
        """Everything but the splitting."""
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

    def __call__(self, texts: Texts) -> Tokens:
        return self.spaced(texts).words()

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


_MARKUP = {"<skipped>": "", "&quot;": '"', "&amp;": "&", "&lt;": "<", "&gt;": ">"}  # in this order
# What Python splits at, and ASCII does not count as white space.
_OTHER_SPACES = "\x1c\x1d\x1e\x1f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200B))
)
_IS_SYMBOL = np.array([chr(byte) in '!"#$%&()*+/:;<=>?@[\\]^_`{|}~' for byte in range(256)])
_LF, _SPACE, _POINT, _COMMA, _HYPHEN, _ZERO, _NINE = b"\n .,-09"


def tokenize_13a(texts: Texts) -> Texts:
    """With single spaces between the tokens."""
    return Texts(*_split_off_punctuation(texts.rewritten(_plain).data, len(texts)))


def _plain(lines: str) -> str:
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
