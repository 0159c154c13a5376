"""Reference translations: one or more for each sentence."""

import io
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any, Self

import numpy as np

from objectives.support.arguments import as_columns, built_by, is_collection, wrong_argument
from objectives.support.arrays import Array, list_means, offsets_of
from objectives.support.display import ShowsChanges
from objectives.support.errors import BadArgument, InputError, require_known, require_range, spelt, warn
from objectives.text.in_memory import as_sentences, is_missing, looks_like_a_path, sentence_list
from objectives.text.markup import SegmentKey, Translations, read_markup
from objectives.text.reading import (
    FilePath,
    Lines,
    as_paths,
    common_length,
    file_and_column,
    length_without_trailing_blanks,
    source_name,
)
from objectives.text.sentences import SentenceIds, Sentences, read_fields, read_output
from objectives.text.structure import PLAIN, SEPARATORS, separator_of
from objectives.text.tables import Sheet
from objectives.text.texts import HYPHEN_AND_BREAK, Texts, texts_to_score


@built_by("References.from_files, by_file or by_sentence; functions also take a plain list or a path")
@dataclass(frozen=True, eq=False, repr=False)
class References:
    """Human translations: `references[s]` lists those of sentence s.

    Functions also take plain paths and lists. Build `References` yourself to read the files only once
    (`from_files`), or to state how a list is nested (`by_file` and `by_sentence`).

    A blank reference is padding and is left out, unless the sentence has no other.

    Attributes:
        texts: All the references, sentence after sentence.
        offsets: Sentence s has `texts[offsets[s]:offsets[s + 1]]`.
        source: Their name in messages.
        keys: Each sentence's document and id, if its file has ids.
        source_keys: The same for all the file's source segments, which may be more.

    Examples:
        >>> import mttune
        >>> references = mttune.References.by_file([["a cat", "a dog"], ["the cat", "the dog"]])
        >>> references[0]
        ['a cat', 'the cat']
    """

    texts: Texts
    offsets: Array
    source: str = "the references"
    keys: Sequence[SegmentKey] | None = None
    source_keys: Sequence[SegmentKey] = ()

    @classmethod
    def by_sentence(cls, sentences: Iterable[Iterable[str]], source: str = "the references") -> Self:
        """sentences[s] lists the references of sentence s."""
        kept = [
            [text for text in sentence_list(texts, "a sentence's references", "") if text.strip()] or [""]
            for texts in _checked_collection(sentences)
        ]
        if not kept:
            raise InputError(f"{source}: there are no sentences")
        return cls(
            texts_to_score(text for texts in kept for text in texts), offsets_of(list(map(len, kept))), source
        )

    @classmethod
    def by_file(cls, files: Iterable[Iterable[str | None]]) -> Self:
        """files[f][s] is translator f's reference for sentence s, as in sacrebleu; None if there is none."""
        named = [
            (f"reference {number}", sentence_list(lines, "a reference file's lines", ""))
            for number, lines in enumerate(_checked_collection(files), 1)
        ]
        return cls._from_parallel(named, "the references")

    @classmethod
    def from_files(
        cls,
        *paths: FilePath,
        encoding: str | None = None,
        num_refs: int | None = None,
        match_ids: bool = False,
    ) -> Self:
        """Read references from plain text, SGML, XML, or FILE:FIELD of JSON or a table.

        Args:
            *paths: The files. A path that is not a file is taken as a Moses stem: `ref` stands for ref0,
                ref1, ... or for ref.ref0, ref.ref1, ...
            encoding: For files that are not UTF-8.
            num_refs: The number of references that each plain file holds for a sentence.
            match_ids: Match outputs and further references to the first file by their sentence ids, and
                not by their order.

        Returns:
            The references of all the files together.
        """
        files = [file for given in paths for path in as_paths(given) for file in reference_files(path)]
        versions = [
            version.with_ids_resolved(match_ids)
            for file in files
            for version in read_references(file, encoding, num_refs)
        ]
        first = next((version for version in versions if version.keys), Sentences([], ""))
        if match_ids and isinstance(first.keys, SentenceIds):
            first.keys.are_matched = True
        named: list[tuple[str, list[str]]] = [
            (version.source, version.in_order_of(first.keys, first.source)) for version in versions
        ]
        found = cls._from_parallel(named, ", ".join(map(source_name, files)))
        keys = first.keys or (SentenceIds({}, len(found), are_matched=True) if match_ids else None)
        return replace(found, keys=keys, source_keys=first.source_keys)

    @classmethod
    def _from_parallel(cls, files: list[tuple[str, list[str]]], source: str) -> Self:
        if not files:
            raise InputError("at least one reference is needed")
        length = common_length(dict(files))
        return cls.by_sentence(zip(*(lines[:length] for _, lines in files), strict=True), source)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, sentence: int) -> list[str]:
        sentence = range(len(self))[sentence]
        rows = range(self.offsets[sentence], self.offsets[sentence + 1])
        return [self.texts[row].replace(HYPHEN_AND_BREAK, "- ") for row in rows]

    def __iter__(self) -> Iterator[list[str]]:
        lines = [line.replace(HYPHEN_AND_BREAK, "- ") for line in self.texts]
        return (lines[self.offsets[sentence] : self.offsets[sentence + 1]] for sentence in range(len(self)))

    def __repr__(self) -> str:
        return f"<References: {len(self):,} sentences, up to {self.most_per_sentence} for each>"

    @property
    def most_per_sentence(self) -> int:
        return int(np.diff(self.offsets).max())

    @property
    def vary_in_number(self) -> bool:
        return int(np.diff(self.offsets).min()) < self.most_per_sentence

    @property
    def length_without_trailing_blanks(self) -> int:
        has_text = np.diff(self.texts.offsets)[self.offsets[:-1]] > 1
        return int(np.flatnonzero(has_text).max(initial=-1)) + 1

    def mean(self, values: Array) -> Array:
        """Given a value for each reference, return the mean for each sentence."""
        return list_means(values, self.offsets)

    def read_output(self, path: FilePath, encoding: str | None = None) -> Sentences:
        output = read_output(path, encoding)
        keys = self.keys if isinstance(self.keys, SentenceIds) else None  # so that it is matched only once
        return Sentences(self.aligned(output, output.source), output.source, keys)

    def aligned(self, outputs: Lines, name: str) -> list[str]:
        """One line of `outputs` for each sentence. Extra blank lines are dropped; other mismatches raise.

        A path is read.
        """
        outputs = as_sentences(outputs, name)
        if isinstance(outputs, os.PathLike):
            outputs = read_output(outputs)
        if isinstance(outputs, Sentences):
            name, referenced = outputs.source, outputs.without_unreferenced(self.source_keys, self.keys or ())
            keys = self.keys
            if keys is None and isinstance(outputs.keys, SentenceIds):  # FILE:FIELD@ID gives line numbers
                keys = SentenceIds({}, len(self))
            outputs = referenced.in_order_of(keys, self.source)
        lines = list(outputs)
        needed = self.length_without_trailing_blanks
        if len(lines) < max(needed, 1) or any(line.strip() for line in lines[len(self) :]):
            raise InputError(
                f"{name} has {len(lines):,} lines but there are {len(self):,} in {self.source}; "
                "they must hold the same sentences, one a line"
            )
        return lines[: len(self)]


