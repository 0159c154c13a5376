"""A study's findings and its recommendation."""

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
