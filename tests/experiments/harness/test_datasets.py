"""Each kind of dataset: simulated, replayed, and from an outside decoder."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest
import sacrebleu

import mttune as mt
from experiments.choosing.folds import assign_folds
from experiments.data import manifest
from mttune import Loop, evaluate, load_study, read_pool, rerank, run_study
from tests import fake_moses
from tests.experiments.harness.studies import FILES, TEST, run_on, stored_runs


def test_each_seed_draws_new_data_which_all_variants_share(write):
    results = run_on(
        {"sentences": 20}, {}, {"objective": "grounded"}, seeds=[1, 2], loop={"iterations": 1, "k": 5}
    )
    first, second, first_again, _ = (found.test_references for found in results.runs)
    assert first == first_again != second
    assert [found.tune for found in results.untuned] == [
        found.iterations[0].evaluation for found in results.runs[:2]
    ]
    same = run_on({"sentences": 20, "fresh_data": False}, seeds=[1, 2], loop={"iterations": 1, "k": 5})
    assert (same.runs[0].test_references == same.runs[1].test_references, len(same.untuned)) == (True, 1)


def test_replay_follows_the_contents_of_its_files(sample, write):
    files = 'tune_lists = "../tune.nbest.gz"\ntune_references = "../tune.ref"\n'
    files += 'test_lists = "../test.nbest.gz"\ntest_references = "../test.ref"'
    study = write(
        "studies/real.toml",
        f"seeds = [1]\n[[dataset]]\n{files}\nwhole = true\nsweep = "
        f"{{ reverse = [false, true] }}\n[[variant]]\n",
    )
    forward, backward = run_study(study, "out", workers=1).runs
    assert forward.test_outputs == rerank("test.nbest.gz", forward.weights)
    assert backward.test_outputs == rerank("tune.nbest.gz", backward.weights)
    assert backward.tune == evaluate(read_pool("test.nbest.gz", "test.ref"), backward.weights)
    write("tune.ref0", "changed " + Path("tune.ref0").read_text())
    run_study(study, "out", workers=1)
    assert len(stored_runs()) == 4


def test_a_work_folder_stands_for_the_lists_in_it(sample):
    Path("work").mkdir()
    shutil.copy("tune.nbest.gz", "work/run1.best100.out.gz")
    by_file, by_folder = (
        run_on({**FILES, "tune_lists": lists}, {"optimizer": "regression"}).runs[0]
        for lists in ("tune.nbest.gz", "work")
    )
    assert by_folder.weights == by_file.weights


def test_folds_translate_each_sentence_by_weights_that_never_saw_it(sample):
    (found,) = run_on({**FILES, "folds": 2}, {"optimizer": "regression"}).runs
    pool = mt.read_pool("tune.nbest.gz", "tune.ref0")
    folds = assign_folds(pool, 2, seed=1)
    for fold in (0, 1):
        weights = mt.tune(pool.take_lists(np.flatnonzero(folds != fold)), optimizer="regression").weights
        held_out = np.array(mt.rerank("tune.nbest.gz", weights))[folds == fold]
        assert np.array(found.test_outputs)[folds == fold].tolist() == held_out.tolist()
    assert found.weights == mt.tune(pool, optimizer="regression", start="start.weights").weights


@pytest.mark.parametrize("method", [{}, {"objective": "pseudo-corpus"}, {"metric": "ter"}])
def test_without_a_loop_a_run_is_tune_and_rerank(sample, method):
    dataset = {key: value for key, value in FILES.items() if key != "whole"} | {"loop": False}
    found = run_on({**dataset, "folds": 2}, {"optimizer": "regression"}, {"name": "it", **method}).runs[1]
    pool = mt.read_pool("tune.nbest.gz", "tune.ref0", metric=method.get("metric", "bleu"))
    options = {"start": "start.weights", "objective": method.get("objective"), "seed": 1}
    whole = mt.tune(pool, **options)
    assert (found.weights, found.tune) == (whole.weights, whole.after)
    folds = assign_folds(pool, 2, seed=1)
    for fold in (0, 1):
        weights = mt.tune(pool.take_lists(np.flatnonzero(folds != fold)), **options).weights
        held_out = np.array(mt.rerank("tune.nbest.gz", weights))[folds == fold]
        assert np.array(found.test_outputs)[folds == fold].tolist() == held_out.tolist()
    (tested,) = run_on({**dataset, **TEST}, method).runs
    assert tested.test_outputs == rerank("test.nbest.gz", whole.weights)


def test_a_public_run_is_fetched_only_to_run_and_is_the_same_in_any_cache(sample, monkeypatch):
    Path("cache/tiny").mkdir(parents=True)
    names = {"ref.txt": "tune.ref0", "run1.best100.out.gz": "tune.nbest.gz", "run1.dense": "start.weights"}
    files = {}
    for name, source in names.items():
        content = Path(shutil.copy(source, f"cache/tiny/{name}")).read_bytes()
        files[name] = manifest.PublishedFile(name, len(content), hashlib.sha256(content).hexdigest())
    run = mt.PublicRun("tiny", "a test", 40, "none stated", "someone/runs", "abc", files)
    monkeypatch.setattr(manifest, "public_runs", lambda: {"tiny": run})
    monkeypatch.setenv("MTTUNE_DATA", "cache")
    (expected,) = run_on({**FILES, "folds": 2}).runs
    (found,) = run_on({"data": "tiny", "whole": True}).runs
    assert (found.dataset, found.test_outputs) == ("tiny", expected.test_outputs)

    monkeypatch.setenv("MTTUNE_DATA", "empty")
    monkeypatch.setattr("experiments.harness.datasets.fetch_data", pytest.fail)
    (again,) = run_on({"sweep": {"data": ["tiny"]}, "whole": True}).runs
    assert (again.dataset, again.key) == ("tiny", found.key)
    (dataset,) = mt.Study({"dataset": [{"data": "tiny", **TEST}], "variant": [{}]}).datasets
    assert "folds" not in dataset.settings


@pytest.mark.usefixtures("unrendered")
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
    (found,) = run_on(dataset, {"optimizer": "regression"}).runs
    least = np.mean([costs[lists.sentences == sentence].min() for sentence in range(40)])
    assert (found.test.score, found.test.bleu) == (pytest.approx(least, abs=0.002), None)
    assert "changes the untuned test score by -0." in " ".join(mttune("report", "out").out.split())


@pytest.mark.usefixtures("unrendered")
def test_cased_scores_are_mteval_v13as_on_the_postprocessed_output(mttune, sample, write):
    raw = [f"{line.capitalize()}." for line in mt.read_lines("test.ref0")]
    dataset = {**FILES, **TEST, "test_raw_references": write("raw", "\n".join(raw)), "published": "iwslt"}
    results = run_on({**dataset, "postprocess": lambda line: f"{line.capitalize()}."})
    expected = sacrebleu.corpus_bleu(
        [f"{line.capitalize()}." for line in results.runs[0].test_outputs], [raw]
    )
    assert results.rows()[0]["test_cased_bleu"] == pytest.approx(expected.score)
    printed = mttune("report", "out", "--details").out
    assert f"{expected.score:.2f} / {expected.sys_len / expected.ref_len:.3f}" in printed
    assert "25.30 / 0.973" in printed


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        ({**FILES, **TEST, "folds": 2}, "folds take the place"),
        ({**FILES, **TEST, "tune_features": {"qe": "x"}}, "test_features"),
        ({**FILES, "lower_is_better": True}, "needs the key tune_scores"),
        ({"data": "moses-jango"}, "moses-django"),
        ({**FILES, "data": "moses-django"}, "data takes the place of tune_lists"),
        ({**FILES, "loop": False}, "leave out the key whole"),
        ({"like": "tune.nbest.gz"}, "needs the key like_references"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(dataset, message):
    with pytest.raises(mt.InputError, match=message):
        mt.Study({"dataset": [dataset], "variant": [{}]})


@pytest.mark.usefixtures("unrendered")
def test_an_outside_decoder_can_be_a_dataset(mttune, write):
    fake_moses.install(Path.cwd())
    dataset = 'decoder = "moses"\nbinary = "./moses"\nconfig = "moses.ini"\n'
    dataset += 'tune_source = "src"\ntune_references = "ref"'
    write("study.toml", f"seeds = [1]\n[loop]\niterations = 1\nk = 20\n[[dataset]]\n{dataset}\n[[variant]]\n")
    (row,) = mttune.json("experiment", "study.toml", "-o", "out")["results"]
    expected = Loop(1, 20).run(fake_moses.SIMULATION.tuning_set(), fake_moses.SIMULATION.start_weights)
    assert (row["tune_bleu"], row["test_bleu"], row["simulated"]) == (
        expected.kept.evaluation.bleu,
        None,
        False,
    )


def test_a_studys_key_covers_the_models(write):
    write("ref", "a b c d\n"), write("w", "F= 1\n"), write("model", "a phrase table")
    dataset = (
        'decoder = "command"\ncommand = ["cat", "model", "{weights}"]\nstart = '
        '"w"\ntune_source = "ref"\ntune_references = ["ref"]'
    )
    write("s.toml", f"[[dataset]]\n{dataset}\n[[variant]]\n")
    before = load_study("s.toml").runs[0].settings()
    assert load_study("s.toml").runs[0].settings() == before
    write("model", "a larger phrase table")
    assert load_study("s.toml").runs[0].settings() != before
