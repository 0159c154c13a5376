"""Error classes for every word, with fractional labels (Popović and Vilar 2019)."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import permutations
from typing import Any

import numpy as np

from experiments.judging.errors import trellis
from objectives.metrics.base import Counter, Metric, error_rate, short_enough
from objectives.metrics.scoring import with_references
from objectives.metrics.wer import closest_references
from objectives.support.arguments import as_records, flexible
from objectives.support.arrays import Array
from objectives.support.display import ByName, Row, ShowsChanges, Tabular
from objectives.support.errors import InputError, require_known, spelt
from objectives.text.in_memory import (
    SentencesLike,
    SystemsLike,
    as_sentences,
    is_several_systems,
    named_outputs,
)
from objectives.text.reading import read_lines
from objectives.text.references import References, ReferencesLike, TextReading, as_references
from objectives.text.sentences import name_of_output
from objectives.text.texts import Texts, Tokens, texts_to_score
from objectives.text.tokenizer import Tokenizer, warn_of_mismatch

CLASSES = ("x", "infl", "reord", "miss", "ext", "lex")
X, INFL, REORD, MISS, EXT, LEX = range(len(CLASSES))
ERROR_RATES = ("wer", "rper", "hper", *CLASSES[1:])
PRECEDENCES = tuple(",".join(order) for order in permutations(trellis.STEPS))


@dataclass(frozen=True, repr=False)
class Labelling(ShowsChanges):
    """How words get their error classes.

    Attributes:
        labels: "multi" gives a word fractional labels from all optimal alignments. "single" gives it one
            label from one alignment.
        precedence: How "single" breaks ties between alignments: an order of sub, del and ins. The default is
            Hjerson's.
        language: An ISO 639-1 code such as "en", to get base forms from simplemma.
        tokenizer: How text is split into words.
    """

    labels: str = "multi"
    precedence: str = "sub,del,ins"
    language: str | None = None
    tokenizer: Tokenizer = Tokenizer("whitespace")

    def __post_init__(self) -> None:
        require_known("kind of labels", self.labels, ("multi", "single"))
        require_known("precedence", self.precedence, PRECEDENCES)


@dataclass(frozen=True)
class Annotations:
    """Base forms, tags or labels: one for each word of the output and of the references.

    Args:
        hypothesis: A line of items for each sentence of the output, or their file.
        references: The same for the references, in any form that references take.
        source: What error messages call these annotations.
    """

    hypothesis: Sequence[str]
    references: References
    source: str = "the annotations"

    def __init__(
        self, hypothesis: SentencesLike, references: ReferencesLike, source: str = "the annotations"
    ) -> None:
        lines = as_sentences(hypothesis, source)
        lines = read_lines(lines) if isinstance(lines, os.PathLike) else lines
        vars(self).update(hypothesis=lines, references=as_references(references, len(lines)), source=source)

    def __repr__(self) -> str:
        return f"<Annotations: {len(self.hypothesis):,} lines>"


@dataclass(frozen=True, eq=False)
class Side:
    """The words of the hypotheses, or of the reference used for each."""

    texts: Texts
    offsets: Array
    labels: Array  # (words, CLASSES); each row sums to 1
    unmatched: Array  # (words,): the position-independent errors

    def words(self, segment: int) -> list[tuple[str, dict[str, float]]]:
        rows = self.labels[self.offsets[segment] : self.offsets[segment + 1]].tolist()
        return [
            (word.decode(), {name: share for name, share in zip(CLASSES, row, strict=True) if share})
            for word, row in zip(self.texts[segment].encode().split(), rows, strict=True)
        ]

    def by_segment(self, values: Array) -> Array:
        """Sum `values`, which has one for each word, over each segment."""
        segments = np.repeat(np.arange(len(self.texts)), np.diff(self.offsets))
        return np.bincount(segments, values, len(self.texts))

    @cached_property
    def counts(self) -> Array:
        """The number of words in each class: (segments, CLASSES)."""
        return np.column_stack([self.by_segment(column) for column in self.labels.T])

    def __repr__(self) -> str:
        return f"<Side: {len(self.labels):,} words in {len(self.texts):,} segments>"


@dataclass(frozen=True, eq=False)
class ErrorAnalysis(Tabular):
    """The error classes of every word of one system's output, and of its references.

    `classify_errors` returns this.

    Attributes:
        reference: The words of the references with their labels. `reference.words(i)` lists segment i's.
        hypothesis: The same for the output.
        edits: Each segment's edit distance in words.
        reference_rows: For each segment, which of the references' texts it was compared with.
        inflection_measured: Whether there were base forms. Without them, errors of inflection count as
            lexical.
    """

    reference: Side
    hypothesis: Side
    edits: Array
    reference_rows: Array
    inflection_measured: bool

    def rate_counts(self, name: str) -> Array:
        """(segments, 2): errors, and the words that they are a share of.

        Extra words and HPER are shares of the hypothesis; the rest, of the reference.
        """
        side = self.hypothesis if name in ("ext", "hper") else self.reference
        if name in CLASSES:
            errors = side.counts[:, CLASSES.index(name)]
        else:
            errors = self.edits if name == "wer" else side.by_segment(side.unmatched)
        return np.column_stack((errors, np.diff(side.offsets))).astype(float)

    def rate(self, name: str) -> float:
        """`wer`, `rper`, `hper` or a class, in percent."""
        return float(error_rate(self.rate_counts(name).sum(axis=0)))

    def segment_rates(self, name: str) -> Array:
        return error_rate(self.rate_counts(name))

    def annotated(self, annotations: Annotations) -> tuple[Texts, Texts]:
        """The annotations of the reference words and of the hypothesis words."""
        return parallel_items(annotations, self.reference.texts, self.hypothesis.texts, self.reference_rows)

    def rows(self) -> list[Row]:
        """Each segment's error rates."""
        rates = {name: self.segment_rates(name).tolist() for name in ERROR_RATES}
        return as_records({"segment": range(len(self.edits)), **rates})

    def __repr__(self) -> str:
        return f"<ErrorAnalysis: {len(self.edits):,} segments, WER {self.rate('wer'):.2f}>"


