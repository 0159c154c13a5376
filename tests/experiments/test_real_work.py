"""Studies of the user's own lists: folds, other metrics, outside scores, and what is recommended."""

from pathlib import Path

import numpy as np
import pytest
import sacrebleu

import mttune as mt
from experiments.choosing.folds import assign_folds
from experiments.harness.findings import findings
from experiments.harness.summary import summarise

FILES = {
    "tune_lists": "tune.nbest.gz",
    "tune_references": "tune.ref0",
    "start": "start.weights",
    "whole": True,
}
TEST = {"test_lists": "test.nbest.gz", "test_references": "test.ref0"}


def run(dataset, *variants, **more):
    study = mt.Study({"seeds": [1], "dataset": [dataset], "variant": list(variants or [{}]), **more})
    results = mt.run_study(study, "out", workers=1)
    assert not results.unfinished, results.unfinished[0].error
    return results


def test_each_seed_draws_new_data_which_all_variants_share(write):
    results = run(
        {"sentences": 20}, {}, {"objective": "grounded"}, seeds=[1, 2], loop={"iterations": 1, "k": 5}
    )
    first, second, first_again, _ = (found.test_references for found in results.runs)
    assert first == first_again != second
    assert [found.tune for found in results.untuned] == [
        found.iterations[0].evaluation for found in results.runs[:2]
    ]
    same = run({"sentences": 20, "fresh_data": False}, seeds=[1, 2], loop={"iterations": 1, "k": 5})
    assert (same.runs[0].test_references == same.runs[1].test_references, len(same.untuned)) == (True, 1)


def test_folds_translate_each_sentence_by_weights_that_never_saw_it(sample):
    (found,) = run({**FILES, "folds": 2}, {"optimizer": "regression"}).runs
    pool = mt.read_pool("tune.nbest.gz", "tune.ref0")
    folds = assign_folds(pool, 2, seed=1)
    for fold in (0, 1):
        weights = mt.tune(pool.take_lists(np.flatnonzero(folds != fold)), optimizer="regression").weights
        held_out = np.array(mt.rerank("tune.nbest.gz", weights))[folds == fold]
        assert np.array(found.test_outputs)[folds == fold].tolist() == held_out.tolist()
    assert found.weights == mt.tune(pool, optimizer="regression", start="start.weights").weights


def test_the_tuned_metric_is_in_every_table_and_test(mttune, sample):
    results = run({**FILES, **TEST, "metric": "ter"}, {}, {"optimizer": "regression"})
    references = [mt.read_lines("test.ref0")]
    untuned, pro, regression = (
        sacrebleu.corpus_ter(found.test_outputs, references).score
        for found in (*results.untuned, *results.runs)
    )
    changes = {
        row["variant"]: row["difference"]
        for row in mttune.json("report", "out")["changes"]
        if row["figure"] == "ter"
    }
    assert changes == pytest.approx({"untuned": untuned - pro, "regression": regression - pro})
    assert mttune("report", "out", "--details").out.count("test TER") >= 3
    assert results.rows()[0]["test_score"] == pytest.approx(pro)


def test_outside_scores_and_added_features(mttune, sample, write):
    dataset = {
        "tune_lists": "tune.nbest.gz",
        "test_lists": "test.nbest.gz",
        "lower_is_better": True,
        "whole": True,
    }
    for part in ("tune", "test"):
        lists = mt.read_lists(f"{part}.nbest.gz")
        costs = np.random.default_rng(0).random(len(lists))
        dataset[f"{part}_scores"] = write(f"{part}.cost", "\n".join(map(str, costs)))
        dataset[f"{part}_features"] = {"qe": f"{part}.cost"}
    (found,) = run(dataset, {"optimizer": "regression"}).runs
    least = np.mean([costs[lists.sentences == sentence].min() for sentence in range(40)])
    assert (found.test.score, found.test.bleu) == (pytest.approx(least, abs=0.002), None)
    assert "changes the untuned test score by -0." in " ".join(mttune("report", "out").out.split())


def test_cased_scores_are_mteval_v13as_on_the_postprocessed_output(mttune, sample, write):
    raw = [f"{line.capitalize()}." for line in mt.read_lines("test.ref0")]
    dataset = {**FILES, **TEST, "test_raw_references": write("raw", "\n".join(raw)), "published": "iwslt"}
    results = run({**dataset, "postprocess": lambda line: f"{line.capitalize()}."})
    expected = sacrebleu.corpus_bleu(
        [f"{line.capitalize()}." for line in results.runs[0].test_outputs], [raw]
    )
    assert results.rows()[0]["test_cased_bleu"] == pytest.approx(expected.score)
    printed = mttune("report", "out", "--details").out
    assert f"{expected.score:.2f} / {expected.sys_len / expected.ref_len:.3f}" in printed
    assert "25.30 / 0.973" in printed


def test_the_baseline_competes_for_the_recommendation(sample):
    def advice(*ratios):
        (summary,) = summarise(run(FILES, *({"length_ratio": ratio} for ratio in ratios)))
        return findings(summary)[-1]

    assert advice(0.995, 1) == "No length fix is needed."
    assert advice(0.98, 0.95).startswith("No fix that was tried")
    assert "use pro:length_ratio=0.99:" in advice(0.95, 0.97, 0.99)


def test_tunes_warnings_reach_the_terminal_and_the_report(mttune, sample):
    run(FILES, {"length_ratio": 1.9})
    assert "cannot reach a length ratio of 1.9" in mttune("report", "out").err
    assert "decode again" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        ({**FILES, **TEST, "folds": 2}, "folds take the place"),
        ({**FILES, **TEST, "tune_features": {"qe": "x"}}, "test_features"),
        ({**FILES, "lower_is_better": True}, "needs the key tune_scores"),
        ({"like": "tune.nbest.gz"}, "needs the key like_references"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(dataset, message):
    with pytest.raises(mt.InputError, match=message):
        mt.Study({"dataset": [dataset], "variant": [{}]})
