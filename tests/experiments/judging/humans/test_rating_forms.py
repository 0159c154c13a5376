"""Ratings as they are published and saved."""

import csv
import io
import warnings
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mttune import InputError, InputWarning, read_lines, read_ratings

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")
EXPECTED = {"A": {"0": 1, "1": 2}, "B": {"0": 3}}
cells = st.text('ab"\t,\n ', max_size=6)


def means(path, criterion="", **options):
    return read_ratings(path, **options).by_segment(criterion, standardize=False)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("System\tseg_id\tScore\nA\t0\t0\nA\t0\t2\nA\t1\t2\nB\t0\t3\n", {}),
        ("system mqm_avg_score seg_id\nA\t1 0\nA\t2 1\nB\t3 0\n", {}),
        ("A\t1\nA\t2\nB\t3\n", {}),
        ('system\tsegment\ttarget\tscore\nA\t0\t"so\t1\nA\t1\tb\t2\nB\t0\tc"\t3\n', {}),
        (
            "mt;line;mark\nA;0;1\nA;1;2\nB;0;3\n",
            {"columns": {"system": "mt", "segment": "line", "score": "mark"}},
        ),
        ("1,0,A\n2,1,A\n3,0,B\n", {"columns": {"system": "3", "segment": "2", "score": "1"}}),
    ],
)
def test_every_form_gives_the_same_ratings(write, text, options):
    assert means(write("r", text), **options) == EXPECTED


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("system,segment,score\nA,0,1\nA,1,2\nB,0,3\nB,1,None\nB,2,\n", "2 of 5 rows have no score"),
        ("segment,A,B\n0,1,3\n1,2,\n", "1 of 4 rows have no score"),
        (
            "u,A,0,TGT,en,de,1,5,6\nu,A,1,TGT,en,de,2,5,6\nu,B,0,BAD,en,de,0,5,6\nu,B,0,TGT,en,de,3,5,6\n",
            "1 of 4 rows are quality",
        ),
        ("segment,A,B\n0,1,3\n1,2,\nTotal,3,3\n", "row of totals|have no score"),
        ("system,segment,score\nA,0,1\nA,1,2\nB,0,3\nAverage,,2\n", "row of totals"),
        ("system,segment,score\nA,0,1\nA,1,2\nB,0,3\n,,6\n", "row of totals"),
        ("A\t1\nA\t2\nB\t3\nTotal\t6\n", "row of totals"),
        ("system,segment,who,score\nA,0,x,1\nA,1,x,2\nB,0,x,3\n", "column who is not used"),
    ],
)
def test_what_is_skipped_is_counted(write, text, notice):
    with pytest.warns(InputWarning, match=notice):
        assert means(write("r", text)) == EXPECTED


def test_a_table_without_segments_gets_a_notice(write):
    with pytest.warns(InputWarning, match="no segment column"):
        read_ratings(write("r", "system,score\nA,1\n"))


def test_a_criterion_is_one_in_any_case_and_may_be_a_column(write):
    write("r", "system,segment,criterion,score\nA,0,Adequacy,1\nA,1,adequacy,2\nB,0,ADEQUACY,3\n")
    assert means("r", "adequacy") == EXPECTED
    assert (
        means(write("r", "system,segment,fluency,adequacy\nA,0,9,1\nA,1,9,2\nB,0,9,3\n"), "adequacy")
        == EXPECTED
    )


def test_segments_that_each_document_counts_afresh_stay_apart(write):
    assert means(write("r", "system,doc,seg_id,score\nA,x,1,1\nA,y,1,2\n")) == {"A": {"x:1": 1, "y:1": 2}}


def test_mqm_errors_add_up_for_each_rater(write):
    errors = [
        "r1\tAccuracy\tMajor",
        "r1\tFluency/Punctuation\tMinor",
        "r1\tStyle\tMinor",
        "r2\tNo-error\tNo-error",
    ]
    text = "system\tseg_id\trater\tcategory\tseverity\n" + "".join(f"A\t1\t{error}\n" for error in errors)
    assert means(write("r", text)) == {"A": {"1": pytest.approx(-6.1 / 2)}}


@pytest.mark.parametrize(
    ("category", "severity", "cost"),
    [
        ("Source issue", "major", 0),
        ("Accuracy/Creative Reinterpretation", "minor", 0),
        ("Creative Reinterpretation", "Major", 0),
        ("Accuracy/Mistranslation", "critical", 5),
        ("Fluency/Punctuation", "Critical", 5),
        ("Non-translation!", "major", 25),
        ("Non-translation!", "neutral", 0),
        ("Found", "HOTW-test", 0),
        ("No-error", "", 0),
    ],
)
def test_mqm_errors_cost_what_they_did_at_wmt24(write, category, severity, cost):
    header = "system\tdoc\tdocSegId\tglobalSegId\trater\tcategory\tseverity\tmetadata\n"
    assert means(write("r", f"{header}A\td\t1\t7\tr\t{category}\t{severity}\t{{}}\n")) == {"A": {"7": -cost}}


