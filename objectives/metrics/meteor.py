"""METEOR as Banerjee and Lavie (2005) define it. This is not Meteor 1.5, whose scores differ.

A row of counts is (matches, chunks, hypothesis length, reference length), against the reference
that gives the sentence its best score.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import Stemmer

from objectives.metrics.base import Counter, Metric, best_pairs, short_enough, with_each_reference
from objectives.metrics.meteor_search import BEAM, Words, align_all
from objectives.support import limits
from objectives.support.arrays import Array, divide, offsets_of
from objectives.support.display import ShowsChanges
from objectives.support.errors import InputError, require_known
from objectives.text.reading import read_lines
from objectives.text.references import References
from objectives.text.texts import Texts
from objectives.text.tokenizer import Tokenizer

# WordNet's regular inflections, as (ending, what replaces it), by part of speech.
_ENDINGS = {
    "noun": [("s", ""), ("ses", "s"), ("xes", "x"), ("zes", "z"), ("ches", "ch"), ("shes", "sh"),
             ("men", "man"), ("ies", "y")],
    "verb": [("s", ""), ("ies", "y"), ("es", "e"), ("es", ""), ("ed", "e"), ("ed", ""), ("ing", "e"),
             ("ing", "")],
    "adj": [("er", ""), ("est", ""), ("er", "e"), ("est", "e")],
    "adv": [],
}  # fmt: skip
_ALPHA = 0.9  # the weight of recall
_BETA, _GAMMA = 3, 0.5  # the fragmentation penalty is gamma * (chunks / matches) ** beta


@dataclass(frozen=True, repr=False)
class Meteor(ShowsChanges, Metric):
    """METEOR as Banerjee and Lavie (2005) define it. Words match exactly, then by stem, then as synonyms.

    Attributes:
        tokenizer: How text is cleaned and split into words. By default it ignores case.
        stemmer: `porter`, a Snowball language such as `german`, or `none`.
        wordnet: WordNet's dict folder. Without it, synonyms do not match.
    """

    tokenizer: Tokenizer = Tokenizer("13a", lowercase=True)
    stemmer: str = "porter"
    wordnet: str | Path | None = None
    name = "meteor"

    def __post_init__(self) -> None:
        require_known("stemmer", self.stemmer, ["none", *Stemmer.algorithms()])

    def counter(self, references: References) -> Counter:
        wordnet = load_wordnet(Path(self.wordnet)) if self.wordnet else None
        reference_words = self._analyse(references.texts, wordnet)

        def count(hypotheses: Texts, sentences: Array) -> Array:
            words = self._analyse(hypotheses, wordnet)
            rows, against, offsets = with_each_reference(references, sentences)
            lengths = np.diff(words.offsets)[rows], np.diff(reference_words.offsets)[against]
            for pair in np.flatnonzero(lengths[0] * lengths[1] > limits.METEOR_PAIRS):
                _refuse_repetitive(_stems(words, rows[pair]), _stems(reference_words, against[pair]))
            counts = np.column_stack((align_all(words, reference_words, rows, against), *lengths))
            return counts[best_pairs(self.score(counts), offsets)]

        return count

    def score(self, totals: Array) -> Array:
        matches, chunks, length, reference_length = (totals[..., column] for column in range(4))
        f_mean = divide(matches, _ALPHA * reference_length + (1 - _ALPHA) * length)
        return 100 * f_mean * (1 - _GAMMA * divide(chunks, matches) ** _BETA)

    def settings(self) -> str:
        stages = "exact"
        if self.stemmer != "none":
            stages += f"+stem[{self.stemmer}]"
        if self.wordnet:
            stages += "+synonym"
        return f"{self.tokenizer.signature}|version:banerjee-lavie-2005|stages:{stages}|beam:{BEAM}"

    def _analyse(self, texts: Texts, wordnet: "WordNet | None") -> Words:
        spaced = self.tokenizer.spaced(texts)
        tokens = short_enough(spaced.words(), "METEOR")
        forms, first_use, types = np.unique(tokens.ids, return_index=True, return_inverse=True)
        spellings = spaced.data.tobytes().split()
        vocabulary = [spellings[position].decode() for position in first_use]
        stems = forms
        if self.stemmer != "none":
            stemmed = Stemmer.Stemmer(self.stemmer).stemWords(vocabulary)
            stems = Texts.of(stem or word for stem, word in zip(stemmed, vocabulary, strict=True)).words().ids
        senses = [wordnet.senses(word) if wordnet else [] for word in vocabulary]
        flat_senses = np.array([sense for word in senses for sense in word], np.int64)
        return Words(tokens.offsets, types, forms, stems, flat_senses, offsets_of(list(map(len, senses))))


def _stems(words: Words, sentence: int) -> Array:
    return words.stems[words.types[words.offsets[sentence] : words.offsets[sentence + 1]]]


def _refuse_repetitive(stems: Array, reference_stems: Array) -> None:
    """The search tries every pair of words that could match, from each partial alignment."""
    if (pairs := int((stems[:, None] == reference_stems).sum())) > limits.METEOR_PAIRS:
        raise InputError(
            f"a segment and its reference have {pairs:,} pairs of like words, over the limit of "
            f"{limits.METEOR_PAIRS:,} for METEOR; split the text into sentences"
        )


@dataclass(frozen=True)
class WordNet:
    """The part of a WordNet database that synonym matching needs."""

    synsets: dict[str, dict[str, list[int]]]  # part of speech -> lemma -> synsets
    irregular: dict[str, dict[str, list[str]]]  # part of speech -> form -> lemmas

    def senses(self, word: str) -> list[int]:
        """The sorted synsets of every lemma that `word` could be a form of."""
        senses: set[int] = set()
        for part, endings in _ENDINGS.items():
            regular = [word.removesuffix(ending) + base for ending, base in endings if word.endswith(ending)]
            for lemma in [word, *self.irregular[part].get(word, regular)]:
                senses.update(self.synsets[part].get(lemma, ()))
        return sorted(senses)


@cache
def load_wordnet(folder: Path) -> WordNet:
    if not (folder / "index.noun").is_file():
        raise InputError(
            f"{folder} has no index.noun; name WordNet's dict folder, such as /usr/share/wordnet"
        )
    synsets, irregular = {}, {}
    for number, part in enumerate(_ENDINGS):
        synsets[part] = _read_index(folder / f"index.{part}", number)
        exceptions = filter(None, map(str.split, read_lines(folder / f"{part}.exc")))
        irregular[part] = {form: lemmas for form, *lemmas in exceptions}
    return WordNet(synsets, irregular)


def _read_index(path: Path, part_number: int) -> dict[str, list[int]]:
    """A line is `lemma pos count ...` and ends in `count` synset offsets; the licence is indented."""
    index = {}
    for number, line in enumerate(read_lines(path), 1):
        if line and not line.startswith(" "):
            fields = line.split()
            try:
                offsets = fields[-int(fields[2]) :]
                index[fields[0]] = [int(offset) * len(_ENDINGS) + part_number for offset in offsets]
            except (ValueError, IndexError):
                raise InputError(f"{path}, line {number}: this is not a line of a WordNet index") from None
    return index
