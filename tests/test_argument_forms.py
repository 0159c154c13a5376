"""Every public function, with each ordinary form of each argument.

The forms of one kind of argument all hold the same content, so they must all give the same result.
"""

import inspect
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mttune as mt
from experiments.judging.systems import SystemReading
from objectives.text.references import TextReading
from tuning.pool.building import TargetReading

pytestmark = pytest.mark.filterwarnings("ignore::mttune.InputWarning")

SIMULATION = mt.Simulation.preset("talks", sentences=24, sentence_length=10)
DECODER, KNOWN = SIMULATION.tuning_set()
START = dict(SIMULATION.start_weights)
LISTS = DECODER.decode(SIMULATION.start_weights, 6)
NESTED = [[(candidate.text, candidate.features) for candidate in group] for group in LISTS.by_sentence()]
RECORDS = [{"id": candidate.sentence, "text": candidate.text, **candidate.features} for candidate in LISTS]
REFERENCES = [KNOWN[sentence][0] for sentence in range(len(KNOWN))]
OUTPUTS = {"a": [group[0][0] for group in NESTED], "b": [group[-1][0] for group in NESTED]}
RATINGS = [
    {
        "system": system,
        "segment": segment,
        "rater": "r",
        "criterion": "fluency",
        "score": segment % 3 + (system == "b"),
    }
    for system in OUTPUTS
    for segment in range(1, 25)
]
STUDY = {"seeds": [1, 2], "loop": {"iterations": 1, "k": 5}, "dataset": [{"sentences": 20}], "variant": [{}]}
STUDY_FILE = "seeds = [1, 2]\n[loop]\niterations = 1\nk = 5\n[[dataset]]\nsentences = 20\n[[variant]]\n"
CLUSTERS = [["a", "b"], ["c"]]


@pytest.fixture(scope="module", autouse=True)
def files(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("forms"))
        mt.write_lists("list.nbest", LISTS)
        mt.write_weights("start.weights", START)
        for name, lines in {"ref": REFERENCES, **OUTPUTS}.items():
            Path(f"{name}.txt").write_text("\n".join(lines) + "\n")
        pd.DataFrame({"reference": REFERENCES, **OUTPUTS}).to_csv("all.csv", index=False)
        pd.DataFrame(RATINGS).to_csv("ratings.csv", index=False)
        Path("study.toml").write_text(STUDY_FILE)
        Path("moses.ini").write_text("[feature]\nWordPenalty\n[weight]\nWordPenalty0= -1\n")
        mt.run_study({**STUDY, "dataset": [{"name": n, "sentences": 20} for n in "xy"]}, "stored", workers=1)
        yield


def paths(name):
    return [name, Path(name), Path(name).absolute()]


def collections(items):
    return [items, tuple(items), np.array(items), pd.Series(items), iter(items)]


def whole(number):
    return [number, np.int64(number), float(number)]


def truth(value):
    return [value, np.bool_(value), int(value)]


def settings(kind, **fields):
    return [kind(**fields), fields]


def lists():
    files = [*paths("list.nbest"), ["list.nbest"], Path().glob("*.nbest")]
    as_dicts = [[{"text": text, "features": features} for text, features in group] for group in NESTED]
    lines = Path("list.nbest").read_text().splitlines()
    return [LISTS, *files, NESTED, dict(enumerate(NESTED)), as_dicts, RECORDS, pd.DataFrame(RECORDS), lines]


def references():
    nested = [[REFERENCES], [[text] for text in REFERENCES], pd.DataFrame({"first": REFERENCES})]
    return [KNOWN, *paths("ref.txt"), ["ref.txt"], "all.csv:reference", *collections(REFERENCES), *nested]


def weights():
    return [SIMULATION.start_weights, START, pd.Series(START), *paths("start.weights")]


def output():
    return [*collections(OUTPUTS["a"]), *paths("a.txt"), "all.csv:a"]


