"""Fitting linear models: a classifier on pairs for PRO, and ridge regression within lists."""

from typing import Any

import numpy as np
import scipy

from objectives.support.arguments import wrong_argument
from objectives.support.arrays import Array
from objectives.support.errors import InputError, warn
from objectives.support.own_code import resolved
from objectives.support.threads import one_blas_thread
from tuning.lists.features import Features
from tuning.lists.matrix import unpacked
from tuning.optimizers.numerics.scaling import FEW_FEATURES, NoScaling, Scaling, covariance_within_lists
from tuning.pool.base import Pool

_MOST_FEATURES_FOR_HESSIAN = 200
# The pairs of a sentence come from a few candidates and nearly repeat each other. So against the L2 penalty
# they together have this weight, where Moses gives each pair a weight of 2. Fitted: see docs/results.md.
_SENTENCE_WEIGHT = 0.1


def fit_pairs(scaling: Scaling, pairs: Array, ranker: Any, pairs_per_sentence: int) -> Array:
    """Weights for the scaled features, under which the better of each pair tends to score higher."""
    differences = pair_differences(scaling.pool.features, pairs)
    if isinstance(scaling, NoScaling):
        return fit_ranker(differences, ranker)
    return fit_ranker(differences, ranker, _SENTENCE_WEIGHT / pairs_per_sentence, in_standard_units=True)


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

    ranker = resolved(ranker)
    if not (hasattr(ranker, "get_params") and hasattr(ranker, "fit")):
        raise wrong_argument("ranker", "a linear model of scikit-learn, such as LinearSVC()", ranker)
    settings = ranker.get_params()
    unset = [name for name in settings if name.split("__")[-1] == "random_state" and settings[name] is None]
    return clone(ranker).set_params(**{name: int(rng.integers(2**31)) for name in unset})


def fit_ranker(
    differences: Any,
    ranker: Any = None,
    inverse_l2: float = 2.0,
    in_standard_units: bool = False,
    *,
    copies: float | None = None,  # a released name of inverse_l2
) -> Array:
    """By default, minimise inverse_l2 * sum(log(1 + exp(-w . x))) + |w|^2 / 2 over the rows x.

    scikit-learn calls `inverse_l2` C. Moses gives megam each pair twice, as x and as -x, at C = 1. One row
    for each pair at C = 2 is the same problem at half the size. Every other row is negated only so that the
    classifier sees two classes.
    """
    inverse_l2 = copies or inverse_l2
    suits_newton = (
        in_standard_units
        and isinstance(differences, np.ndarray)
        and differences.shape[1] <= _MOST_FEATURES_FOR_HESSIAN
    )
    if ranker is None and suits_newton and (weights := fit_logistic(differences, inverse_l2)) is not None:
        return weights

    from sklearn.base import clone
    from sklearn.linear_model import LogisticRegression

    if differences.shape[0] == 1:
        differences, inverse_l2 = differences[[0, 0]], inverse_l2 / 2
    if ranker is None:
        solver = "newton-cholesky" if differences.shape[1] <= _MOST_FEATURES_FOR_HESSIAN else "newton-cg"
        ranker = LogisticRegression(fit_intercept=False, solver=solver, max_iter=200)
        # scikit-learn 1.10 replaced C with its inverse.
        ranker.set_params(
            **({"alpha": 1 / inverse_l2} if "alpha" in ranker.get_params() else {"C": inverse_l2})
        )
    signs = np.resize([1.0, -1.0], differences.shape[0])
    rows = differences * signs[:, None]
    if scipy.sparse.issparse(rows):
        rows = rows.tocsr()  # with 32-bit indices, which liblinear insists on
        rows = scipy.sparse.csr_array(
            (rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), rows.shape
        )
    with one_blas_thread():
        fitted = clone(ranker).fit(rows, signs)
    return _linear_weights(fitted, rows)


def _linear_weights(fitted: Any, rows: Any) -> Array:
    """The weights of a linear model, or of a Pipeline or a grid search that ends in one."""
    fitted = getattr(fitted, "best_estimator_", fitted)
    if hasattr(fitted, "steps"):
        if len(fitted) == 1:
            return _linear_weights(fitted[0], rows)
        steps = fitted[:-1]
        return _through_steps(steps, _linear_weights(fitted[-1], steps.transform(rows[:1000])), rows)
    if not hasattr(fitted, "coef_"):
        raise InputError(
            "PRO's ranker must be linear, since a decoder needs a weight for each feature; "
            f"{type(fitted).__name__} has no coef_"
        )
    if 0 < (getattr(fitted, "max_iter", 0) or 0) <= np.max(getattr(fitted, "n_iter_", 0)):
        warn(f"PRO's ranker did not converge in {fitted.max_iter:,} steps, so its weights may be poor")
    return np.ravel(fitted.coef_).astype(float)


