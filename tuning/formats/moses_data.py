"""The files in a work folder of mert-moses.pl: finding them, and reading and writing its data files.

Each run leaves a k-best list, such as run1.best100.out.gz, and two data files without text. These are
run1.features.dat and run1.scores.dat, which have a block for each sentence and a row for each candidate.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, pairwise
from pathlib import Path

import numpy as np

from objectives.metrics.bleu import LENGTH, MATCHES, REFERENCE_LENGTH, TOTALS
from objectives.metrics.by_name import MetricOptions
from objectives.support import limits
from objectives.support.arrays import Array, list_means
from objectives.support.errors import InputError
from objectives.support.files import write_lines
from objectives.text.reading import FilePath, read_chunks, read_lines
from objectives.text.values import finite_number
from tuning.formats.records import UNLABELLED
from tuning.lists.features import FeatureNames, Features
from tuning.lists.kbest import features_of
from tuning.pool.base import CountedRows, Pool
from tuning.pool.merging import merge_rows

_LIST_NAME = re.compile(r"run\d+\.best\d+\.out(\.\w+)?")
_COMPRESSION_SUFFIXES = ("", ".gz", ".bz2", ".xz")
TO_READ_THE_LISTS = "name the work folder and its references, and the lists in it are read instead"


def list_files(paths: Sequence[FilePath]) -> list[FilePath]:
    """`paths`, with each folder replaced by the lists in it, in the order that the decoder wrote them."""
    found: list[FilePath] = []
    for path in paths:
        if Path(path).is_dir():
            if not (in_folder := _lists_in(Path(path))):
                advice = "name the list files in it"
                if _data_in(Path(path)):
                    advice = (
                        "its features.dat files hold no text, and can only be tuned on without references"
                    )
                raise InputError(f"{path} is a folder without any run1.best100.out.gz; {advice}")
            found += in_folder
        elif _is_data(Path(path)):
            raise InputError(
                f"{path} holds features and no text, so it can only be tuned on without references; "
                "name the lists or their folder instead"
            )
        else:
            found.append(path)
    return found


def data_files(paths: Sequence[FilePath]) -> list[tuple[Path, Path]]:
    """The (features, scores) pairs of work folders or features.dat files; [] if `paths` hold only lists."""
    found = {path: _data_in(path) if path.is_dir() else [path] * _is_data(path) for path in map(Path, paths)}
    for path, files in found.items():
        if path.is_dir() and not files and not _lists_in(path):
            raise InputError(
                f"{path} is a folder without any run1.features.dat or run1.best100.out.gz; "
                "name the list files in it"
            )
        if not files and any(found.values()):
            raise InputError(f"{path} holds lists, and cannot be merged with features.dat files")
    return [
        (file, file.with_name(file.name.replace("features.dat", "scores.dat")))
        for path in paths
        for file in found[Path(path)]
    ]


def read_moses_data(features_path: FilePath, scores_path: FilePath) -> CountedRows:
    features, scores = _read_table(features_path, "FEATURES"), _read_table(scores_path, "SCORES")
    if scores.names != ["BLEU"] or scores.values.shape[1] != REFERENCE_LENGTH + 1:
        raise InputError(
            f"{scores_path} holds {' '.join(scores.names)} statistics; only BLEU's nine can be read; "
            f"{TO_READ_THE_LISTS}"
        )
    if not np.array_equal(features.sentences, scores.sentences):
        raise InputError(f"{features_path} and {scores_path} do not have the same sentences and rows")
    values = scores.values
    if ((values < 0) | (values > 1e9) | (values % 1 != 0)).any() or (
        values[:, MATCHES] > values[:, TOTALS]
    ).any():
        raise InputError(f"{scores_path} holds numbers that cannot be BLEU counts")
    counts = values.astype(np.int32)
    labels = [name.rpartition("_")[0] or UNLABELLED for name in features.names]
    groups = {label: len(list(run)) for label, run in groupby(labels)}
    if sum(groups.values()) != features.values.shape[1]:  # some versions leave the names out
        groups = {UNLABELLED: features.values.shape[1]}
    sparse = features_of(features.sparse, str(features_path), all_sparse=True)
    names = FeatureNames(
        {label: size for label, size in groups.items() if size}, sparse.names.sparse, str(features_path)
    )
    seen = np.ones(len(counts), np.int32)
    return CountedRows(
        features.sentences,
        Features(names, features.values, sparse.sparse),
        counts,
        counts,
        counts[:, LENGTH],
        seen,
    )


def moses_pool(parts: Sequence[CountedRows]) -> Pool:
    rows, offsets = merge_rows(list(parts))
    bleu = MetricOptions().for_tuning().bleu()
    words = np.maximum(list_means(rows.counts[:, REFERENCE_LENGTH], offsets), 1)
    return Pool(
        **vars(rows),
        offsets=offsets,
        words=words,
        metric=bleu,
        bleu=bleu,
        signature="bleu|counts:scores.dat|smooth:none",
    )


def write_moses_data(
    pool: Pool, features_path: FilePath, scores_path: FilePath, duplicates: bool = False
) -> None:
    """With `duplicates`, each row is written as often as it was seen."""
    names, sparse = pool.features.names, pool.features.sparse
    columns = [
        f"{'' if label == UNLABELLED else label}_{i}"
        for label, size in names.dense.items()
        for i in range(size)
    ]
    entries = [
        f"{names.sparse[column]}={value:.15g} "
        for column, value in zip(sparse.indices, sparse.data, strict=True)
    ]
    starts, dense_format = sparse.indptr.tolist(), "%.15g " * len(columns)
    feature_rows = [
        dense_format % tuple(values) + "".join(entries[starts[row] : starts[row + 1]])
        for row, values in enumerate(pool.features.dense.tolist())
    ]
    score_rows = ["%d " * len(counts) % tuple(counts) for counts in pool.counts.tolist()]
    copies = pool.seen if duplicates else np.ones(len(pool), int)

    def blocks(kind: str, header: str, rows: list[str]) -> Iterator[str]:
        for first, stop in pairwise(pool.offsets):
            block = np.repeat(np.arange(first, stop), copies[first:stop]).tolist()
            yield f"{kind}_TXT_BEGIN_0 {pool.sentences[first]} {len(block)} {header}"
            yield from (rows[row] for row in block)
            yield f"{kind}_TXT_END_0"

    write_lines(features_path, blocks("FEATURES", f"{len(columns)} {' '.join(columns)} ", feature_rows))
    write_lines(scores_path, blocks("SCORES", f"{pool.counts.shape[1]} BLEU", score_rows))


def _lists_in(folder: Path) -> list[Path]:
    names = {file: _LIST_NAME.fullmatch(file.name) for file in folder.iterdir()}
    return _each_run_once(
        file for file, name in names.items() if name and (name[1] or "") in _COMPRESSION_SUFFIXES
    )


def _data_in(folder: Path) -> list[Path]:
    return _each_run_once(folder.glob("*features.dat*"))


def _each_run_once(files: Iterable[Path]) -> list[Path]:
    """Run 2 comes before run 10. A file that is there both plain and compressed counts once."""
    by_name = {
        file.stem if file.suffix in _COMPRESSION_SUFFIXES else file.name: file for file in sorted(files)
    }
    return [by_name[name] for name in sorted(by_name, key=lambda name: (_numbers_in(name), name))]


def _numbers_in(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]


def _is_data(path: Path) -> bool:
    """Whether it is a features.dat. The first line is checked, since a list may have such a name too."""
    if "features.dat" not in path.name:
        return False
    return not any(b"|||" in chunk.data.partition(b"\n")[0] for chunk in islice(read_chunks(path), 1))


@dataclass(frozen=True)
class _Table:
    """The rows of a features.dat or a scores.dat."""

    sentences: Array
    names: list[str]  # of the columns, or of the metric
    values: Array
    sparse: list[dict[str, float]]


def _read_table(path: FilePath, kind: str) -> _Table:
    lines = read_lines(path)
    sentences: list[int] = []
    values: list[list[float]] = []
    sparse: list[dict[str, float]] = []
    shape, position = None, 0  # shape: the number of columns and their names
    while position < len(lines):
        header, where = lines[position].split(), f"{path}, line {position + 1}"
        position += 1
        if not header:
            continue
        if header[0] != f"{kind}_TXT_BEGIN_0" or len(header) < 4 or not all(map(str.isdecimal, header[1:4])):
            raise InputError(
                f"{where}: expected `{kind}_TXT_BEGIN_0 id rows columns` but found {header[0][:40]!r}"
            )
        sentence, rows, width = (int(number[:20]) for number in header[1:4])
        shape = shape or (width, header[4:])
        if shape != (width, header[4:]) or sentence > limits.SENTENCE_ID:
            raise InputError(
                f"{where}: this block's id is over the limit, or its columns differ from the first block's"
            )
        if "".join(lines[position + rows : position + rows + 1]).strip() != f"{kind}_TXT_END_0":
            raise InputError(
                f"{where}: the block does not end after its {rows:,} rows; was the file cut short?"
            )
        for number in range(position, position + rows):
            dense, named = _row(lines[number], width, f"{path}, line {number + 1}")
            values.append(dense)
            sparse.append(named)
        sentences += [sentence] * rows
        position += rows + 1
    if shape is None or not sentences:
        raise InputError(f"{path} holds no rows, so there is nothing to learn from")
    return _Table(np.array(sentences), shape[1], np.array(values).reshape(len(values), shape[0]), sparse)


def _row(line: str, width: int, where: str) -> tuple[list[float], dict[str, float]]:
    words = [word for word in line.replace("\t", " ").split(" ") if word]
    entries = [word.rpartition("=") for word in words[width:]]
    if len(words) < width or not all(name for name, _, _ in entries):
        raise InputError(f"{where}: expected {width} numbers, then only `name=value` entries")
    try:  # `float` is faster than `finite_number`, and these files have millions of numbers
        dense = list(map(float, words[:width]))
    except ValueError:
        dense = [np.nan]
    if not sum(map(abs, dense)) <= limits.FEATURE_VALUE:
        dense = [finite_number(word, where) for word in words[:width]]
    return dense, {name: finite_number(value, where) for name, _, value in entries}
