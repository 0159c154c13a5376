"""The one reader of outputs, references and sources: plain text, markup, or FILE:FIELD."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from objectives.support.errors import InputError, abridged, require_known, require_range, spelt, warn
from objectives.text.fields import Fields
from objectives.text.markup import SegmentKey, read_markup
from objectives.text.reading import (
    FilePath,
    file_and_column,
    length_without_trailing_blanks,
    source_name,
)
from objectives.text.sentence_ids import SentenceIds, matched, warn_of_order
from objectives.text.structure import PLAIN, find_fields
from objectives.text.tables import Sheet
from objectives.text.writing import write_lines

Default = TypeVar("Default")
# Between the references of one line: sacrebleu's, cdec's, and those of other toolkits.
_SEPARATORS = ("\t", "|||", "<sep>", "*#", "||")


class Sentences(list[str]):
    """Lines that remember their file, and their segments' ids if it had any."""

    def __init__(self, lines: Iterable[str], source: str, keys: Sequence[SegmentKey] | None = None) -> None:
        super().__init__(lines)
        self.source, self.keys = source, keys
        self.source_keys: Sequence[
            SegmentKey
        ] = ()  # of a reference's file, which may leave some untranslated
        # If the lines still hold what may be ids: the same without them, and the notice for keeping them.
        self.without_ids: tuple[Sentences, str] | None = None

    def without_unreferenced(
        self, source_keys: Sequence[SegmentKey], keys: Sequence[SegmentKey]
    ) -> "Sentences":
        """WMT's test sets include test suites, which systems translate and nobody else does."""
        if isinstance(self.keys, SentenceIds):
            return self
        unreferenced, own = set(source_keys) - set(keys), self.keys
        if own is None and len(keys) < length_without_trailing_blanks(self) <= len(source_keys) <= len(self):
            own = source_keys
        if own is None or not unreferenced.intersection(own):
            return self
        kept = {key: line for key, line in zip(own, self, strict=False) if key not in unreferenced}
        warn(
            f"{self.source}: {len(own) - len(kept):,} of {len(own):,} segments have no reference, "
            f"and are left out"
        )
        return Sentences(kept.values(), self.source, list(kept))

    def settled(self, match_ids: bool) -> "Sentences":
        """What may be ids is taken off the lines if ids are to be matched, and otherwise gets a notice."""
        if self.without_ids is None:
            return self
        if match_ids:
            return self.without_ids[0]
        warn(self.without_ids[1])
        return Sentences(self, self.source)

    def in_order_of(self, keys: Sequence[SegmentKey] | None, other: str) -> "Sentences":
        """Markup is matched by document and id. Other ids are matched on request, and otherwise checked."""
        wanted = keys if isinstance(keys, SentenceIds) else None
        if wanted is not None and self.keys is wanted:
            return self
        own = self.settled(wanted is not None and wanted.are_matched)
        if not isinstance(own.keys, SentenceIds):
            if wanted is None:
                return own._in_order_of_segments(keys, other)
            if wanted.are_matched:
                warn(f"{own.source} has no ids to match, so its sentences are taken in their order")
            return own
        if wanted is not None and (wanted.are_matched or own.keys.are_matched):
            return Sentences(matched(own, own.keys, own.source, wanted, other), own.source, wanted)
        warn_of_order(own.keys, own.source, wanted, other)
        return own

    def _in_order_of_segments(self, keys: Sequence[SegmentKey] | None, other: str) -> "Sentences":
        if keys is None or self.keys is None:
            return self
        by_key = dict(zip(self.keys, self, strict=True))
        odd = [(key, self.source, other) for key in by_key.keys() - set(keys)]
        odd += [(key, other, self.source) for key in keys if key not in by_key]
        if odd:
            (document, segment), having, lacking = min(odd)
            raise InputError(
                f"{having} has segment {segment} of document {document or '(unnamed)'}, but {lacking} has not"
            )
        return Sentences((by_key[key] for key in keys), self.source, keys)


