"""What the user gave is used, or it is said that it is not."""

import gzip
import json
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mttune import (
    Clustering,
    InputError,
    InputWarning,
    Labelling,
    ListOptions,
    References,
    Significance,
    classify_errors,
    compare,
    load_study,
    ordered_rand,
    read_lines,
    read_lists,
    read_weights,
    rerank,
    score,
    tune,
)
from objectives.text.scores import read_scores

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")
REFSET = """<refset setid="t">
<DOC docid="one" sysid="A"><p><seg id="1"> R&D is <unk> &amp; good </seg></p><seg id=2>a b c d</seg></DOC>
<DOC docid="two" sysid="A"><seg id="1">e f g h</seg></DOC>
<DOC docid="one" sysid="B"><seg id="1">x</seg><seg id="2">y</seg></DOC>
</refset>
"""
WMT = """<?xml version='1.0' encoding='utf-8'?>
<dataset><doc id="two"><src><p><seg id="1">source</seg></p></src>
<hyp system="good"><p><seg id="1">e f g h</seg></p></hyp>
<hyp system="bad"><p><seg id="1">q</seg></p></hyp></doc>
<doc id="one"><hyp system="good"><seg id="2">a b c d</seg>
<seg id="1">R&amp;D is &lt;unk> &amp; good</seg></hyp>
<hyp system="bad"><seg id="1">r</seg><seg id="2">s</seg></hyp></doc></dataset>
"""
TWO = [(0, "a b", {"score": -0.5}), (0, "c", {"score": -1})]


def test_markup_is_read_as_segments_and_matched_by_document_and_id(mttune, write):
    write("ref.sgm", REFSET), write("out.xml", WMT)
    assert list(References.from_files("ref.sgm")) == [
        ["R&D is <unk> & good", "x"],
        ["a b c d", "y"],
        ["e f g h"],
    ]
    assert score(Path("out.xml:good"), "ref.sgm").value == pytest.approx(100)
    assert mttune.json("score", "out.xml:bad", "-r", "ref.sgm")["systems"][0]["scores"]["bleu"] == 0
    assert "several systems (good, bad)" in mttune.refuses("score", "out.xml", "-r", "ref.sgm")
    combined = mttune.json(
        "tune", "--systems", "bad=out.xml:bad", "good=out.xml:good", "-r", "ref.sgm", "-o", "w"
    )
    assert combined["after"]["bleu"] == pytest.approx(100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<tstset><doc docid="one"><seg id="1">a</seg></doc></tstset>', "segment 2 of document one"),
        ('<tstset><doc docid="one"><seg id="1">a</seg><seg id="1">a</seg></doc></tstset>', "twice"),
        ('<tstset><doc docid="one"><seg id="1">a <seg id="2">b</seg></doc></tstset>', "not closed"),
        ('<tstset><doc docid="one">stray<seg id="1">a</seg></doc></tstset>', "outside any"),
        ('<srcset><doc docid="one"><seg id="1">a</seg></doc></srcset>', "only source text"),
        (
            '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e SYSTEM "ref.sgm">]><a><seg>&e;</seg></a>',
            "not expanded",
        ),
        (
            '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "ee"><!ENTITY f "&e;&e;">]><a><seg>&f;</seg></a>',
            "not expanded",
        ),
        ('<?xml version="1.0"?><tmx version="1.4"><seg>a</seg></tmx>', "is TMX"),
        ("<dataset><doc><hyp><seg>a", "XML is broken"),
        ("PK\x03\x04\x14\0\0\0", "a zip archive"),
    ],
)
def test_markup_that_cannot_be_matched_is_refused(mttune, write, text, message):
    assert message in mttune.refuses("score", write("out", text), "-r", write("ref.sgm", REFSET))


