"""A study's statistics and sentences, on made-up runs whose right answers are known."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from experiments.harness import records as groups
from experiments.harness.findings import findings
from experiments.harness.records import StoredDataset, StoredRun
from experiments.harness.results import StudyResults
from experiments.harness.summary import DatasetSummary
from mttune import Evaluation

both_directions = pytest.mark.parametrize("sign", [1, -1])


def summary_of(scores, ratios=None, sign=1, fresh_data=False, **testing):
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
    results = StudyResults(Path(), "", "base", [dataset], tuned, [], (), untuned, groups.Testing(**testing))
    return DatasetSummary(results, dataset)


def steady(*means):
    """Runs with no variance over test sets."""
    return np.repeat(np.array(means, float)[:, None], 5, axis=1)


BASE = steady(1, 1.1, 0.9)


@both_directions
def test_better_and_worse_variants_are_named_as_such(sign):
    scores = {"base": BASE, "good": BASE + 2, "best": BASE + 3, "same": BASE + 0.01, "bad": BASE - 2}
    said = " ".join(findings(summary_of(scores, sign=sign)))
    assert (
        f"Significantly better than base in test QE: best, good; best changes it by {3 * sign:+.2f}" in said
    )
    assert "Significantly worse: bad." in said


@both_directions
def test_the_recommendation_excludes_losers_and_not_winners(sign):
    scores = {"base": BASE, "winner": BASE + 2, "same": BASE, "loser": BASE - 2}
    ratios = {"base": 0.9, "winner": 0.98, "same": 0.95, "loser": 1}
    assert summary_of(scores, ratios, sign).recommended == "winner"


def test_holms_correction_is_on_by_default_and_reaches_every_output():
    scores = {"base": BASE, "near": BASE + 0.26, "same": BASE, "untuned": BASE - 0.26}
    alone = stats.ttest_ind(scores["near"][:, 0], BASE[:, 0]).pvalue
    assert 0.05 / 3 < alone < 0.05
    for settings, p, starred in (({}, 3 * alone, False), ({"holm": False}, alone, True)):
        summary = summary_of(scores, **settings)
        gain, said = summary.gains[0]["near"], " ".join(findings(summary))
        assert gain.p == pytest.approx(p)
        assert (gain.low > 0) == ("Significantly better" in said) == ("may be chance" not in said) == starred
        assert any({"base", "near"} <= set(c) for c in summary.measures[0].clustering.clusters) != starred


def test_fresh_data_get_the_paired_test_and_one_test_set_gets_welchs():
    base, other = [10, 20, 30], [11, 21.2, 30.9]
    scores = {"base": steady(*base), "other": steady(*other)}
    paired, welch = stats.ttest_rel(other, base), stats.ttest_ind(other, base, equal_var=False)
    assert summary_of(scores, fresh_data=True).gains[0]["other"].p == pytest.approx(paired.pvalue)
    assert summary_of(scores).gains[0]["other"].p == pytest.approx(welch.pvalue)


@pytest.mark.parametrize(("way", "fresh_data"), [("sample", False), ("sample", True), ("together", False)])
@pytest.mark.parametrize("holm", [False, True])
def test_stars_intervals_and_clusters_agree(way, fresh_data, holm):
    rng, stars = np.random.default_rng(0), []
    for sign in (1, -1) * 5:
        drawn = rng.normal(size=(4, 3, 20)) + rng.normal(0, 0.6, (4, 1, 1))
        scores = dict(zip(["a", "base", "c", "untuned"], drawn, strict=True))
        summary = summary_of(scores, None, sign, fresh_data, runs=way, holm=holm)
        clusters = summary.measures[0].clustering.clusters
        for variant, gain in summary.gains[0].items():
            stars.append(star := summary.is_significant(gain))
            assert gain.low < gain.difference < gain.high
            assert star != (gain.low <= 0 <= gain.high)
            assert star != any({"base", variant} <= set(cluster) for cluster in clusters)
    assert 0 < np.mean(stars) < 1
