"""PRO's learning step: a linear classifier on differences of features."""

from typing import Any

import numpy as np
import scipy

from objectives.support.arrays import Array
from objectives.support.errors import warn
from objectives.support.threads import one_blas_thread
from tuning.lists.features import Features
from tuning.lists.packing import unpacked
from tuning.optimizers.logistic import fit_logistic

_FEW_FEATURES = 200  # up to here the Hessian is small enough to factor


def pair_differences(features: Features, pairs: Array) -> Any:
    """better - worse for each pair: an array, or a CSR matrix if there are sparse features."""
    dense = unpacked(features.cells[pairs[0]]).astype(float, copy=False)
    dense -= unpacked(features.cells[pairs[1]])
    if not features.names.sparse:
        return dense
    sparse = features.sparse[pairs[0]] - features.sparse[pairs[1]]
    return scipy.sparse.hstack((scipy.sparse.csr_array(dense), sparse), format="csr")


def seeded(ranker: Any, rng: np.random.Generator) -> Any:
    """A copy in which each `random_state` that the user left unset follows from mttune's seed."""
    from sklearn.base import clone

    settings = ranker.get_params()
    unset = [name for name in settings if name.split("__")[-1] == "random_state" and settings[name] is None]
    return clone(ranker).set_params(**{name: int(rng.integers(2**31)) for name in unset})


def fit_ranker(
    differences: Any, ranker: Any = None, copies: float = 2.0, in_standard_units: bool = False
) -> Array:
    """By default, minimise copies * sum(log(1 + exp(-w . x))) + |w|^2 / 2 over the rows x.

    That is what megam does for Moses, which writes each pair twice, as x and as -x. One row a pair
    at C = 2 is the same problem at half the size; every other row is turned round only so that the
    classifier sees two classes.
    """
    is_easy = (
        in_standard_units and isinstance(differences, np.ndarray) and differences.shape[1] <= _FEW_FEATURES
    )
    if ranker is None and is_easy and (weights := fit_logistic(differences, copies)) is not None:
        return weights

    from sklearn.base import clone
    from sklearn.linear_model import LogisticRegression

    if differences.shape[0] == 1:
        differences, copies = differences[[0, 0]], copies / 2
    if ranker is None:
        solver = "newton-cholesky" if differences.shape[1] <= _FEW_FEATURES else "newton-cg"
        ranker = LogisticRegression(fit_intercept=False, solver=solver, max_iter=200)
        # scikit-learn 1.10 replaced C with its inverse.
        ranker.set_params(**({"alpha": 1 / copies} if "alpha" in ranker.get_params() else {"C": copies}))
    signs = np.resize([1.0, -1.0], differences.shape[0])
    rows = differences * signs[:, None]
    if scipy.sparse.issparse(rows):
        rows = rows.tocsr()  # with 32-bit indices, which liblinear insists on
        rows = scipy.sparse.csr_array(
            (rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), rows.shape
        )
    with one_blas_thread():
        fitted = clone(ranker).fit(rows, signs)
    if 0 < (getattr(fitted, "max_iter", 0) or 0) <= np.max(getattr(fitted, "n_iter_", 0)):
        warn(f"PRO's ranker did not converge in {fitted.max_iter:,} steps, so its weights may be poor")
    return np.ravel(fitted.coef_).astype(float)
