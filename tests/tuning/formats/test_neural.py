"""fairseq's output and plain text."""

import pytest

from objectives import References
from tests.tuning.formats.reading import rows_of
from tuning import read_lists, read_pool


def test_fairseq_output(write):
    lines = (
        "log | line\nS-1\tsrc\nH-1\t-0.5\tpl@@ ay\nD-1\t-0.5\tplay\nP-1\t-1 -2\nH-0\t-2\t\nGenerate test\n"
    )
    assert rows_of(read_lists(write("list", lines))) == [(1, "play", {"score": -0.5}), (0, "", {"score": -2})]


def test_fairseq_output_may_have_more_json_log_lines_than_candidates(write):
    lines = 'loading\n{"step": 1}\n{"step": 2}\n{"step": 3}\nH-0\t-1\ta\n'
    assert rows_of(read_lists(write("list", lines))) == [(0, "a", {"score": -1})]


@pytest.mark.parametrize("line", ["a b\t-0.5", "-0.5\ta b", "-0.5 ||| a b"])
def test_a_number_beside_plain_text_is_its_score(write, line):
    pool = read_pool(write("list", line), References.by_sentence([["a b"]]))
    assert (pool.features.of_row(0), pool.lengths.tolist()) == ({"score": -0.5}, [2])
