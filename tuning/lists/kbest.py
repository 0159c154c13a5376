"""K-best lists as they were read: candidates with their text, not yet compared with any reference.

Alignments, spans and trees have fields of their own in a list, so they never reach the text.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, overload

import numpy as np
import scipy
from numpy.typing import ArrayLike

from objectives.support import limits
from objectives.support.arguments import built_by
from objectives.support.arrays import Array, offsets_of
from objectives.support.display import Row, Tabular, html_table
from objectives.support.errors import InputError, warn
from objectives.support.kernels import kernel
from objectives.text.texts import Texts
from tuning.lists.features import FeatureNames, Features, column_names, merge_features, require_label

FeatureValues = Mapping[str, float | Sequence[float]]

_MARKS = re.compile(
    r"(?<!\S)\|\d+-\d+(?:,[^|\n]*)?\|(?!\S)"  # |0-1| from -t, and |0-1,wa=0-0 1-1 ,total=...| from -tt
    r"|(?<=[^\s|])(?:\|UNK){3}(?!\S)"  # the factors that Moses fills in for an unknown word
)
_FACTORED = re.compile(r"[^|]+(?:\|[^|]+)+")  # cats|NNS|cat
_UNKNOWN = re.compile(r"UNK(?![A-Z]*\W*$)\S+")  # UNKkatten, but not UNKNOWN
_SAMPLE_LINES = 500


class Candidate(NamedTuple):
    """One translation of one sentence, as indexing `KBestLists` gives it.

    Attributes:
        sentence: The sentence that it translates, counted from 0.
        text: The translation.
        features: The value, or the list of values, of each feature.
    """

    sentence: int
    text: str
    features: dict[str, float | list[float]]


@built_by("read_lists, which takes paths or lists in memory")
@dataclass(frozen=True, eq=False)
class KBestLists(Tabular):
    """The candidate translations of many sentences, as `read_lists` returns them.

    There is a row for each candidate, in any order. `len`, indexing and iteration refer to candidates.
    `by_sentence` gives one list at a time.

    Attributes:
        sentences: The sentence that each row translates, counted from 0.
        texts: The text of each row.
        features: The feature values of each row.
        lines: The original lines of a `|||` file, if it was read with `keep_lines`.
        scores: An outside score for each row to tune toward, if there is one.
        added: The features that `lines` do not show.
        sentence_count: The number of sentences, if it is known. The last ones may have no row.

    Examples:
        >>> import mttune
        >>> lists = mttune.read_lists(["0 ||| a cat ||| LM= -3 ||| 0", "0 ||| the cat ||| LM= -2 ||| 0"])
        >>> lists[1]
        Candidate(sentence=0, text='the cat', features={'LM': -2.0})
    """

    sentences: Array
    texts: Texts
    features: Features
    lines: Texts | None = None
    scores: Array | None = None
    added: tuple[str, ...] = ()
    sentence_count: int | None = None

    @classmethod
    def from_arrays(
        cls, sentences: ArrayLike, texts: Sequence[str], features: Mapping[str, ArrayLike]
    ) -> "KBestLists":
        """features[label] has a value, or a row of values, for each candidate."""
        ids, packed = np.asarray(sentences), Texts.of(texts)
        if ids.shape != (len(packed),):
            raise InputError(f"there are {ids.size:,} sentence ids for {len(packed):,} candidates")
        if len(ids) and (ids.dtype.kind not in "iu" or ids.min() < 0 or ids.max() > limits.SENTENCE_ID):
            raise InputError(f"sentence ids must be whole numbers from 0 to {limits.SENTENCE_ID:,}")
        return cls(ids.astype(np.int64), packed, Features.from_columns(features, len(packed)))

    @classmethod
    def from_candidates(cls, lists: Sequence[Sequence[tuple[str, FeatureValues]]]) -> "KBestLists":
        """lists[s] holds the (text, features) of sentence s's candidates. An absent feature is 0."""
        sentences = np.repeat(np.arange(len(lists)), [len(candidates) for candidates in lists])
        rows = [candidate for candidates in lists for candidate in candidates]
        texts, features = Texts.of(text for text, _ in rows), features_of([values for _, values in rows])
        return cls(sentences, texts, features, sentence_count=len(lists))

    @classmethod
    def concatenate(cls, parts: Sequence["KBestLists"]) -> "KBestLists":
        if len(parts) == 1:
            return parts[0]
        starts = offsets_of(list(map(len, parts)))
        places = [
            (np.arange(len(part)), start + np.arange(len(part)))
            for part, start in zip(parts, starts, strict=False)
        ]
        scores = [part.scores for part in parts if part.scores is not None]
        lines = [part.lines for part in parts if part.lines is not None]
        return cls(
            np.concatenate([part.sentences for part in parts]),
            Texts.concatenate([part.texts for part in parts]),
            merge_features([part.features for part in parts], places),
            Texts.concatenate(lines) if len(lines) == len(parts) else None,
            np.concatenate(scores) if len(scores) == len(parts) else None,
            parts[0].added,
            max((part.sentence_count for part in parts if part.sentence_count is not None), default=None),
        )

    def __len__(self) -> int:
        return len(self.sentences)

    @overload
    def __getitem__(self, rows: int) -> Candidate: ...
    @overload
    def __getitem__(self, rows: slice | Array | list[int]) -> "KBestLists": ...
    def __getitem__(self, rows: int | slice | Array | list[int]) -> "Candidate | KBestLists":
        """One candidate; or the lists of a slice, a mask or several rows."""
        if isinstance(rows, int | np.integer):
            row = range(len(self))[rows]
            return Candidate(int(self.sentences[row]), self.texts[row], self.features.of_row(row))
        taken = self.take(np.arange(len(self))[rows])
        # A slice may leave sentences out. A mask only filters candidates, so the sentence count stays.
        return replace(taken, sentence_count=None) if isinstance(rows, slice) else taken

    def __iter__(self) -> Iterator[Candidate]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        sentences, width = len(np.unique(self.sentences)), self.features.names.width
        return f"<KBestLists: {len(self):,} candidates for {sentences:,} sentences, {width:,} features>"

    def _repr_html_(self) -> str:
        return html_table(repr(self), self[:10].rows(), len(self))

    def rows(self) -> list[Row]:
        """A row for each candidate, with a column for each dense value and each sparse one that it has."""
        rows = []
        for candidate in self:
            row: Row = {"sentence": candidate.sentence, "text": candidate.text}
            for label, values in candidate.features.items():
                group = values if isinstance(values, list) else [values]
                for name, value in zip(column_names(label, len(group)), group, strict=True):
                    row[f"feature {name}" if name in row else name] = value
            rows.append(row)
        return rows

    def by_sentence(self) -> Iterator["KBestLists"]:
        """The list of each sentence that has one, in sentence order."""
        order = np.argsort(self.sentences, kind="stable")
        offsets, excerpts = list_offsets(self.sentences[order]), replace(self, sentence_count=None)
        return (excerpts.take(order[first:stop]) for first, stop in pairwise(offsets))

    @property
    def source(self) -> str:
        return self.features.names.source

    @cached_property
    def translations(self) -> Texts:
        """The texts without Moses' marks, such as `|0-1|`: what is counted, compared and printed."""
        return without_marks(self.texts)

    def take(self, rows: Array) -> "KBestLists":
        lines = None if self.lines is None else self.lines.take(rows)
        scores = None if self.scores is None else self.scores[rows]
        texts, features = self.texts.take(rows), self.features.take(rows)
        return KBestLists(
            self.sentences[rows], texts, features, lines, scores, self.added, self.sentence_count
        )

    def with_features(self, columns: Mapping[str, ArrayLike]) -> "KBestLists":
        """Add features. columns[label] has a number for every candidate."""
        if not columns:
            return self
        return replace(self, features=self.features.with_columns(columns), added=(*self.added, *columns))

    def best_rows(self, scores: Array) -> Array:
        """The best row of each sentence that has one, in sentence order; the first on ties."""
        order = np.argsort(self.sentences, kind="stable")
        return order[best_in_each(scores[order], list_offsets(self.sentences[order]))]

    def ranking(self, scores: Array) -> Array:
        """All rows, by sentence and then from best to worst."""
        return np.lexsort((-scores, self.sentences))


