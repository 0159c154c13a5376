"""Reading lists in any format: recognising it, merging files and adding features."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import InputError, InputWarning
from tests.tuning.formats.reading import rows_of
from tuning import ListOptions, read_lists
from tuning.formats.lists import READERS, Reader
from tuning.formats.records import Parsed, lists_of, written_lines


@pytest.mark.parametrize(
    "line",
    [
        "0 ||| a b ||| lm= -3 w= -2 ||| -5",
        "0||| a b  ||| lm: -3 w: -2 ||| -5",
        "0 ||| a b ||| lm=-3 w=-2",
        "0\t|||\ta b\t|||\tw=\t-2e0 lm= -.3E1|||-5 ||| 0-0 1-1",
        "0 ||| a b ||| 0-0 1-1 ||| WordScores= -1 -2 -3 ||| lm= -3 w= -2 ||| -5",
        "0 ||| a b ||| WT= lm= -3 w= -2 ||| -5 |||  ||| ",
        '{"id": 0.0, "text": "a b", "features": {"lm": -3, "w": [-2]}}',
    ],
)
def test_every_spelling_is_read_by_name(write, line):
    assert rows_of(read_lists(write("list", f"\n{line}\n\n{line}"))) == [(0, "a b", {"lm": -3, "w": -2})] * 2


FRAGMENTS = [
    *["0", "1", "-1.5", "1e", "1e999", "nan", ".", "-", "=", ":", "|", "||", "|||", "a", "é", "9" * 20],
    *["F=", "F:", "F=1", "w_x=", "WordScores=", "0-0", "score=", "H-0", "D-0"],
]
FRAGMENTS += [
    " ",
    " ",
    " ||| ",
    "\n",
    "\n0 ||| a ||| ",
    "\t",
    "\r",
    "{",
    '{"id":0,"text":"a","features":',
    '{"a":',
    "[",
    "]",
    "}",
    "null",
]


@given(
    st.lists(st.sampled_from(FRAGMENTS), max_size=30).map("".join).map(str.encode) | st.binary(max_size=60),
    st.booleans(),
)
def test_any_bytes_are_read_or_refused(write, content, after_good_line):
    path = write("list", b"0 ||| a ||| F= 1 ||| 1\n" * after_good_line + content)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            lists = read_lists(path)
    except InputError as error:
        assert "list" in str(error) or "feature name" in str(error)  # noqa: PT017
    else:
        assert len(lists) == len(lists.texts) == len(lists.features) > 0
        assert np.isfinite(lists.features.scores(np.ones(lists.features.names.width))).all()


def test_files_merge_by_name_and_a_missing_group_is_no_silent_zero(write):
    with pytest.warns(InputWarning, match="lack B"):
        lists = read_lists(
            [
                write("one", "0 ||| a ||| A= 1 B= 2\n"),
                write("two", "0 ||| b ||| A= 3\n"),
                write("three", "0 ||| c ||| B= 4 A= 5\n"),
            ]
        )
    assert [row[2] for row in rows_of(lists)] == [{"A": 1, "B": 2}, {"A": 3}, {"A": 5, "B": 4}]
    with pytest.raises(InputError, match="A has 1 values in two but 2 in four"):
        read_lists(["two", write("four", "0 ||| d ||| A= 1 2\n")])


def test_plain_text_with_added_and_length_features(write):
    files = {"lm": write("lm", "-2\n-3\n-4\n-1\n")}
    options = ListOptions(candidates=2, feature_files=files, length_feature=True, per_word_features=["lm"])
    rows = rows_of(read_lists(write("list", "a b\nc\nd\n\n\n"), options))
    assert rows[0] == (0, "a b", {"lm": -2, "Length": 2, "lmPerWord": -1})
    assert rows[3] == (1, "", {"lm": -1, "lmPerWord": -1})
    with pytest.raises(InputError, match="candidates=10"):
        read_lists("list")
    with pytest.raises(InputError, match="lm has 4 numbers but there are 3 candidates"):
        read_lists("list", ListOptions(candidates=3, feature_files=files))


@pytest.mark.parametrize(
    "number",
    [
        "tensor(-0.5, device='cuda:0')",
        "np.float32(-0.5)",
        "tf.Tensor(-0.5, shape=(), dtype=float32)",
        "[-0.5]",
    ],
)
@pytest.mark.parametrize(
    "line",
    [
        "0 ||| tensor(1) a ||| score= NUMBER ||| NUMBER",
        "0 ||| tensor(1) a ||| score=NUMBER",
        "0 ||| tensor(1) a |||  ||| NUMBER",
        "H-0\tNUMBER\ttensor(1) a",
        "id\ttext\tscore\n0\ttensor(1) a\tNUMBER",
        "tensor(1) a\tNUMBER",
        '{"id": 0, "text": "tensor(1) a", "features": {"score": "NUMBER"}}',
    ],
)
def test_a_feature_may_be_printed_as_a_tensor(write, line, number):
    options = ListOptions(candidates=1 if line.startswith("tensor") else None)
    lists = read_lists(write("list", line.replace("NUMBER", number)), options)
    assert rows_of(lists) == [(0, "tensor(1) a", {"score": -0.5})]


def test_a_new_format_needs_only_an_entry_in_the_table(write, monkeypatch):
    def read_arrows(file):
        pairs = [line.split(" -> ") for _, line in written_lines(file.chunks)]
        yield Parsed(lists_of([(int(number), text, {"F": 1}) for number, text in pairs], file.source))

    arrows = Reader(read_arrows, lambda file: " -> " in file.opening_lines[0])
    monkeypatch.setattr("tuning.formats.lists.READERS", {"arrows": arrows, **READERS})
    lists = read_lists(write("list", "2 -> b c\n1 -> a\n"), ListOptions(first_id=1, length_feature=True))
    assert rows_of(lists) == [(1, "b c", {"F": 1, "Length": 2}), (0, "a", {"F": 1, "Length": 1})]


def test_a_format_that_is_named_overrides_the_content(write):
    write("list", "0 ||| a ||| F= 1\n")
    assert read_lists("list", ListOptions(format="plain", candidates=1))[0].text == "0 ||| a ||| F= 1"
