"""Named feature values for many candidates: a dense block beside a sparse one."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from objectives.support import limits
from objectives.support.arrays import Array, filled_gradually
from objectives.support.errors import InputError, abridged
from tuning.lists import matrix
from tuning.lists.matrix import Matrix, unpacked

# No ASCII white space, and nothing that UTF-8 cannot hold.
_ONE_WORD = re.compile(r"[^\s\ud800-\udfff]+", re.ASCII)


@dataclass(frozen=True)
class FeatureNames:
    """The columns of a weight vector: the dense groups' values in order, then the sparse features."""

    dense: dict[str, int]  # label -> number of values
    sparse: tuple[str, ...] = ()
    source: str = field(default="the lists", compare=False)

    def __post_init__(self) -> None:
        if self.dense_width > limits.DENSE_FEATURES or self.width > limits.FEATURES:
            raise InputError(
                f"{self.source}: {self.dense_width:,} dense and {len(self.sparse):,} sparse features are "
                f"over the limit of {limits.DENSE_FEATURES:,} dense and {limits.FEATURES:,} in all"
            )

    @property
    def dense_width(self) -> int:
        return sum(self.dense.values())

    @property
    def width(self) -> int:
        return self.dense_width + len(self.sparse)

    @cached_property
    def groups(self) -> dict[str, range]:
        """Each label's columns."""
        groups, start = {}, 0
        for label, size in (self.dense | dict.fromkeys(self.sparse, 1)).items():
            groups[label] = range(start, start + size)
            start += size
        return groups

    @cached_property
    def columns(self) -> list[str]:
        return [name for label, columns in self.groups.items() for name in column_names(label, len(columns))]

    def __repr__(self) -> str:
        return f"<FeatureNames: {abridged(self.groups)}>"


def column_names(label: str, size: int) -> list[str]:
    return [label] if size == 1 else [f"{label}_{index}" for index in range(size)]


