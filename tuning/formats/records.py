"""What the readers of lists share that go candidate by candidate, in Python."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from objectives.support import limits
from objectives.support.errors import InputError, abridged, warn
from objectives.support.spelling import spelt
from objectives.text.reading import Chunk
from objectives.text.texts import Texts
from tuning.lists.kbest import FeatureValues, KBestLists, features_of

Record = tuple[int, str, FeatureValues]  # a candidate's sentence, text and features
ID_KEYS = ("id", "sentence_id", "sentence")
TEXT_KEYS = ("translation", "hypothesis", "candidate", "text")  # `text` last: Sockeye's is the source
ID, TEXT = "id", "text"  # in `use_field`, where any other name is a feature's


class Entry(NamedTuple):
    """A JSON record or a table's row. A failed request has no candidates."""

    where: str
    id: object  # as the file has it, or None
    candidates: list[tuple[str, FeatureValues]]


@dataclass
class EntryFile:
    """A file that has been read, but whose sentences can only be numbered together with the other files'."""

    source: str
    entries: list[Entry] = field(default_factory=list)
    id_keys: set[str] = field(default_factory=set)  # the JSON keys that held the ids
    holds_lists: bool = False  # an entry is all of a sentence's candidates
    is_sockeye: bool = False

    def tells_sentences(self) -> bool:
        """If not, it is like plain text, with so many entries a sentence."""
        return self.holds_lists or any(entry.id is not None for entry in self.entries)


def written_lines(chunks: Iterable[Chunk]) -> Iterator[tuple[str, str]]:
    """Each line that is not blank, and where it is."""
    for chunk in chunks:
        for number, line in chunk.numbered_lines():
            if line.strip():
                yield f"{chunk.source}, line {number}", line


def sentence_id(value: object, where: str) -> int:
    if type(value) is not int or not 0 <= value <= limits.SENTENCE_ID:
        advice = f"; if ids are names, pass {spelt('use_field', 'id=KEY')}" if isinstance(value, str) else ""
        raise InputError(
            f"{where}: the id must be a whole number from 0 to {limits.SENTENCE_ID:,}, "
            f"not {value!r:.60}{advice}"
        )
    return value


def lists_of(records: Sequence[Record], source: str, sentence_count: int | None = None) -> KBestLists:
    """`sentence_count` is kept only if it says more than the ids do: that the last sentence has no row."""
    sentences = np.array([sentence for sentence, _, _ in records], np.int64)
    return KBestLists(
        sentences,
        Texts.of(text.replace("\r", " ") for _, text, _ in records),
        features_of([features for _, _, features in records], source),
        sentence_count=sentence_count if (sentence_count or 0) > sentences.max(initial=-1) + 1 else None,
    )


def warn_of_unused(fields: Collection[str], source: str, use_field: Collection[str] = ()) -> None:
    if not fields:
        return
    first = next(iter(fields))
    if use_field:
        learning = spelt("use_field", f"NAME={first}")
    else:
        learning = spelt("feature_files", f"{first}={source}:{first}")
    grouping = f" If a key tells the sentence, pass {spelt('use_field', 'id=KEY')}." * (
        bool(use_field) and ID not in use_field
    )
    warn(
        f"{source}: {abridged(fields)} is not used.{grouping} To learn from a number, pass {learning}; "
        f"to pass it over, {spelt('ignore_field', first)}"
    )
