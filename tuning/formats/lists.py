"""Reading k-best lists in any format, a few megabytes at a time.

A new format needs a reader, which records.py describes, and a line in `READERS`.
"""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import InitVar, dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from objectives.metrics.by_name import MetricOptions
from objectives.metrics.given import Given
from objectives.support.arguments import flexible
from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges, Unstated
from objectives.support.errors import InputError, abridged, require_known, require_range, spelt, warn
from objectives.text.markup import SegmentKey
from objectives.text.reading import Chunk, FilePath, as_paths, file_and_column, read_chunks, source_name
from objectives.text.scores import read_scores, scores_of_systems
from objectives.text.tables import Sheet, is_workbook
from tuning.formats import json_lists, neural, separated, tables
from tuning.formats.in_memory import SOURCE, HeldLists, entries_of, list_sources
from tuning.formats.moses_data import list_files
from tuning.formats.records import (
    ID,
    EntryFile,
    ListFile,
    Parsed,
    no_candidates,
    numbered_lists,
    require_first_id,
)
from tuning.formats.repeats import Repeats
from tuning.formats.systems import lists_from_systems, named_files
from tuning.lists.consensus import SomeConsensus, as_consensuses, with_consensus
from tuning.lists.derived import length_labels, with_length_features
from tuning.lists.kbest import KBestLists

ListsLike = KBestLists | FilePath | Iterable[Any]  # see in_memory.py for the last
Numbers = FilePath | ArrayLike  # one for each candidate: FILE, FILE:COLUMN, or the numbers themselves


class Reader(NamedTuple):
    read: Callable[[ListFile], Iterator[Parsed | EntryFile]]
    recognises: Callable[[ListFile], bool] | None = None  # None for a format that is used only by name
    has_fields: bool = False  # whether it has keys or columns, which `use_field` can name


# Unless the user names a format, the first reader that recognises a file reads it.
READERS = {
    "moses": Reader(separated.read_separated, separated.is_separated),
    "cdec": Reader(separated.read_separated),
    "joshua": Reader(separated.read_separated),
    "marian": Reader(separated.read_separated),
    "nematus": Reader(separated.read_separated),
    "phrasal": Reader(separated.read_separated),
    "fairseq": Reader(neural.read_fairseq, neural.is_fairseq),
    "sockeye": Reader(json_lists.read_json_lists, has_fields=True),
    "jsonl": Reader(json_lists.read_json_lists, json_lists.is_json_list, has_fields=True),
    "table": Reader(tables.read_table, tables.is_table, has_fields=True),
    "plain": Reader(neural.read_plain_file, neural.is_plain),
}
FORMATS = (*READERS, "systems")  # `systems` makes one list from all the files together


# Unlike an explicit 0, it lets the reader infer that ids start at 1.
_UNSTATED_ZERO = Unstated(0)


@dataclass(frozen=True, repr=False)
class ListOptions(ShowsChanges):
    """How to read k-best lists, and which features to add to them.

    The functions that read lists also take each field as a keyword.

    Attributes:
        format: A name such as "moses" or "jsonl". By default it is recognised from the content.
        candidates: The number of lines for each sentence, in plain text.
        first_id: The id of the first sentence, 0 or 1.
        allow_missing: Tune even if some sentences have no candidates.
        encoding: The encoding of files that are not UTF-8.
        feature_files: Features to add, by name. Each is FILE, FILE:COLUMN, or a number for each candidate.
        length_feature: Add the feature `Length`, the number of words.
        per_word_features: Features that also get a copy divided by the length.
        keep_lines: Keep the lines as they are, so that `write_lists` can give back every field.
        consensus: Features to add that say how much a candidate is like the others, as in ["chrf"].
        score_file: FILE or FILE:COLUMN, with an outside score for each candidate.
        ignore_field: JSON keys and columns to skip without a warning.
        segment_keys: The order of the segments, for systems' outputs in SGML or XML.
        use_field: The JSON key or column of the "text", the "id" or a feature, as {"text": "predict"} or
            as "text=predict".
        consecutive: Whether each file continues the one before, with ids that start again.
        sparse_by_name: As in Moses, `a_b= 1` is a sparse feature however many candidates have it.
        systems: The same as `format="systems"`: each file is one system's output.
    """

    format: str | None = None
    candidates: int | None = None
    first_id: int = _UNSTATED_ZERO
    allow_missing: bool = False
    encoding: str | None = None
    feature_files: Mapping[str, Numbers] = field(default_factory=dict)
    length_feature: bool = False
    per_word_features: Sequence[str] = ()
    keep_lines: bool = False
    consensus: SomeConsensus = ()
    score_file: FilePath | None = None
    ignore_field: Sequence[str] = ()
    segment_keys: Sequence[SegmentKey] | None = None
    use_field: Mapping[str, str] | Sequence[str] = ()
    consecutive: bool | None = None
    sparse_by_name: bool = False
    systems: InitVar[bool] = False

    def __post_init__(self, systems: bool) -> None:
        if systems:
            if self.format not in (None, "systems"):
                raise InputError(f"{spelt('systems')} takes the place of {spelt('format')}; give only one")
            object.__setattr__(self, "format", "systems")
        if self.format is not None:
            require_known("format", self.format, FORMATS)
        if self.candidates is not None:
            require_range("candidates", self.candidates, 1)
        require_range("first_id", self.first_id, 0, 1)
        _named_fields(self)