def _through_steps(steps: Any, weights: Array, rows: Any) -> Array:
    """If the steps are affine, weights . steps(x) is w . x + b, and the unit vectors give w."""
    width, is_sparse = rows.shape[1], scipy.sparse.issparse(rows)
    units = scipy.sparse.csr_array(scipy.sparse.eye(width + 1, width))  # its last row is zero
    scores = steps.transform(units if is_sparse else units.toarray()) @ weights
    found, sample = np.asarray(scores[:-1] - scores[-1]), rows[:1000]
    expected = steps.transform(sample) @ weights - scores[-1]
    if not np.allclose(sample @ found, expected, atol=1e-6 * np.abs(expected).max()):
        raise InputError(
            f"PRO's ranker must be linear in the features, since a decoder needs a weight for each; a step "
            f"of {', '.join(steps.named_steps)} is not. Scaling, selecting and PCA are"
        )
    return found


_TOLERANCE = 1e-4
_MOST_STEPS = 200
_ARMIJO_CONSTANT = 2**-11  # the share of the predicted decrease that a step must achieve


def fit_logistic(rows: Array, inverse_l2: float) -> Array | None:
    """The w that minimises inverse_l2 * sum(log(1 + exp(-w . x))) + |w|^2 / 2; None if it is not found.

    Newton's method, with the steps and the stopping rule of scikit-learn's, as a test checks. Importing that
    library would take several times as long as all of PRO's work.
    """
    count, width = rows.shape
    penalty = 1 / (inverse_l2 * count)  # the same problem, as a mean over the rows

    def loss(weights: Array) -> float:
        return np.logaddexp(0, -rows @ weights).mean() + penalty / 2 * weights @ weights

    weights, predicted = np.zeros(width), np.inf
    with one_blas_thread():
        after = loss(weights)
        for _ in range(_MOST_STEPS):
            wrong = (1 - np.tanh(rows @ weights / 2)) / 2  # the probability of ranking each pair wrongly
            gradient = penalty * weights - wrong @ rows / count
            if np.abs(gradient).max() <= _TOLERANCE and predicted / 2 <= _TOLERANCE:
                return weights
            hessian = rows.T * (wrong * (1 - wrong)) @ rows / count + penalty * np.eye(width)
            step = -np.linalg.solve(hessian, gradient)
            predicted, before, step_size = -gradient @ step, after, 1.0
            after = loss(weights + step)
            while step_size > 1e-6 and before - after < _ARMIJO_CONSTANT * step_size * predicted:
                step_size /= 2
                after = loss(weights + step_size * step)
            weights = weights + step_size * step
    return None


_MOST_CG_STEPS = 1000


def regress(pool: Pool, targets: Array, penalty: float) -> Array:
    """The w that minimises mean((w . x - y)^2) + penalty * |w|^2, for features x and targets y.

    Both are centred within each list, and each list counts alike, however many rows it has.
    """
    features, width = pool.features, pool.features.names.width
    moments = features.weighted_sum(_shares_of_deviations(pool, targets))
    if width <= FEW_FEATURES and not features.names.sparse:
        covariance = covariance_within_lists(features.matrix.dense, pool.offsets)
        return np.linalg.solve(covariance + penalty * np.eye(width), moments)

    # Conjugate gradients need only products with the covariance, so sparse features stay sparse.
    from scipy.sparse.linalg import LinearOperator, cg

    def times(weights: Array) -> Array:
        return (
            features.weighted_sum(_shares_of_deviations(pool, features.scores(weights))) + penalty * weights
        )

    with one_blas_thread():
        weights, failed = cg(
            LinearOperator((width, width), times, dtype=float), moments, maxiter=_MOST_CG_STEPS
        )
    if failed:
        warn(f"the regression had not converged after {_MOST_CG_STEPS:,} steps, so its weights may be poor")
    return weights


def _shares_of_deviations(pool: Pool, values: Array) -> Array:
    """Each value less its list's mean, times its row's share of the pool."""
    shares, result = 1 / (np.diff(pool.offsets) * pool.list_count), np.empty(len(pool))
    for piece in pool.pieces:
        result[piece.rows] = piece.for_each_row(shares[piece.lists]) * piece.centred(values[piece.rows])
    return result