def systems():
    by_path = {name: f"{name}.txt" for name in OUTPUTS}
    arrays = {name: np.array(lines) for name, lines in OUTPUTS.items()}
    return [OUTPUTS, arrays, pd.DataFrame(OUTPUTS), by_path, list(by_path.values())]


def ratings():
    return [*paths("ratings.csv"), RATINGS, pd.DataFrame(RATINGS)]


def stored():
    return [mt.open_results("stored"), *paths("stored")]


def clusters():
    return [mt.Clustering.from_clusters(CLUSTERS), CLUSTERS, (("a", "b"), ("c",)), [{"a", "b"}, {"c"}]]


def methods():
    return ["pro:grounded", mt.Method("pro", "grounded"), mt.Method(mt.Pro(), mt.BleuPlusOne(grounded=True))]


def metric():
    return ["chrf", "chrF", mt.Chrf()]


def several_metrics():
    return [["chrf"], ("chrf",), np.array(["chrf"]), "chrf", [mt.Chrf()]]


def options():
    return settings(mt.MetricOptions, lowercase=True)


def list_options():
    return settings(mt.ListOptions, length_feature=True)


def text_reading():
    return settings(TextReading, encoding="latin-1")


def target_reading():
    return settings(TargetReading, encoding="latin-1")


def encoding():
    return ["utf-8", "UTF8", None]


def progress():
    return [lambda done, total: None, None]


def held_out_set():
    return [(LISTS, KNOWN), ("list.nbest", "ref.txt"), [NESTED, REFERENCES]]


def consensus():
    return ["chrf", ["chrf"], mt.Consensus("chrf")]


def rows(result):
    return result.rows()


def text_of(name):
    return lambda _: Path(name).read_text()


def pool_figures(pool):
    return pool.features.names.columns, mt.evaluate(pool, START)


def names_of(study):
    return [(run.dataset.name, run.variant.name, run.method.seed, run.loop.k) for run in study.runs]


READING = {"options": options, "list_options": list_options, "reading": target_reading}
TUNING = {"lists": lists, "target": references, "start": weights, **READING}
RERANKING = {"lists": lists, "weights": weights, **READING}
JUDGING = {
    "outputs": systems,
    "references": references,
    "metrics": several_metrics,
    "settings": lambda: settings(mt.Significance, samples=100),
    "options": options,
    "reading": lambda: settings(SystemReading, encoding="latin-1"),
}
CHANGES = {"changes": lambda: [["loop.k=4"], "loop.k=4", {"loop.k": 4}, {"loop.k": np.int64(4)}]}