@flexible
def classify_errors(
    outputs: SentencesLike | SystemsLike,
    references: ReferencesLike,
    labelling: Labelling | None = None,
    base_forms: Annotations | None = None,
    *,
    reading: TextReading | None = None,
) -> Any:
    """Label each word as correct, or as an error of inflection, order, omission, addition or choice.

    Args:
        outputs: One system's sentences or their file, or a dict of several systems by name.
        references: Paths, a list of sentences, or a list of such lists.
        labelling: How words get their classes. Its fields may be keywords, as in `labels="single"`,
            `language="en"` or `tokenize="13a"`.
        base_forms: The base forms of one system's words and of the references'. Without them or a language,
            errors of inflection count as lexical.
        reading: How files are read. Its fields may be keywords, as in `encoding="cp1252"`.

    Returns:
        An `ErrorAnalysis`. For several systems, a dict of them by name, which has `rows()` too.

    Examples:
        >>> import mttune
        >>> errors = mttune.classify_errors(["the cat sat"], ["the black cat sat"])
        >>> errors.rate("miss")
        25.0
        >>> errors.reference.words(0)[1]
        ('black', {'miss': 1.0})
    """
    labelling, is_several = labelling or Labelling(), is_several_systems(outputs)
    if is_several and base_forms:
        raise InputError("base forms belong to one system's output; classify each system on its own")
    known, runs = with_references(named_outputs(outputs), references, reading)
    classify, found = ErrorClassifier(known, labelling), {}
    for name, lines in runs:
        hypotheses = texts_to_score(known.aligned(lines, name))
        warn_of_mismatch(hypotheses, known, [labelling.tokenizer], name_of_output(lines, None))
        found[name] = classify(hypotheses, np.arange(len(hypotheses)), base_forms)
    return ByName(found, "system") if is_several else found["the output"]


class ErrorClassifier:
    """Labels outputs against references, which it tokenises only once."""

    def __init__(self, references: References, labelling: Labelling) -> None:
        self._references = references
        self._texts = labelling.tokenizer.spaced(references.texts)
        self._words = short_enough(self._texts.words(), "error labels")
        self._tokenizer = labelling.tokenizer
        self._lemma = lemmatizer(labelling.language) if labelling.language else None
        steps = labelling.precedence.split(",") if labelling.labels == "single" else []
        self._precedence = np.array([trellis.STEPS.index(step) for step in steps], np.int64)

    def __call__(
        self, outputs: Texts, sentences: Array, base_forms: Annotations | None = None
    ) -> ErrorAnalysis:
        hypotheses = self._tokenizer.spaced(outputs)
        words = short_enough(hypotheses.words(), "error labels")
        edits, closest = closest_references(words, self._words, self._references, sentences)
        references = self._texts.take(closest)
        reference_words = references.words()

        bases = references, hypotheses
        if base_forms:
            bases = parallel_items(base_forms, references, hypotheses, closest)
        elif lemma := self._lemma:
            bases = lemmatized(references, lemma), lemmatized(hypotheses, lemma)
        words_of = reference_words, words
        sides = [
            (tokens.ids, base.words().ids, tokens.offsets)
            for tokens, base in zip(words_of, bases, strict=True)
        ]
        edges = trellis.operations(*reference_words, *words, self._precedence)
        labelled = []
        for own, other, texts, gap_class in ((0, 1, references, MISS), (1, 0, hypotheses, EXT)):
            # If a word occurs too often, a copy that every alignment matches is not the surplus one.
            always_matched = edges[own][:, trellis.MATCH] == edges[own].sum(axis=1)
            presence = trellis.presence(
                sides[own], sides[other], always_matched & (len(self._precedence) == 0)
            )
            if len(self._precedence):
                moved = _moved(words_of[own], edges[own], words_of[other], edges[other])
                labels = _single_labels(edges[own], presence, moved, gap_class)
            else:
                labels = _fractional_labels(edges[own], presence, gap_class)
            labelled.append(Side(texts, words_of[own].offsets, labels, presence != trellis.PRESENT))
        reference, hypothesis = labelled
        return ErrorAnalysis(reference, hypothesis, edits, closest, bool(base_forms or self._lemma))


