"""Reading k-best lists of any dialect, chunk by chunk."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

from objectives.support.display import ShowsChanges
from objectives.support.errors import InputError, abridged, require_known, require_range, spelt, warn
from objectives.text.markup import SegmentKey
from objectives.text.reading import Chunk, FilePath, as_paths, read_chunks, source_name
from objectives.text.tables import Sheet, is_workbook
from tuning.formats import neural
from tuning.formats.json_lists import read_json_lists
from tuning.formats.outside_numbers import OutsideNumbers, columns_taken_from
from tuning.formats.records import ID, TEXT, EntryFile, is_header, read_table_list
from tuning.formats.sentence_ids import numbered_lists, require_first_id
from tuning.formats.separated import Parsed, parse_chunks
from tuning.formats.systems import lists_from_systems, named_files
from tuning.lists.consensus import SomeConsensus, as_consensuses, with_consensus
from tuning.lists.derived import LENGTH, PER_WORD, with_length_features
from tuning.lists.kbest import KBestLists

_SEPARATED = ("moses", "cdec", "joshua", "marian", "nematus", "phrasal")
FORMATS = (*_SEPARATED, "fairseq", "sockeye", "jsonl", "table", "plain", "systems")
_OPENING_LINES = 1000  # that are searched for a table's header
ListsLike = KBestLists | FilePath | Sequence[FilePath]


class _Unstated(int):
    """The default of `first_id`. It is 0, but unlike a 0 that was given, it lets a file count from 1."""


_UNSTATED_ZERO = _Unstated(0)


@dataclass(frozen=True, repr=False)
class ListOptions(ShowsChanges):
    """How to read k-best lists, and which features to add to them."""

    format: str | None = None  # one of FORMATS; by default told from the content
    candidates: int | None = None  # lines a sentence, in plain text
    first_id: int = _UNSTATED_ZERO  # the id of the first sentence
    allow_missing: bool = False  # tune even if some sentences have no candidates
    encoding: str | None = None  # for files that are not UTF-8
    feature_files: Mapping[str, FilePath] = field(default_factory=dict)  # name -> FILE or FILE:COLUMN
    length_feature: bool = False
    per_word_features: Sequence[str] = ()  # labels that also get a copy divided by length
    keep_lines: bool = False  # so that `write_lists` can give back every field
    consensus: SomeConsensus = ()  # features that say how much a candidate is like the others
    score_file: FilePath | None = None  # FILE or FILE:COLUMN, with an outside score for each candidate
    ignore_field: Sequence[str] = ()  # JSON keys and columns to pass over in silence
    segment_keys: Sequence[SegmentKey] | None = None  # the order for systems' outputs in SGML or XML
    # The JSON keys or columns of the "text", the "id" and any feature: {"text": "predict"} or "text=predict".
    use_field: Mapping[str, str] | Sequence[str] = ()
    consecutive: bool | None = None  # each file goes on where the last one ended, and counts its ids anew
    sparse_by_name: bool = False  # as in Moses, `a_b= 1` is sparse however many candidates have it

    def __post_init__(self) -> None:
        if self.format is not None:
            require_known("format", self.format, FORMATS)
        if self.candidates is not None:
            require_range("candidates", self.candidates, 1)
        require_range("first_id", self.first_id, 0, 1)
        _named_fields(self)


def _named_fields(options: ListOptions) -> dict[str, str]:
    given = [options.use_field] if isinstance(options.use_field, str) else options.use_field
    pairs = (
        list(given.items()) if isinstance(given, Mapping) else [item.partition("=")[::2] for item in given]
    )
    if not all(name and key for name, key in pairs) or len(dict(pairs)) < len(pairs):
        raise InputError(
            f"{spelt('use_field')} takes text=KEY, id=KEY or FEATURE=KEY, each once, not {abridged(given)}"
        )
    return dict(pairs)


def read_lists(paths: FilePath | Sequence[FilePath], options: ListOptions | None = None) -> KBestLists:
    """Read one file or several into one set of lists. `-` is standard input."""
    return KBestLists.concatenate(list(stream_lists(paths, options or ListOptions())))


def as_lists(lists: ListsLike, consensus: SomeConsensus = ()) -> KBestLists:
    found = lists if isinstance(lists, KBestLists) else read_lists(lists)
    return with_consensus(found, as_consensuses(consensus))


def stream_lists(
    paths: FilePath | Sequence[FilePath], options: ListOptions, sentence_count: int | None = None
) -> Iterator[KBestLists]:
    """The candidates in file order, in pieces of a few megabytes; or all at once, which consensus needs."""
    files = as_paths(paths)
    if not files:
        raise InputError("no lists were given")
    consensuses, pieces = as_consensuses(options.consensus), _pieces(files, options, sentence_count)
    if consensuses:
        yield with_consensus(KBestLists.concatenate(list(pieces)), consensuses)
    else:
        yield from pieces


def _pieces(files: list[FilePath], options: ListOptions, sentence_count: int | None) -> Iterator[KBestLists]:
    systems = named_files(files) if options.format == "systems" else {}
    outside = OutsideNumbers(options.feature_files, options.score_file, systems, options.encoding)
    derived = [label + PER_WORD for label in options.per_word_features]
    if options.length_feature:
        derived.insert(0, LENGTH)
    parts: Iterable[Parsed]
    if systems:
        paths = {name: Path(path) for name, path in systems.items()}
        parts = [
            Parsed(_renumbered(lists_from_systems(paths, options.encoding, options.segment_keys), options))
        ]
    else:
        parts = _joined(_numbered(files, options, sentence_count), options)
    rows, rows_with, left_out = 0, Counter[str](), set[str]()
    for parsed in parts:
        start, rows = rows, rows + len(parsed.lists)
        rows_with.update(parsed.rows_with)
        left_out.update(parsed.left_out)
        if outside.reach(rows):  # otherwise count on, for the message
            lists = outside.added_to(parsed.lists, start)
            yield with_length_features(lists, derived)
    sources = ", ".join(map(source_name, files))
    outside.require_count(rows, sources)
    if left_out:
        warn(f"{sources}: {abridged(sorted(left_out))} has a value for each word, so it is left out")
    if patchy := [f"{label} ({rows - count:,} lines)" for label, count in rows_with.items() if count < rows]:
        warn(f"{sources}: some lines lack {abridged(patchy)}, which counts as 0 there")


def _numbered(
    files: list[FilePath], options: ListOptions, sentence_count: int | None
) -> Iterator[tuple[int, Parsed]]:
    """Each piece, after its file's position, with sentences counted from 0.

    JSON and tables are numbered together, so from the first of them on, pieces wait until all are read.
    """
    waiting: list[tuple[int, Parsed | EntryFile]] = []
    sources_seen: dict[int, str] = {}
    if options.consecutive and len(files) > 1:
        sentence_count = None  # that of each file is not known
    for position, path in enumerate(files):
        if options.consecutive:
            sources_seen.clear()
        for part in _parse_file(path, options, sentence_count, sources_seen):
            if waiting or isinstance(part, EntryFile):
                waiting.append((position, part))
            else:
                yield position, part
    numbered = numbered_lists(
        [part for _, part in waiting if isinstance(part, EntryFile)],
        None if isinstance(options.first_id, _Unstated) else options.first_id,
        ID in _named_fields(options),
        options.candidates,
        sentence_count,
    )
    for position, part in waiting:
        yield position, numbered.pop(0) if isinstance(part, EntryFile) else part


def _joined(parts: Iterable[tuple[int, Parsed]], options: ListOptions) -> Iterator[Parsed]:
    """Files hold candidates for the same sentences, unless they are `consecutive`."""
    counts: dict[int, int] = {}  # of each file's sentences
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


def _parse_file(
    path: FilePath, options: ListOptions, sentence_count: int | None, sources_seen: dict[int, str]
) -> Iterator[Parsed | EntryFile]:
    is_empty = True
    for part in _parse_by_dialect(path, options, sentence_count, sources_seen):
        if len(part.lists) if isinstance(part, Parsed) else any(entry.candidates for entry in part.entries):
            has_ids = part.has_ids if isinstance(part, Parsed) else part.tells_sentences()
            if is_empty and has_ids and options.candidates is not None:
                warn(
                    f"{spelt('candidates')} has no effect, since {source_name(path)} says whose its "
                    "candidates are; leave it out"
                )
            is_empty = False
            yield replace(part, lists=_renumbered(part.lists, options)) if isinstance(part, Parsed) else part
    if is_empty:
        raise InputError(
            f"{source_name(path)} holds no candidates, so there is nothing to learn from or to rerank"
        )


def _parse_by_dialect(
    path: FilePath, options: ListOptions, sentence_count: int | None, sources_seen: dict[int, str]
) -> Iterator[Parsed | EntryFile]:
    source, use_field = source_name(path), _named_fields(options)
    ignored = {*options.ignore_field, *columns_taken_from(path, options.feature_files, options.score_file)}
    if is_workbook(path):
        yield read_table_list(Sheet(path), ignored, use_field)
        return
    rest = read_chunks(path, options.encoding)
    first = next(rest, Chunk(source, 1, b"", ends_file=True))
    if first.ends_file and not first.data.strip():
        return
    chunks, dialect = chain([first], rest), options.format or _recognise(first.data, options)
    if use_field and dialect in (*_SEPARATED, "fairseq", "plain"):
        warn(f"{spelt('use_field')} has no effect, since {source} is neither JSON nor a table; leave it out")
    if dialect in _SEPARATED:
        yield from parse_chunks(first, chunks, options.keep_lines, options.sparse_by_name)
    elif dialect == "fairseq":
        yield Parsed(neural.read_fairseq(chunks, source, sources_seen))
    elif dialect == "plain":
        whole_lines = options.format == "plain"
        lists = neural.read_plain(chunks, source, options.candidates, sentence_count, whole_lines)
        yield Parsed(lists, has_ids=False)
    elif dialect == "table":
        lines = [line for chunk in chunks for _, line in chunk.numbered_lines()]
        lines = ["" if re.fullmatch(r"```\w*\s*", line) else line for line in lines]  # a code fence
        yield read_table_list(Sheet(path, lines=lines), ignored, use_field)
    else:
        yield read_json_lists(chunks, source, ignored, use_field)


def _recognise(head: bytes, options: ListOptions) -> str:
    if re.match(rb"\s*\d+\s*\|\|\|", head):
        return "moses"
    if re.match(rb'\s*(?:```.*\n\s*)?(?:null\s+)*(?:\{\s*"|\[\s*(?:\{|\[|"|\]|null))', head):
        return "jsonl"
    if re.search(rb"^[HD]-\d+[\t ]", head, re.MULTILINE):
        return "fairseq"
    lines, use_field = head.decode().split("\n", _OPENING_LINES)[:_OPENING_LINES], _named_fields(options)
    opening = [line for line in lines if line.strip()]
    # JSON below a title or a model's chatter is refused as JSON, which names the line that is not.
    json_lines = sum(bool(re.match(r'\s*\{\s*".*\}\s*,?\s*$', line)) for line in opening)
    if 2 * json_lines >= len(opening) > 0:
        return "jsonl"
    if TEXT in use_field or any(_is_header_line(line, use_field) for line in opening):
        return "table"
    is_scored = re.match(rb"\s*(?:-?\d*\.\d\S*|[\w.]+\([^|\n]*\))\s*\|\|\|", head)
    return "moses" if b"|||" in head and options.candidates is None and not is_scored else "plain"


def _is_header_line(line: str, use_field: Mapping[str, str]) -> bool:
    """A sentence may hold the words `id` and `text`, so spaces separate no header."""
    return is_header(re.split(r'["\t,;]', line), use_field)


def _renumbered(lists: KBestLists, options: ListOptions) -> KBestLists:
    if not options.first_id:
        return lists
    require_first_id(lists.sentences.min(), options.first_id, lists.source)
    count = lists.sentence_count and lists.sentence_count - options.first_id
    return replace(lists, sentences=lists.sentences - options.first_id, sentence_count=count)
