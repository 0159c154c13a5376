"""Every value here is worked by hand."""

from math import exp

import numpy as np
import pytest

from objectives import Bleu, Context, References
from objectives.by_name import get_objective

# 4 of 5 words, 2 of 4 bigrams, 1 of 3 trigrams and 0 of 2 four-grams match; r is 6, or 4.
SHORT, LONG = [4, 5, 2, 4, 1, 3, 0, 2, 6], [4, 5, 2, 4, 1, 3, 0, 2, 4]
SMOOTHED = (5 / 6 * 3 / 5 * 2 / 4 * 1 / 3) ** 0.25
GROUND = (1 / 6 * 1 / 5 * 1 / 4 * 1 / 3) ** 0.25
LAST_RATIO_WAS_POINT_8 = (np.array([0, 80, 0, 0, 0, 0, 0, 0, 100.0]),)


def gain(name, row, history=()):
    return get_objective(name).gains(np.array([row]), Context(Bleu(), history))[0]


@pytest.mark.parametrize(
    ("name", "row", "expected"),
    [
        ("bleu+1", SHORT, SMOOTHED * exp(1 - 6 / 5)),
        ("bleu+1", LONG, SMOOTHED),
        ("bleu+1", [0, 4, 0, 3, 0, 2, 0, 1, 4], 0.302138),  # as Moses' sentence-bleu prints
        ("unsmoothed", SHORT, 0),
        ("unsmoothed", [4, 5, 3, 4, 2, 3, 1, 2, 6], (4 / 5 * 3 / 4 * 2 / 3 * 1 / 2) ** 0.25 * exp(1 - 6 / 5)),
        ("lin-och", SHORT, (4 / 5 * 3 / 5 * 2 / 4 * 1 / 3) ** 0.25 * exp(1 - 6 / 5)),
        ("grounded", SHORT, (SMOOTHED - GROUND) * exp(1 - 6 / 5)),
        ("bp-smoothed", SHORT, SMOOTHED * exp(1 - 7 / 5)),
        ("offset=2.5", LONG, SMOOTHED * exp(1 - 6.5 / 5)),
        ("unclipped", LONG, SMOOTHED * exp(1 - 4 / 5)),
        ("scaled", SHORT, SMOOTHED * exp(1 - 7.5 / 5)),
        ("grounded,bp-smoothed", SHORT, (SMOOTHED - GROUND) * exp(1 - 7 / 5)),
        ("bp-smoothed,grounded,unclipped,scaled", [*SHORT[:8], 2], (SMOOTHED - GROUND) * exp(1 - 3.5 / 5)),
    ],
)
def test_gains(name, row, expected):
    assert gain(name, row, LAST_RATIO_WAS_POINT_8) == pytest.approx(expected, abs=1e-6)


def test_scaled_is_bleu_plus_one_at_first():
    assert gain("scaled", SHORT) == gain("bleu+1", SHORT)


def test_a_wrong_word_still_earns_something_unless_grounded():
    (row,) = Bleu().count(["x"], References.by_sentence([["y"]]))
    assert (round(gain("bleu+1", row), 3), gain("grounded", row), gain("lin-och", row)) == (0.841, 0, 0)


@pytest.mark.parametrize(
    "name",
    [
        "bleu+1",
        "unsmoothed",
        "lin-och",
        "grounded",
        "bp-smoothed",
        "unclipped",
        "scaled",
        "sentence",
        "corpus",
    ],
)
@pytest.mark.parametrize("reference_length", [0, 3])
def test_an_empty_candidate_gains_nothing(name, reference_length):
    assert gain(name, [0] * 8 + [reference_length], LAST_RATIO_WAS_POINT_8) == 0