def test_of_an_esa_export_only_the_final_ratings_of_real_items_count(write):
    rows = [
        ("ende-tutorial1", 1000001, "TGT", 0, "ende-tutorial1", 1),
        ("A", 0, "TGT", 1, "news", 9),
        ("A", 0, "TGT", 70, "news", 2),
        ("A", 1, "TGT", 2, "news", 3),
        ("A", 1, "TGT", 80, "news#dup", 4),
        ("B", 0, "TGT", 3, "news", 5),
        ("B", 1, "TGT", 90, "news#incomplete", 6),
        ("B", 1, "BAD", 0, "news#incomplete#bad", 7),
        ("B", 2, "TGT", 100, "canary", 8),
    ]
    line = 'u,{},{},{},eng,jpn,{},{},False,"[{{""start_i"":8,""end_i"":11}}]",0.5,{}.5\n'
    with pytest.warns(InputWarning) as notices:
        assert means(write("r", "".join(line.format(*row) for row in rows))) == EXPECTED
    said = " ".join(str(notice.message) for notice in notices)
    for count, kind in (
        (1, "from the raters' tutorial"),
        (2, "fillers"),
        (1, "quality"),
        (1, "ratings that"),
    ):
        assert f"{count} of 9 rows are {kind}" in said


def test_a_workbook(mttune, write):
    book = openpyxl.Workbook()
    for row in (
        ["My ratings"],
        [],
        ["system", "segment", "score"],
        ["A", 0, 1],
        ["A", 1, 2.0],
        ["B", 0, "3"],
    ):
        book.active.append(row)
    book.save("r.xlsx")
    assert means("r.xlsx") == EXPECTED
    with pytest.raises(InputError, match="save it as CSV"):
        read_ratings(write("cut.xlsx", b"PK\x03\x04 and no more"))


@pytest.mark.parametrize("delimiter", ["\t", ","])
@given(texts=st.lists(cells, min_size=3, max_size=3))
def test_no_text_that_a_spreadsheet_quotes_costs_a_row(write, delimiter, texts):
    table = io.StringIO()
    rows = [("A", 0, texts[0], 1), ("A", 1, texts[1], 2), ("B", 0, texts[2], 3)]
    csv.writer(table, delimiter=delimiter, lineterminator="\n").writerows(
        [("system", "segment", "target", "score"), *rows]
    )
    assert means(write("r", table.getvalue())) == EXPECTED


@given(st.lists(st.text('ab" ,', max_size=5), min_size=3, max_size=3))
def test_nor_does_any_that_a_script_writes_as_it_is(write, texts):
    text = "system\tsegment\ttarget\tscore\nA\t0\t{}\t1\nA\t1\t{}\t2\nB\t0\t{}\t3\n".format(*texts)
    assert means(write("r", text)) == EXPECTED


@given(
    st.lists(
        st.sampled_from(
            [
                "system,",
                "score,",
                "segment,",
                "severity,",
                "doc,",
                "itemType,",
                "TGT,",
                "1,",
                "A,",
                "Major,",
                ",",
                '"',
                "\n",
                "\n",
            ]
        ),
        max_size=25,
    )
)
def test_any_table_is_read_or_refused(write, pieces):
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        assert len(read_ratings(write("r", "".join(pieces))).score) > 0


def test_the_published_mqm_errors_give_the_published_averages(data):
    errors = means(data / "published/mqm_ted_zhen.tsv.gz")
    with pytest.warns(InputWarning, match="no score"):
        averages = means(data / "published/mqm_ted_zhen.avg_seg_scores.tsv.gz")
    assert len(errors) == len(averages) == 15
    for system, by_segment in averages.items():
        assert errors[{"ref-A": "ref", "ref-B": "refB"}.get(system, system)] == pytest.approx(
            by_segment, abs=1e-6
        )


def test_the_other_published_ratings_load_as_they_are(data):
    folder = data / "published"
    with pytest.warns(InputWarning, match="1,261 of 7,241"):
        assert means(folder / "en-de.mqm.seg.score.gz")["AIRC"]["1"] == pytest.approx(-25.2)
    assert len(read_ratings(folder / "COMET-refA.seg.score.gz").score) == len(
        read_lines(folder / "COMET-refA.seg.score.gz")
    )
    with pytest.warns(InputWarning, match="144 of 1,201"):
        assert (
            len(read_ratings(folder / "WMT22.Appraise.SegLvlLivRef.20221031.filtered.csv.gz").score) == 1057
        )
    for path in data.glob("*/human.tsv*"):
        assert len(read_ratings(path).score) == len(read_lines(path)) - 1
