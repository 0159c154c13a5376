import csv
from collections import Counter

import numpy as np
import pytest
from hypothesis import given

from experiments import Annotations, ErrorRate, Labelling, classify_errors
from experiments.judging.errors import trellis
from experiments.judging.errors.classes import PRECEDENCES
from objectives import InputError, References, read_lines, score
from objectives.text.texts import Texts
from tests.strategies import sentences


def analyse(reference, output, **labelling):
    return classify_errors([output], References.by_sentence([[reference]]), Labelling(**labelling))


def labels(side):
    return [{name: round(share, 2) for name, share in shares.items()} for _, shares in side.words(0)]


def test_the_papers_table_2():
    pair = "in some places rents will even rise", "in some places even grow rents"
    multi, single = analyse(*pair), analyse(*pair, labels="single")
    assert labels(multi.reference)[3:] == [
        {"reord": 1},
        {"lex": 0.5, "miss": 0.5},
        {"x": 0.25, "reord": 0.75},
        {"lex": 0.67, "miss": 0.33},
    ]
    assert labels(multi.hypothesis)[3:] == [
        {"x": 0.33, "reord": 0.67},
        {"lex": 0.75, "ext": 0.25},
        {"reord": 1},
    ]
    assert labels(single.hypothesis)[3:] == [{"reord": 1}, {"lex": 1}, {"reord": 1}]


def edges_of(reference, output):
    return trellis.operations(
        *Texts.of([reference]).words(), *Texts.of([output]).words(), np.empty(0, np.int64)
    )


def test_the_papers_table_1():
    reference_edges, hypothesis_edges = edges_of("let us see an example", "us see see an example")
    assert hypothesis_edges[1].tolist() == [
        1,
        1,
        1,
    ]  # the first "see": a match, a substitution and an insertion
    assert reference_edges[2].tolist() == [2, 0, 0]  # the reference's "see": two matches
    assert labels(analyse("let us see an example", "us see see an example").hypothesis)[1:3] == [
        {"x": 0.33, "reord": 0.67},
        {"x": 0.5, "ext": 0.5},
    ]


def paths(reference, output, r=0, h=0):
    """Every alignment, as a tuple of edges (from r, from h, dr, dh, operation)."""
    if (r, h) == (len(reference), len(output)):
        yield ()
    for dr, dh in ((1, 1), (1, 0), (0, 1)):
        if r + dr <= len(reference) and h + dh <= len(output):
            operation = int(reference[r] != output[h]) if dr == dh else 2
            yield from (
                ((r, h, dr, dh, operation), *rest) for rest in paths(reference, output, r + dr, h + dh)
            )


@given(sentences("abc", 1, 5), sentences("abc", 0, 5))
def test_edges_equal_path_enumeration_and_fractions_sum_to_one(reference, output):
    costs = {path: sum(edge[-1] > 0 for edge in path) for path in paths(reference.split(), output.split())}
    distance = min(costs.values())
    expected = np.zeros((len(reference.split()), 3)), np.zeros((len(output.split()), 3))
    for r, h, dr, dh, operation in {
        edge for path, cost in costs.items() if cost == distance for edge in path
    }:
        expected[0][r : r + dr, operation] += 1
        expected[1][h : h + dh, operation] += 1
    assert all(map(np.array_equal, edges_of(reference, output), expected))
    for settings in ({}, *({"labels": "single", "precedence": order} for order in PRECEDENCES)):
        analysis = analyse(reference, output, **settings)
        assert analysis.edits[0] == distance
        assert np.allclose(np.vstack((analysis.reference.labels, analysis.hypothesis.labels)).sum(axis=1), 1)
    absent = Counter(reference.split()) - Counter(output.split())
    assert analysis.rate("rper") == pytest.approx(100 * absent.total() / len(reference.split()))


def test_the_precedence_picks_the_alignment():
    assert labels(analyse("a b", "c", labels="single", precedence="sub,del,ins").reference) == [
        {"miss": 1},
        {"lex": 1},
    ]
    assert labels(analyse("a b", "c", labels="single", precedence="del,sub,ins").reference) == [
        {"lex": 1},
        {"miss": 1},
    ]


def test_astronomically_many_paths_are_no_trouble():
    analysis = analyse("a " * 500, "a " * 250)  # about 10^149 optimal alignments
    assert (analysis.edits[0], analysis.hypothesis.counts[0, 0]) == (250, 250)


