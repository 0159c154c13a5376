"""mttune tune"""

import json
from pathlib import Path

import pytest

from mttune import (
    InputWarning,
    read_weights,
    tune,
)
from tests.cli.conftest import LIST

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")


@pytest.mark.parametrize("optimizer", ["pro", "mira", "mert"])
def test_tune_rerank_and_score_agree(mttune, sample, optimizer):
    report = mttune.json(
        "tune",
        *sample,
        "--optimizer",
        optimizer,
        "-o",
        "weights",
        "--test",
        "test.nbest.gz",
        "--test-reference",
        "test",
    )
    assert report["before"]["bleu"] < report["after"]["bleu"] < report["oracle"]["bleu"]
    assert Path("weights").read_text().startswith("TM0= ")
    for part, figures in (("tune", report["after"]), ("test", report["test"]["after"])):
        mttune("rerank", f"{part}.nbest.gz", "-w", "weights", "-o", "out.txt")
        (system,) = mttune.json("score", "out.txt", "-r", f"{part}.ref0", "--tokenize", "multi-bleu")[
            "systems"
        ]
        assert system == {
            "name": "out",
            "scores": {"bleu": pytest.approx(figures["bleu"])},
            "length_ratio": figures["length_ratio"],
        }
    mttune("rerank", "tune.nbest.gz", "--oracle", "-r", "tune", "-o", "oracle.txt")
    assert mttune.json("score", "oracle.txt", "-r", "tune")["systems"][0]["scores"]["bleu"] == pytest.approx(
        report["oracle"]["bleu"]
    )


def test_tune_shows_its_trials_the_spreads_and_a_p_value(mttune, sample):
    command = (
        "tune",
        *sample,
        "--objective",
        "auto",
        "-o",
        "w",
        "--test",
        "test.nbest.gz",
        "--test-reference",
        "test",
    )
    report, rows = mttune.json(*command), list(map(str.split, mttune(*command).out.split("\n")))
    (kept,) = (trial for trial in report["trials"] if trial["objective"] == report["objective"])
    assert (len(report["trials"]), kept["bleu"]) == (8, report["after"]["bleu"])
    assert [report["objective"], "(kept)", f"{kept['bleu']:.2f}"] in [row[:3] for row in rows]
    assert ["LM0", f"{report['weights']['LM0']:.4g}", f"{report['spreads']['LM0']:.3g}"] in rows
    assert ["p", "=", f"{report['test']['p']:.4f}."] in [row[-3:] for row in rows]


def test_tune_says_what_happened(mttune, write):
    write("list", "0 ||| a b c d ||| F= 1 Same= 2\n0 ||| x ||| F= 0 Same= 2\n")
    outcome = mttune("tune", "list", "-r", write("ref", "a b c d e\n"), "-o", "w.json")
    assert ["tuning", "after", "77.88", "0.779", "0.800"] in map(str.split, outcome.out.split("\n"))
    assert "left as they were): Same" in outcome.out
    assert "bleu|nrefs:1|case:mixed|tok:whitespace|smooth:none" in outcome.out
    assert "20.0% shorter than the references; try --length-ratio 1" in outcome.err
    assert json.loads(Path("w.json").read_text()) == {"F": 1, "Same": 0}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("", "nothing to learn from"),
        (
            "0 ||| a ||| F= 1\n1 ||| e ||| F= 2\n",
            "nothing to learn from: bad: every sentence has one candidate",
        ),
        ("0 ||| a ||| F= 1\n0 ||| b ||| F= 1\n1 ||| e ||| F= 2\n", "no feature varies"),
        ("0 ||| y ||| F= 1\n0 ||| z ||| F= 2\n1 ||| z ||| F= 2\n", "no two candidates of a sentence differ"),
        (LIST.replace("1 ||| e", "2 ||| e").replace("0 ||| a", "1 ||| a"), "--first-id 1"),
        (LIST.replace("1 ||| e", "7 ||| e"), "sentence id 7"),
        (LIST.replace("1 ||| e", "0 ||| e"), "no candidates for sentence 1"),
        (LIST.replace("F= 0", "F= nan"), "bad, line 2"),
    ],
)
def test_bad_lists_get_one_message_and_no_weights_file(mttune, tiny, write, lines, message):
    assert message in mttune.refuses("tune", write("bad", lines), "-r", "ref", "-o", "weights")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--optimizer", "mirra"], "Did you mean 'mira'"),
        (["--epochs", 3], "setting of mira"),
        (["--samples", 10**12], "between 1 and 1,000,000"),
        (["--seed", -1], "seed"),
        (["--threshold", "nan"], "threshold"),
        (["--threshold", 5], "lower --threshold"),
        (["--ranker", "svm"], "--ranker takes FILE.py:NAME"),
        (["--scores", "w", "--metric", "ter"], "--scores takes the place of a metric"),
        (["--lower-is-better"], "which --lower-is-better is for"),
        (["--length-ratio", 9], "length ratio"),
        (["--optimizer", "mert", "--fixed", "H"], "unknown feature 'H'"),
        (["--init", "absent"], "cannot read absent"),
        (["--test", "list"], "--test-reference"),
        (["-o", "no/such/folder"], "does not exist"),
        (["--add-feature", "F=w"], "w, line 1"),
        (["--metric", "ter", "--objective", "bleu+1"], "form of BLEU"),
    ],
)
def test_bad_options_get_one_message(mttune, tiny, arguments, message):
    assert message in mttune.refuses("tune", "list", "-r", "ref", "-o", "weights", *arguments)


