"""Reading the sentences of a file, and putting them in the order of another file's sentence ids.

Outputs, sources and references are all read here, from plain text, SGML, XML or FILE:FIELD.
"""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from objectives.support.errors import InputError, abridged, require_known, spelt, warn
from objectives.support.files import write_lines
from objectives.text.fields import Fields
from objectives.text.markup import SegmentKey, read_markup
from objectives.text.reading import FilePath, file_and_column, length_without_trailing_blanks, source_name
from objectives.text.structure import PLAIN, find_fields, separator_of
from objectives.text.tables import Sheet, plain_name

Default = TypeVar("Default")


class SentenceIds(list[SegmentKey]):
    """The values of a file's id fields. Without fields, the sentences have only their line numbers."""

    def __init__(self, fields: dict[str, list[str]], count: int, are_matched: bool = False) -> None:
        self.fields = {plain_name(name): values for name, values in fields.items()}
        self.are_matched = are_matched  # whether the user asked to match sentences by these ids
        super().__init__(("", name) for name in (self.joined() if fields else map(str, range(count))))

    def joined(self, other: "SentenceIds | None" = None) -> list[str]:
        """An id for each sentence, from the fields that both files have, or else from all."""
        shared = sorted(self.fields.keys() & (other.fields.keys() if other else ())) or self.fields
        columns = (
            [value.lstrip("0") or "0" if value.isdecimal() else value for value in self.fields[name]]
            for name in shared
        )
        return ["/".join(parts) for parts in zip(*columns, strict=True)]


class Sentences(list[str]):
    """A list of lines, with the name of their file and with their ids, if the file has any."""

    def __init__(self, lines: Iterable[str], source: str, keys: Sequence[SegmentKey] | None = None) -> None:
        super().__init__(lines)
        self.source, self.keys = source, keys
        # In a file of references: the ids of all its source segments, even those without a reference.
        self.source_keys: Sequence[SegmentKey] = ()
        # If the lines seem to include ids: the lines without them, and the warning to give if they are kept.
        self.without_ids: tuple[Sentences, str] | None = None

    def without_unreferenced(
        self, source_keys: Sequence[SegmentKey], keys: Sequence[SegmentKey]
    ) -> "Sentences":
        """Drop the segments that have no reference, such as the test suites in WMT's test sets."""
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

    def with_ids_resolved(self, match_ids: bool) -> "Sentences":
        """If the lines seem to include ids, split those off for matching, or else keep them and warn."""
        if self.without_ids is None:
            return self
        if match_ids:
            return self.without_ids[0]
        warn(self.without_ids[1])
        return Sentences(self, self.source)

    def in_order_of(self, keys: Sequence[SegmentKey] | None, other: str) -> "Sentences":
        """Reorder the lines by `keys`, which are the ids of the file `other`.

        SGML and XML are always matched. Other ids are matched if the user asked, and otherwise only checked.
        """
        wanted = keys if isinstance(keys, SentenceIds) else None
        if wanted is not None and self.keys is wanted:
            return self
        own = self.with_ids_resolved(wanted is not None and wanted.are_matched)
        if not isinstance(own.keys, SentenceIds):
            if wanted is None:
                return own._in_order_of_segments(keys, other)
            if wanted.are_matched:
                warn(f"{own.source} has no ids to match, so its sentences are taken in their order")
            return own
        if wanted is not None and (wanted.are_matched or own.keys.are_matched):
            return Sentences(_matched(own, own.keys, own.source, wanted, other), own.source, wanted)
        _warn_of_order(own.keys, own.source, wanted, other)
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
    """One system's output. FILE:FIELD picks a field, a column, or one of the systems in a markup file."""
    file, system = file_and_column(path)
    sheet, source = Sheet(file, encoding), source_name(path)
    if system == PLAIN and not sheet.is_workbook:
        return Sentences(sheet.lines, source)
    markup = read_markup(sheet.lines, source)
    if markup is None:
        if found := read_fields(sheet, system, "output", source):
            return found[0]
        if separator := separator_of(sheet.lines):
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

    Any other file goes to the decoder as it is, since a decoder may expect factors, ids or JSON.
    """
    file, name = file_and_column(path)
    if name is None or name == PLAIN:
        return file
    lines = read_output(path, encoding)
    folder.mkdir(parents=True, exist_ok=True)
    write_lines(folder / "source.txt", (line.replace("\r", " ").replace("\n", " ") for line in lines))
    return folder / "source.txt"


def read_fields(
    sheet: Sheet, selector: str | None, role: str, source: str, num_refs: int | None = None
) -> list[Sentences]:
    """The sentences of each field that is read, or an empty list if the file is plain text.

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
        are_side_by_side = not fields.usual and len(fields.texts()) > 1 and separator_of(sheet.lines)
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
    """Keep the lines whole, since they may be plain text. `with_ids_resolved` may split off ids later."""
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


