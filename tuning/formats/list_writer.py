"""Writing k-best lists."""

from collections.abc import Iterator

import numpy as np

from objectives.support.arrays import Array
from objectives.text.reading import FilePath
from objectives.text.writing import atomic_file
from tuning.formats.separated import fields_before_features
from tuning.lists.kbest import KBestLists

_BATCH = 20_000


def write_lists(path: FilePath, lists: KBestLists, totals: Array | None = None) -> None:
    """In Moses' format; or if read with `keep_lines`, as they came, with new totals and added features."""
    with atomic_file(path) as file:
        file.writelines(formatted_batches(lists, totals))


def formatted_batches(lists: KBestLists, totals: Array | None) -> Iterator[bytes]:
    totals = np.zeros(len(lists)) if totals is None else totals
    for start in range(0, len(lists), _BATCH):
        rows = np.arange(start, min(start + _BATCH, len(lists)))
        batch, batch_totals = lists.take(rows), totals[rows].tolist()
        lines = (
            _moses_lines(batch, batch_totals)
            if batch.lines is None
            else map(_rewritten, batch.lines, _added_features(batch), batch_totals)
        )
        yield "".join(f"{line}\n" for line in lines).encode()


def _moses_lines(lists: KBestLists, totals: list[float]) -> Iterator[str]:
    names, sparse = lists.features.names, lists.features.sparse
    dense_format = " ".join(
        f"{label.replace('%', '%%')}=" + " %.15g" * size for label, size in names.dense.items()
    )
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
    groups, dense = lists.features.names.groups, lists.features.dense
    pattern = "".join(
        f"{label.replace('%', '%%')}=" + " %.15g" * len(groups[label]) + " " for label in lists.added
    )
    return [
        pattern % tuple(row) for row in dense[:, [i for label in lists.added for i in groups[label]]].tolist()
    ]


def _rewritten(line: str, added: str, total: float) -> str:
    fields = line.split("|||")
    position = 3 + fields_before_features(line.encode())
    if added:
        fields[position - 1] = f"{fields[position - 1].rstrip()} {added}"
    if position < len(fields):
        fields[position] = f" {total:.9g} " if position + 1 < len(fields) else f" {total:.9g}"
    return "|||".join(fields)
