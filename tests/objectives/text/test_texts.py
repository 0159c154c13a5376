from hypothesis import given
from hypothesis import strategies as st

from objectives.text.texts import Texts


@given(st.lists(st.text("ab \t\r\xa0é", max_size=8), max_size=6))
def test_words_get_equal_ids_exactly_when_they_are_equal(lines):
    texts = Texts.of(lines)
    words, tokens = [line.encode().split() for line in lines], texts.words()
    flat = [word for line in words for word in line]
    assert (list(texts), tokens.lengths.tolist()) == (lines, list(map(len, words)))
    assert len(set(zip(flat, tokens.ids.tolist(), strict=True))) == len(set(flat)) == len(set(tokens.ids))
