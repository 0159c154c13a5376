"""What is done to text before its words are counted."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module

from objectives.support.display import ShowsChanges
from objectives.support.errors import InputError, require_known
from objectives.text.line_breaks import with_words_joined
from objectives.text.mteval import tokenize_13a
from objectives.text.texts import Texts, Tokens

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
