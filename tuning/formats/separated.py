"""Reading and writing lists with `|||` between fields: Moses, cdec, Joshua, Marian, Nematus and Phrasal.

scanner.py finds the labels and numbers in a chunk of lines, and this module turns them into features.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from objectives.support import limits
from objectives.support.arrays import Array
from objectives.support.errors import InputError
from objectives.support.files import atomic_file
from objectives.support.kernels import kernel
from objectives.support.threads import map_in_threads
from objectives.text.reading import Chunk, FilePath
from objectives.text.texts import Texts
from objectives.text.values import as_score
from tuning.formats import scanner
from tuning.formats.records import UNLABELLED, ListFile, Parsed
from tuning.formats.repeats import Repeats
from tuning.formats.scanner import FIELDS, FIRST_VALUE, LINE_START, LINE_STOP, NAME_START, NAME_STOP, ROW
from tuning.lists.duplicates import number_distinct
from tuning.lists.features import FeatureNames, Features
from tuning.lists.kbest import KBestLists

_WORD_SCORES = "WordScores"
# What Marian prints between the text and the features: a hard or soft alignment, and word scores.
_NOT_FEATURES = re.compile(rb"\s*+(?:(?:\d++-\d++\s*+)*|(?:[\d.e-]++,[\d.e,-]++\s*+)+|WordScores=[^=]*)")
_NUMBER = rb"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?!\S)"
_ONE_NUMBER = re.compile(rb"\s*+%s\s*+" % _NUMBER)
# A name starts with a letter, unlike Moses' segmentation, `0=0 1-2=1`.
_NAMED_FEATURES = re.compile(rb"\s*+(?:(?!WordScores=)[A-Za-z][^\s=:]*+[=:](?:\s*+%s)++\s*+)++" % _NUMBER)
# What may be a number as a tensor library prints it: tensor(-0.5, device='cuda:0'), or [-0.5].
_TENSOR = re.compile(rb"(?<![^\s=:])(?:[\w.]++\((?:[^()]|\([^()]*+\))*+\)|\[++[^\[\]]*+\]++)(?!\S)")
_SAMPLE_LINES = 100
_ROWS_WRITTEN_AT_ONCE = 20_000


def is_separated(file: ListFile) -> bool:
    return bool(re.match(rb"\s*\d+\s*\|\|\|", file.first.data))


def read_separated(file: ListFile, repeats: Repeats | None = None) -> Iterator[Parsed]:
    return parse_chunks(file.first, file.chunks, file.keep_lines, file.sparse_by_name, repeats)


def write_lists(path: FilePath, lists: KBestLists, totals: Array | None = None) -> None:
    """Write lists in Moses' format, with `totals` as the model scores.

    Lists that were read with `keep_lines` keep their own lines, with the new totals and any added features.
    """
    with atomic_file(path) as file:
        file.writelines(formatted_batches(lists, totals))


def formatted_batches(lists: KBestLists, totals: Array | None) -> Iterator[bytes]:
    totals = np.zeros(len(lists)) if totals is None else totals
    for start in range(0, len(lists), _ROWS_WRITTEN_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_WRITTEN_AT_ONCE, len(lists)))
        batch, batch_totals = lists.take(rows), totals[rows].tolist()
        lines = (
            _moses_lines(batch, batch_totals)
            if batch.lines is None
            else map(_updated_line, batch.lines, _added_features(batch), batch_totals)
        )
        yield "".join(f"{line}\n" for line in lines).encode()


def fields_before_features(line: bytes) -> int:
    """How many fields of a line stand between its text and its features."""
    fields = line.split(b"|||")[2:]
    skipped = 0
    while skipped < len(fields) - 1 and _NOT_FEATURES.fullmatch(fields[skipped]):
        skipped += 1
    return skipped if skipped and b"=" in fields[skipped] else 0


def parse_chunks(
    first: Chunk,
    chunks: Iterable[Chunk],
    keep_lines: bool,
    sparse_by_name: bool = False,
    repeats: Repeats | None = None,
) -> Iterator[Parsed]:
    """`chunks` begin with `first`, whose opening lines show how the file's fields are laid out."""
    lines = first.data.lstrip().split(b"\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    if (bare := list(map(_with_bare_numbers, lines))) != lines:
        lines, chunks = bare, (_rewritten(chunk, _with_bare_numbers) for chunk in chunks)
    skipped = fields_before_features(lines[0])
    if any(_with_one_feature_field(line, skipped) != line for line in lines):
        chunks = (_rewritten(chunk, partial(_with_one_feature_field, skipped=skipped)) for chunk in chunks)
    parse = partial(parse_chunk, skipped_fields=skipped, keep_lines=keep_lines, sparse_by_name=sparse_by_name)
    return repeats.parse_file(chunks, parse, 3 + skipped) if repeats else map_in_threads(parse, chunks)


def _rewritten(chunk: Chunk, rewrite_line: Callable[[bytes], bytes]) -> Chunk:
    return replace(chunk, data=b"\n".join(map(rewrite_line, chunk.data.split(b"\n"))))


def _with_bare_numbers(line: bytes) -> bytes:
    """Replace `tensor(-0.5)` by -0.5 for the scanner, in every field after the id and the text."""

    def bare(found: re.Match[bytes]) -> bytes:
        value = as_score(found[0].decode())
        return found[0] if value is None else repr(value).encode()

    fields = line.split(b"|||")
    return b"|||".join([*fields[:2], *(_TENSOR.sub(bare, field) for field in fields[2:])])


def _with_one_feature_field(line: bytes, skipped: int) -> bytes:
    """Move all the features into one field. Travatar and some rescorers print some after the total."""
    fields, place = line.split(b"|||"), 2 + skipped
    later = fields[place + 1 :]
    named = [field for field in later if _NAMED_FEATURES.fullmatch(field)]
    if later and not fields[place].strip() and _ONE_NUMBER.fullmatch(later[0]):  # there is only a total
        named.insert(0, later[0])
    if not named:
        return line
    others = [field for field in later if not _NAMED_FEATURES.fullmatch(field)]
    return b"|||".join([*fields[:place], b" ".join([fields[place], *named]), *others])


def parse_chunk(chunk: Chunk, skipped_fields: int, keep_lines: bool, sparse_by_name: bool = False) -> Parsed:
    data = np.frombuffer(chunk.data, np.uint8)
    scan = scanner.scan(data, skipped_fields)
    if scan.fault == scanner.BAD_VALUE and (bare := _rewritten(chunk, _with_bare_numbers)) != chunk:
        return parse_chunk(bare, skipped_fields, keep_lines, sparse_by_name)
    if scan.fault:
        raise _fault(chunk, scan)
    if chunk.ends_file:
        _refuse_cut_line(chunk, scan)
    texts = Texts.from_spans(data, scan.lines[:, scanner.TEXT_START], scan.lines[:, scanner.TEXT_STOP])
    lines = (
        Texts.from_spans(data, scan.lines[:, LINE_START], scan.lines[:, LINE_STOP]) if keep_lines else None
    )
    labels = _Labels(chunk, scan, texts, sparse_by_name)
    return Parsed(KBestLists(scan.ids, texts, labels.features(), lines), labels.rows_with(), labels.left_out)


class _Labels:
    """The distinct labels of a chunk, and which of them are dense, sparse or left out."""

    def __init__(self, chunk: Chunk, scan: scanner.Scan, texts: Texts, sparse_by_name: bool) -> None:
        self._chunk, self._scan = chunk, scan
        self._of_entry, first = number_distinct(scan.name_keys)
        spans = scan.entries[first][:, [NAME_START, NAME_STOP]].tolist()
        self._names = [chunk.data[start:stop].decode() or UNLABELLED for start, stop in spans]
        if self._names.count(UNLABELLED) > 1:
            raise chunk.error(
                spans[self._names.index(UNLABELLED)][0], "unlabelled values clash with the label `score`"
            )
        # Lists that write `name=value`, without a space, leave zeros out. An absent feature is normal there.
        self._has_space = np.array(
            [start == stop or chunk.data[stop + 1 : stop + 2].isspace() for start, stop in spans], bool
        )
        # Phrasal leaves zeros out too. It writes `Label:`, where old Moses writes `label:` in lower case.
        self._in_phrasal_style = np.array(
            [
                chunk.data[stop : stop + 1] == b":" and chunk.data[start:stop][:1].isupper()
                for start, stop in spans
            ],
            bool,
        )
        self._entry_sizes = np.diff(scan.entries[:, FIRST_VALUE], append=len(scan.values))
        self._sizes = self._entry_sizes[first]
        self._rows, self._last_on_line = _presence(self._of_entry, scan.entries[:, ROW].copy(), len(first))
        self._sparse_name = np.array(["_" in name for name in self._names], bool)
        self._refuse_repeats()
        self.left_out = self._per_word_groups(texts)
        kept = (self._sizes > 0) & ~np.isin(self._names, self.left_out)
        common = 2 * self._rows >= len(texts)
        if sparse_by_name:
            common &= ~(self._has_space & self._sparse_name)
        self._dense = kept & ((self._sizes > 1) | common)
        self._sparse = kept & ~self._dense

    def rows_with(self) -> dict[str, int]:
        """For each label that every line should have, the number of lines that have it."""
        # Moses leaves out the zeros of a single value whose name has an underscore.
        may_be_absent = (self._sparse_name & (self._sizes == 1)) | self._in_phrasal_style
        expected = (self._dense | self._sparse) & ~may_be_absent
        return {
            self._names[label]: int(self._rows[label]) for label in np.flatnonzero(expected & self._has_space)
        }

    def features(self) -> Features:
        scan, height = self._scan, len(self._scan.ids)
        names = FeatureNames(
            {self._names[label]: int(self._sizes[label]) for label in np.flatnonzero(self._dense)},
            tuple(self._names[label] for label in np.flatnonzero(self._sparse)),
            self._chunk.source,
        )
        dense_sizes = self._sizes * self._dense
        dense = np.zeros((height, names.dense_width))
        _fill_dense(
            dense,
            scan.entries,
            scan.values,
            self._of_entry,
            np.cumsum(dense_sizes) - dense_sizes,
            dense_sizes,
        )
        if not names.sparse:
            return Features.from_dense(names, dense)
        chosen = np.flatnonzero(self._sparse[self._of_entry] & self._last_on_line)
        position = scan.entries[chosen, ROW], (np.cumsum(self._sparse) - 1)[self._of_entry[chosen]]
        values = scan.values[scan.entries[chosen, FIRST_VALUE]]
        return Features(names, dense, scipy.sparse.csr_array((values, position), (height, len(names.sparse))))

    def _refuse_repeats(self) -> None:
        """A repeated sparse feature takes its last value, as in Moses; any other repeat is an error."""
        for entry in np.flatnonzero(~self._last_on_line).tolist():
            if not self._sparse_name[self._of_entry[entry]]:
                raise self._error(entry, "occurs twice on the line; give each feature its own name")

    def _per_word_groups(self, texts: Texts) -> list[str]:
        """The labels with a value for each word. Any other label whose size varies is an error."""
        left_out = [_WORD_SCORES] if _WORD_SCORES in self._names else []
        odd = np.flatnonzero(self._entry_sizes != self._sizes[self._of_entry])
        for label, first_odd in zip(*np.unique(self._of_entry[odd], return_index=True), strict=True):
            if self._names[label] in left_out:
                continue
            entries = np.flatnonzero(self._of_entry == label)
            surplus = self._entry_sizes[entries] - texts.words().lengths[self._scan.entries[entries, ROW]]
            if surplus.min() != surplus.max() or surplus[0] not in (0, 1):  # 1 is the end-of-sentence token
                size = self._entry_sizes[odd[first_odd]]
                raise self._error(
                    odd[first_odd],
                    f"has {size} values here but {self._sizes[label]} on earlier lines; is it cut short?",
                )
            left_out.append(self._names[label])
        return left_out

    def _error(self, entry: int, problem: str) -> InputError:
        return self._chunk.error(
            self._scan.entries[entry, NAME_START], f"{self._names[self._of_entry[entry]]} {problem}"
        )


def _presence(labels: Array, rows: Array, label_count: int) -> tuple[Array, Array]:
    """How many rows have each label, and whether each entry is its label's last on its row."""
    rows_with, is_last = np.zeros(label_count, np.int64), np.ones(len(labels), bool)
    _count_presence(labels, rows, rows_with, is_last, np.full(label_count, -1))
    return rows_with, is_last


@kernel
def _count_presence(labels: Array, rows: Array, rows_with: Array, is_last: Array, latest: Array) -> None:
    """`latest` holds each label's last entry so far, or -1."""
    for entry, label in enumerate(labels):
        if latest[label] >= 0 and rows[latest[label]] == rows[entry]:
            is_last[latest[label]] = False
        else:
            rows_with[label] += 1
        latest[label] = entry


@kernel
def _fill_dense(
    dense: Array, entries: Array, values: Array, labels: Array, columns: Array, sizes: Array
) -> None:
    for entry, label in enumerate(labels):
        for index in range(sizes[label]):
            dense[entries[entry, ROW], columns[label] + index] = values[entries[entry, FIRST_VALUE] + index]


def _fault(chunk: Chunk, scan: scanner.Scan) -> InputError:
    token = b"".join(chunk.data[scan.fault_position :][:60].split()[:1]).decode(errors="replace")
    message = {
        scanner.BAD_ID: f"expected `id ||| text ||| features` but the line starts with {token!r}",
        scanner.HUGE_ID: f"sentence id {token} is over the limit of {limits.SENTENCE_ID:,}",
        scanner.TOO_FEW_FIELDS: "the line ends before its features; expected `id ||| text ||| features`. "
        "Was the file cut short?",
        scanner.BAD_VALUE: f"found {token!r} among the features, where a label or a finite number (at most "
        f"{limits.FEATURE_VALUE:g}) belongs; correct or remove the line",
    }[scan.fault]
    return chunk.error(scan.fault_position, message)


def _refuse_cut_line(chunk: Chunk, scan: scanner.Scan) -> None:
    """A last line that is cut inside its features still parses. Only its missing total reveals the cut."""
    if len(scan.ids) < 2:
        return
    previous, last = scan.lines[-2:]
    labels_before, labels_last = np.diff(
        np.searchsorted(scan.entries[:, ROW], len(scan.ids) - np.array([2, 1, 0]))
    )
    line = chunk.data[last[LINE_START] : last[LINE_STOP]]
    ends_in_features = last[FIELDS] == 3 + fields_before_features(line)
    lost_total = ends_in_features and previous[FIELDS] > last[FIELDS]
    if lost_total and (chunk.lacked_final_newline or labels_last < labels_before):
        raise chunk.error(last[LINE_START], "the last line is cut short; copy or make the file again")


def _moses_lines(lists: KBestLists, totals: list[float]) -> Iterator[str]:
    names, sparse = lists.features.names, lists.features.sparse
    dense_format = " ".join(_group_format(label, size) for label, size in names.dense.items())
    # To Moses, `name= value` is sparse only if the name has an underscore.
    prefixes = [f" {name}= " if "_" in name else f" {name}=" for name in names.sparse]
    entries = [
        f"{prefixes[column]}{value:.15g}" for column, value in zip(sparse.indices, sparse.data, strict=True)
    ]
    starts = sparse.indptr.tolist()
    rows = zip(lists.sentences.tolist(), lists.texts, lists.features.dense.tolist(), totals, strict=True)
    for row, (sentence, text, dense, total) in enumerate(rows):
        features = dense_format % tuple(dense) + "".join(entries[starts[row] : starts[row + 1]])
        yield f"{sentence} ||| {text.replace('|||', '&#124;' * 3)} ||| {features} ||| {total:.9g}"


def _added_features(lists: KBestLists) -> list[str]:
    """For each row, the text of the features that its original line lacks."""
    groups, dense = lists.features.names.groups, lists.features.dense
    pattern = "".join(_group_format(label, len(groups[label])) + " " for label in lists.added)
    columns = [column for label in lists.added for column in groups[label]]
    return [pattern % tuple(row) for row in dense[:, columns].tolist()]


def _group_format(label: str, size: int) -> str:
    return label.replace("%", "%%") + "=" + " %.15g" * size


def _updated_line(line: str, added: str, total: float) -> str:
    fields = line.split("|||")
    position = 3 + fields_before_features(line.encode())
    if added:
        fields[position - 1] = f"{fields[position - 1].rstrip()} {added}"
    if position < len(fields):
        fields[position] = f" {total:.9g} " if position + 1 < len(fields) else f" {total:.9g}"
    return "|||".join(fields)