@dataclass(frozen=True, eq=False)
class Features:
    """The feature values of many candidates, with a row for each.

    The dense block is stored as `cells`, which are floats, or in a large pool packed integers (matrix.py).
    """

    names: FeatureNames
    dense: Array  # (candidates, dense width)
    sparse: "scipy.sparse.csr_array"  # (candidates, sparse features)

    @classmethod
    def of_cells(cls, names: FeatureNames, cells: Array, sparse: Any = None) -> "Features":
        """From the dense block as it is stored. `sparse` is ignored if there are no sparse names."""
        features = cls.__new__(cls)
        vars(features).update(names=names, cells=cells)
        if names.sparse:
            vars(features).update(sparse=sparse)
        return features

    def __getattr__(self, name: str) -> Any:
        """Build `dense` or an empty `sparse` on first use, if `of_cells` left it out. Tuning uses neither.

        Unpacking triples a pool's memory, and importing SciPy's arrays takes longer than tuning a small one.
        """
        if name == "dense":
            vars(self)[name] = unpacked(self.cells)
        elif name == "sparse":
            vars(self)[name] = scipy.sparse.csr_array((len(self), 0))
        else:
            raise AttributeError(f"'Features' object has no attribute {name!r}")
        return vars(self)[name]

    @cached_property
    def cells(self) -> Array:
        """The dense block as it is stored. Read its values with `unpacked`."""
        return self.dense if self.dense.dtype.kind == "f" else self.dense.astype(float)

    @property
    def is_packed(self) -> bool:
        return self.cells.dtype == np.int32

    def with_cells(self, cells: Array) -> "Features":
        return Features.of_cells(self.names, cells, self.sparse if self.names.sparse else None)

    @classmethod
    def from_dense(cls, names: FeatureNames, dense: Array) -> "Features":
        return cls.of_cells(names, np.ascontiguousarray(dense, float))

    @classmethod
    def from_columns(
        cls, columns: Mapping[str, ArrayLike], rows: int, source: str = "the lists"
    ) -> "Features":
        """columns[label] has a value, or a row of values, for each candidate."""
        blocks = {}
        for label, values in columns.items():
            require_label(label)
            block = np.asarray(values, float)
            if block.ndim not in (1, 2) or len(block) != rows:
                raise InputError(
                    f"feature {label} has shape {block.shape}, but there are {rows:,} candidates"
                )
            if not (np.abs(block) <= limits.FEATURE_VALUE).all():
                raise InputError(f"feature {label} has a value that is not a finite number")
            blocks[label] = block[:, None] if block.ndim == 1 else block
        names = FeatureNames({label: block.shape[1] for label, block in blocks.items()}, source=source)
        return cls.from_dense(names, np.hstack([np.empty((rows, 0)), *blocks.values()]))

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def matrix(self) -> Matrix:
        cells = np.ascontiguousarray(self.cells)
        if not self.names.sparse:
            return Matrix(cells, np.empty(0), np.empty(0, np.int32), np.zeros(len(self) + 1, np.int32))
        indices = (np.asarray(part, np.int32) for part in (self.sparse.indices, self.sparse.indptr))
        return Matrix(cells, np.asarray(self.sparse.data, float), *indices)

    def scores(self, weights: Array) -> Array:
        """Each row's model score. BLAS is avoided, so that equal rows tie exactly on every machine."""
        scores = np.empty(len(self))
        matrix.write_scores(self.matrix, self._checked(weights), 0, scores)
        return scores

    def best_rows(self, weights: Array, offsets: Array) -> Array:
        """The first row with the highest score in each non-empty list."""
        return matrix.best_rows(self.matrix, self._checked(weights), offsets)

    def _checked(self, weights: Array) -> Array:
        if np.shape(weights) != (self.names.width,):
            raise ValueError(
                f"expected {self.names.width} weights, not an array of shape {np.shape(weights)}"
            )
        return np.ascontiguousarray(weights, float)

    def weighted_sum(self, row_weights: Array) -> Array:
        """The sum of the rows, each times its weight: the transpose of `scores`."""
        return matrix.weighted_sum(self.matrix, np.ascontiguousarray(row_weights, float), self.names.width)

    def take(self, rows: Array) -> "Features":
        return Features.of_cells(
            self.names, self.cells[rows], self.sparse[rows] if self.names.sparse else None
        )

    def of_row(self, row: int) -> dict[str, float | list[float]]:
        """Label -> its value, or its values. Sparse features that the row lacks are left out."""
        values: dict[str, float | list[float]] = {}
        for label in self.names.dense:
            group = unpacked(self.cells[row, self.names.groups[label]]).tolist()
            values[label] = group[0] if len(group) == 1 else group
        for entry in range(self.sparse.indptr[row], self.sparse.indptr[row + 1]):
            values[self.names.sparse[self.sparse.indices[entry]]] = float(self.sparse.data[entry])
        return values

    def column(self, index: int) -> Array:
        width = self.names.dense_width
        if index < width:
            return unpacked(self.cells[:, index])
        return self.sparse[:, [index - width]].toarray()[:, 0]

    def with_columns(self, columns: Mapping[str, ArrayLike]) -> "Features":
        if taken := [label for label in columns if label in self.names.groups]:
            raise InputError(
                f"{self.names.source} already has a feature named {taken[0]}; choose another name"
            )
        added = Features.from_columns(columns, len(self))
        names = FeatureNames(self.names.dense | added.names.dense, self.names.sparse, self.names.source)
        dense = np.hstack((self.dense, added.dense))
        return Features.of_cells(names, dense, self.sparse if names.sparse else None)

    def row_keys(self) -> Array:
        """A hash of each row's non-zero values by name, so that the order of columns does not matter."""
        name_keys = np.array([hash(name) for name in self.names.columns], np.int64)
        return matrix.row_keys(self.matrix, name_keys)

    def varying(self, offsets: Array) -> Array:
        """For each column, whether it differs between two candidates of some list by more than rounding."""
        sizes = np.sort(np.abs(unpacked(self.cells[offsets[:-1]])), axis=0).astype(float)
        medians = sizes[len(sizes) // 2] if len(sizes) else np.zeros(self.names.dense_width)
        return matrix.varying(self.matrix, offsets, medians, self.names.width)

    def __repr__(self) -> str:
        return f"<Features: {len(self):,} rows of {abridged(self.names.groups)}>"


def label_part(text: str) -> str:
    """Percent-encode the characters that a weights file cannot hold or that mark a feature as sparse."""
    return re.sub(r"[\s_=:#%/|]", lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), text)


