import itertools
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sacrebleu.tokenizers.tokenizer_13a import Tokenizer13a

from objectives import (
    InputWarning,
    Tokenizer,
)
from objectives.text.texts import Texts
from tests.objectives.metrics.test_scoring import value


@pytest.mark.parametrize(
    ("output", "reference", "option", "settled", "expected"),
    [
        ("今天天气很好", "今天天气不错", "tokenize='zh'", {"tokenize": "zh"}, 50.81),
        ("we are playing now", "we are play@@ ing now", "subwords='bpe'", {"subwords": "bpe"}, 100),
        (
            "▁we ▁are ▁play ing ▁now",
            "we are playing now",
            "subwords='sentencepiece'",
            {"subwords": "sentencepiece"},
            100,
        ),
        ("we are here now", "We are here now", "lowercase=True", {"lowercase": True}, 100),
        (
            unicodedata.normalize("NFD", "un café au lait"),
            "un café au lait",
            "normalize='nfc'",
            {"normalize": "nfc"},
            100,
        ),
    ],
)
def test_a_mismatch_names_the_option_that_settles_it(output, reference, option, settled, expected, recwarn):
    with pytest.warns(InputWarning, match=option):
        assert value("bleu", [output], [[reference]]) < expected - 1
    assert value("bleu", [output], [[reference]], **settled) == pytest.approx(expected, abs=0.005)
    assert not recwarn


PIECES = [*"a1 .,-'\"(é\xa0\u2003\x1c\t;:!?)", "&amp;", "&quot;", "&lt;", "lt;", "<skipped>"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=15).map("".join), max_size=4))
def test_13a_equals_sacrebleus(lines):
    assert list(Tokenizer("13a").spaced(Texts.of(lines))) == list(map(Tokenizer13a(), lines))


def test_13a_equals_sacrebleus_on_every_character_and_every_short_run_of_points():
    lines = [f"a{chr(code)}1{chr(code)}b" for code in range(1, 0x3100) if code != 10]
    lines += map("".join, itertools.product("a1.,- ", repeat=5))
    assert list(Tokenizer("13a").spaced(Texts.of(lines))) == list(map(Tokenizer13a(), lines))
