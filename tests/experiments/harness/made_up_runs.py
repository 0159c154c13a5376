"""Summaries of made-up runs, whose right statistics are known."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from experiments.harness.results import StoredDataset, StoredRun, StudyResults, StudySignificance
from experiments.harness.summary import DatasetSummary
from mttune import Evaluation

both_directions = pytest.mark.parametrize("sign", [1, -1])


def summary_of(scores, ratios=None, sign=1, fresh_data=False, tables=(), **testing):
    """scores[variant] is (seeds, segments), and the baseline is `base`."""
    metric = {"name": "qe", "label": "QE", "higher_is_better": sign > 0, "digits": 2, "kind": "given"}
    dataset = StoredDataset(
        name="d", simulated=False, published=None, text_options={}, metrics=[metric], fresh_data=fresh_data
    )
    runs = []
    for variant, by_seed in scores.items():
        for seed, segments in enumerate(by_seed):
            ratio = (ratios or {}).get(variant, 1)
            figures = {field.name: 0 for field in fields(Evaluation)} | {"length_ratio": ratio}
            run = StoredRun(key=f"{variant}{seed}", dataset="d", variant=variant, seed=seed)
            run.update(tune=figures, test=figures, test_scores=sign * np.asarray(segments))
            runs.append(run)
    untuned = [run for run in runs if run.variant == "untuned"]
    tuned = [run for run in runs if run.variant != "untuned"]
    results = StudyResults(
        Path(), "", "base", [dataset], tuned, [], tables, untuned, StudySignificance(**testing)
    )
    return DatasetSummary(results, dataset)


def steady(*means):
    """Runs with no variance over test sets."""
    return np.repeat(np.array(means, float)[:, None], 5, axis=1)


BASE = steady(1, 1.1, 0.9)