def test_segments_that_have_no_reference_are_left_out(mttune, write):
    suite = '<doc id="suite"><src><seg id="1">s</seg></src></doc>'
    write(
        "ref.xml",
        f'<dataset>{suite}<doc id="d"><src><seg id="1">s</seg></src><ref><seg id="1">a b c '
        f"d</seg></ref></doc></dataset>",
    )
    outcome = mttune("score", write("out", "x y\na b c d\n"), "-r", "ref.xml")
    assert ("100.00" in outcome.out, "1 of 2 segments" in outcome.err) == (True, True)


def test_published_markup_is_its_plain_text(data):
    folder = data / "published"
    for markup, plain in (
        ("newssyscomb2009-ref.en.sgm.gz", "newssyscomb2009.en.gz"),
        ("sample-hyp.xml.gz", "sample-hyp.ha.gz"),
    ):
        assert list(References.from_files(folder / markup).texts) == read_lines(folder / plain)
    references = folder / "sample-src-ref.xml.gz"
    with pytest.warns(InputWarning, match="have no reference"):
        xml, plain = (
            score(folder / name, references).value for name in ("sample-hyp.xml.gz", "sample-hyp.ha.gz")
        )
    assert 0 < xml == plain


@pytest.mark.parametrize("between", ["\t", " ||| ", "\n"])
def test_several_references_in_one_file(mttune, write, between):
    arguments = "score", write("out", "d e f g\n"), "-r", write("ref", f"a b c x{between}d e f g\n")
    assert mttune.json(*arguments, "--num-refs", 2)["systems"][0]["scores"]["bleu"] == pytest.approx(100)
    assert ("has 1 lines" if between == "\n" else "--num-refs 2") in mttune.run(*arguments).err


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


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
            lines({"translations": ["a", "b"]}, {"translations": ["c"]}),
            [(0, "a", {}), (0, "b", {}), (1, "c", {})],
        ),
        (
            '{"score": -Infinity, "sentence_id": 2, "translation": ""}\n'
            + lines(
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
            lines({"id": "chat-9", "model": "m", "choices": [choice("a", -1, -2), choice("b", -4)]}),
            [(0, "a", {"logprob": -3}), (0, "b", {"logprob": -4})],
        ),
        (
            lines(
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


def test_fields_that_are_neither_text_nor_score_are_refused(mttune, write):
    assert "--format plain" in mttune.refuses(
        "rerank", write("list", "source\ta\t-1\nsource\tb\t-2\n"), "--candidates", 2
    )


def test_without_weights_the_first_candidates_come_in_order(mttune, write):
    assert mttune("rerank", write("list", "D-1\t-2\tc\nD-1\t-1\td\nD-0\t-1\ta\n")).out == "a\nc\n"


def test_an_unused_key_is_named_until_it_is_used_or_passed_over(mttune, write):
    write("l", lines({"id": 0, "text": "a", "logprob": -3}, {"id": 0, "text": "b", "logprob": -1}))
    assert "l: logprob is not used" in mttune("rerank", "l").err
    assert "logprob" not in mttune("rerank", "l", "--ignore-field", "logprob").err
    used = mttune("rerank", "l", "--add-feature", "logprob=l:logprob", "-w", write("w", "logprob= 1"))
    assert (used.out, used.err) == ("b\n", "")


def test_a_weight_without_its_feature_is_noticed_or_refused(mttune, write):
    (
        write("l", "0 ||| x y z w ||| F0= 1\n0 ||| a b c d ||| F0= 1\n"),
        write("ref", "a b c d\n"),
        write("f", "0\n1\n"),
    )
    assert "no feature qe" in mttune("rerank", "l", "-w", write("w", "F0= 0.1\nqe= 1\n")).err
    assert mttune("rerank", "l", "-w", write("w", "F0= 0.1\nUnknownWordPenalty0= 1\nqe= 0\n")).err == ""
    tuning = "l", "-r", "ref", "--add-feature", "qe=f", "--test", "l", "--test-reference", "ref", "-o", "new"
    for command in ("tune", "choose"):
        assert "--test-feature qe=FILE" in mttune.refuses(command, *tuning)
    assert mttune.json("tune", *tuning, "--test-feature", "qe=f")["test"]["after"]["bleu"] == pytest.approx(
        100
    )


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


def test_comet_scores_are_read_wherever_scores_are(mttune, write):
    rows = [("a.txt", 0, 0.71), ("b.txt", 0, 0.1), ("a.txt", 1, 0.51), ("b.txt", 1, 0.3)]
    text = [f"{name}\tSegment {segment}\tscore: {value}\n" for name, segment, value in rows]
    write("both", "".join(text) + "a.txt\tscore: 0.61\nb.txt\tscore: 0.2\n")
    write("one", "".join(text[::2]) + "a.txt\tscore: 0.61\n")
    assert mttune.json("compare", "one", "--scores")["systems"][0]["scores"]["score"] == pytest.approx(0.61)
    found = mttune.json(
        "compare", write("a.txt", "a\nb\n"), write("b.txt", "a\nc\n"), "-r", "a.txt", "--given", "comet=both"
    )
    assert [system["scores"]["comet"] for system in found["systems"]] == pytest.approx([0.61, 0.2])
    assert (
        mttune(
            "rerank",
            write("l", "x\ny\n"),
            "--candidates",
            2,
            "--add-feature",
            "c=one",
            "-w",
            write("w", "c= -1"),
        ).out
        == "y\n"
    )


def test_wer_tunes(mttune, sample):
    found = mttune.json("tune", *sample, "-m", "wer", "--optimizer", "mert", "-o", "w")
    mttune("rerank", "tune.nbest.gz", "-w", "w", "-o", "out")
    judged = mttune.json("errors", "out", "-r", "tune.ref0")["systems"][0]
    assert found["after"]["score"] < found["before"]["score"]
    assert found["after"]["score"] == pytest.approx(judged["rates"]["wer"])


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("score a -r ref -m ter --smoothing floor", "--smoothing"),
        ("score a -r ref --smoothing-value 2", "--smoothing-value"),
        ("score a -r ref --stemmer german", "--stemmer"),
        ("score a -r ref --language en", "--language"),
        ("score a -r ref --json --table latex", "--table"),
        ("tune l -r ref -o w --objective grounded --objective bleu+1", "--objective"),
        ("tune l -r ref -o w -m ter --smoothing floor", "--smoothing"),
        ("tune l -r ref -o w --candidates 2", "--candidates"),
        ("tune l --scores n -o w --tokenize 13a", "--tokenize"),
        ("rerank l -m chrf", "--metric"),
        ("rerank l --lowercase", "--lowercase"),
        ("compare a ref -r ref --pair a ref", "--pair"),
        ("compare a ref -r ref --lower-is-better", "--lower-is-better"),
        ("compare a ref -r ref --independent-runs", "--independent-runs"),
        ("compare n --scores --tokenize zh", "--tokenize"),
        ("errors a -r ref --precedence ins,del,sub", "--precedence"),
        ("experiment sweeps --print --workers 2", "--workers"),
    ],
)
def test_an_option_without_effect_gets_a_notice(mttune, write, command, flag):
    write("a", "a b\n"), write("ref", "a b c d\n"), write("n", "1\n2\n")
    write("l", "0 ||| x y z w ||| F0= 1\n0 ||| a b c d ||| F0= 2\n")
    assert f"warning: {flag} " in mttune(*command.split()).err


def test_a_pool_keeps_its_metric_and_says_so(pool, simulated):
    with pytest.warns(InputWarning) as notices:
        tune(pool, simulated[1], metric="ter", optimizer="regression")
    assert ["`metric`" in str(notices[0].message), "`target`" in str(notices[1].message)] == [True, True]


def test_names_are_taken_as_typed_first(mttune, write):
    (
        write("ref", "a b\n"),
        write("run[1].txt", "a b\n"),
        write("run1.txt", "x y\n"),
        write("model.v1", "a y\n"),
    )
    found = mttune.json("compare", "--system", "s=run[1].txt", "-r", "ref", "-m", "chrf")
    assert found["systems"][0]["scores"]["chrf"] == 100
    write("h", "system,segment,score\nmodel.v1,0,1\n1.0,0,3\n")
    found = mttune.json(
        "agreement",
        "model.v1",
        write("1.0.txt", "a b\n"),
        "-r",
        "ref",
        "--ratings",
        "h",
        "--raw",
        "-m",
        "chrf",
    )
    assert found["human"]["score"]["means"] == [1, 3]
    assert load_study("sweeps", ["title=2024"]).title == "2024"
    assert read_scores(write("a:b", "7\n")).values.tolist() == [7]
    assert (
        len(
            mttune.json(
                "tune",
                write("features.dat.nbest", "0 ||| a ||| F= 1\n0 ||| a b ||| F= 2\n"),
                "-r",
                "ref",
                "-o",
                "w",
            )["weights"]
        )
        == 1
    )


def test_each_mismatch_names_its_file(mttune, write):
    write("ref", "café e\u0301t\n"), write("one.txt", "cafe\u0301\n"), write("two.txt", "ét\n")
    notices = mttune("compare", "one.txt", "two.txt", "-r", "ref").err.splitlines()
    assert [line[:40] for line in notices] == [
        "warning: one.txt: the hypotheses have de",
        "warning: two.txt: the references have de",
    ]


def test_what_would_not_end_is_refused_or_done(mttune, write):
    write("two", " ".join("ab"[n * n % 7 % 2] for n in range(2000)))
    assert "pairs of like words" in mttune.refuses("score", "two", "-r", "two", "-m", "meteor")
    assert "blank lines" in mttune.refuses(
        "score", write("blank.gz", gzip.compress(b"\n" * 40_000_000)), "-r", "two"
    )
    assert "dotted key" in mttune.refuses("experiment", write("deep.toml", "a." * 40_000 + "a = 1"))
    place = np.arange(24)
    beats = (place[:, None] // 3 == place // 3) & (place[:, None] < place)
    clustering = Clustering.from_wins(list(map(str, place)), -place, beats)
    assert (len(clustering.clusters), clustering.is_ordered) == (6561, True)


def test_a_side_that_is_picked_afterwards_is_noticed_and_holm_counts_both():
    scores = {"a": [1, 2, 3, 4, 5, 6], "b": [0, 0, 0, 0, 0, 9]}
    with pytest.warns(InputWarning, match="twice as often"):
        (plain,) = compare(scores, None, settings=Significance(one_sided=True)).metrics["given"].pairs
    (corrected,) = (
        compare(scores, None, settings=Significance(one_sided=True, holm=True)).metrics["given"].pairs
    )
    assert corrected.p == pytest.approx(2 * plain.p)


@pytest.mark.parametrize(("labels", "first", "rate"), [("multi", "ext", 20), ("single", "x", 0)])
def test_of_two_copies_the_one_that_is_not_matched_is_extra(labels, first, rate):
    found = classify_errors(
        ["the we saw the house"], References.by_file([["we saw the house"]]), Labelling(labels)
    )
    assert (found.hypothesis.words(0)[0], found.rate("ext")) == (("the", {first: 1}), rate)


def test_clusters_that_skip_a_system_come_back_with_their_ranking():
    source = Clustering.from_wins(
        "abc", np.array([3, 2, 1]), np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]], bool)
    )
    assert ordered_rand(source, Clustering.from_clusters(source.clusters, source.names)) == 1


def test_clean_real_files_get_no_notice(data):
    for path in [*data.glob("*/*.ref*"), *data.glob("*/ref*"), *data.glob("*/systems/*")]:
        if path.is_file():
            assert len(References.from_files(path)) > 0
    for path in (data / "maps-wmt22-de-en/all.jsonl.gz", data / "wmt23-en-de/rerank/tune.jsonl.gz"):
        assert len(read_lists(path)) > 0
    for path in [*data.glob("weights/*"), *data.glob("*/start.weights"), *data.glob("*/*.dense")]:
        assert len(read_weights(path)) > 0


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
        assert len(read_lists(write("file", lines(record, record)), ListOptions("jsonl"))) >= 2
