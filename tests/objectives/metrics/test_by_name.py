import numpy as np
import pytest

from objectives import (
    Bleu,
    Chrf,
    InputError,
    Meteor,
    MetricOptions,
    References,
    Ter,
    Tokenizer,
)
from objectives.by_name import get_objective
from objectives.metrics.by_name import METRICS, get_metric


@pytest.mark.parametrize("name", METRICS)
def test_every_formula_takes_any_leading_shape_and_prefers_the_better_output(name):
    metric = get_metric(name)
    counts = metric.count(
        ["the cat sat down here", "dog", ""], References.by_sentence([["the cat sat down here"]] * 3)
    )
    scores = metric.score(counts)
    assert metric.sign * scores[0] > metric.sign * scores[1]
    assert np.array_equal(metric.score(np.broadcast_to(counts, (2, *counts.shape))), [scores, scores])
    assert np.isfinite(metric.score(np.zeros(counts.shape[1])))


@pytest.mark.parametrize("name", METRICS)
def test_each_name_gives_the_metric_of_that_name(name):
    metric = get_metric(name)
    assert (metric.name, metric.label.lower()) == (name, name)


def test_each_metric_takes_the_options_that_apply_to_it():
    options = MetricOptions(tokenize="char", smoothing="floor", stemmer="german")
    assert get_metric("bleu", options) == Bleu(Tokenizer("char"), "floor")
    assert get_metric("meteor", options) == Meteor(Tokenizer("char", lowercase=True), "german")
    assert get_metric("ter", options) == Ter(Tokenizer("char", lowercase=True))
    assert get_metric("chrf++", options) == Chrf(Tokenizer("none"), word_order=2)


@pytest.mark.parametrize("name", METRICS)
def test_a_metric_that_is_given_text_points_to_the_score_function(name):
    metric = get_metric(name)
    for wrong_call in (metric, metric.score):
        with pytest.raises(InputError, match=r"use mttune\.score\(outputs, references, metric\)"):
            wrong_call(["a cat"], ["the cat"])
    with pytest.raises(InputError, match="an objective is a name"):
        get_objective(metric)