def require_label(label: object) -> None:
    if not isinstance(label, str) or not _ONE_WORD.fullmatch(label):
        raise InputError(f"a feature name must be one word, not {label!r}")


def merge_names(parts: Sequence[Features], candidates: Sequence[int] = ()) -> FeatureNames:
    """All the names. A single value stays dense if it is dense for at least half of the candidates.

    `candidates` has each part's number of candidates, repeats included. By default each row counts once.
    """
    candidates = candidates or [len(part) for part in parts]
    sizes: dict[str, int] = {}
    dense_rows: Counter[str] = Counter()
    for part, count in zip(parts, candidates, strict=True):
        for label, columns in part.names.groups.items():
            if sizes.setdefault(label, len(columns)) != len(columns):
                earlier = next(other.names.source for other in parts if label in other.names.groups)
                raise InputError(
                    f"{label} has {sizes[label]} values in {earlier} but {len(columns)} in "
                    f"{part.names.source}; the lists must come from the same model"
                )
        dense_rows.update(dict.fromkeys(part.names.dense, count))
    half = sum(candidates) / 2
    dense = {label: sizes[label] for label, rows in dense_rows.items() if sizes[label] > 1 or rows >= half}
    source = ", ".join(dict.fromkeys(part.names.source for part in parts))
    return FeatureNames(dense, tuple(label for label in sizes if label not in dense), source)


def merge_features(
    parts: list[Features], places: Sequence[tuple[Array, Array]], candidates: Sequence[int] = ()
) -> Features:
    """Merge by name. With places[p] = (rows, targets), row rows[i] of part p becomes row targets[i].

    Empties `parts` as it goes, so that a large pool is never in memory twice.
    """
    names = merge_names(parts, candidates)
    height, width = sum(len(rows) for rows, _ in places), names.dense_width
    same_layout = [list(part.names.dense) == list(names.dense) for part in parts]
    stays_packed = all(same_layout) and all(part.is_packed for part in parts)
    dense = filled_gradually((height, width), np.int32) if stays_packed else np.zeros((height, width))
    entries = [(np.empty(0), np.empty(0, int), np.empty(0, int))]  # sparse values, rows, columns
    for (rows, targets), fits in zip(places, same_layout, strict=True):
        part = parts.pop(0)
        new_columns = np.array([column for label in part.names.groups for column in names.groups[label]], int)
        if fits:
            dense[targets] = (part.cells if stays_packed else unpacked(part.cells)).take(rows, axis=0)
            if not part.names.sparse:
                continue
            remaining, new_columns = part.sparse, new_columns[width:]
        else:
            remaining = scipy.sparse.hstack((scipy.sparse.csr_array(part.dense), part.sparse), format="csr")
        if remaining.nnz:
            cells = remaining[rows].tocoo()
            row, column = targets[cells.row], new_columns[cells.col]
            is_dense = column < width
            dense[row[is_dense], column[is_dense]] = cells.data[is_dense]
            entries.append((cells.data[~is_dense], row[~is_dense], column[~is_dense] - width))
    if not names.sparse:
        return Features.of_cells(names, dense)
    values, *position = map(np.concatenate, zip(*entries, strict=True))
    sparse = scipy.sparse.csr_array((values, position), (height, len(names.sparse)))
    return Features.of_cells(names, dense, sparse)
