"""Sentences never shift or vanish, and where ids start is never guessed in silence."""

import pickle

import pytest

from objectives import InputError, References
from objectives.support.errors import collected_warnings
from tests.tuning.formats.reading import first_texts, json_lines
from tuning import ListOptions, read_pool

FAILURES = [
    {"response": None, "error": {"code": "timeout"}},
    {"response": {"status_code": 500, "body": {"error": {"message": "busy"}}}, "error": None},
    {"response": {"status_code": 200, "body": {"choices": []}}},
    {"response": {"status_code": 200, "body": {"choices": [{"message": {"content": None}}]}}},
]


def request(name, text):
    return {"id": "batch_req_7", "custom_id": name, "response": {"body": {"choices": [{"text": text}]}}}


def without(position):
    return ["" if number == position else text for number, text in enumerate("abc")]


@pytest.mark.parametrize("failure", FAILURES)
@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("failed", range(3))
def test_a_failed_request_keeps_its_line(write, failure, start, failed):
    batch = [request(f"request-{number}", text) for number, text in enumerate("abc", start)]
    batch[failed] |= failure
    texts, notices = first_texts(write("batch", json_lines(*reversed(batch))))
    assert texts == without(failed)
    assert f"failed or gave no text (line {3 - failed})" in notices


@pytest.mark.parametrize("failure", [None, {"error": {"message": "busy"}}, {"choices": None}, []])
@pytest.mark.parametrize("failed", range(3))
def test_a_failed_response_without_an_id_keeps_its_line(write, failure, failed):
    responses = [{"choices": [{"text": text}]} if text else failure for text in without(failed)]
    assert first_texts(write("list", json_lines(*responses)))[0] == without(failed)


@pytest.mark.parametrize("failure", [{"text": None}, {"error": "busy"}])
def test_a_failed_last_candidate_keeps_its_line(write, failure):
    assert first_texts(write("list", json_lines({"id": 0, "text": "a"}, {"id": 1, **failure})))[0] == [
        "a",
        "",
    ]


def test_a_request_that_was_sent_again_fills_its_own_line(write):
    batch = {"custom_id": "r0", **FAILURES[0]}, request("r1", "b"), request("r0", "a")
    assert first_texts(write("batch", json_lines(*batch)))[0] == ["a", "b"]


@pytest.mark.parametrize(
    "records",
    [
        [request("request-2", "c"), request("request-1", "b")],
        [{"sentence_id": 2, "text": "c"}, {"sentence_id": 1, "text": "b"}],
    ],
)
def test_first_id_is_obeyed_and_a_guess_gets_a_notice(mttune, write, records):
    write("list", json_lines(*records))
    assert first_texts("list", first_id=0) == (["", "b", "c"], "")
    assert first_texts("list", first_id=1) == (["b", "c"], "")
    guessed = mttune("rerank", "list")
    assert (guessed.out, "--first-id 0" in guessed.err) == ("b\nc\n", True)
    assert mttune("rerank", "list", "--first-id", 0).out == "\nb\nc\n"
    with collected_warnings() as notices:  # two references leave no doubt
        read_pool("list", References.by_sentence([["b"], ["c"]]))
    assert notices == []


def test_sockeye_counts_from_one_unless_told_otherwise(write):
    write("list", json_lines({"sentence_id": 1, "translations": ["a"], "scores": [1]}))
    assert first_texts("list") == first_texts("list", first_id=1) == (["a"], "")
    assert first_texts("list", first_id=0)[0] == ["", "a"]
    copied = pickle.loads(pickle.dumps(ListOptions()))
    assert first_texts("list", first_id=copied.first_id)[0] == ["a"]


@pytest.mark.parametrize("text", [json_lines({"sentence_id": 0, "text": "a"}), "id,text\n0,a\n"])
def test_first_id_one_is_refused_where_there_is_a_zero(write, text):
    with pytest.raises(InputError, match="has sentence id 0"):
        first_texts(write("list", text), first_id=1)


