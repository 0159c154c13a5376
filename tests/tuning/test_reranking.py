"""Choosing one candidate a sentence."""

import pytest

from objectives import InputWarning
from tuning import KBestLists, rerank


@pytest.mark.parametrize("texts", [["a", ""], ["", "a", "", ""], ["", ""]])
def test_a_sentence_without_candidates_keeps_its_line(texts):
    lists = KBestLists.from_candidates([[(text, {"F": 1})] if text else [] for text in texts])
    with pytest.warns(InputWarning, match="no candidates"):
        assert rerank(lists) == texts


def test_filtering_candidates_keeps_every_sentence_and_an_excerpt_does_not():
    lists = KBestLists.from_candidates([[("a", {"F": 1})], [("b", {"F": 1})]])
    with pytest.warns(InputWarning, match="no candidates"):
        assert rerank(lists[lists.sentences == 0]) == ["a", ""]
    assert rerank(lists[:1]) == rerank(next(lists.by_sentence())) == ["a"]