def _checked_collection(value: Any) -> Any:
    # A string passes here. `sentence_list` then refuses its first letter, with a message about bare strings.
    if not is_collection(value) and not isinstance(value, str):
        raise wrong_argument("references", "paths, a list of sentences, or a list of such lists", value)
    return value


@dataclass(frozen=True, repr=False)
class TextReading(ShowsChanges):
    """How to read the files of references and outputs. `References.from_files` explains each option."""

    encoding: str | None = None
    num_refs: int | None = None
    match_ids: bool = False


ReferencesLike = References | FilePath | Iterable[Any]


def as_references(
    references: Any, sentences: int | None = None, reading: TextReading | None = None
) -> References:
    """From paths, a list of sentences, a list of such lists, or a column for each translator.

    The number of `sentences`, if it is known, decides which way a list of lists is nested.
    """
    if isinstance(references, References):
        return references
    if isinstance(references, io.TextIOBase):
        references = sentence_list(references, "references")
    columns = references if isinstance(references, Mapping) else as_columns(references)
    if columns is not None:
        is_paths = names_files(list(columns.values()))
        references = list(columns.values()) if is_paths else References.by_file(columns.values())
        return as_references(references, reading=reading)
    is_alone = isinstance(references, str | os.PathLike)
    items = [references] if is_alone else list(_checked_collection(references))
    if names_files(items) or _are_mistyped_paths(items, is_alone, sentences):
        how = reading or TextReading()
        return References.from_files(
            *items, encoding=how.encoding, num_refs=how.num_refs, match_ids=how.match_ids
        )
    if reading and (reading.num_refs or reading.match_ids):
        warn(f"{spelt('num_refs')} and {spelt('match_ids')} have no effect on references in memory")
    if not any(map(is_collection, items)):
        return References.by_sentence([text] for text in sentence_list(items, "references", ""))
    rows = [
        sentence_list([item] if isinstance(item, str) or is_missing(item) else item, "references", "")
        for item in items
    ]
    return _from_nested(rows, sentences)


def _are_mistyped_paths(items: list[Any], is_alone: bool, sentences: int | None) -> bool:
    """A word such as `ref.txt` could be a reference too, so it counts as a path only with more evidence.

    Either it came alone and not in a list, or there are too few items for the sentences, or one is a file.
    """
    if not items or not all(isinstance(item, str) and looks_like_a_path(item) for item in items):
        return False
    return is_alone or len(items) < (sentences or 0) or any(map(_is_file_or_stem, items))


