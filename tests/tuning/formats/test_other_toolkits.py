"""The lists and weights that toolkits other than Moses write."""

import json

import pytest

from mttune import (
    ListOptions,
    References,
    read_lists,
    read_weights,
    rerank,
)
from tests.tuning.formats.reading import json_lines

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")
TWO = [(0, "a b", {"score": -0.5}), (0, "c", {"score": -1})]


def choice(text, *logprobs):
    return {
        "index": 0,
        "message": {"content": text},
        "logprobs": {"content": [{"logprob": p} for p in logprobs]},
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a b\t-0.5\nc\t-1\n", TWO),
        ("a b\ttensor(-0.5)\nc\ttensor(-1., device='cuda:0')\n", TWO),
        ("-0.5\ta b\n-1\tc\n", TWO),
        ("-0.5 ||| a b ||| 0-0 1-1\n-1.0 ||| c ||| 0-0\n", TWO),
    ],
)
def test_a_score_beside_plain_text_is_a_feature(write, text, expected):
    assert list(read_lists(write("list", text), ListOptions(candidates=2))) == expected
    assert list(read_lists("list", ListOptions("plain", 2)).texts) == text.splitlines()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("D-0\t-0.5\ta b\nD-0\t-1\tc\n", TWO),
        ("0 ||| a b |||  ||| -0.5\n0 ||| c |||  ||| -1\n", TWO),
        (
            "0 ||| a ||| LM: -1E0 LexR: 2\n0 ||| b ||| LM: -2\n",
            [(0, "a", {"LM": -1, "LexR": 2}), (0, "b", {"LM": -2, "LexR": 0})],
        ),
        ("0 ||| a ||| -3 ||| lm=-1 tm=-2\n", [(0, "a", {"score": -3, "lm": -1, "tm": -2})]),
        ("0 ||| a ||| lm= 1 ||| -3 ||| 0=0 ||| qe= 2\n", [(0, "a", {"lm": 1, "qe": 2})]),
        ('My list\n\n"id","text","score"\n0,a b,-0.5\n0,c,-1\n', TWO),
        ("id\ttext\tscore\n0\ta b\t-0.5\n0\tc\t-1\n", TWO),
        (json.dumps([{"id": i, "text": text, "features": f} for i, text, f in TWO], indent=1), TWO),
        (json.dumps([["a", "b"], ["c"]]), [(0, "a", {}), (0, "b", {}), (1, "c", {})]),
        (
            json_lines({"translations": ["a", "b"]}, {"translations": ["c"]}),
            [(0, "a", {}), (0, "b", {}), (1, "c", {})],
        ),
        (
            '{"score": -Infinity, "sentence_id": 2, "translation": ""}\n'
            + json_lines(
                {
                    "sentence_id": 1,
                    "translations": ["a b", "c"],
                    "scores": [[-0.5], [-1]],
                    "score": 1,
                    "text": "s",
                }
            ),
            [(1, "", {"score": 0}), *TWO],
        ),
        (
            json_lines({"id": "chat-9", "model": "m", "choices": [choice("a", -1, -2), choice("b", -4)]}),
            [(0, "a", {"logprob": -3}), (0, "b", {"logprob": -4})],
        ),
        (
            json_lines(
                *(
                    {"custom_id": f"request-{n}", "response": {"body": {"choices": [{"text": t}]}}}
                    for n, t in ((1, "b"), (0, "a"))
                )
            ),
            [(1, "b", {}), (0, "a", {})],
        ),
    ],
)
def test_other_toolkits_lists(write, text, expected):
    assert list(read_lists(write("list", text))) == expected


def test_zmert_goes_by_name_unless_the_list_has_none(write):
    write(
        "params",
        "tm_0 ||| 0.1 Opt -Inf +Inf -1 +1\nlm_0 ||| 1.0 Opt 0.1 +Inf 0.5 1.5\nnormalization = none\n",
    )
    assert rerank(write("l", "0 ||| a ||| lm_0=0 tm_0=1\n0 ||| b ||| lm_0=1 tm_0=0\n"), "params") == ["b"]
    assert rerank(write("l", "0 ||| a ||| 0 1\n0 ||| b ||| 1 0\n"), "params") == ["a"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lm lm 1.000000\ntm tm 0.5\ntm tm 2\n", {"lm": (1,), "tm": (0.5, 2)}),
        (
            "tm = thrax pt 12 g.gz\ntop-n = 3\n# note 1\nlm_0 1.5\nOOVPenalty -100\n",
            {"lm_0": (1.5,), "OOVPenalty": (-100,)},
        ),
        ("lm_file=model.gz\norder=3\nlm\t1.0\nphrasemodel pt 0\t2\n", {"lm": (1,), "phrasemodel_pt_0": (2,)}),
    ],
)
def test_older_weights(write, text, expected):
    assert read_weights(write("w", text)) == expected


def test_clean_real_files_get_no_notice(data):
    for path in [*data.glob("*/*.ref*"), *data.glob("*/ref*"), *data.glob("*/systems/*")]:
        if path.is_file():
            assert len(References.from_files(path)) > 0
    for path in (data / "maps-wmt22-de-en/all.jsonl.gz", data / "wmt23-en-de/rerank/tune.jsonl.gz"):
        assert len(read_lists(path)) > 0
    for path in [*data.glob("weights/*"), *data.glob("*/start.weights"), *data.glob("*/*.dense")]:
        assert len(read_weights(path)) > 0
