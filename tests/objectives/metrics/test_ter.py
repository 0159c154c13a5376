import random

import pytest
import sacrebleu

from objectives import (
    InputWarning,
)
from tests.objectives.metrics.test_scoring import value


def test_ter_of_a_word_against_nothing():
    with pytest.warns(InputWarning, match="references have none"):
        assert value("ter", ["a"], [[""]]) == 100


@pytest.mark.parametrize(("length", "reference_length"), [(60, 55), (2, 130), (90, 20), (35, 90)])
def test_ter_equals_sacrebleus_where_the_band_and_trial_limits_bind(length, reference_length):
    rng = random.Random(length)
    output, reference = (" ".join(rng.choices("abcdefghijkl", k=size)) for size in (length, reference_length))
    assert value("ter", [output], [[reference]]) == pytest.approx(
        sacrebleu.TER().sentence_score(output, [reference]).score
    )
