"""Features in standard units, so that what is learned does not depend on how they were scaled.

Only differences within a list can change a ranking. So a dense feature's unit is its spread within
lists: the root mean square of its deviations from each list's mean, with equal weight for every list.
A sparse feature's unit is the geometric mean of its non-zero magnitudes. Its spread is tiny just because
it is rare, and dividing by that would let a feature seen once outweigh the rest.

Models print sentinel values such as -100000 for "impossible". A few of those would dominate every sum of
squares, so an outlier is replaced by an ordinary deviation of the same sign.
"""

from dataclasses import dataclass

import numpy as np

from objectives.support.arrays import Array, divide
from objectives.support.kernels import kernel, leaf_kernel
from tuning.lists.features import Features
from tuning.lists.matrix import unpacked

# The threshold for an outlier, in multiples of the 95th percentile of a feature's deviations (about 2 sigma).
_OUTLIER_FACTOR = 20
_SPARSE_OUTLIER_FACTOR = 400  # in multiples of the geometric mean; wider, as that mean ignores the spread
_ROWS_FOR_CENTRE = 9
_ROWS_FOR_QUANTILE = 20_000


@dataclass(frozen=True, eq=False)
class Units:
    """The scale of each feature. Every array except `centres` has an entry for each column."""

    sizes: Array  # the unit; 1 for a feature that never varies
    usual: Array  # the 95th percentile of the deviations; for a sparse feature, its geometric mean
    outliers: Array  # how many values lie far beyond it
    centres: Array  # (lists, dense width): a value of each feature that is typical of the list

    @classmethod
    def of(cls, features: Features, offsets: Array, varying: Array | None = None) -> "Units":
        # A median of a few rows: a sentinel value would distort the mean.
        spaced = (
            offsets[:-1, None] + np.diff(offsets)[:, None] * np.arange(_ROWS_FOR_CENTRE) // _ROWS_FOR_CENTRE
        )
        centres = np.sort(unpacked(features.cells[spaced]), axis=1)[:, _ROWS_FOR_CENTRE // 2].copy()
        usual = _usual_deviations(features.cells, offsets, centres)
        variances, outliers = _summed_variances(features.matrix.dense, offsets, centres, usual)
        typical, sparse_outliers = _typical_sizes(features)
        sizes = np.concatenate((np.sqrt(variances / len(centres)), typical))
        if varying is None:
            varying = features.varying(offsets)
        return cls(
            np.where(varying & (sizes > 0), sizes, 1),
            np.concatenate((usual, typical)),
            np.concatenate((outliers, sparse_outliers)) * varying,
            centres,
        )

    def any_outlying(self, values: Array, column: int) -> bool:
        """Whether a column's values, one from each list, include an outlier."""
        if column < self.centres.shape[1]:
            return bool(
                (np.abs(values - self.centres[:, column]) > _OUTLIER_FACTOR * self.usual[column]).any()
            )
        return bool((np.abs(values) > _SPARSE_OUTLIER_FACTOR * self.usual[column]).any())

    def standardised(self, features: Features, offsets: Array, by_column: bool = False) -> Features:
        """The features in standard units. Weights for them, divided by `sizes`, fit the original features.

        Single precision halves the memory, and removes rounding errors that depend on the original units.
        `by_column` keeps each feature's values together in memory.
        """
        width = features.names.dense_width
        dense = np.empty((len(features), width), np.float32, "F" if by_column else "C")
        _standardise(features.matrix.dense, offsets, self.centres, self.usual, self.sizes, dense)
        if not features.names.sparse:
            return Features.of_cells(features.names, dense)
        sparse = features.sparse.astype(float)
        sparse.data /= self.sizes[width + sparse.indices]
        limited = np.where(np.abs(sparse.data) > _SPARSE_OUTLIER_FACTOR, np.sign(sparse.data), sparse.data)
        sparse.data = limited.astype(np.float32).astype(float)
        return Features(features.names, dense, sparse)


def _usual_deviations(dense: Array, offsets: Array, centres: Array) -> Array:
    rows = np.arange(0, len(dense), len(dense) // _ROWS_FOR_QUANTILE + 1)
    deviations = np.abs(unpacked(dense[rows]) - centres[np.searchsorted(offsets, rows, "right") - 1])
    usual = np.full(dense.shape[1], np.inf)
    for index, column in enumerate(deviations.T):
        if column.any():
            usual[index] = np.quantile(column[column > 0], 0.95, method="higher")
    return usual


def _typical_sizes(features: Features) -> tuple[Array, Array]:
    """Each sparse feature's geometric mean size where it is not 0, and how many values lie far beyond."""
    _, values, columns, _ = features.matrix
    columns, sizes, width = columns[values != 0], np.abs(values[values != 0]), len(features.names.sparse)
    mean_logs = divide(np.bincount(columns, np.log(sizes), width), np.bincount(columns, minlength=width))
    typical = np.exp(mean_logs)
    return typical, np.bincount(columns[sizes > _SPARSE_OUTLIER_FACTOR * typical[columns]], minlength=width)


@leaf_kernel
def _limited(deviation: float, usual: float) -> float:
    """An outlier becomes the usual deviation, with its own sign."""
    return np.sign(deviation) * usual if abs(deviation) > _OUTLIER_FACTOR * usual else deviation


@kernel
def _summed_variances(dense: Array, offsets: Array, centres: Array, usual: Array) -> tuple[Array, Array]:
    """For each column, the sum of its variances within the lists, and its number of outliers."""
    lists, width = centres.shape
    variances, outliers = np.zeros(width), np.zeros(width, np.int64)
    for sentence in range(lists):
        sums, squares = np.zeros(width), np.zeros(width)
        for row in range(offsets[sentence], offsets[sentence + 1]):
            for column in range(width):
                deviation = unpacked(dense[row, column]) - centres[sentence, column]
                limited = _limited(deviation, usual[column])
                outliers[column] += limited != deviation
                sums[column] += limited
                squares[column] += limited**2
        size = offsets[sentence + 1] - offsets[sentence]
        for column in range(width):  # an expression of arrays would take far longer to compile
            variance = squares[column] / size - (sums[column] / size) ** 2
            variances[column] += variance if variance > 0 else 0.0
    return variances, outliers


@kernel
def _standardise(
    dense: Array, offsets: Array, centres: Array, usual: Array, sizes: Array, standard: Array
) -> None:
    for sentence in range(len(centres)):
        for row in range(offsets[sentence], offsets[sentence + 1]):
            for column in range(dense.shape[1]):
                deviation = unpacked(dense[row, column]) - centres[sentence, column]
                standard[row, column] = _limited(deviation, usual[column]) / sizes[column]
