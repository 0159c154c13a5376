import csv
import json
import os
import signal
from pathlib import Path

import pytest
from distributed import Client

from experiments import load_study, open_results, run_study
from experiments.harness.study import built_in_names, published_results
from experiments.reports.table import as_csv
from objectives import InputError, read_lines
from tests.processes import start, wait_until
from tuning import evaluate, read_pool, read_weights, rerank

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
LONGER = STUDY.replace("[1, 2]", str(list(range(1, 13))))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """results.csv of the longer study, run in one process."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.toml").write_text(LONGER)
    return as_csv(run_study(folder / "study.toml", folder, workers=1).rows())


def stored_runs(folder="out"):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder).glob("runs/*.json")}


def test_a_study_writes_its_results_tables_figures_and_report(mttune, write):
    printed = mttune("experiment", write("study.toml", STUDY), "-o", "out", "--workers", 1).out
    rows = list(csv.DictReader(read_lines("out/results.csv")))
    assert list(rows[0])[:9] == [
        "dataset",
        "optimizer",
        "objective",
        "variant",
        "seed",
        "tune_bleu",
        "tune_ratio",
        "test_bleu",
        "test_ratio",
    ]
    assert [(row["dataset"], row["variant"], row["objective"]) for row in rows[::2]] == [
        ("'=small", "pro", "bleu+1"),
        ("'=small", "pro:unclipped", "unclipped"),
        ("'=small", "mira:epochs=5", "pseudo-corpus"),
    ]
    assert float(rows[2]["tune_ratio"]) > float(rows[0]["tune_ratio"])
    for text in (
        printed,
        *(Path("out", name).read_text() for name in ("tables.md", "tables.tex", "report.html")),
    ):
        assert "=small (simulated)" in text
        assert "runs:sample" in text
        assert ("lusters by" in text) == (text is not printed)
    assert "lusters by" in mttune("report", "out", "--details").out
    opening, _, details = Path("out/report.html").read_text().partition("<details>")
    assert (opening.count("<figure>"), "On the tuning set, pro writes" in opening) == (1, True)
    assert "a bonus for length beyond" in opening
    assert "missing words against its extra ones" in details
    assert len(list(Path("out/figures").glob("*.png"))) == 5
    run = open_results("out").runs[2]
    assert read_weights("out/weights/=small/pro_unclipped.seed1.weights") == run.weights
    record = json.loads(next(Path("out/runs").iterdir()).read_text())
    assert {
        "format_version",
        "settings",
        "input_hashes",
        "versions",
        "iterations",
        "weights",
    } <= record.keys()


def test_a_variant_can_set_the_length_and_classic_runs_are_kept_apart(write):
    text = (
        STUDY.replace("[1, 2]", "[1]").replace("iterations = 2", "iterations = 6") + "length_ratio = 1.04\n"
    )
    run = run_study(write("study.toml", text), "out", workers=1).runs[-1]
    assert (run.variant, run.tune.length_ratio) == (
        "mira:epochs=5:length_ratio=1.04",
        pytest.approx(1.04, abs=0.015),
    )
    classic = run_study(load_study("study.toml", ["classic=true"]), "out", workers=1).runs[-1]
    assert (classic.variant, classic.weights != run.weights) == (run.variant, True)


def test_a_change_reruns_only_what_it_touches(write):
    run_study(write("study.toml", STUDY), "out", workers=1)
    first = stored_runs()
    run_study(write("study.toml", STUDY.replace("=small", "renamed") + "max_step = 0.01\n"), "out", workers=1)
    assert stored_runs() == first
    results = run_study(write("study.toml", STUDY.replace("epochs = 5", "epochs = 6")), "out", workers=1)
    assert (len(stored_runs().items() - first.items()), len(stored_runs()), len(results.runs)) == (2, 8, 6)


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


def test_a_failed_run_loses_no_other_and_a_damaged_one_is_run_again(mttune, write):
    write("study.toml", STUDY.replace("[1, 2]", "[1]") + "[[variant]]\nthreshold = 5\n")
    outcome = mttune.run("experiment", "study.toml", "-o", "out", "--workers", 1)
    assert (outcome.code, len(read_lines("out/results.csv"))) == (1, 4)
    assert "pro:threshold=5 on =small with seed 1 failed: nothing to learn from" in outcome.err
    before = open_results("out").rows()
    first, second, third = Path("out/runs").iterdir()
    first.write_text("{ damaged")
    second.write_text(second.read_text().replace('"bleu": ', '"bleu": "high", "was": '))
    third.write_text(third.read_text().replace('"warnings"', '"renamed"'))
    assert open_results("out").runs == []
    assert run_study("study.toml", "out", workers=1).rows() == before


def test_a_killed_study_resumes_to_the_same_results_with_other_workers(mttune, write, undisturbed):
    process = start(
        "experiment", write("study.toml", LONGER), "-o", "out", "--workers", 2, start_new_session=True
    )
    wait_until(lambda: len(stored_runs()) >= 8)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    finished = stored_runs()
    assert len(finished) < 36
    mttune("experiment", "study.toml", "-o", "out", "--workers", 1)
    assert finished.items() <= stored_runs().items()
    assert Path("out/results.csv").read_text() == undisturbed


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(write, cluster, undisturbed):
    with Client(cluster, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())

        def progress(done, total):
            assert len(stored_runs()) == done  # stored as they arrive
            if done == 8:
                os.kill(victim, signal.SIGKILL)

        results = run_study(
            write("study.toml", LONGER), "out", scheduler=cluster.scheduler_address, progress=progress
        )
    assert as_csv(results.rows()) == undisturbed


def test_cluster_workers_need_none_of_the_clients_files(sample, write, cluster):
    study = write(
        "study.toml",
        '[[dataset]]\ntune_lists = "tune.nbest.gz"\ntune_references = "tune.ref0"\n[[variant]]\n',
    )
    expected = run_study(study, "here", workers=1).rows()

    def remove_the_inputs(done, total):
        for name in ("tune.nbest.gz", "tune.ref0"):
            Path(name).unlink(missing_ok=True)

    assert (
        run_study(study, "there", scheduler=cluster.scheduler_address, progress=remove_the_inputs).rows()
        == expected
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sentences", "sentnces", "dataset =small: unknown key 'sentnces'. Did you mean 'sentences'?"),
        ("seeds", "seed", "Did you mean 'seeds'?"),
        ("k = 20", 'k = "20"', "k must be a whole number"),
        ("epochs = 5", "epochs = true", "epochs must be a whole number"),
        ("epochs = 5", "threshold = 0", "unknown key 'threshold'"),
        ("epochs = 5", 'objective = "corpus"', "one sentence at a time"),
        ('"unclipped"', '"unclipped", "unclipped"', "pro:unclipped is there 2 times"),
        ("k = 20", 'metric = "ter"', "form of BLEU"),
        ("[loop]", "[loop", "line 3"),
        ("[loop]", 'baseline = "mert"\n[loop]', "unknown baseline"),
        ("sentences = 40", "sentences = 1000000000000", "sentences must be between"),
        ("sentences = 40", 'tune_lists = "absent"\ntune_references = "absent"', "cannot read"),
        ("sentences = 40", 'tune_lists = "x"', "needs the key tune_references"),
        (
            "sentences = 40",
            f"sweep = {{ data_seed = {list(range(999))}, sentences = {list(range(999))} }}",
            "number of runs",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_study_is_checked_before_anything_runs(mttune, write, old, new, message):
    assert message in mttune.refuses("experiment", write("study.toml", STUDY.replace(old, new)), "-o", "out")


def test_lists_that_do_not_fit_their_references_stop_the_study_before_it_starts(mttune, sample, write):
    write(
        "study.toml",
        f'[[dataset]]\ntune_lists = "tune.nbest.gz"\ntune_references = "{write("one", "a")}"\n[[variant]]\n',
    )
    assert "sentence id 39" in mttune.refuses("experiment", "study.toml", "-o", "out")


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_study_prints_as_a_working_file(mttune, write, name):
    copy = load_study(write("copy.toml", mttune("experiment", name, "--print").out))
    assert [run.settings() for run in copy.runs] == [run.settings() for run in load_study(name).runs]


def test_the_demo_has_the_papers_variants_and_tables(mttune):
    study = load_study("length-bias")
    assert [dataset.name for dataset in study.datasets] == ["one-ref", "four-refs"]
    assert {variant.name for variant in study.variants} == {*published_results()["nist"], "pro:calibrated"}
    small = [
        "seeds=[1]",
        "loop.iterations=1",
        "loop.k=10",
        "dataset.sentences=20",
        "dataset.test_sentences=20",
    ]
    printed = mttune(
        "experiment", "length-bias", *(word for change in small for word in ("--set", change)), "--workers", 1
    ).out
    assert (printed.count("tune ratio"), "Table" in printed) == (2, False)
    detailed = mttune("report", "runs/length-bias", "--details").out
    assert [detailed.count(f"Table {number}") for number in (1, 2, 3, 4)] == [2] * 4
    assert "45.65 / 0.981" in detailed
    assert "46.20 / 47.75" in detailed
    assert len(read_lines("runs/length-bias/results.csv")) == 33


def test_a_folder_from_a_newer_release_is_left_alone(write):
    write("out/study.json", '{"format_version": 99}')
    with pytest.raises(InputError, match="format version 99"):
        run_study(write("study.toml", STUDY), "out")
    assert Path("out/study.json").read_text() == '{"format_version": 99}'
