"""Outputs and references in NIST's SGML and WMT's XML."""

from pathlib import Path

import pytest

from mttune import (
    InputWarning,
    References,
    read_lines,
    score,
)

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