def _matched(lines: list[str], own: SentenceIds, file: str, wanted: SentenceIds, other: str) -> list[str]:
    """The lines in the order of `wanted`, which are the ids of `other`. A missing sentence is empty."""
    ids = own.joined(wanted)
    order = wanted.joined(own) if wanted.fields else _line_numbers(ids, file, len(wanted), other)
    for names, source in ((ids, file), (order, other)):
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(
                f"{source} has the id {repeated[0]} more than once; keep one, or name the field that tells "
                "sentences apart, as in FILE:FIELD@ID"
            )
    by_id, known = dict(zip(ids, lines, strict=True)), set(order)
    if unknown := [name for name in ids if name not in known]:
        raise InputError(
            f"{file} has the id {abridged(unknown)}, which {other} has not; is it the right file?"
        )
    if missing := [name for name in order if name not in by_id]:
        warn(f"{file} lacks the id {abridged(missing)} of {other}; such a sentence counts as empty")
    return [by_id.get(name, "") for name in order]


def _warn_of_order(own: SentenceIds, file: str, wanted: SentenceIds | None, other: str) -> None:
    """Warn if the ids are out of order or differ from those of `other`, since they are not being matched."""
    ids, theirs = own.joined(wanted), wanted.joined(own) if wanted and wanted.fields else []
    if set(ids) & set(theirs):
        pairs = enumerate(zip([*ids, "none"], [*theirs, "none"], strict=False), 1)
        problems = (
            f"sentence {n} has the id {a}, but in {other} it has {b}" for n, (a, b) in pairs if a != b
        )
    else:
        is_document = all(name.startswith("doc") for name in own.fields)  # which may have several sentences
        problems = (f"the id {b} follows {a}" for a, b in _irregular_steps(ids) if a != b or not is_document)
    if problem := next(problems, None):
        warn(
            f"{file}: {problem}. The sentences are taken in the file's order; to match them by id, pass "
            f"{spelt('match_ids', True)}"
        )


def _irregular_steps(ids: list[str]) -> list[tuple[str, str]]:
    """Neighbouring ids whose numbers decrease, skip or repeat, if the ids differ only in their numbers."""
    if len({re.sub(r"\d+", "0", name) for name in ids}) != 1:
        return []
    numbers = [[int(number) for number in re.findall(r"\d{1,18}", name)] for name in ids]
    steps = zip(pairwise(ids), pairwise(numbers), strict=True)
    return [step for step, (a, b) in steps if b < a or (a and a[:-1] == b[:-1] and b[-1] != a[-1] + 1)]


def _line_numbers(ids: list[str], file: str, count: int, other: str) -> list[str]:
    """Line numbers as the ids of `other`, which has none. `ids` must show whether they start at 0 or 1."""
    if odd := [name for name in ids if not name.isdecimal()]:
        raise InputError(
            f"{other} has no ids, and the id {odd[0]} of {file} is no line number; give both the same "
            f"ids, or leave out {spelt('match_ids')}"
        )
    if "0" not in ids and str(count) not in ids:
        raise InputError(
            f"{other} has no ids, and those of {file} may count its lines from 0 or from 1; give both the "
            "same ids, or add the first sentence with an empty text"
        )
    first = int("0" not in ids)
    return [str(number) for number in range(first, first + count)]
