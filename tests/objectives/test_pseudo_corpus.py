from math import exp

import numpy as np
import pytest

from objectives import Bleu, Context
from objectives.by_name import get_objective
from objectives.objective import Background
from objectives.pseudo_corpus import first_background
from tests.objectives.test_sentence import SHORT


def test_pseudo_corpus_is_the_change_in_corpus_bleu_undiluted():
    background = Background(np.array([5, 10, 5, 10, 5, 10, 5, 10, 10.0]), words=10)
    with_it = (9 / 15 * 7 / 14 * 6 / 13 * 5 / 12) ** 0.25 * exp(1 - 16 / 15)
    gains = get_objective("pseudo-corpus").gains(
        np.array([SHORT, [0] * 8 + [6]]), Context(Bleu(), (), background, 6)
    )
    assert gains == pytest.approx([(with_it - 0.5) * 16 / 6, (0.5 * exp(1 - 16 / 10) - 0.5) * 16 / 6])


def test_older_iterations_fade_from_the_background():
    background = first_background([np.array([100.0]), np.array([10.0])], corpus_words=50)
    assert (background.totals[0], background.words) == pytest.approx((0.81 + 90 + 10, 0.81 + 45 + 50))


def test_adding_rows_together_equals_adding_them_one_by_one():
    background = Background(np.array([8.0]), words=4).plus(
        np.array([[2.0], [1.0]]), np.array([6.0, 3.0]), decay=0.5
    )
    assert (background.totals[0], background.words) == ((8 / 2 + 2) / 2 + 1, (4 / 2 + 6) / 2 + 3)