@flexible
def read_lists(
    paths: ListsLike, options: ListOptions | None = None, *, metric_options: MetricOptions | None = None
) -> KBestLists:
    """Read k-best lists, and add the features that the options ask for.

    Args:
        paths: One file or several, a Moses work folder, or lists in memory. `-` is standard input.
        options: How to read them, as in `first_id=1` or `length_feature=True`.
        metric_options: How text is prepared for a `consensus` feature.

    Returns:
        All their candidates, as one `KBestLists`.
    """
    options = options or ListOptions()
    options = replace(options, consensus=tuple(as_consensuses(options.consensus, metric_options)))
    return KBestLists.concatenate(list(stream_lists(paths, options)))


def as_lists(
    lists: ListsLike, consensus: SomeConsensus = (), options: ListOptions | None = None
) -> KBestLists:
    """Like `read_lists`, but lists that are already read may be empty."""
    found = lists if isinstance(lists, KBestLists) and options is None else read_lists(lists, options)
    return with_consensus(found, as_consensuses(consensus))


@flexible
def write_lists(path: FilePath | ListsLike, lists: ListsLike, totals: ArrayLike | None = None) -> None:
    """Write lists in Moses' format.

    Args:
        path: The file. It may also come second.
        lists: If they were read with `keep_lines`, they keep their own lines, with any added features.
        totals: A model score for each candidate; by default 0.
    """
    if not isinstance(path, str | os.PathLike):
        path, lists = lists, path
    found, (file,) = as_lists(lists), as_paths([path])  # type: ignore[list-item]
    scores = None if totals is None else Given.counts_of(totals)[:, 0]
    if scores is not None and len(scores) != len(found):
        raise InputError(f"there are {len(scores):,} totals for {len(found):,} candidates")
    separated.write_lists(file, found, scores)


def stream_lists(
    paths: ListsLike, options: ListOptions, sentence_count: int | None = None, repeats: Repeats | None = None
) -> Iterator[KBestLists]:
    """The candidates in file order, in pieces of a few megabytes. With consensus there is only one piece.

    Lines that repeat those of an earlier file may be counted in `repeats` and left out.
    """
    if (
        options.format == "systems"
        and isinstance(paths, Iterable)
        and not isinstance(paths, str | KBestLists)
    ):
        paths = _with_systems_joined(paths, options)
    files = list_sources(paths)
    if not files:
        raise InputError("no lists were given")
    if isinstance(files[0], HeldLists):
        options = replace(options, format=None) if options.format == "systems" else options
    else:
        files = list_files(files)
    consensuses = as_consensuses(options.consensus)
    needs_every_line = consensuses or options.consecutive or options.feature_files or options.score_file
    pieces = _pieces(files, options, sentence_count, None if needs_every_line or len(files) == 1 else repeats)
    if consensuses:
        yield with_consensus(KBestLists.concatenate(list(pieces)), consensuses)
    else:
        yield from pieces


def _with_systems_joined(outputs: Any, options: ListOptions) -> ListsLike:
    """Paths are left as they are, since files of scores are matched with them by name."""
    items = outputs if isinstance(outputs, Mapping) or hasattr(outputs, "columns") else list(outputs)
    if isinstance(items, list) and all(isinstance(item, str | os.PathLike) for item in items):
        return items
    return lists_from_systems(items, options.encoding, options.segment_keys)