# Each call: the function, the forms of each argument, and what is compared of the result.
CALLS = [
    (
        mt.tune,
        {
            **TUNING,
            "method": methods,
            "seed": lambda: whole(3),
            "iterations": lambda: whole(2),
            "length_ratio": lambda: [1.0, 1, np.float32(1)],
            "progress": progress,
            "test": held_out_set,
        },
        rows,
    ),
    (
        mt.tune,
        {
            "lists": lambda: [LISTS],
            "target": lambda: [KNOWN],
            "optimizer": lambda: ["regression", mt.Regression(), mt.Method("regression")],
            "objective": lambda: ["bp-smoothed", mt.BleuPlusOne(offset=1)],
            "consensus": consensus,
            "test": lambda: [LISTS],
            "held_out": lambda: [{"test_references": form} for form in references()],
        },
        rows,
    ),
    (mt.tune, {"lists": lambda: [LISTS], "target": lambda: [KNOWN], "metric": metric}, rows),
    (
        mt.choose,
        {
            **TUNING,
            "variants": lambda: [
                ["regression"],
                "regression",
                ("regression",),
                {"regression": "regression"},
            ],
            "folds": lambda: whole(2),
            "seed": lambda: whole(3),
            "progress": progress,
            "test": held_out_set,
        },
        rows,
    ),
    (
        mt.choose,
        {
            "lists": lambda: [LISTS],
            "target": lambda: [KNOWN],
            "variants": lambda: ["regression"],
            "metric": metric,
            "consensus": consensus,
            "test": lambda: [LISTS],
            "held_out": lambda: [{"test_references": KNOWN}, {"test_references": "ref.txt"}],
        },
        rows,
    ),
    (
        mt.length_curve,
        {
            **TUNING,
            "objectives": lambda: [["scaled"], "scaled", [mt.BleuPlusOne(scaled=True)]],
            "seed": lambda: whole(3),
        },
        rows,
    ),
    (mt.build_pool, {**TUNING, "metric": metric}, pool_figures),
    (
        mt.read_pool,
        {"paths": lists, "target": references, "start": weights, "metric": metric, **READING},
        pool_figures,
    ),
    (
        mt.evaluate,
        {"pool": lists, "weights": weights, "target": references, "metric": metric, **READING},
        repr,
    ),
    *((function, {**RERANKING, "consensus": consensus}, list) for function in (mt.rerank, mt.winners)),
    *((f, {"lists": lists, "oracle": references, "metric": metric}, list) for f in (mt.rerank, mt.winners)),
    (
        mt.read_lists,
        {"paths": lists, "options": list_options, "metric_options": options},
        lambda x: list(x.texts),
    ),
    (
        mt.write_lists,
        {"path": lambda: paths("out"), "lists": lists, "totals": lambda: collections(range(len(LISTS)))},
        text_of("out"),
    ),
    (mt.read_weights, {"path": lambda: paths("start.weights"), "encoding": encoding}, dict),
    (
        mt.write_weights,
        {
            "path": lambda: paths("w"),
            "weights": lambda: weights()[:3],
            "form": lambda: ["json", np.str_("json")],
        },
        text_of("w"),
    ),
    (mt.read_lines, {"path": lambda: paths("a.txt"), "encoding": encoding}, list),
    (
        mt.lists_from_systems,
        {"outputs": systems, "encoding": encoding, "keys": lambda: [None]},
        lambda found: (list(found.texts), found.features.names.columns),
    ),
    (
        mt.imitate,
        {
            "lists": lists,
            "references": references,
            "weights": weights,
            "options": options,
            "list_options": list_options,
            "reading": text_reading,
            "members": lambda: whole(2),
            "rounds": lambda: whole(1),
            "progress": progress,
        },
        lambda imitation: imitation.real,
    ),
    (
        mt.moses_decoder,
        {
            "binary": lambda: ["true", Path("true")],
            "config": lambda: paths("moses.ini"),
            "source": lambda: paths("a.txt"),
            "folder": lambda: paths("decoding"),
            "flags": lambda: [["-threads", "2"], ("-threads", "2"), "-threads 2"],
        },
        lambda pair: (list(pair[0].command)[-2:], dict(pair[1])),
    ),
    (
        mt.score,
        {
            "outputs": output,
            "references": references,
            "metric": metric,
            "options": options,
            "reading": text_reading,
        },
        lambda score: score.value,
    ),
    (mt.score, {"outputs": systems, "references": references}, rows),
    (
        mt.classify_errors,
        {
            "outputs": output,
            "references": references,
            "labelling": lambda: settings(mt.Labelling, labels="single"),
            "base_forms": lambda: [mt.Annotations(OUTPUTS["a"], KNOWN), mt.Annotations("a.txt", REFERENCES)],
            "reading": text_reading,
        },
        rows,
    ),
    (mt.compare, JUDGING, rows),
    (
        mt.measure_agreement,
        {
            **JUDGING,
            "ratings": lambda: [mt.read_ratings("ratings.csv"), *ratings()],
            "criteria": lambda: [["fluency"], "fluency", None],
            "raw": lambda: truth(True),
            "ranks": lambda: truth(False),
        },
        rows,
    ),
    (
        mt.read_ratings,
        {
            "path": ratings,
            "encoding": encoding,
            "decimal_comma": lambda: truth(False),
            "columns": lambda: [{"system": "system"}, {"system": 1}, None],
            "ignore_field": lambda: [(), [], None],
        },
        rows,
    ),
    (mt.ordered_rand, {"one": clusters, "other": lambda: [[["a"], ["b", "c"]]]}, float),
    (mt.load_study, {"source": lambda: paths("study.toml"), "encoding": encoding, **CHANGES}, names_of),
    (
        mt.run_study,
        {
            "study": lambda: [mt.Study(STUDY), STUDY, *paths("study.toml")],
            "folder": lambda: paths("runs"),
            "workers": lambda: whole(1),
            "scheduler": lambda: [None],
            "progress": progress,
        },
        lambda results: results.run_rows(),
    ),
    (
        mt.run_study,
        {"study": lambda: ["study.toml"], "workers": lambda: [1], **CHANGES},
        lambda r: r.run_rows(),
    ),
    (mt.open_results, {"folder": lambda: paths("stored")}, lambda results: results.run_rows()),
    (mt.across_datasets, {"results": stored}, repr),
    (
        mt.write_study_outputs,
        {"results": lambda: stored()[:2], "columns": lambda: ["test_bleu"]},
        lambda tables: list(map(str, tables)),
    ),
    (
        mt.tables,
        {
            "result": stored,
            "columns": lambda: [*collections(["test_bleu", "change"]), "test_bleu,change"],
            "details": lambda: truth(False),
        },
        str,
    ),
    (mt.figures, {"result": stored}, list),
    (
        mt.figures,
        {
            "result": lambda: [mt.compare(OUTPUTS, KNOWN, samples=100)],
            "pair": lambda: collections(["b", "a"]),
        },
        list,
    ),
]
# The tests of downloads call these, with a server of their own.
TESTED_WITH_A_SERVER = {"fetch_data", "public_runs"}
each_call = pytest.mark.parametrize(
    ("function", "forms", "summary"), CALLS, ids=[function.__name__ for function, *_ in CALLS]
)


