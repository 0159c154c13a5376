"""Every reader either reads a file of random pieces or raises InputError."""

import warnings
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mttune import (
    InputError,
    InputWarning,
    ListOptions,
    References,
    read_lists,
    read_weights,
)
from objectives.text.scores import read_scores
from tests.tuning.formats.reading import json_lines

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")
PIECES = {
    "markup": [
        "<refset>",
        "<?xml version='1.0'?>",
        "<dataset>",
        "<doc id='a'>",
        "<seg id='1'>",
        "<seg>",
        "</seg>",
        "</doc>",
        "<![",
        "&#0;",
        "&",
        "a",
        "\n",
    ],
    "lists": [
        '{"id":',
        '{"choices":',
        '{"translations":',
        '"text":',
        '"scores":',
        "[",
        "]",
        "{",
        "}",
        ",",
        '"a"',
        "1",
        "null",
        "\t",
        "|||",
        "\n",
        "id",
        "text",
    ],
    "scores": [
        "system",
        "segment",
        "score",
        "Segment 0",
        "score: 1",
        "\t",
        ",",
        '"',
        "1",
        "None",
        "a",
        "\n",
        "{",
        "[",
    ],
}
READERS = {
    "markup": References.from_files,
    "lists": lambda path: read_lists(path, ListOptions(candidates=1)),
    "scores": lambda path: read_scores(path).values,
}


@pytest.mark.parametrize("kind", PIECES)
@given(drawn=st.data())
def test_any_text_is_read_or_refused(write, kind, drawn):
    text = "".join(drawn.draw(st.lists(st.sampled_from(PIECES[kind]), max_size=14)))
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        assert len(READERS[kind](write("file", text))) <= len(text)


@given(
    st.recursive(
        st.sampled_from([None, 0, 1.5, "a", True]),
        lambda inner: (
            st.lists(inner, max_size=3)
            | st.dictionaries(
                st.sampled_from(
                    [
                        "id",
                        "text",
                        "features",
                        "choices",
                        "message",
                        "content",
                        "logprobs",
                        "translations",
                        "scores",
                        "sentence_id",
                        "translation",
                        "custom_id",
                        "response",
                        "body",
                    ]
                ),
                inner,
                max_size=4,
            )
        ),
    )
)
def test_any_json_is_read_or_refused(write, record):
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        assert len(read_lists(write("file", json_lines(record, record)), ListOptions("jsonl"))) >= 2


@given(
    st.lists(
        st.sampled_from(["lm", "=", "1", "|||", "[weight]", "[weight-l]", "tm = thrax", "\n", "\n", "{", "#"])
    )
)
def test_any_weights_file_is_read_or_refused(write, words):
    with suppress(InputError):
        assert all(len(group) for group in read_weights(write("w", " ".join(words))).values())
