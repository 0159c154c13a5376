"""Pools and methods whose results are known in advance."""

import numpy as np

import mttune as mt


class Fixed(mt.Optimizer):
    def __init__(self, weights):
        self.weights = mt.Weights(weights)

    def optimize(self, problem, rng):
        return mt.Fit(self.weights.vector(problem.pool.features.names))


def scored_pool(scores, features, copies=1, sign=1):
    """`scores` and each feature are (sentences, candidates). Each sentence occurs `copies` times.

    With a `sign` of -1 the scores are negated, and are costs.
    """
    scores = sign * np.tile(scores, (copies, 1))
    columns = {name: np.tile(values, (copies, 1)).ravel() for name, values in features.items()}
    sentences = np.arange(scores.size) // scores.shape[1]
    return mt.build_pool(
        mt.KBestLists.from_arrays(sentences, ["a"] * scores.size, columns),
        scores.ravel(),
        mt.Given(higher_is_better=sign > 0),
    )


def by(**weights):
    return mt.Method(Fixed(weights))


def contest(wins, losses, sentences=300, c_follows_b=None, sign=1):
    """Two candidates a sentence. Against feature A, feature B wins and loses on so many sentences.

    Feature C agrees with B on the sentences of a slice, and otherwise with A.
    """
    base = np.arange(sentences, dtype=float)  # so that no two sentences look like repeats
    change = np.repeat([1, -1, 0], [wins, losses, sentences - wins - losses])
    first = np.tile([1.0, 0.0], (sentences, 1))
    features = {"A": first, "B": 1 - first}
    if c_follows_b:
        features["C"] = first.copy()
        features["C"][c_follows_b] = [0, 1]
    return scored_pool(np.column_stack([base, base + change]), features, sign=sign)
