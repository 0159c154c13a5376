"""A study's findings and its recommendation."""

import pytest
from scipy import stats

from experiments.harness.results import Group
from experiments.harness.summary import findings, summarise
from tests.experiments.harness.made_up_runs import BASE, both_directions, summary_of
from tests.experiments.harness.studies import FILES, run_on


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


def test_the_baseline_competes_for_the_recommendation(sample):
    def advice(*ratios):
        (summary,) = summarise(run_on(FILES, *({"length_ratio": ratio} for ratio in ratios)))
        return findings(summary)[-1]

    assert advice(0.995, 1) == "No length fix is needed."
    assert advice(0.98, 0.95).startswith("No fix that was tried")
    assert "use pro:length_ratio=0.99:" in advice(0.95, 0.97, 0.99)


@pytest.mark.parametrize(
    ("ratio", "amount"), [(0.95, "5.0% less than"), (1.02, "2.0% more than"), (0.995, "about as much as")]
)
def test_the_baselines_length_is_put_in_words(ratio, amount):
    said = findings(summary_of({"base": BASE}, {"base": ratio}))[0]
    assert said == f"On the tuning set, base writes {amount} the references (length ratio {ratio:.3f})."


def test_the_gain_from_tuning_is_the_baseline_minus_the_start_weights():
    summary = summary_of({"base": BASE, "untuned": BASE - 2})
    low, high = stats.ttest_ind(BASE[:, 0], BASE[:, 0] - 2).confidence_interval()
    detectable = summary.gains[0]["untuned"].least_detectable
    assert findings(summary)[1:] == [
        f"Tuning with base changes the untuned test score by +2.00 QE (interval {low:+.2f} to {high:+.2f}).",
        f"The smallest change that the study detects with 80% power is {detectable:.2f} QE.",
        "No length fix is needed.",
    ]


@both_directions
def test_worse_variants_are_listed_from_the_worst(sign):
    said = findings(summary_of({"base": BASE, "bad": BASE - 2, "a,b": BASE - 3}, sign=sign))
    assert said[2:4] == [
        "No variant is significantly better than base in test QE.",
        "Significantly worse: 'a,b', bad.",
    ]


def test_a_loss_that_may_be_chance_does_not_exclude_a_fix():
    assert summary_of({"base": BASE, "fix": BASE - 0.01}, {"base": 0.9, "fix": 1}).recommended == "fix"


def test_too_long_is_as_far_from_right_as_too_short():
    ratios = {"base": 1.1, "short": 0.8, "long": 1.05}
    assert summary_of(dict.fromkeys(ratios, BASE), ratios).recommended == "long"


def test_only_the_tables_of_fixes_are_recommended_from():
    ratios = {"base": 0.9, "fix": 0.95, "other": 1, "unlisted": 1}
    tables = [Group("fixes", ("fix", "unfinished"), fixes=True), Group("others", ("other",))]
    summary = summary_of(dict.fromkeys(ratios, BASE), ratios, tables=tables)
    assert summary.recommended == "fix"
    assert [group.variants for group in summary.groups] == [("fix",), ("other",), ("unlisted",)]


def test_the_studys_alpha_decides_what_is_significant():
    scores = {"base": BASE, "near": BASE + 0.26}  # p is 0.033
    for alpha, is_better in ((0.05, True), (0.01, False)):
        assert ("Significantly better" in " ".join(findings(summary_of(scores, alpha=alpha)))) == is_better


def test_the_change_in_length_is_that_of_the_test_ratios(write):
    results = run_on({"sentences": 20}, {}, {"length_ratio": 1.1}, loop={"iterations": 1, "k": 10})
    plain, longer = (run.test.length_ratio for run in results.runs)
    (summary,) = summarise(results)
    assert summary.length_gains["pro:length_ratio=1.1"].difference == pytest.approx(longer - plain)
    assert longer > plain


def test_the_variants_are_sorted_into_right_short_and_long():
    ratios = {"base": 0.9, "long": 1.02, "short": 0.98, "right": 1.005, "also": 0.995}
    said = findings(summary_of(dict.fromkeys(ratios, BASE), ratios))
    assert said[1:4] == [
        "Within 1% of the right length: right, also.",
        "Too short: short.",
        "Too long: long.",
    ]


@pytest.mark.parametrize(("preset", "calibrated"), [("talks", False)])
def test_the_miss_of_the_published_ratios_leaves_plain_pro_out(write, preset, calibrated):
    dataset = {"sentences": 20, "preset": preset, "published": "iwslt-reversed"}
    variants = {}, {"objective": "grounded"}, {"objective": "scaled"}
    results = run_on(dataset, *variants, loop={"iterations": 1, "k": 10})
    _, grounded, scaled = (run.tune.length_ratio for run in results.runs)
    note = summarise(results)[0].published_note
    assert f"by {(abs(grounded - 0.967) + abs(scaled - 0.972)) / 2:.3f} on average" in note
    assert ("predictions" in note) == calibrated
