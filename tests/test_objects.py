"""The public objects in a script or a notebook."""

import re
import warnings
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import mttune as mt
from tests.released.surface import examples

LISTS = mt.KBestLists.from_candidates(
    [
        [("a b c d", {"LM": -1, "TM": [1, 2], "rare_x": 5}), ("a <b>", {"LM": -2, "TM": [3, 4]})],
        [("e", {"LM": -3, "TM": [5, 6]})],
    ]
)


@pytest.fixture(scope="module")
def things(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.chdir(tmp_path_factory.mktemp("examples"))
        found = examples()
        return {**found, "choice": mt.choose(found["pool"], variants=["regression"])}


class Cells(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


@pytest.mark.parametrize("name", mt.__all__)
def test_every_public_name_has_a_docstring_of_its_own(name):
    text = getattr(mt, name).__doc__
    assert text
    assert not text.startswith(f"{name}(")  # what a dataclass makes up


def test_every_public_object_has_a_short_repr(things):
    many = mt.Weights({f"sparse_{n}": n / 7 for n in range(1000)})
    shown = [*things.values(), many, things["results"].runs[0], things["results"].datasets[0]]
    shown += [mt.Replay(LISTS), LISTS[0], mt.Fit(np.zeros(999)), mt.Context(mt.Bleu(), (np.ones(9),) * 99)]
    shown += [mt.Annotations(["a"] * 999, things["references"]), mt.BleuCounts.of(things["pool"].counts)]
    shown += [mt.CommandDecoder(["decode", "{weights}"], "source", "folder"), mt.InputError("no")]
    shown += [mt.Winner(0, 1, "a", "text"), mt.Imitation(mt.Simulation(), {}, {})]
    shown += [
        mt.across_datasets(things["results"]),
        mt.length_curve(things["pool"]),
        *mt.public_runs().values(),
    ]
    shown += [mt.RunFiles(Path("run"), [Path(f"run/list{n}") for n in range(25)], Path("ref"), Path("start"))]
    for name in set(mt.__all__) - {type(thing).__name__ for thing in shown}:
        kind = getattr(mt, name)
        if isinstance(kind, type) and not getattr(kind, "__abstractmethods__", None):
            shown.append(kind())
    for thing in shown:
        assert len(repr(thing)) < 250, type(thing)
        assert not re.search(r" at 0x|\n|array\(", repr(thing)), type(thing)


def test_settings_show_only_what_was_changed():
    assert repr(mt.Method(mt.Pro(pairs=20), "auto")) == "Method(optimizer=Pro(pairs=20), objective='auto')"


@pytest.mark.parametrize(
    "name",
    [
        "result",
        "result.weights",
        "loop",
        "results",
        "comparison",
        "agreement",
        "errors",
        "ratings",
        "lists",
        "choice",
    ],
)
def test_results_give_plain_rows_and_a_table_of_them(things, name):
    rows, table = things[name].rows(), Cells(things[name]._repr_html_())
    assert all(isinstance(value, str | int | float | None) for row in rows for value in row.values())
    assert table.tags == {"table", "caption", "tr", "th", "td"}
    assert {next(iter(rows[0])), str(next(iter(rows[0].values())))} <= set(table.texts)


def test_rows_hold_the_objects_own_figures(things):
    result, comparison = things["result"], things["comparison"]
    assert [row["bleu"] for row in result.rows()] == [
        result.before.bleu,
        result.after.bleu,
        result.oracle.bleu,
    ]
    assert comparison.rows()[0]["score"] == things["score"].value
    assert comparison.pair_rows()[0]["p"] == comparison.metrics["bleu"].pairs[0].p


def test_users_text_stays_text_in_a_notebook():
    table = Cells(LISTS._repr_html_())
    assert "a <b>" in table.texts
    assert "b" not in table.tags


def test_lists_can_be_indexed_and_iterated():
    assert LISTS[0] == (0, "a b c d", {"LM": -1, "TM": [1, 2], "rare_x": 5})
    assert LISTS[-1] == LISTS[np.int64(2)] == mt.Candidate(1, "e", {"LM": -3, "TM": [5, 6]})
    assert list(LISTS[1:]) == list(LISTS[[1, 2]]) == list(LISTS)[1:]
    assert list(LISTS[LISTS.sentences == 1].texts) == ["e"]
    assert [list(part.texts) for part in LISTS[::-1].by_sentence()] == [["a <b>", "a b c d"], ["e"]]
    assert LISTS.rows()[2] == {"sentence": 1, "text": "e", "LM": -3, "TM_0": 5, "TM_1": 6}
    with pytest.raises(IndexError):
        LISTS[3]


def test_bleus_columns_have_names():
    counts = mt.Bleu().count(["a b c x"], mt.References.by_sentence([["a b c d e"]]))
    named = mt.BleuCounts.of(counts)
    assert (named.matches.tolist(), named.totals.tolist()) == ([[3, 2, 1, 0]], [[4, 3, 2, 1]])
    assert (named.length.tolist(), named.reference_length.tolist()) == ([4], [5])
    assert counts[0, mt.Bleu.columns.index("m2")] == 2


def test_paths_stand_for_lists_references_weights_and_outputs(sample, write):
    lists, references = mt.read_lists("tune.nbest.gz"), mt.References.from_files("tune.ref0")
    expected = mt.tune(lists, references, start=mt.read_weights("start.weights"))
    for given in (
        ("tune.nbest.gz", "tune.ref"),
        ([Path("tune.nbest.gz")], ["tune.ref0"]),
        (lists, Path("tune")),
    ):
        assert mt.tune(*given, start="start.weights").weights == expected.weights
    outputs = mt.rerank("tune.nbest.gz", "start.weights")
    assert outputs == mt.rerank(lists, mt.read_weights("start.weights"))
    file = Path(write("out", "\n".join(outputs)))
    assert mt.score(file, "tune.ref0").value == mt.score(outputs, references).value
    assert mt.compare({"a": file}, "tune.ref0").rows() == mt.compare({"a": outputs}, references).rows()
    assert mt.classify_errors(file, "tune.ref0").rows() == mt.classify_errors(outputs, references).rows()
    looped = mt.Loop(1).run((mt.Replay("tune.nbest.gz"), "tune.ref0"), "start.weights")
    assert looped.iterations[0].evaluation == expected.before


def test_sentences_are_not_taken_for_paths(write):
    for references in (["a b c d"], "a b c d"):
        assert mt.score(["a b c d"], references).value == pytest.approx(100)
    assert mt.score(["word"], ["word"], "wer").value == 0
    with pytest.raises(mt.InputError, match=r"cannot read absent\.ref"):
        mt.score(["a b"], "absent.ref")


def test_a_stored_run_is_typed_and_still_a_dict(things):
    (run,) = things["results"].runs
    assert (run.tune.bleu, run.test.length_ratio) == (run["tune"]["bleu"], run["test"]["length_ratio"])
    assert run.weights == run.iterations[run["kept_iteration"]].weights == mt.Weights(run["weights"])
    assert isinstance(run, dict)


def test_each_figure_is_available_alone(things):
    for result in (things["results"], things["comparison"], things["agreement"], {"a": things["errors"]}):
        found = mt.figures(result)
        assert found
        assert all(isinstance(figure, Figure) and figure.axes for figure in found.values())
    figure = mt.figures(things["results"])["ratio-by-objective"]
    assert figure.axes[0].lines[0].get_xdata()[0] == things["results"].runs[0].tune.length_ratio
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_each_reader_sees_a_setting_in_their_own_spelling(mttune, write):
    write("list", "1 ||| a ||| F= 1\n1 ||| b ||| F= 2\n")
    write("ref", "a\n")
    write("s.toml", '[[dataset]]\ntune_lists = "list"\ntune_references = "ref"\n[[variant]]\n')
    with pytest.raises(mt.InputError, match="pass first_id=1"):
        mt.tune("list", "ref")
    assert "pass --first-id 1" in mttune.refuses("tune", "list", "-r", "ref", "-o", "w")
    assert "pass first_id = 1" in mttune.refuses("experiment", "s.toml")
