"""The ids that a file gives its sentences: matching by them, or a notice that they contradict the order."""

import re
from collections import Counter
from itertools import pairwise

from objectives.support.errors import InputError, abridged, spelt, warn
from objectives.text.markup import SegmentKey
from objectives.text.tables import plain_name


class SentenceIds(list[SegmentKey]):
    """The values of a file's id fields. Without fields, the sentences have only their line numbers."""

    def __init__(self, fields: dict[str, list[str]], count: int, are_matched: bool = False) -> None:
        self.fields = {plain_name(name): values for name, values in fields.items()}
        self.are_matched = are_matched  # whether the user asked for that
        super().__init__(("", name) for name in (self.joined() if fields else map(str, range(count))))

    def joined(self, other: "SentenceIds | None" = None) -> list[str]:
        """An id for each sentence, from the fields that both files have, or else from all."""
        shared = sorted(self.fields.keys() & (other.fields.keys() if other else ())) or self.fields
        columns = (
            [value.lstrip("0") or "0" if value.isdecimal() else value for value in self.fields[name]]
            for name in shared
        )
        return ["/".join(parts) for parts in zip(*columns, strict=True)]


def matched(lines: list[str], own: SentenceIds, file: str, wanted: SentenceIds, other: str) -> list[str]:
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


def warn_of_order(own: SentenceIds, file: str, wanted: SentenceIds | None, other: str) -> None:
    """For sentences that are taken in the order of their file."""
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
    """Where ids that differ only in their numbers go back, or the last number skips or repeats."""
    if len({re.sub(r"\d+", "0", name) for name in ids}) != 1:
        return []
    numbers = [[int(number) for number in re.findall(r"\d{1,18}", name)] for name in ids]
    steps = zip(pairwise(ids), pairwise(numbers), strict=True)
    return [step for step, (a, b) in steps if b < a or (a and a[:-1] == b[:-1] and b[-1] != a[-1] + 1)]


def _line_numbers(ids: list[str], file: str, count: int, other: str) -> list[str]:
    """The ids of a file that has none. They start at 0 or 1, and `ids` must show which."""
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
