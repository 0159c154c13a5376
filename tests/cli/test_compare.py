"""mttune compare, and the function behind it."""

import numpy as np
import pytest

from mttune import (
    Clustering,
    InputWarning,
    Significance,
    compare,
    load_study,
    ordered_rand,
)
from objectives.text.scores import read_scores

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")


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


def test_a_side_that_is_picked_afterwards_is_noticed_and_holm_counts_both():
    scores = {"a": [1, 2, 3, 4, 5, 6], "b": [0, 0, 0, 0, 0, 9]}
    with pytest.warns(InputWarning, match="twice as often"):
        (plain,) = compare(scores, None, settings=Significance(one_sided=True)).metrics["given"].pairs
    (corrected,) = (
        compare(scores, None, settings=Significance(one_sided=True, holm=True)).metrics["given"].pairs
    )
    assert corrected.p == pytest.approx(2 * plain.p)


def test_clusters_that_skip_a_system_come_back_with_their_ranking():
    source = Clustering.from_wins(
        "abc", np.array([3, 2, 1]), np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]], bool)
    )
    assert ordered_rand(source, Clustering.from_clusters(source.clusters, source.names)) == 1
