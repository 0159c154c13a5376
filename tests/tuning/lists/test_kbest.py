"""What Moses adds to a line is not a word."""

import pytest

from objectives import InputWarning, References
from tuning import Consensus, KBestLists, Loop, Replay, build_pool, read_lists, rerank, winners

MARKED = [
    "the cat |0-1| sat down |2-3| ",
    "the cat |0-1,wa=0-0 1-1 ,total=-1.5,LM0= -2 TM0= -1 0| sat down |2-3,wa=,total=-2,LM0= -1 TM0= 0 0|",
    "the cat|UNK|UNK|UNK sat down",
]
PLAIN = "the cat sat down"
REFERENCES = References.by_sentence([[PLAIN]])


@pytest.mark.parametrize("text", MARKED)
def test_marks_are_no_words_in_any_command(mttune, write, text):
    path = write("list", f"0 ||| {text} ||| F= 1 ||| 1 ||| 0-1=0-1 ||| 0-0\n0 ||| a b c d e ||| F= 0 ||| 0\n")
    assert mttune("rerank", path).out == f"{PLAIN}\n"
    assert winners(path)[0].text == PLAIN
    assert rerank(path, {"F": 0, "Length": 1}) == ["a b c d e"]
    resorted = mttune("rerank", path, "--sorted", "--length-feature").out
    assert all(part in resorted for part in (text, "Length= 4 ", "||| 0-1=0-1 ||| 0-0"))
    plain = KBestLists.from_candidates([[(PLAIN, {}), ("a b c d e", {})]])
    assert Consensus().scores(read_lists(path)).tolist() == Consensus().scores(plain).tolist()
    assert build_pool(path, [1, 0]).lengths.tolist() == [4, 5]
    both = Replay(path), REFERENCES
    assert Loop(1).run(both, {"F": 1}, test_set=both).test.outputs == [PLAIN]


def test_other_bars_and_spaces_stay():
    texts = ["a  | b|0-1| |c| 1-2 ", "cats|NNS foo|UNK"]
    assert rerank(KBestLists.from_candidates([[(text, {})] for text in texts])) == texts


@pytest.mark.parametrize(
    ("text", "flag"), [("the|DT cat|NN sat|VB", "-output-factors"), ("the UNKcat sat down", "-mark-unknown")]
)
def test_marks_inside_words_get_a_notice_unless_the_references_have_them(text, flag, recwarn):
    lists = KBestLists.from_candidates([[(text, {"F": 1})]])
    build_pool(lists, References.by_sentence([[text]]))
    assert not recwarn
    with pytest.warns(InputWarning, match=flag):
        build_pool(lists, REFERENCES)


def test_segmentation_marks_are_neither_counted_nor_printed():
    lists = KBestLists.from_arrays([0], ["a b |0-1| c |2-2|"], {"F": [1]})
    assert build_pool(lists, References.by_sentence([["a b c"]])).counts[0, :4].tolist() == [3, 3, 2, 2]
    assert rerank(lists, {"F": 1}) == ["a b c"]
