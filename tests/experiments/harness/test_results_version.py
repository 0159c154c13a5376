"""Stored runs are reused for as long as RESULTS_VERSION stays, so results must not change under one version.

Small runs of every optimiser are compared with the figures in recorded_results.json. After a change that is
meant to alter results, raise RESULTS_VERSION in experiments/harness/study.py and record them again:

    python -m tests.experiments.harness.test_results_version
"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from experiments.harness.study import RESULTS_VERSION
from mttune import Simulation, Study, run_study
from objectives.metrics.by_name import METRICS
from tuning.method import OPTIMIZERS

RECORDED = Path(__file__).with_name("recorded_results.json")
# Another CPU or BLAS changes the last digits of a sum, and so where an iterative solver stops.
TOLERANCE = {"rel": 1e-4, "abs": 1e-4}
FIXES = [
    "unsmoothed",
    "grounded",
    "bp-smoothed",
    "unclipped",
    "scaled",
    "pseudo-corpus",
    "auto",
    "calibrated",
]
EACH_OPTIMIZER = [
    *({"optimizer": name} for name in OPTIMIZERS),
    *({"optimizer": name, "classic": True} for name in ("pro", "mira", "mert")),
]
OTHER_VARIANTS = [
    {"sweep": {"objective": FIXES}},
    {"optimizer": "mira", "objective": "bleu+1"},
    {"acceptance": "random", "interpolation": 0.5},
    {"length_ratio": 1.0},
    {"keep": "best", "guard": False},
]


def studies():
    """Each study's datasets and variants."""
    world = Simulation(sentences=16, test_sentences=16, sentence_length=10, references=2, sparse_features=5)
    replay = {"name": "replay", "start": world.start_weights}
    for part, (decoder, references) in (("tune", world.tuning_set()), ("test", world.test_set())):
        replay[f"{part}_lists"] = decoder.decode(world.start_weights, 20)
        replay[f"{part}_references"] = references
    simulator = {"name": "simulator", "sentences": 16, "test_sentences": 16}
    folds = {key: replay[key] for key in ("tune_lists", "tune_references")}
    folds.update(name="folds", folds=2, whole=True, consensus=["chrf"])
    folds["start"] = {**world.start_weights, "Consensus/chrf": 0.0}
    other_metrics = {"optimizer": "regression", "sweep": {"metric": sorted(METRICS.keys() - {"bleu"})}}
    return [
        ([simulator], EACH_OPTIMIZER + OTHER_VARIANTS),
        ([replay], [*EACH_OPTIMIZER, other_metrics]),
        ([folds], [{"optimizer": "regression"}]),
    ]


def figures_of(run):
    weights = np.concatenate([np.ravel(value) for _, value in sorted(run["weights"].items())])
    scores = [value for part in (run.tune, run.test) for value in (part.score, part.length_ratio)]
    return [float(f"{value:.7g}") for value in (*scores, len(run.iterations), *weights)]


def present_results():
    """For each run: its tuning and test score and length ratio, its number of iterations, and its weights."""
    found = {}
    for datasets, variants in studies():
        study = Study(
            {"seeds": [1], "loop": {"iterations": 2, "k": 10}, "dataset": datasets, "variant": variants}
        )
        with TemporaryDirectory() as folder:
            results = run_study(study, folder, workers=1)
        assert not results.unfinished, results.unfinished[0].error
        for run in (*results.untuned, *results.runs):
            found[f"{run.variant} on {run.dataset}"] = figures_of(run)
    return found


def changed_runs(recorded, runs):
    return [
        name for name in runs if name in recorded and runs[name] != pytest.approx(recorded[name], **TOLERANCE)
    ]


def record(path, version, runs):
    """Under the recorded version, runs can be added but the figures of the others stay as they are."""
    recorded = json.loads(path.read_text())
    if version < recorded["version"]:
        raise SystemExit(f"RESULTS_VERSION must not fall below {recorded['version']}")
    if version == recorded["version"]:
        if changed := changed_runs(recorded["runs"], runs):
            raise SystemExit(f"raise RESULTS_VERSION first, since these runs changed: {'; '.join(changed)}")
        runs = {name: recorded["runs"].get(name, figures) for name, figures in runs.items()}
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(figures)}" for name, figures in runs.items())
    path.write_text(f'{{"version": {version}, "runs": {{\n{lines}\n}}}}\n')


def test_results_are_those_recorded_for_this_version():
    recorded, runs = json.loads(RECORDED.read_text()), present_results()
    command = f"run `python -m {__name__}`"
    assert recorded["version"] == RESULTS_VERSION, command
    assert changed_runs(recorded["runs"], runs) == [], (
        f"if this is meant, raise RESULTS_VERSION and {command}"
    )
    assert runs.keys() == recorded["runs"].keys(), command


def test_other_figures_are_recorded_only_under_a_higher_version(tmp_path):
    path = tmp_path / "recorded.json"
    path.write_text('{"version": 2, "runs": {"pro": [1.0]}}')
    for version in (1, 2):
        with pytest.raises(SystemExit, match="RESULTS_VERSION"):
            record(path, version, {"pro": [1.001]})
    record(path, 2, {"pro": [1.000001], "new": [5.0]})
    assert json.loads(path.read_text()) == {"version": 2, "runs": {"pro": [1.0], "new": [5.0]}}
    record(path, 3, {"pro": [1.001]})
    assert json.loads(path.read_text()) == {"version": 3, "runs": {"pro": [1.001]}}


if __name__ == "__main__":
    record(RECORDED, RESULTS_VERSION, present_results())
