"""The significance tests of a study."""

import numpy as np
import pytest
from scipy import stats

from experiments.harness.summary import findings
from tests.experiments.harness.made_up_runs import BASE, steady, summary_of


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
