"""Small studies that the tests of the harness share."""

from pathlib import Path

import mttune as mt

STUDY = """
seeds = [1, 2]
[loop]
iterations = 2
k = 20
[[dataset]]
name = "=small"
sentences = 40
[[variant]]
sweep = { objective = ["bleu+1", "unclipped"] }
[[variant]]
optimizer = "mira"
epochs = 5
"""
TINY = "seeds = [1, 2]\n[loop]\niterations = 1\nk = 5\n[[dataset]]\nsentences = 20\n[[variant]]\n"
FILES = {
    "tune_lists": "tune.nbest.gz",
    "tune_references": "tune.ref0",
    "start": "start.weights",
    "whole": True,
}
TEST = {"test_lists": "test.nbest.gz", "test_references": "test.ref0"}
MINE = '''
import numpy as np
from sklearn.svm import LinearSVC

import mttune as mt

BONUS = 0.5
WORLD = mt.Simulation(sentences=20)


def bonus(counts):
    return BONUS * mt.BleuCounts.of(counts).length / 10


def wordy(counts, context):
    """BLEU+1 with a bonus for each word."""
    return mt.BleuPlusOne().gains(counts, context) + bonus(counts)


def terse(counts, context):
    return -counts[:, 1] / 10


def recall(hypothesis, references):
    return len(set(hypothesis.split()) & set(references[0].split())) / len(set(references[0].split()))


def first_only(problem, rng):
    return np.eye(len(problem.start))[0]


def decode(weights, k):
    return WORLD.tuning_set()[0].decode(weights, k)


def translate(source, weights, k):
    assert len(source) == 20
    return decode(weights, k)


svm = LinearSVC(fit_intercept=False, random_state=0)
'''
HEAD = (
    "seeds = [1]\n[loop]\niterations = 2\nk = 10\nguard = false\n[[dataset]]\nsentences = 30\n[[variant]]\n"
)
OWN_PARTS = HEAD + "".join(
    f'[[variant]]\n{key} = "mine.py:{name}"\n'
    for key, name in [
        ("objective", "wordy"),
        ("objective", "terse"),
        ("metric", "recall"),
        ("optimizer", "first_only"),
        ("ranker", "svm"),
    ]
)
SMALL = {"seeds": [1], "loop": {"iterations": 2, "k": 10, "guard": False}, "dataset": [{"sentences": 30}]}


def run_on(dataset, *variants, **more):
    study = mt.Study({"seeds": [1], "dataset": [dataset], "variant": list(variants or [{}]), **more})
    results = mt.run_study(study, "out", workers=1)
    assert not results.unfinished, results.unfinished[0].error
    return results


def stop_drawing(monkeypatch):
    """Leave the figures out of later reports. Drawing takes most of a report's time."""
    for name in ("study_drawings", "across_drawings", "error_drawings"):
        monkeypatch.setattr(f"experiments.reports.study_output.{name}", lambda results: {})


def stored_runs(folder="out"):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder).glob("runs/*.json")}


def keys_by_variant(results):
    assert not results.unfinished, results.unfinished[0].error
    return {run.variant: run.key for run in results.runs}
