"""Which sentence each JSON record or table row belongs to. It is decided once, over all files.

Whatever the files leave open gets a notice that names the option to settle it.
"""

import re
from collections.abc import Collection, Sequence

from objectives.support.errors import InputError, abridged, spelt, warn
from tuning.formats.records import Entry, EntryFile, lists_of, sentence_id
from tuning.formats.separated import Parsed

_WHOLE_NUMBER = re.compile(r"\s*(-?\d{1,30})(?:\.0*)?\s*", re.ASCII)
_COUNTER = re.compile(r"(.*\D)(\d{1,9})", re.ASCII)  # request-17
_MAY_COUNT_FROM_ONE = {"sentence_id", "custom_id"}  # Sockeye's does, and so do many batches of requests

Ids = list[int | str | None]  # None is for a failed request that does not say which it was


def numbered_lists(
    files: Sequence[EntryFile],
    first_id: int | None,
    id_is_named: bool,
    candidates: int | None,
    sentence_count: int | None,
) -> list[Parsed]:
    """The lists of each file, with sentences counted from 0. `first_id` is None if it was not given."""
    ids = [_ids_of(file, id_is_named) for file in files]
    with_ids = [file for file, found in zip(files, ids, strict=True) if found]
    distinct = list(dict.fromkeys(value for found in ids for value in found if value is not None))
    sentence_of = _sentences(distinct, with_ids, first_id, sentence_count) if distinct else {}
    parts = []
    for file, found in zip(files, ids, strict=True):
        if found:
            sentences = [None if value is None else sentence_of[value] for value in found]
        else:
            sentences = list(_in_order(file, candidates))
        records = [
            (sentence, *candidate)
            for sentence, entry in zip(sentences, file.entries, strict=True)
            if sentence is not None
            for candidate in entry.candidates
        ]
        count = max((sentence + 1 for sentence in sentences if sentence is not None), default=0)
        parts.append(Parsed(lists_of(records, file.source, count), has_ids=bool(found)))
    return parts


def require_first_id(lowest: int, first_id: int, source: str) -> None:
    if lowest < first_id:
        raise InputError(
            f"{source} has sentence id 0, so its ids do not start at 1; drop {spelt('first_id')}"
        )


def _ids_of(file: EntryFile, id_is_named: bool) -> Ids:
    """One for each entry; or none at all, if the entries go in their order."""
    if all(entry.id is None for entry in file.entries):
        return []
    values = [_as_number_if_whole(entry.id) for entry in file.entries]
    if file.holds_lists and not id_is_named:
        answered = [value for value, entry in zip(values, file.entries, strict=True) if entry.candidates]
        if None in answered or len(set(map(repr, answered))) < len(answered):
            key = min(file.id_keys, default="id")
            warn(
                f"{file.source}: {key} is not a different number in each record, so they are taken in their "
                f"order. If that is right, pass {spelt('ignore_field', key)}; to merge the records that "
                f"share an id, {spelt('use_field', f'id={key}')}"
            )
            return []
    may_be_names = file.holds_lists or id_is_named
    return [_checked(value, entry, may_be_names) for value, entry in zip(values, file.entries, strict=True)]


def _as_number_if_whole(value: object) -> object:
    """Data frames write ids as 0.0, and servers as "0"."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    number = _WHOLE_NUMBER.fullmatch(value) if isinstance(value, str) else None
    return int(number[1]) if number else value


def _checked(value: object, entry: Entry, may_be_name: bool) -> int | str | None:
    if value is None and not entry.candidates:
        return None
    if value is None or value == "":
        raise InputError(f"{entry.where}: the id is missing, so the sentence is not known")
    return value if may_be_name and isinstance(value, str) else sentence_id(value, entry.where)


def _in_order(file: EntryFile, candidates: int | None) -> list[int]:
    count, size = len(file.entries), 1 if file.tells_sentences() else candidates or 1
    if count % size:
        raise InputError(f"{file.source} has {count:,} records, which do not make sentences of {size} each")
    return [position // size for position in range(count)]


def _sentences(
    ids: list[int | str], files: Sequence[EntryFile], first_id: int | None, sentence_count: int | None
) -> dict[int | str, int]:
    """The sentence of each distinct id."""
    sources, keys = abridged(file.source for file in files), {key for file in files for key in file.id_keys}
    numbers = [value for value in ids if isinstance(value, int)]
    if len(numbers) < len(ids):
        counted = _counter_values(ids)
        # Only a batch's running number is taken unasked, and only if at least half of the run is there.
        if counted and (first_id is not None or (keys == {"custom_id"} and 2 * len(ids) >= max(counted))):
            numbers = [sentence_id(number, sources) for number in counted]
        else:
            advice = f"; if their numbers count sentences, pass {spelt('first_id', 0)} or 1" * bool(counted)
            warn(
                f"{sources}: the ids are names ({abridged((f'{name!r:.30}' for name in ids), 2)}), so the "
                f"sentences are taken in the order in which they first appear. Unless that is the order of "
                f"the references, and none is absent, number them{advice}"
            )
            return {name: position for position, name in enumerate(ids)}
    if first_id is None:
        first_id = int(min(numbers) > 0 and bool(keys) and keys <= _MAY_COUNT_FROM_ONE)
        is_sure = max(numbers) == sentence_count or (
            min(numbers) == 1 and all(file.is_sockeye for file in files)
        )
        if first_id and not is_sure:
            warn(
                f"{sources}: the lowest {min(keys)} is {ids[numbers.index(min(numbers))]}, so sentences are "
                f"taken to count from 1. If they do, pass {spelt('first_id', 1)}; if sentence 0 is missing, "
                f"{spelt('first_id', 0)}"
            )
    require_first_id(min(numbers), first_id, sources)
    return {value: number - first_id for value, number in zip(ids, numbers, strict=True)}


def _counter_values(names: Collection[int | str]) -> list[int]:
    """The numbers of names that differ in nothing else. The digits in other names say nothing of an order."""
    matches = [match for name in names if (match := _COUNTER.fullmatch(str(name)))]
    numbers = [int(match[2]) for match in matches]
    return numbers if len(set(numbers)) == len(names) and len({match[1] for match in matches}) == 1 else []