def test_the_closest_reference_by_wer_is_used():
    analysis = classify_errors(["a b"], References.by_sentence([["x", "a b c d e", "a y"]]))
    assert (analysis.reference.texts[0], analysis.rate("wer")) == ("a y", 50)


def test_inflection_needs_base_forms():
    assert (
        analyse("two mice", "two mouse").rate("lex"),
        analyse("two mice", "two mouse").inflection_measured,
    ) == (50, False)
    assert analyse("two mice", "two mouse", language="en").rate("infl") == 50
    with pytest.raises(InputError, match="no language 'xx'"):
        analyse("a", "a", language="xx")
    with pytest.raises(InputError, match="line 1: 1 items for 2 words"):
        classify_errors(
            ["a b"], References.by_file([["a"]]), base_forms=Annotations(["a"], References.by_file([["a"]]))
        )


def test_an_error_rate_is_a_metric_like_any_other():
    references = References.by_file([["a b c d", "e f"]])
    assert score(["a b", "e f g h"], references, ErrorRate("miss")).value == pytest.approx(100 * 2 / 6)
    assert score(["a b", "e f g h"], references, ErrorRate("ext")).segments.tolist() == [0, 50]


def test_the_command_gives_counts_words_and_tags(mttune, write):
    arguments = "errors", write("out.txt", "c\n"), "-r", write("ref.txt", "a b\n")
    (system,) = mttune.json(
        *arguments, "--words", "--hyp-pos", write("hp", "N\n"), "--ref-pos", write("rp", "V N\n")
    )["systems"]
    assert system["reference"] == {"x": 0, "infl": 0, "reord": 0, "miss": 1, "ext": 0, "lex": 1}
    assert system["segments"][0]["hypothesis_words"] == [{"word": "c", "labels": {"lex": 1}}]
    assert system["by_tag"]["reference"]["V"]["miss"] == 0.5
    assert mttune(*arguments, "--words").out.startswith("1::ref-err-cats: a~~miss:0.50+lex:0.50 b~~")
    assert "Inflection was not measured" in mttune(*arguments).out


def test_the_papers_evaluation_worked_by_hand(mttune, write):
    manual = "--hyp-labels", write("h", "x lex\n"), "--ref-labels", write("r", "x lex miss\n")
    found = mttune.json("errors", write("out", "k c\n"), "-r", write("ref", "k a b\n"), *manual)
    assert found["combinations"] == {"x": 40, "lex+miss": 40, "lex": 20}
    assert found["double_labels"] == {"lex+miss": {"even": 100, "first": 0, "second": 0}}
    assert [case["percent"] for case in found["information_and_noise"]] == [50, 50, 0, 0]
    assert found["correlations"]["both sides"]["multi"]["inter_class"] == pytest.approx(1)


@pytest.mark.parametrize("year", ["2011", "2018"])
def test_single_labels_reproduce_hjersons_example(mttune, data, year):
    stem = data / "hjerson-example" / year / "example"
    bases = "--hyp-base", f"{stem}.hyp.base", "--ref-base", f"{stem}.ref.base"
    ours = mttune("errors", f"{stem}.hyp", "-r", f"{stem}.ref", *bases, "--labels", "single", "--words").out
    assert ours == stem.with_name("rerun").joinpath("hjerson.cats").read_text()


def test_single_labels_and_their_correlations_equal_hjersons_on_terra(mttune, data):
    folder = data / "terra-de-en"
    common = (
        "-r",
        folder / "ref.txt",
        "--hyp-base",
        folder / "base/{name}.txt",
        "--ref-base",
        folder / "base/ref.txt",
        "--labels",
        "single",
    )
    systems = sorted(folder.glob("systems/*.txt"))
    for system in systems:
        assert (
            mttune("errors", system, *common, "--words").out
            == (folder / f"hjerson/{system.stem}.cats").read_text()
        )
    manual = (
        "--hyp-labels",
        folder / "labels/{name}.hyp.txt",
        "--ref-labels",
        folder / "labels/{name}.ref.txt",
    )
    found = mttune.json("errors", *systems, *common, *manual)["correlations"]
    rows = csv.DictReader(filter(None, read_lines(folder / "expected_correlations.tsv")), delimiter="\t")
    for counting, row in zip(("hypothesis side", "reference side", "both sides"), rows, strict=True):
        ours = found[counting]["single"]
        assert ours["inter_class"] == pytest.approx(float(row["interClass_mean"]), abs=1e-4)
        assert ours["inter_hyp"] == pytest.approx(
            {name: float(row[f"interHyp_{name}"]) for name in ours["inter_hyp"]}, abs=1e-4
        )
