"""mttune rerank"""

import gzip
import lzma
import subprocess

import pytest

from tests.cli.conftest import LIST, REFERENCE
from tests.processes import start
from tests.tuning.formats.reading import json_lines

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")


def test_rerank_prints_an_empty_winner_and_keeps_extra_fields(mttune, tiny, write):
    assert (
        mttune("rerank", write("empty", "0 |||  ||| F= 1 ||| -1\n0 ||| a ||| F= 0 ||| 0\n"), "-w", "w").out
        == "\n"
    )
    assert mttune("rerank", "list", "-w", "w", "--sorted").out.split("\n")[2:4] == [
        "1 ||| e f g h ||| F= 1 G= 0 ||| 1 ||| 3-3",
        "1 ||| e ||| F= 0 G= 2 ||| 0 ||| 2-2",
    ]


def test_lists_come_from_standard_input_compressed_or_not(tiny):
    for content in (LIST.encode(), gzip.compress(LIST.encode()), lzma.compress(LIST.encode())):
        assert (
            start("rerank", "-", "-w", "w", stdin=subprocess.PIPE).communicate(content)[0].decode()
            == REFERENCE
        )


def test_without_weights_the_first_candidates_come_in_order(mttune, write):
    assert mttune("rerank", write("list", "D-1\t-2\tc\nD-1\t-1\td\nD-0\t-1\ta\n")).out == "a\nc\n"


def test_fields_that_are_neither_text_nor_score_are_refused(mttune, write):
    assert "--format plain" in mttune.refuses(
        "rerank", write("list", "source\ta\t-1\nsource\tb\t-2\n"), "--candidates", 2
    )


def test_an_unused_key_is_named_until_it_is_used_or_passed_over(mttune, write):
    write("l", json_lines({"id": 0, "text": "a", "logprob": -3}, {"id": 0, "text": "b", "logprob": -1}))
    assert "l: logprob is not used" in mttune("rerank", "l").err
    assert "logprob" not in mttune("rerank", "l", "--ignore-field", "logprob").err
    used = mttune("rerank", "l", "--add-feature", "logprob=l:logprob", "-w", write("w", "logprob= 1"))
    assert (used.out, used.err) == ("b\n", "")


def test_a_sorted_list_shows_the_features_that_its_total_includes(mttune, write):
    arguments = write("list", "0 ||| a ||| F0= -2 ||| -2\n"), "-w", write("w", "F0= 1\nLM= 1\n")
    assert (
        mttune("rerank", *arguments, "--sorted", "--add-feature", "LM=" + write("f", "-1")).out
        == "0 ||| a ||| F0= -2 LM= -1 ||| -3\n"
    )