def _from_nested(rows: list[list[str]], sentences: int | None) -> References:
    """Guess whether a row holds one sentence's references or one translator's.

    A wrong guess gives the wrong number of sentences, which is an error later. Only a square list would
    hide it, so that is refused here.
    """
    widths = {len(row) for row in rows}
    if widths == {len(rows)} and rows != [list(column) for column in zip(*rows, strict=True)]:
        raise BadArgument(
            f"the references are {len(rows)} lists of {len(rows)}, which can be read in two ways. With "
            f"References.by_file(references), as in sacrebleu, the second sentence has {rows[0][1]!r:.40}; "
            f"with References.by_sentence(references), it has {rows[1][0]!r:.40}"
        )
    if sentences == len(rows):
        is_by_file = False
    else:
        is_by_file = sentences in widths or (len(widths) == 1 and len(rows) < max(widths))
    if is_by_file:
        return References.by_file(rows)
    if len(widths) > 1 and max(widths) > 4 and not any(" " in text for row in rows for text in row):
        warn("each word is taken as a reference of its own; if these are tokens, join each sentence's")
    return References.by_sentence(rows)


def not_references() -> BadArgument:
    return BadArgument("references must be built with References.from_files, by_file or by_sentence")


def names_files(value: object) -> bool:
    """Whether the value is one or more paths of references, as opposed to the sentences themselves."""
    items = value if isinstance(value, list | tuple) else [value]
    return bool(items) and all(isinstance(item, os.PathLike) or _is_file_or_stem(item) for item in items)


def _is_file_or_stem(path: object) -> bool:
    try:
        return isinstance(path, str) and path not in ("", "-") and bool(reference_files(path))
    except (InputError, OSError, ValueError):
        return False


def reference_files(path: FilePath) -> list[FilePath]:
    """The file or FILE:FIELD itself, or else the files that it is the stem of."""
    file = file_and_column(path)[0]
    if file == "-" or (Path(file).exists() and not Path(file).is_dir()):
        return [path]
    for stem in (f"{path}", f"{path}.ref", f"{path}."):
        for suffix in ("", ".gz"):
            if files := list(takewhile(Path.is_file, (Path(f"{stem}{n}{suffix}") for n in count()))):
                return [*files]
    raise InputError(f"cannot read {path}: there is no such file, and no {path}0 or {path}.ref0 either")


def read_references(
    path: FilePath, encoding: str | None = None, num_refs: int | None = None
) -> list[Sentences]:
    """The sentences of each translator in one file."""
    file, name = file_and_column(path)
    sheet, source = Sheet(file, encoding), source_name(path)
    lines, is_plain = sheet.lines, name == PLAIN and not sheet.is_workbook
    if not is_plain:
        if markup := read_markup(lines, source):
            if num_refs is not None:
                warn(f"{source} names its translators, so {spelt('num_refs')} has no effect; leave it out")
            return _from_markup(markup, name, source)
        if found := read_fields(sheet, name, "reference", source, num_refs):
            return found
    if num_refs is not None:
        return _split_references(lines, num_refs, source)
    if not is_plain and (separator := separator_of(lines)):
        most = max(line.count(separator) for line in lines) + 1
        warn(
            f"{source}: most lines have {separator!r} in them, and each is read as one "
            f"reference; if they hold several, pass {spelt('num_refs', most)}, and to read "
            f"one column, name it, as in {source}:{most}"
        )
    return [Sentences(lines, source)]


def _from_markup(markup: Translations, translator: str | None, source: str) -> list[Sentences]:
    authors = markup.by_author("ref")
    if translator is not None:
        require_known("translator", translator, authors)
    versions = list(authors.values()) if translator is None else [authors[translator]]
    keys = list(dict.fromkeys(key for version in versions for key in version))
    found = [Sentences((version.get(key, "") for key in keys), source, keys) for version in versions]
    found[0].source_keys = [
        key for (role, _), version in markup.versions.items() if role == "src" for key in version
    ]
    return found


def _split_references(lines: list[str], num_refs: int, source: str) -> list[Sentences]:
    """A sentence's references are side by side on one line or, as in Joshua, on consecutive lines."""
    require_range("the number of references", num_refs, 1, 1000)
    if num_refs == 1:
        return [Sentences(lines, source)]
    on_any_line = (mark for mark in SEPARATORS[:2] if any(mark in line for line in lines))
    if separator := separator_of(lines) or next(on_any_line, None):
        return _side_by_side(lines, separator, num_refs, source)
    needed = math.ceil(length_without_trailing_blanks(lines) / num_refs) * num_refs
    if needed > len(lines):
        raise InputError(
            f"{source} has no tabs, and its {len(lines):,} lines do not make sentences of "
            f"{num_refs} references each"
        )
    return [Sentences(lines[first:needed:num_refs], source) for first in range(num_refs)]


def _side_by_side(lines: list[str], separator: str, count: int, source: str) -> list[Sentences]:
    rows = [[field.strip(" ") for field in line.split(separator)] for line in lines]
    for number, row in enumerate(rows, 1):
        if any(row[count:]):
            raise InputError(f"{source}, line {number}: there are {len(row)} references, not {count}")
    return [Sentences(("".join(row[column : column + 1]) for row in rows), source) for column in range(count)]