@pytest.fixture(autouse=True)
def small_imitations(monkeypatch):
    monkeypatch.setattr("tuning.decoders.simulator.imitation._WORDS_SIMULATED", 1)
    monkeypatch.setattr("tuning.decoders.simulator.imitation.thread_count", lambda: 1)


@pytest.fixture(autouse=True)
def cheap_reports(monkeypatch, unrendered):
    monkeypatch.setattr("experiments.bias.peaks._RESAMPLES", 10)


def first_forms(forms):
    return {name: make()[0] for name, make in forms.items()}


def test_the_calls_cover_every_argument_of_every_public_function():
    called = {(function.__name__, name) for function, forms, _ in CALLS for name in forms}
    functions = [name for name in mt.__all__ if inspect.isfunction(getattr(mt, name))]
    assert called == {
        (name, parameter)
        for name in set(functions) - TESTED_WITH_A_SERVER
        for parameter in inspect.signature(getattr(mt, name)).parameters
    }


@each_call
def test_every_form_gives_the_same_result(function, forms, summary):
    expected = summary(function(**first_forms(forms)))
    for name, make in forms.items():
        for number, form in enumerate(make()[1:], 1):
            assert summary(function(**first_forms(forms) | {name: form})) == expected, (name, number)


@each_call
def test_a_meaningless_argument_gets_an_input_error(function, forms, summary):
    for name in forms:
        with pytest.raises(mt.InputError):
            function(**first_forms(forms) | {name: object()})


@each_call
def test_no_misplaced_argument_ends_in_another_kind_of_error(function, forms, summary):
    """Some of these values are right for some arguments, so a result is allowed too."""
    for name in forms:
        for value in (-2.5, [object()], {"x": object()}):
            with suppress(mt.InputError):
                function(**first_forms(forms) | {name: value})