def name_of_output(outputs: object, otherwise: Default) -> str | Default:
    if isinstance(outputs, os.PathLike):
        return source_name(outputs)
    return outputs.source if isinstance(outputs, Sentences) else otherwise


def read_output(path: FilePath, encoding: str | None = None) -> Sentences:
    """One system's. FILE:FIELD picks a field, a column, or one of the systems in a markup file."""
    file, system = file_and_column(path)
    sheet, source = Sheet(file, encoding), source_name(path)
    if system == PLAIN and not sheet.is_workbook:
        return Sentences(sheet.lines, source)
    markup = read_markup(sheet.lines, source)
    if markup is None:
        if found := _from_fields(sheet, system, "output", source):
            return found[0]
        if separator := _separator_of(sheet.lines):
            warn(
                f"{source}: most lines have {separator!r} in them, and every field counts as words; name the "
                f"translation's column, as in {source}:2, or write {source}:{PLAIN} if this is plain text"
            )
        return Sentences(sheet.lines, source)
    systems = markup.by_author("hyp")
    if system is None and len(systems) > 1:
        raise InputError(
            f"{source} holds several systems ({abridged(systems)}); pick one, as in "
            f"{source}:{next(iter(systems))}"
        )
    if system is not None:
        require_known("system", system, systems)
    version = systems[next(iter(systems)) if system is None else system]
    return Sentences(version.values(), source, list(version))


def source_file(path: FilePath, folder: Path, encoding: str | None = None) -> FilePath:
    """The file to give a decoder. For FILE:FIELD, it is written in `folder`, with one sentence a line.

    Any other goes to the decoder as it is, since a decoder may expect factors, ids or JSON.
    """
    file, name = file_and_column(path)
    if name is None or name == PLAIN:
        return file
    lines = read_output(path, encoding)
    folder.mkdir(parents=True, exist_ok=True)
    write_lines(folder / "source.txt", (line.replace("\r", " ").replace("\n", " ") for line in lines))
    return folder / "source.txt"


