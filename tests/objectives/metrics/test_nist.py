import math

import pytest

from tests.objectives.metrics.test_scoring import value


def test_nist_weighs_rare_words_more():
    # Of 4 reference words, `a` carries log2(4/3) bits and `b` 2; `a b` carries log2(3/1).
    expected = (math.log2(4 / 3) + 2) / 4 + math.log2(3) / 3
    assert value("nist", ["a b x y"], [["a a a b"]]) == pytest.approx(expected)