class OutsideNumbers:
    """Features and scores from other files than the list, with one number for each candidate.

    `systems` maps names to files if the list is several systems' outputs, and is otherwise empty.
    """

    def __init__(
        self,
        features: Mapping[str, Numbers],
        scores: FilePath | None,
        systems: Mapping[str, str],
        encoding: str | None,
    ) -> None:
        self._read: list[tuple[str, Array]] = []

        def read(source: Numbers, name: str) -> Array:
            if not isinstance(source, str | os.PathLike):
                numbers, source = Given.counts_of(source)[:, 0], name
            elif systems:
                numbers = scores_of_systems(source, systems, encoding, name)
            else:
                numbers = read_scores(source, encoding, name).values
            self._read.append((str(source), numbers))
            return numbers

        self._features = {name: read(source, name) for name, source in features.items()}
        self._scores = None if scores is None else read(scores, "score")

    def cover(self, rows: int) -> bool:
        return all(len(numbers) >= rows for _, numbers in self._read)

    def added_to(self, lists: KBestLists, first_row: int) -> KBestLists:
        rows = slice(first_row, first_row + len(lists))
        lists = lists.with_features({name: numbers[rows] for name, numbers in self._features.items()})
        return lists if self._scores is None else replace(lists, scores=self._scores[rows])

    def require_count(self, rows: int, sources: str) -> None:
        for source, numbers in self._read:
            if len(numbers) != rows:
                kind = "scores" if numbers is self._scores else "numbers"
                raise InputError(
                    f"{source} has {len(numbers):,} {kind} but there are {rows:,} candidates in {sources}; "
                    "give one for each, in order"
                )


def columns_taken_from(path: FilePath, features: Mapping[str, Numbers], scores: FilePath | None) -> set[str]:
    """The list's own columns that were named as added features or as the target. Its reader skips them."""
    sources: Iterable[tuple[str, Numbers]] = [*features.items(), *([("score", scores)] if scores else [])]
    taken = set()
    for name, source in sources:
        if not isinstance(source, str | os.PathLike):
            continue
        file, column = file_and_column(source)
        if Path(file).resolve() == Path(path).resolve():
            taken.update([column] if column else [name, "score"])
    return taken


def _named_fields(options: ListOptions) -> dict[str, str]:
    """`use_field` as a mapping."""
    given = [options.use_field] if isinstance(options.use_field, str) else options.use_field
    pairs = (
        list(given.items()) if isinstance(given, Mapping) else [item.partition("=")[::2] for item in given]
    )
    if not all(name and key for name, key in pairs) or len(dict(pairs)) < len(pairs):
        raise InputError(
            f"{spelt('use_field')} takes text=KEY, id=KEY or FEATURE=KEY, each once, not {abridged(given)}"
        )
    return dict(pairs)


def _pieces(
    files: list[FilePath], options: ListOptions, sentence_count: int | None, repeats: Repeats | None
) -> Iterator[KBestLists]:
    """The pieces of all files, with outside numbers and length features added."""
    systems = named_files(files) if options.format == "systems" else {}
    outside = OutsideNumbers(options.feature_files, options.score_file, systems, options.encoding)
    derived = length_labels(options.length_feature, options.per_word_features)
    parts: Iterable[Parsed]
    if systems:
        paths = {name: Path(path) for name, path in systems.items()}
        outputs = lists_from_systems(paths, options.encoding, options.segment_keys)
        parts = [Parsed(_renumbered(outputs, options))]
    else:
        parts = _joined(_numbered(files, options, sentence_count, repeats), options)
    rows, rows_with, left_out = 0, Counter[str](), set[str]()
    for parsed in parts:
        start, rows = rows, rows + len(parsed.lists)
        rows_with.update(parsed.rows_with)
        left_out.update(parsed.left_out)
        if outside.cover(rows):  # otherwise only go on counting rows, for the error below
            lists = outside.added_to(parsed.lists, start)
            yield with_length_features(lists, derived)
    sources = ", ".join(map(source_name, files))
    outside.require_count(rows, sources)
    if repeats:
        skipped = int(repeats.counts().sum())
        rows += skipped
        rows_with.update(dict.fromkeys(repeats.labels(), skipped))
    if left_out:
        warn(f"{sources}: {abridged(sorted(left_out))} has a value for each word, so it is left out")
    if absent := [f"{label} ({rows - count:,} lines)" for label, count in rows_with.items() if count < rows]:
        warn(f"{sources}: some lines lack {abridged(absent)}, which counts as 0 there")


def _numbered(
    files: list[FilePath], options: ListOptions, sentence_count: int | None, repeats: Repeats | None
) -> Iterator[tuple[int, Parsed]]:
    """Pairs of a file's position in `files` and a piece of that file, with sentences counted from 0.

    JSON files and tables are numbered together. From the first of them on, pieces are therefore held back
    until all files are read.
    """
    waiting: list[tuple[int, Parsed | EntryFile]] = []
    source_texts: dict[int, str] = {}
    if options.consecutive and len(files) > 1:
        sentence_count = None  # the references give only the total of all files
    rows = 0
    for position, path in enumerate(files):
        if options.consecutive:
            source_texts.clear()
        if repeats and (waiting or repeats.rows != rows):  # an earlier file had another format
            repeats.is_remembering = False
        parts = _read_file(path, options, sentence_count, source_texts, repeats)
        for part in _checked(parts, source_name(path), options):
            if waiting or isinstance(part, EntryFile):
                waiting.append((position, part))
            else:
                rows += len(part.lists)
                yield position, part
    numbered = numbered_lists(
        [part for _, part in waiting if isinstance(part, EntryFile)],
        None if isinstance(options.first_id, Unstated) else options.first_id,
        ID in _named_fields(options),
        options.candidates,
        sentence_count,
    )
    for position, part in waiting:
        yield position, numbered.pop(0) if isinstance(part, EntryFile) else part