def read_references(
    path: FilePath, encoding: str | None = None, num_refs: int | None = None
) -> list[Sentences]:
    """The sentences of each translator in one file."""
    file, name = file_and_column(path)
    sheet, source = Sheet(file, encoding), source_name(path)
    lines, is_plain = sheet.lines, name == PLAIN and not sheet.is_workbook
    if not is_plain and (markup := read_markup(lines, source)):
        if num_refs is not None:
            warn(
                f"{source} says whose its references are, so {spelt('num_refs')} has no effect; leave it out"
            )
        authors = markup.by_author("ref")
        if name is not None:
            require_known("translator", name, authors)
        versions = list(authors.values()) if name is None else [authors[name]]
        keys = list(dict.fromkeys(key for version in versions for key in version))
        found = [Sentences((version.get(key, "") for key in keys), source, keys) for version in versions]
        found[0].source_keys = [
            key for (role, _), version in markup.versions.items() if role == "src" for key in version
        ]
        return found
    separator = _separator_of(lines)
    if not is_plain and (found := _from_fields(sheet, name, "reference", source, num_refs)):
        return found
    if num_refs is None:
        if separator and not is_plain:
            count = max(line.count(separator) for line in lines) + 1
            warn(
                f"{source}: most lines have {separator!r} in them, and each is read as one "
                f"reference; if they hold several, pass {spelt('num_refs', count)}, and to read "
                f"one column, name it, as in {source}:{count}"
            )
        return [Sentences(lines, source)]
    require_range("the number of references", num_refs, 1, 1000)
    if num_refs > 1 and (
        separator := separator
        or next((mark for mark in _SEPARATORS[:2] if any(mark in line for line in lines)), None)
    ):
        return _side_by_side(lines, separator, num_refs, source)
    needed = -(-length_without_trailing_blanks(lines) // num_refs) * num_refs  # Joshua's: one after another
    if needed > len(lines):
        raise InputError(
            f"{source} has no tabs, and its {len(lines):,} lines do not make sentences of "
            f"{num_refs} references each"
        )
    return [
        Sentences(lines[first : needed if num_refs > 1 else None : num_refs], source)
        for first in range(num_refs)
    ]


def _from_fields(
    sheet: Sheet, selector: str | None, role: str, source: str, num_refs: int | None = None
) -> list[Sentences]:
    """A version of the text for each field that is read; none if the file is plain text.

    `selector` is FIELD, FIELD@ID or @ID. The role is output or reference.
    """
    name, id_name = selector, None
    if selector and "@" in selector:
        name, _, id_name = selector.rpartition("@")
    fields = find_fields(sheet, name or None, id_name)
    if fields is None:
        if selector is not None:
            raise InputError(
                f"cannot read {source}: there is no such file, and {sheet.source} is plain text, which has "
                "no fields and does not name its systems"
            )
        return []
    if selector is None and role == "reference" and fields.found:
        are_side_by_side = not fields.usual and len(fields.texts()) > 1 and _separator_of(sheet.lines)
        if are_side_by_side or num_refs not in (None, 1):  # the caller splits such lines
            return []
    if selector is None and fields.only_on_request:
        return [_with_suspected_fields(sheet.lines, fields, role)]
    names = fields.named(name) if name else fields.plausible(role)
    if role == "output" and len(names) > 1:
        raise fields.choice_needed(names, role)
    if num_refs not in (None, len(names)):
        raise InputError(
            f"{source} has fields, which give {len(names)} references; leave out {spelt('num_refs')}"
        )
    if selector is None and fields.found:
        warn(
            f"{source} has {fields.found}, so only {source}:{names[0]} is read; write that to confirm it, or "
            f"{source}:{PLAIN} to read each line as it is"
        )
    return _versions(fields, names, id_name, source)


def _versions(fields: Fields, names: list[str], id_name: str | None, source: str) -> list[Sentences]:
    columns = [fields.columns[name] for name in names]
    rows = enumerate(zip(*columns, strict=True), 1)
    if missing := [number for number, row in rows if all(value is None for value in row)]:
        warn(f"{source}: record {abridged(missing)} has no {names[0]}, and counts as an empty sentence")
    id_names = fields.named(id_name) if id_name else [name for name in fields.ids() if name not in names]
    ids = {name: [value or "" for value in fields.columns[name]] for name in id_names}
    keys = SentenceIds(ids, len(columns[0]), are_matched=bool(id_name)) if ids else None
    return [Sentences((value or "" for value in column), source, keys) for column in columns]


def _with_suspected_fields(lines: list[str], fields: Fields, role: str) -> Sentences:
    """The lines as they are, since they may be plain text. Whether to match ids is known only later."""
    whole, file = Sentences(lines, fields.file), fields.file
    name = fields.usual.get(role, str(len(fields.columns)))
    notice = (
        f"{file} seems to have {fields.found}, and everything counts as words. To read only the text, write "
        f"{file}:{name}; if this is plain text, write {file}:{PLAIN}"
    )
    if fields.id_names:
        notice += f"; to match sentences by their ids, pass {spelt('match_ids', True)}"
        whole.without_ids = _versions(fields, [name], None, file)[0], notice
    else:
        warn(notice)
    return whole


def _side_by_side(lines: list[str], separator: str, count: int, source: str) -> list[Sentences]:
    rows = [[field.strip(" ") for field in line.split(separator)] for line in lines]
    for number, row in enumerate(rows, 1):
        if any(row[count:]):
            raise InputError(f"{source}, line {number}: there are {len(row)} references, not {count}")
    return [Sentences(("".join(row[column : column + 1]) for row in rows), source) for column in range(count)]


def _separator_of(lines: list[str]) -> str | None:
    """One that stands between two texts on most of the lines."""
    sample = [line.strip() for line in lines[:1000] if line.strip()]
    return next(
        (mark for mark in _SEPARATORS if 2 * sum(mark in line for line in sample) > len(sample)), None
    )
