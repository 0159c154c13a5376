"""Reading ratings, and testing them."""

import numpy as np
import pytest

from experiments import read_ratings
from experiments.judging.humans.agreement import judge_ratings
from experiments.judging.humans.ratings import HumanJudgement, gold_wins, z_scores
from objectives import InputError, InputWarning, read_lines

TABLE = "system\tsegment\trater\tscore\nA\t1\tr\t1.5\nA\t1\ts\t2.5\nB b\t2\tr\t-3\n"


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace("\t", ","),
        TABLE.replace("\t", ";").replace(".", ","),
        TABLE.replace("\t", ", ").replace("1.5", '"1,5"').replace("2.5", '"2,5"'),
        "Ratings, by system; June\n\n"
        + TABLE.replace("system", " System").replace("score", "SCORE")
        + "\t\t\t\n\n",
        "sep=;\n" + TABLE.replace("\t", ";").replace("\nB", "\n;;;\nB"),
        "score\tnote\trater\tsegment\tsystem\n1.5\t\tr\t1\tA\n2.5\tok\ts\t1\tA\n-3\t\tr\t2\tB b\n",
    ],
)
def test_ratings_read_the_same_however_they_were_saved(write, text):
    assert read_ratings(write("ratings", text)).by_segment("", standardize=False) == {
        "A": {"1": 2},
        "B b": {"2": -3},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("system;score\nA;1,234\n", "line 2: .*decimal_comma=True"),
        ("system;score\nA;1.5\nA;1,5\n", "line 3: .*one decimal mark"),
        ("system,score\nA,1,5\n", "line 2: .*at most 2 cells"),
        ("system,score\nA,\n", "line 2"),
        ("system,score\nA,good\n", "line 2: .*'good'"),
        ("name,value\nA,1\n", "no header"),
        ("system,score\n", "no ratings"),
    ],
)
def test_unclear_ratings_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_ratings(write("ratings", text))


def test_one_name_spelt_two_ways_is_joined_or_pointed_out(write):
    with pytest.warns(InputWarning, match="'é' and 'É.' are treated as different names"):
        ratings = read_ratings(write("ratings", "system,segment,score\né,1,1\ne\u0301,1.0,3\nÉ.,1,5\n"))
    assert ratings.by_segment("", standardize=False) == {"é": {"1": 2}, "É.": {"1": 5}}


def test_z_scores_remove_each_raters_habits():
    scores, raters = np.array([1, 2, 3, 70, 80, 90, 0.1, 0.1, 0.1, 5]), np.array([*"aaabbbcccd"])
    assert z_scores(scores, raters) == pytest.approx([-1, 0, 1, -1, 0, 1, 0, 0, 0, 0])


def test_fluency_only_breaks_ties_in_adequacy():
    def judged(*levels):
        return HumanJudgement(
            "abc",
            {
                name: {str(n): level + n / 100 for n in range(20)}
                for name, level in zip("abc", levels, strict=True)
            },
        )

    assert np.argwhere(gold_wins([judged(1, 1, 0), judged(0, 1, 9)], 0.05)).tolist() == [
        [0, 2],
        [1, 0],
        [1, 2],
    ]


def test_rank_sum_p_values_equal_the_official_ones_of_wmt22(data):
    header, *rows = map(str.split, filter(None, read_lines(data / "wmt22-cs-en/original/adwilcox-csen.csv")))
    names = [name.partition(".")[0] for name in header]
    ratings = read_ratings(data / "wmt22-cs-en/human.tsv")
    ours = judge_ratings(ratings, names, ["adequacy_z"], standardize=False)["adequacy_z"].rank_sum
    official = np.array([row[1:] for row in rows], float)
    significant = official != 0.12  # the organisers' mark for "not significant"
    assert np.array_equal(ours < 0.05, significant)
    # Down to 1e-47. The table's z-scores are rounded, which makes and breaks a few ties.
    assert ours[significant] == pytest.approx(official[significant], rel=0.01, abs=0)