def _joined(parts: Iterable[tuple[int, Parsed]], options: ListOptions) -> Iterator[Parsed]:
    """Shift the ids of `consecutive` files. Other files hold candidates for the same sentences."""
    counts: dict[int, int] = {}  # a file's position -> its number of sentences
    without_ids: dict[int, str] = {}
    for position, parsed in parts:
        lists, before = parsed.lists, sum(count for file, count in counts.items() if file < position)
        count = max(counts.get(position, 0), lists.sentence_count or int(lists.sentences.max()) + 1)
        counts[position] = count
        if not parsed.has_ids:
            without_ids[position] = lists.source
        if options.consecutive and before:
            total = lists.sentence_count and lists.sentence_count + before
            lists = replace(lists, sentences=lists.sentences + before, sentence_count=total)
        yield replace(parsed, lists=lists)
    if options.consecutive is not None or len(without_ids) < 2:
        return
    sources, sizes = abridged(without_ids.values()), [counts[position] for position in without_ids]
    advice = f"If each goes on where the last one ended, pass {spelt('consecutive', True)}"
    if len(set(sizes)) > 1:
        raise InputError(
            f"{sources} have no sentence ids, and hold different numbers of sentences ({abridged(sizes)}). "
            f"{advice}; otherwise give them ids"
        )
    warn(
        f"{sources} have no sentence ids, so each is taken to hold candidates for the same {sizes[0]:,} "
        f"sentences. {advice}; if not, {spelt('consecutive', False)}"
    )


def _read_file(
    path: FilePath,
    options: ListOptions,
    sentence_count: int | None,
    source_texts: dict[int, str],
    repeats: Repeats | None,
) -> Iterator[Parsed | EntryFile]:
    source, use_field = source_name(path), _named_fields(options)
    ignored = {*options.ignore_field, *columns_taken_from(path, options.feature_files, options.score_file)}
    held = path.content if isinstance(path, HeldLists) else None
    if isinstance(held, KBestLists | list):
        yield Parsed(held) if isinstance(held, KBestLists) else entries_of(held, use_field, ignored)
        return
    if held is None and is_workbook(path):
        yield tables.read_table_list(Sheet(path), ignored, use_field)
        return
    rest = read_chunks(path, options.encoding) if held is None else iter([Chunk(SOURCE, 1, held, True)])
    first = next(rest, Chunk(source, 1, b"", ends_file=True))
    if first.ends_file and not first.data.strip():
        return
    file = ListFile(
        path,
        first,
        chain([first], rest),
        options.format,
        options.candidates,
        options.keep_lines,
        options.sparse_by_name,
        use_field,
        ignored,
        sentence_count,
        source_texts,
    )
    reader = READERS[options.format] if options.format else _recognised_reader(file)
    if use_field and not reader.has_fields:
        warn(f"{spelt('use_field')} has no effect, since {source} is neither JSON nor a table; leave it out")
    if repeats and reader.read is separated.read_separated:
        yield from separated.read_separated(file, repeats)
    else:
        yield from reader.read(file)


def _recognised_reader(file: ListFile) -> Reader:
    found = (reader for reader in READERS.values() if reader.recognises and reader.recognises(file))
    # Any other file has `|||` but starts with no id, and Moses' reader reports the line at fault.
    return next(found, READERS["moses"])


def _checked(
    parts: Iterable[Parsed | EntryFile], source: str, options: ListOptions
) -> Iterator[Parsed | EntryFile]:
    """The pieces of one file that have candidates. There must be at least one."""
    is_first = True
    for part in parts:
        if part.is_empty:
            continue
        is_grouped = part.has_ids if isinstance(part, Parsed) else part.is_grouped
        if is_first and is_grouped and options.candidates is not None:
            warn(
                f"{spelt('candidates')} has no effect, since {source} says which sentence each candidate "
                "belongs to; leave it out"
            )
        is_first = False
        yield replace(part, lists=_renumbered(part.lists, options)) if isinstance(part, Parsed) else part
    if is_first:
        raise no_candidates(source)


def _renumbered(lists: KBestLists, options: ListOptions) -> KBestLists:
    """With `first_id` subtracted from the ids."""
    if not options.first_id:
        return lists
    require_first_id(lists.sentences.min(), options.first_id, lists.source)
    count = lists.sentence_count and lists.sentence_count - options.first_id
    return replace(lists, sentences=lists.sentences - options.first_id, sentence_count=count)
