"""Worked by hand, and against sacrebleu on random sentences."""

import pytest
import sacrebleu
from hypothesis import given
from hypothesis import strategies as st

from objectives import (
    InputError,
    MetricOptions,
    References,
    Ter,
    score,
)
from objectives.support import limits
from tests.strategies import sentences

corpora = st.integers(1, 3).flatmap(
    lambda count: st.lists(st.tuples(sentences(), *[sentences(least=1)] * count), min_size=1, max_size=4)
)


def value(metric, outputs, references, **options):
    return score(outputs, References.by_sentence(references), metric, MetricOptions(**options)).value


@pytest.mark.parametrize(
    ("metric", "outputs", "references", "expected"),
    [
        ("bleu", ["a b c d", "w x y z"], [["a b c d"], ["e f g h"]], 50),
        ("bleu", ["a b c d"], [["a b c d e f g h i", ""]], 28.65),
        ("bleu", ["a b c d", ""], [["a b c d"], ["e f g h"]], 36.79),
        ("bleu", ["a b", "c d e f"], [["a b"], ["c d e f"]], 100),
        ("bleu", ["x"], [["y"]], 0),
        ("nist", ["a b"], [["a b"]], 1.0),
        ("gtm", ["a a b"], [["a b c d e"]], 50),
        ("meteor", ["a b"], [["a b a"]], 64.66),
        ("meteor", ["a b c d", "x"], [["a b c d"], ["y"]], 79.375),
        ("meteor", ["he walked"], [["he walks"]], 93.75),
        ("ter", [""], [[""]], 0),
        ("ter", [""], [["a"]], 100),
        ("ter", ["a", "b"], [[""], ["b"]], 100),
        ("ter", ["c d a b"], [["a b c d"]], 25),
    ],
)
def test_scores_worked_by_hand(metric, outputs, references, expected):
    assert value(metric, outputs, references) == pytest.approx(expected, abs=0.005)


def test_the_direction_of_nested_references_must_be_stated_if_both_fit():
    assert score(["a b c d", "e f g h"], [["a b c d"], ["e f g h"]]).value == pytest.approx(100)
    with pytest.raises(TypeError, match=r"by_file.*by_sentence") as caught:
        score(["a b c d", "w x y z"], [["a b c d", "a b"], ["e f g h", "e f"]])
    assert isinstance(caught.value, InputError)
    with pytest.raises(InputError, match="has 2 lines but there are 1"):
        score(["a b c d", "w x y z"], References.by_file([["a b c d"], ["e f g h"]]))


@pytest.mark.parametrize(
    "slip",
    [
        lambda: References.by_sentence(["a b"]),
        lambda: References.by_file("a b"),
    ],
)
def test_a_bare_string_is_a_type_error(slip):
    with pytest.raises(TypeError, match="bare string"):
        slip()


@pytest.mark.parametrize(
    ("name", "options", "peer"),
    [
        *[
            ("bleu", {"smoothing": s}, lambda s=s, **k: sacrebleu.BLEU(smooth_method=s, **k))
            for s in ("exp", "floor", "add-k", "none")
        ],
        ("chrf", {}, lambda **_: sacrebleu.CHRF()),
        ("chrf++", {}, lambda **_: sacrebleu.CHRF(word_order=2)),
        ("ter", {}, lambda **_: sacrebleu.TER()),
    ],
)
@given(corpus=corpora)
def test_corpus_and_segment_scores_equal_sacrebleus(name, options, peer, corpus):
    outputs, *files = map(list, zip(*corpus, strict=True))
    ours = score(outputs, References.by_file(files), name, MetricOptions(**options))
    assert ours.value == pytest.approx(peer().corpus_score(outputs, files).score, abs=1e-6)
    segments = [peer(effective_order=True).sentence_score(row[0], row[1:]).score for row in corpus]
    assert ours.segments == pytest.approx(segments, abs=1e-6)


@pytest.mark.parametrize("metric", [Ter(), "meteor"])
def test_quadratic_metrics_refuse_a_whole_document_as_one_segment(metric):
    with pytest.raises(InputError, match="over the limit"):
        value(metric, ["a " * (limits.SENTENCE_WORDS + 1)], [["a"]])