@dataclass(frozen=True, repr=False)
class ErrorRate(ShowsChanges, Metric):
    """An error rate as a metric. A row of counts is (errors, words).

    Attributes:
        name: "wer", "rper", "hper", or an error class: "infl", "reord", "miss", "ext" or "lex".
        labelling: How words get their classes. "infl" needs its `language`.
    """

    name: str = "wer"
    labelling: Labelling = field(default_factory=Labelling)
    higher_is_better = False

    def __post_init__(self) -> None:
        require_known("error rate", self.name, ERROR_RATES)
        if self.name == "infl" and not self.labelling.language:
            raise InputError(f"inflection errors need base forms; name the language with {spelt('language')}")
        object.__setattr__(self, "tokenizer", self.labelling.tokenizer)

    def counter(self, references: References) -> Counter:
        classify = ErrorClassifier(references, self.labelling)
        return lambda hypotheses, sentences: classify(hypotheses, sentences).rate_counts(self.name)

    def score(self, totals: Array) -> Array:
        return error_rate(totals)

    def settings(self) -> str:
        labelling = self.labelling
        labels = "multi" if labelling.labels == "multi" else f"single[{labelling.precedence}]"
        return f"{self.tokenizer.signature}|labels:{labels}|lemmas:{labelling.language or 'none'}"


def parallel_items(
    annotations: Annotations, references: Texts, hypotheses: Texts, reference_rows: Array
) -> tuple[Texts, Texts]:
    """The annotations of `references` and of `hypotheses`, checked to have one item for each word."""
    lines = list(annotations.hypothesis)
    if reference_rows.max() >= len(annotations.references.texts):
        raise InputError(f"{annotations.references.source} must have a line for each line of each reference")
    if len(lines) < len(hypotheses) or any(line.strip() for line in lines[len(hypotheses) :]):
        raise InputError(
            f"{annotations.source} has {len(lines):,} lines but the output has {len(hypotheses):,}"
        )
    found = annotations.references.texts.take(reference_rows), Texts.of(lines[: len(hypotheses)])
    sources = annotations.references.source, annotations.source
    for notes, texts, source in zip(found, (references, hypotheses), sources, strict=True):
        given, needed = notes.words().lengths, texts.words().lengths
        if (given != needed).any():
            line = np.flatnonzero(given != needed)[0]
            raise InputError(
                f"{source}, line {line + 1}: {given[line]} items for {needed[line]} words; give one for "
                "each word"
            )
    return found


def lemmatized(texts: Texts, lemma: Callable[[bytes], str]) -> Texts:
    return Texts.of(" ".join(map(lemma, line.encode().split())) for line in texts)


def lemmatizer(language: str) -> Callable[[bytes], str]:
    try:
        import simplemma
    except ImportError:
        raise InputError(
            "base forms by language need simplemma: install mttune with its [lemmas] extra"
        ) from None
    try:
        simplemma.lemmatize("a", language)
    except ValueError:
        raise InputError(
            f"simplemma has no language {language!r}; use a code such as en or de, or give base forms in "
            "files"
        ) from None
    return lru_cache(maxsize=1 << 18)(
        lambda word: "_".join(simplemma.lemmatize(word.decode(), language).split()) or "_"
    )


def _fractional_labels(edges: Array, presence: Array, gap_class: int) -> Array:
    """A word's share of each class is the share of its optimal edges that imply that class."""
    class_of = np.array(
        [  # match, substitution, gap
            [X, REORD, REORD],  # the other side has the word
            [X, INFL, INFL],  # it has only the base form
            [X, LEX, gap_class],  # it has neither
        ]
    )[presence]
    labels = np.zeros((len(edges), len(CLASSES)))
    for operation in range(3):
        labels[np.arange(len(edges)), class_of[:, operation]] += edges[:, operation]
    return labels / edges.sum(axis=1, keepdims=True)


def _single_labels(edges: Array, presence: Array, moved: Array, gap_class: int) -> Array:
    """Hjerson's rules. They differ from those above only for words that a sentence repeats."""
    class_of = np.array([[X, X, X], [INFL, INFL, INFL], [X, LEX, gap_class]])
    return np.eye(len(CLASSES))[np.where(moved, REORD, class_of[presence, edges.argmax(axis=1)])]


def _moved(words: Tokens, edges: Array, other_words: Tokens, other_edges: Array) -> Array:
    """Which unaligned words can be paired one to one with an equal unaligned word of the other side."""
    ours = np.where(edges[:, trellis.MATCH], 0, words.ids)  # 0 and 1 are ids that pair with nothing
    theirs = np.where(other_edges[:, trellis.MATCH], 1, other_words.ids)
    sides = (ours, ours, words.offsets), (theirs, theirs, other_words.offsets)
    return trellis.presence(*sides, np.zeros(len(ours), bool)) == trellis.PRESENT
