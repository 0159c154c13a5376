"""The pool as the optimisers see it: in standard units, and with its dense features decorrelated.

A decoder's features nearly repeat each other: a longer candidate has more words, more phrases and a
lower language-model score. Steps along such axes zigzag, and a penalty on their weights suppresses the
small differences between them, which carry much of the information. Multiplying the features by
covariance^(-1/2) gives axes that vary alike and independently within lists.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from objectives.support.arrays import Array
from objectives.support.kernels import kernel
from tuning.optimizers.base import l1_normalised
from tuning.pool.base import Pool

FEW_FEATURES = 60  # up to here a covariance matrix is cheap; wider features are only scaled
# Added to each variance, so that a direction in which the lists hardly vary is not magnified.
_LEAST_VARIANCE = 1e-3


class NoScaling:
    """The features as they are, which is how the classic optimisers see them."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool

    def to_original(self, weights: Array) -> Array:
        return weights

    def normalised(self, weights: Array) -> Array:
        return l1_normalised(weights, self.pool)


class StandardView:
    """`pool` has the same rows in standard features. The `held` columns are 0 in it."""

    def __init__(
        self, original: Pool, held: Array | None = None, decorrelate: bool = True, by_column: bool = False
    ) -> None:
        self._width = original.features.names.dense_width
        self._free = original.varying if held is None else original.varying & ~held
        self._sizes = original.units.sizes
        features = original.units.standardised(original.features, original.offsets, by_column)
        features.dense[:, ~self._free[: self._width]] = 0
        if features.names.sparse:
            features.sparse.data[~self._free[self._width + features.sparse.indices]] = 0
        self._mixed = np.flatnonzero(self._free[: self._width])
        if not decorrelate or self._width > FEW_FEATURES:
            self._mixed = self._mixed[:0]
        self._mixing = np.empty((0, 0))
        if len(self._mixed):
            covariance = covariance_within_lists(features.dense, original.offsets)
            variances, axes = np.linalg.eigh(covariance[np.ix_(self._mixed, self._mixed)])
            self._mixing = axes / np.sqrt(variances + _LEAST_VARIANCE) @ axes.T
            _mix(features.dense, self._mixed, self._mixing)
        self.pool = replace(original, features=features)

    def to_standard(self, weights: Array) -> Array:
        """Weights that give the same differences in score on `self.pool`, but for the held features."""
        standard = weights * self._sizes * self._free
        standard[self._mixed] = np.linalg.solve(self._mixing, standard[self._mixed])
        return standard

    def to_original(self, standard: Array) -> Array:
        weights = standard * self._free
        weights[self._mixed] = self._mixing @ weights[self._mixed]
        return weights / self._sizes

    def normalised(self, weights: Array) -> Array:
        """Original weights, scaled to an L1 norm of 1 in standard units."""
        return l1_normalised(weights * self._sizes, self.pool, self._free) / self._sizes


Scaling = NoScaling | StandardView
_views: WeakKeyDictionary[Pool, dict[bool, StandardView]] = WeakKeyDictionary()


def scaling_of(pool: Pool, classic: bool, decorrelate: bool) -> Scaling:
    return NoScaling(pool) if classic else standard_view(pool, decorrelate=decorrelate)


def standard_view(pool: Pool, held: Array | None = None, decorrelate: bool = True) -> StandardView:
    """Kept for as long as the pool lives, since several optimisers and objectives may ask for it."""
    if held is not None and held.any():
        return StandardView(pool, held, decorrelate)
    views = _views.setdefault(pool, {})
    if decorrelate not in views:
        views[decorrelate] = StandardView(pool, decorrelate=decorrelate)
    return views[decorrelate]


def covariance_within_lists(dense: Array, offsets: Array) -> Array:
    """The mean over lists of the features' covariance within the list."""
    return _summed_covariances(dense, offsets) / (len(offsets) - 1)


@kernel
def _summed_covariances(dense: Array, offsets: Array) -> Array:
    width = dense.shape[1]
    covariance, deviation = np.zeros((width, width)), np.empty(width)
    for sentence in range(len(offsets) - 1):
        block = dense[offsets[sentence] : offsets[sentence + 1]]
        means = np.zeros(width)
        for row in range(len(block)):
            for i in range(width):
                means[i] += block[row, i] / len(block)
        for row in range(len(block)):
            for i in range(width):
                deviation[i] = block[row, i] - means[i]
            for i in range(width):
                share = deviation[i] / len(block)
                for j in range(width):
                    covariance[i, j] += share * deviation[j]
    return covariance


@kernel
def _mix(dense: Array, columns: Array, mixing: Array) -> None:
    """dense[:, columns] = dense[:, columns] @ mixing, in place, and so that equal rows stay equal."""
    mixed = np.empty(len(columns))
    for row in range(len(dense)):
        for j in range(len(columns)):
            mixed[j] = 0.0
        for i, column in enumerate(columns):
            for j in range(len(columns)):
                mixed[j] += dense[row, column] * mixing[i, j]
        for j, column in enumerate(columns):
            dense[row, column] = mixed[j]
