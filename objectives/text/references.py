"""Reference translations: one or more for each sentence."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any, Self

import numpy as np

from objectives.support.arrays import Array, list_means, offsets_of
from objectives.support.errors import InputError, require_known, require_range, spelt, warn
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
from objectives.text.texts import HYPHEN_AND_BREAK, Texts, string_list, texts_to_score


@dataclass(frozen=True, eq=False, repr=False)
class References:
    """Human translations: references[s] lists those of sentence s.

    Build them with `from_files`, `by_file` or `by_sentence`, whose names say how the lists are nested.

    Sentence s has texts[offsets[s]:offsets[s + 1]]. A blank reference is padding and is left out,
    unless the sentence has no other.
    """

    texts: Texts
    offsets: Array
    source: str = "the references"
    keys: Sequence[SegmentKey] | None = None  # each sentence's document and id, if its file has ids
    source_keys: Sequence[SegmentKey] = ()  # the same for all its source segments, which may be more

    @classmethod
    def by_sentence(cls, sentences: Iterable[Iterable[str]], source: str = "the references") -> Self:
        """sentences[s] lists the references of sentence s."""
        kept = [
            [text for text in string_list(texts, "a sentence's references") if text.strip()] or [""]
            for texts in sentences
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
            (f"reference {number}", string_list(_padded(lines), "a reference file's lines"))
            for number, lines in enumerate(files, 1)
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
        """Plain text, SGML, XML, or FILE:FIELD of JSON or a table.

        With `num_refs`, each plain file holds that many for a sentence. With `match_ids`, outputs and
        further references are matched to the first by their sentence ids, and not taken in their order.
        A path that is not a file is taken as a Moses stem: `ref` for ref0, ref1, ... or ref.ref0, ...
        """
        files = [file for path in paths for file in reference_files(path)]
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
        return (self[sentence] for sentence in range(len(self)))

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

        A Path is read. A bare string is refused, since it could be either a sentence or a path.
        """
        if isinstance(outputs, os.PathLike):
            outputs = read_output(outputs)
        if isinstance(outputs, Sentences):
            name, referenced = outputs.source, outputs.without_unreferenced(self.source_keys, self.keys or ())
            keys = self.keys
            if keys is None and isinstance(outputs.keys, SentenceIds):  # FILE:FIELD@ID gives line numbers
                keys = SentenceIds({}, len(self))
            outputs = referenced.in_order_of(keys, self.source)
        lines = string_list(outputs, "outputs")
        needed = self.length_without_trailing_blanks
        if len(lines) < max(needed, 1) or any(line.strip() for line in lines[len(self) :]):
            raise InputError(
                f"{name} has {len(lines):,} lines but there are {len(self):,} in {self.source}; "
                "they must hold the same sentences, one a line"
            )
        return lines[: len(self)]


def _padded(lines: Iterable[str | None]) -> Iterable[str]:
    return lines if isinstance(lines, str | bytes) else ["" if line is None else line for line in lines]


# References, or the path or paths of their files.
ReferencesLike = References | FilePath | Sequence[FilePath]


def as_references(references: object) -> References:
    if isinstance(references, References):
        return references
    if names_files(references):
        paths: Any = references
        return References.from_files(*as_paths(paths))
    raise not_references()


def not_references() -> TypeError:
    return TypeError(
        "references must be the paths of files, or be built with References.by_file or "
        "References.by_sentence, since a list of sentences could be read either way"
    )


def names_files(value: object) -> bool:
    """Whether the value is one or more paths, as opposed to reference sentences."""
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(item, os.PathLike) or _is_found(item) for item in value)
    # A single word that names no file is more likely a mistyped path than a sentence.
    return isinstance(value, os.PathLike) or _is_found(value) or (isinstance(value, str) and " " not in value)


def _is_found(path: object) -> bool:
    try:
        return isinstance(path, str) and path != "-" and bool(reference_files(path))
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