def test_a_group_of_another_size_names_both_files(mttune, write):
    write("osm.nbest", "0 ||| a ||| OSM0= 1 2 3\n0 ||| b ||| OSM0= 0 2 3\n")
    message = mttune.refuses(
        "tune", "osm.nbest", "-r", write("ref", "a\n"), "--init", write("osm.ini", "OSM0= 0.5\n"), "-o", "w"
    )
    assert "OSM0 has 3 values in osm.nbest against 1 in osm.ini" in message


def test_ids_never_shift_the_references(mttune, tiny, write):
    expected = mttune.json("tune", "list", "-r", "ref", "-o", "out")["weights"]
    lines = LIST.splitlines(keepends=True)
    write("shuffled", "".join(lines[i] for i in (2, 0, 3, 1)))
    write("from-one", LIST.replace("1 ||| e", "2 ||| e").replace("0 ||| a", "1 ||| a"))
    write("gap", LIST.replace("1 ||| e", "2 ||| e"))
    for arguments in (
        ["shuffled", "-r", "ref"],
        ["from-one", "--first-id", 1, "-r", "ref"],
        ["gap", "--allow-missing", "-r", write("three", "a b c d\nq\ne f g h\n")],
    ):
        assert mttune.json("tune", *arguments, "-o", "out")["weights"] == expected
    outcome = mttune("rerank", "gap", "-w", "w")
    assert (outcome.out, "no candidates for sentence 1" in outcome.err) == ("a b c d\n\ne f g h\n", True)


def test_subwords_are_undone_for_scoring_but_printed_as_they_came(mttune, write):
    write("list", "0 ||| x ||| F0= -1\n0 ||| we are play@@ ing, now ||| F0= -2\n")
    arguments = "tune", "list", "-r", write("ref", "we are playing , now\n"), "-o", "w", "--threshold", 0
    assert "--subwords bpe" in mttune(*arguments).err
    assert mttune.json(*arguments, "--subwords", "bpe", "--tokenize", "13a")["after"][
        "bleu"
    ] == pytest.approx(100)
    assert mttune("rerank", "list", "-w", "w").out == "we are play@@ ing, now\n"


@pytest.mark.parametrize("optimizer", ["pro", "mira", "mert"])
def test_plain_samples_are_tuned_toward_outside_scores(mttune, write, optimizer):
    write("samples", "a\na b c\nd e\nd\n")
    common = "samples", "--candidates", 2, "--add-feature", "lm=" + write("lm", "-1\n-1\n-2\n-2\n")
    report = mttune.json(
        "tune",
        *common,
        "--scores",
        write("comet", "0.1\n0.9\n0.7\n0.2\n"),
        "--length-feature",
        "--optimizer",
        optimizer,
        "-o",
        "w",
    )
    assert (report["before"]["score"], report["after"]["score"]) == pytest.approx((0.4, 0.8))
    assert mttune("rerank", *common, "-w", "w").out == "a b c\nd e\n"


def test_wer_tunes(mttune, sample):
    found = mttune.json("tune", *sample, "-m", "wer", "--optimizer", "mert", "-o", "w")
    mttune("rerank", "tune.nbest.gz", "-w", "w", "-o", "out")
    judged = mttune.json("errors", "out", "-r", "tune.ref0")["systems"][0]
    assert found["after"]["score"] < found["before"]["score"]
    assert found["after"]["score"] == pytest.approx(judged["rates"]["wer"])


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


def test_a_pool_keeps_its_metric_and_says_so(pool, simulated):
    with pytest.warns(InputWarning) as notices:
        tune(pool, simulated[1], metric="ter", optimizer="regression")
    assert ["`metric`" in str(notices[0].message), "`target`" in str(notices[1].message)] == [True, True]


def test_the_three_commands_on_real_lists(mttune, data):
    folder = data / "kftt-ja-en"
    mttune(
        "tune",
        folder / "tune.nbest.gz",
        "-r",
        folder / "tune.ref0",
        "--init",
        folder / "start.weights",
        "--objective",
        "bp-smoothed",
        "-o",
        "weights",
    )
    mttune("rerank", folder / "test.nbest.gz", "-w", "weights", "-o", "out.txt")
    (system,) = mttune.json("score", "out.txt", "-r", folder / "test.ref0", "--tokenize", "multi-bleu")[
        "systems"
    ]
    assert system["scores"]["bleu"] == pytest.approx(9.57, abs=0.2)  # Moses' mean of three seeds
    assert read_weights("weights")["UnknownWordPenalty0"] == (1,)
