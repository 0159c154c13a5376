"""The labels behind mttune errors."""

import pytest

from mttune import (
    Labelling,
    References,
    classify_errors,
)

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")


@pytest.mark.parametrize(("labels", "first", "rate"), [("multi", "ext", 20), ("single", "x", 0)])
def test_of_two_copies_the_one_that_is_not_matched_is_extra(labels, first, rate):
    found = classify_errors(
        ["the we saw the house"], References.by_file([["we saw the house"]]), Labelling(labels)
    )
    assert (found.hypothesis.words(0)[0], found.rate("ext")) == (("the", {first: 1}), rate)