def list_offsets(sorted_sentences: Array) -> Array:
    """The first row of each list, followed by the number of rows."""
    if not len(sorted_sentences):
        return np.zeros(1, np.int64)
    changes = np.flatnonzero(sorted_sentences[1:] != sorted_sentences[:-1]) + 1
    return np.concatenate(([0], changes, [len(sorted_sentences)]))


@kernel
def best_in_each(scores: Array, offsets: Array) -> Array:
    """The first row with the highest score in each non-empty list."""
    best = np.empty(len(offsets) - 1, np.int64)
    for sentence in range(len(best)):
        top, best[sentence] = scores[offsets[sentence]], offsets[sentence]
        for row in range(offsets[sentence] + 1, offsets[sentence + 1]):
            if scores[row] > top:
                top, best[sentence] = scores[row], row
    return best


def features_of(
    rows: Sequence[FeatureValues], source: str = "the lists", all_sparse: bool = False
) -> Features:
    """From a mapping for each candidate. A single value that fewer than half of them have is sparse."""
    rows_with: dict[str, list[int]] = {}
    for row, values in enumerate(rows):
        for label in values:
            rows_with.setdefault(label, []).append(row)
    dense, sparse = {}, {}
    for label, present in rows_with.items():
        require_label(label)
        try:
            block = np.array([np.ravel(rows[row][label]) for row in present], float)
        except ValueError:
            raise InputError(
                f"{source}: {label} must have equally many numbers for every candidate"
            ) from None
        if not (np.abs(block) <= limits.FEATURE_VALUE).all():
            raise InputError(f"{source}: {label} has a value that is not a finite number")
        if block.shape[1] == 1 and (all_sparse or len(present) < len(rows) / 2):
            sparse[label] = block[:, 0]
        elif block.shape[1]:
            dense[label] = np.zeros((len(rows), block.shape[1]))
            dense[label][present] = block
    by_column = (
        np.concatenate([np.empty(0), *sparse.values()]),
        np.array([row for label in sparse for row in rows_with[label]], int),
        offsets_of(list(map(len, sparse.values()))),
    )
    features = Features.from_columns(dense, len(rows))
    names = FeatureNames(features.names.dense, tuple(sparse), source)
    return Features(
        names, features.dense, scipy.sparse.csc_array(by_column, (len(rows), len(sparse))).tocsr()
    )