@pytest.mark.parametrize(
    "names", [("news-2", "chat-1", "web-0"), ("f3a9", "c07", "b4"), ("w2024", "w2021", "w2022")]
)
def test_the_digits_in_names_give_no_order(write, names):
    texts, notices = first_texts(write("list", json_lines(*map(request, names, "abc"))))
    assert (texts, "the ids are names" in notices) == (["a", "b", "c"], True)


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize(
    "record",
    [lambda n, text: {"sentence_id": n, "text": text}, lambda n, text: request(f"request-{n}", text)],
)
def test_shards_start_where_the_lowest_id_of_all_does(write, start, record):
    records = [record(number, text) for number, text in enumerate("abcd", start)]
    shards = [write("late", json_lines(*records[2:])), write("early", json_lines(*records[:2]))]
    assert first_texts(shards)[0] == ["a", "b", "c", "d"]


@pytest.mark.parametrize(
    "line",
    ["{n} ||| {text} ||| F= 1", "H-{n}\t-1\t{text}", '{{"id": "{n}", "text": "{text}"}}', '["{text}"]'],
)
def test_consecutive_files_count_their_sentences_anew(mttune, write, line):
    for name in ("ab", "cde"):
        write(name, "".join(line.format(n=n, text=text) + "\n" for n, text in enumerate(name)))
    assert mttune("rerank", "ab", "cde", "--consecutive").out == "a\nb\nc\nd\ne\n"


@pytest.mark.parametrize(("line", "options"), [("{}\n", {"candidates": 1}), ('["{}"]\n', {})])
def test_several_files_without_ids_are_not_merged_in_silence(write, line, options):
    for name in ("ab", "cd", "efg"):
        write(name, "".join(map(line.format, name)))
    assert "consecutive=True" in first_texts(["ab", "cd"], **options)[1]
    assert first_texts(["ab", "cd"], consecutive=False, **options) == (["a", "b"], "")
    assert first_texts(["ab", "cd"], consecutive=True, **options) == (["a", "b", "c", "d"], "")
    with pytest.raises(InputError, match=r"different numbers of sentences \(2, 3\)"):
        first_texts(["ab", "efg"], **options)


def test_fairseq_keeps_a_last_source_and_notices_ids_that_start_again(write):
    assert first_texts(write("one", "S-0\tx\nH-0\t-1\ta\nS-1\ty\n")) == (["a", ""], "")
    write("two", "S-0\tz\nH-0\t-1\tc\n")
    assert "two, line 1: S-0 had another source text" in first_texts(["one", "two"])[1]
    assert first_texts(["one", "two"], consecutive=True) == (["a", "", "c"], "")


def test_plain_text_keeps_a_last_sentence_of_blank_lines(write):
    assert first_texts(write("list", "a\nb\n\n\n"), candidates=2)[0] == ["a", ""]
    references = References.by_sentence([["a"], ["c"]])
    assert read_pool("list", references, list_options=ListOptions(candidates=2)).seen.sum() == 4
    with pytest.raises(InputError, match="ends in 2 blank lines"):
        read_pool("list", references)


def test_the_advice_about_repeated_ids_works(write):
    write("list", json_lines(request("r0", "a"), request("r1", "b"), request("r0", "c")))
    assert "not a different number in each record" in first_texts("list")[1]
    assert first_texts("list", ignore_field=["custom_id"]) == (["a", "b", "c"], "")
    assert first_texts("list", use_field="id=custom_id") == (["a", "b"], "")


def test_numbered_names_give_the_order_once_first_id_is_given(write):
    write("list", json_lines({"id": "s2", "samples": ["b"]}, {"id": "s1", "samples": ["a"]}))
    assert first_texts("list")[0] == ["b", "a"]
    assert first_texts("list", first_id=1) == (["a", "b"], "")
