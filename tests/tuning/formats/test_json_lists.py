import json

import pytest

from objectives import InputError
from tests.tuning.formats.reading import first_texts, json_lines, read, rows_of
from tuning import read_lists, rerank

EXPECTED = [(0, "a", {"p": -1}), (0, "b", {"p": -2}), (1, "c", {"p": -3})]
FLAT = [{"n": n, "out": text, "lp": values["p"]} for n, text, values in EXPECTED]
VLLM = json_lines(
    {"request_id": "0", "outputs": [{"text": "a", "lp": -1.0}, {"text": "b", "lp": -2.0}]},
    {"request_id": "1", "outputs": [{"text": "c", "lp": -3.0}]},
)
MLM_SCORING = json.dumps(
    {
        "utt-9": {"hyp_1": {"lp": -1, "text": "a"}, "hyp_2": {"lp": -2, "text": "b"}, "ref": "x"},
        "utt-3": {"hyp_1": {"lp": -3, "text": "c"}, "ref": "y"},
    },
    indent=1,
)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (json_lines(*FLAT), ["text=out", "id=n"]),
        (json.dumps({"data": FLAT}), ["text=data.out", "id=data.n"]),
        (json.dumps({key: [row[key] for row in FLAT] for key in FLAT[0]}), ["text=out", "id=n"]),
        (json.dumps([FLAT[:2], FLAT[2:]]), ["text=out"]),
        (json_lines({"out": ["a", "b"], "lp": [-1, -2]}, {"out": ["c"], "lp": [-3]}), ["text=out"]),
        (VLLM, ["text=outputs"]),
        (VLLM, ["text=outputs.text", "id=request_id"]),
        (MLM_SCORING, ["text=hyp_*"]),
        (MLM_SCORING, ["text=*.hyp_*.text"]),
        ("n,out,lp\n0,a,-1\n0,b,-2\n1,c,-3\n", ["text=out", "id=n"]),
        ("doc\ttext\tlp\nz9\ta\t-1\nz9\tb\t-2\nz1\tc\t-3\n", ["id=doc"]),
    ],
)
def test_named_keys_and_columns(write, text, keys):
    assert list(read(write("list", text), use_field=[*keys, "p=lp"])[0]) == EXPECTED


def test_a_table_with_a_column_for_each_candidate(write):
    write("list", "hyp_1,p_1,hyp_2,p_2\na,-1,b,-2\nc,-3,,\n")
    assert list(read("list", use_field={"text": "hyp_*", "p": "p_*"})[0]) == EXPECTED


def test_records_without_ids_go_in_their_order(mttune, write):
    write("list", json_lines(*({"prompt": "same", "predict": text} for text in ("a", None, "c", "d"))))
    assert mttune("rerank", "list", "--use-field", "text=predict").out == "a\n\nc\nd\n"
    assert mttune("rerank", "list", "--use-field", "text=predict", "--candidates", 2).out == "a\nc\n"


@pytest.mark.parametrize(("text", "path"), [(VLLM, "outputs.text"), (MLM_SCORING, "hyp_*.text")])
@pytest.mark.parametrize("option", [[], ["--use-field", "text=typo"]])
def test_unknown_keys_are_refused_with_the_choices(mttune, write, text, path, option):
    message = mttune.refuses("rerank", write("list", text), *option)
    assert ("--use-field text=KEY" in message, path in message) == (True, True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["text"], "takes text=KEY"),
        (["text=outputs", "id=typo"], 'line 1: .*"typo"'),
        (["text=outputs", "p=typo"], 'line 1: found 0 values of "typo"'),
    ],
)
def test_a_wrong_key_is_named(write, keys, message):
    with pytest.raises(InputError, match=message):
        read(write("list", VLLM), use_field=keys)


def test_a_code_fence_is_skipped_and_a_remark_above_it_is_named(write):
    fenced = "```json\n" + json_lines({"id": 0, "text": "a"}, {"id": 1, "text": "```"}) * 2 + "```\n"
    assert first_texts(write("list", fenced))[0] == ["a", "```"]
    with pytest.raises(InputError, match="line 1: this is not a line of JSON"):
        read(write("list", "Here you are:\n" + fenced), candidates=1)


def test_an_id_may_be_a_string_of_digits_but_a_name_must_be_asked_for(write):
    write("list", json_lines({"id": "1", "text": "b"}, {"id": "0", "text": "a"}))
    assert first_texts("list") == (["a", "b"], "")
    write(
        "list", json_lines({"id": "1", "choices": [{"text": "b"}]}, {"id": "0", "choices": [{"text": "a"}]})
    )
    assert first_texts("list") == (["a", "b"], "")
    with pytest.raises(InputError, match="if ids are names"):
        read(write("list", json_lines({"id": "s1", "text": "a"})))


def test_sockeye_output(write):
    records = [
        {"sentence_id": 1, "translations": ["a", "b"], "scores": [[0.5], [0.7]]},
        {"translations": ["c"], "scores": [2]},
    ]
    lists, notices = read(write("list", json_lines(*records)))
    assert "taken in their order" in notices  # the second record has no id
    assert rows_of(lists) == [(0, "a", {"score": 0.5}), (0, "b", {"score": 0.7}), (1, "c", {"score": 2})]


def test_an_llm_sample_stays_on_one_line(write):
    lists = read_lists(write("list", json.dumps({"id": 0, "text": "a\r\nb ||| c", "features": {"p": 1}})))
    assert rerank(lists, {"p": 1}) == ["a  b ||| c"]