def without_marks(texts: Texts) -> Texts:
    """Remove Moses' segmentation marks and filler factors. A text without any stays exactly as it is."""
    if not np.any(texts.data == ord("|")):
        return texts
    return texts.rewritten(lambda lines: "\n".join(map(_unmarked, lines.split("\n"))))


def warn_of_marked_words(candidates: Texts, references: Texts, source: str) -> None:
    """Warn of factors and of the prefix UNK, if the references have none.

    They are not removed, as in Moses' own tuning, since they may be meant as part of a word.
    """
    words, reference_words = _sample_words(candidates), _sample_words(references)
    factored, factored_references = (
        list(filter(_FACTORED.fullmatch, some)) for some in (words, reference_words)
    )
    if len(factored) > len(words) / 2 and len(factored_references) <= len(reference_words) / 2:
        warn(
            f"{source}: words have factors, as in {factored[0]!r}, and those of the references have none, so "
            "they cannot match; decode with -output-factors 0 and without -report-all-factors"
        )
    unknown = next(filter(_UNKNOWN.fullmatch, words), None)
    if unknown and not any(map(_UNKNOWN.fullmatch, reference_words)):
        warn(
            f"{source}: unknown words are marked, as in {unknown!r}, so they cannot match the references; "
            "decode without -mark-unknown"
        )


def _sample_words(texts: Texts) -> list[str]:
    rows = np.arange(0, len(texts), len(texts) // _SAMPLE_LINES + 1)
    return " ".join(texts.take(rows)).split()


def _unmarked(text: str) -> str:
    rest, marks = _MARKS.subn("", text)
    return " ".join(filter(None, rest.split(" "))) if marks else text
