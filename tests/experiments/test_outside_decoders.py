"""`mttune loop` and `mttune mertdir`, with a real subprocess in the decoder's place."""

import json
import re
import signal
import subprocess
from importlib import import_module
from pathlib import Path

import pytest

from mttune.cli.moses_tools import TOOLS
from mttune.cli.shared.console import exit_code_of
from objectives import References, read_lines
from tests import fake_moses
from tests.processes import is_gone, start, wait_until
from tuning import Loop, read_pool, read_weights, tune
from tuning.formats.moses_data import moses_pool, read_moses_data
from tuning.method import OPTIMIZERS

LOOP = [
    "loop",
    "--moses",
    "./moses",
    "--init",
    "moses.ini",
    "-i",
    "src",
    "-r",
    "ref",
    "--iterations",
    2,
    "-k",
    20,
    "-o",
    "tuned",
]
SCORER = ["--sctype", "BLEU", "--scconfig", "case:true"]
DATA = ["--ffile", "run1.features.dat", "--scfile", "run1.scores.dat"]


@pytest.fixture
def decoder(write):
    fake_moses.install(Path.cwd())


def test_a_crash_is_explained_and_the_loop_resumes_to_the_same_weights(mttune, decoder, write):
    write("orders", "2 crash\n")
    failure = mttune.run(*LOOP)
    assert (failure.code, Path("tuned").exists()) == (2, False)
    assert re.search(
        r"iteration 1: the decoder exited with code 2\ncommand: .*moses -config .*model not found",
        failure.err,
        re.DOTALL,
    )
    assert len(json.loads(Path("tuned.work/iterations.json").read_text())["iterations"]) == 1

    report = mttune.json(*LOOP)
    assert len(read_lines("calls")) == 4  # the first list was not decoded again
    in_process = Loop(2, 20).run(fake_moses.SIMULATION.tuning_set(), fake_moses.SIMULATION.start_weights)
    assert report["after"]["bleu"] == in_process.kept.evaluation.bleu
    assert read_lines("tuned")[:2] == ["[stack]", "100"]
    assert read_weights("tuned")["LM0"] == pytest.approx(in_process.weights["LM0"])
    assert read_weights("tuned")["UnknownWordPenalty0"] == (1,)


def test_a_short_list_is_refused_and_not_kept(mttune, decoder, write):
    write("orders", "1 short\n")
    assert (
        "iteration 0: the decoder wrote a short list: there are no candidates for sentence 38, 39"
        in mttune.run(*LOOP).err
    )
    assert not list(Path().rglob("*.nbest.gz"))


def test_a_decoder_is_stopped_at_its_time_limit(mttune, decoder):
    outcome = mttune.run(
        "loop", "--command", "sh -c 'echo working >&2; sleep 100' {weights}", *LOOP[3:], "--timeout", 0.5
    )
    assert (outcome.code, "time limit of 0.5 s" in outcome.err, "\nworking\n" in outcome.err) == (
        2,
        True,
        True,
    )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_the_decoder_and_its_children(decoder, write, number):
    write("orders", "1 hang\n")
    process = start(*LOOP)
    wait_until(lambda: Path("hanging").exists() and Path("hanging").read_text())
    process.send_signal(number)
    assert (b"Traceback" in process.communicate()[1], process.returncode) == (False, 128 + number)
    wait_until(lambda: all(is_gone(int(pid)) for pid in Path("hanging").read_text().split()), seconds=10)


def test_a_template_never_meets_a_shell(mttune, decoder):
    template = "./moses -config {weights} -n-best-list {nbest} {k} '; touch hacked' $HOME"
    report = mttune.json(
        "loop", "--command", template, *LOOP[3:], "--decoder-weights", "json", "--work", "a b;$(touch hacked)"
    )
    assert report["after"]["bleu"] > report["before"]["bleu"]
    assert not Path("hacked").exists()


def test_the_source_may_go_to_standard_input_and_the_list_come_from_standard_output(mttune, write):
    write("echo", 'read words; echo "0 ||| x ||| F=0"; echo "0 ||| $words ||| F=1"')
    arguments = "--init", write("w", "F 0\n"), "-i", write("src", "a b c d\n"), "-r", "src", "-o", "out"
    assert mttune.json("loop", *arguments, "--command", "sh echo {weights}")["weights"] == {"F": 1}
    assert "wrote no usable list" in mttune.run("loop", *arguments, "--command", "true {weights}").err
    assert "could not be started" in mttune.run("loop", *arguments, "--command", "./absent {weights}").err


def test_an_outside_decoder_can_be_a_dataset(mttune, decoder, write):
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


@pytest.fixture
def tool(mttune, sample, capsys):
    """Runs a stand-in in this process, in a folder where extractor has run on the sample."""

    def run(name, *arguments):
        capsys.readouterr()
        code = exit_code_of(
            lambda: import_module(f"mttune.cli.moses_tools.{TOOLS[name]}").run(list(map(str, arguments)))
        )
        return code, *capsys.readouterr()

    assert run("extractor", *SCORER, *DATA, "-r", "tune.ref0", "-n", "tune.nbest.gz")[0] == 0
    return run


def tuned(optimizer="pro", **settings):
    """The stand-ins learn as Moses does."""
    settings["optimizer"] = OPTIMIZERS[optimizer](classic=True)
    pool = read_pool("tune.nbest.gz", References.from_files("tune.ref0"))
    return tune(pool, start=read_weights("start.weights"), seed=1000, **settings).weights.vector(
        pool.features.names
    )


def normalised(text):
    weights = [float(dict(map(str.split, text.splitlines()))[f"F{column}"]) for column in range(7)]
    return [weight / sum(map(abs, weights)) for weight in weights]


def test_the_scripts_take_the_drivers_command_lines(mttune, sample, write):
    def call(program, *arguments):
        return subprocess.run([f"bin dir/{program}", *arguments], capture_output=True, text=True, check=True)

    mttune("mertdir", "bin dir")
    write("tuning/__init__.py", "raise SystemExit('the working directory must not be imported')")
    call("extractor", *SCORER, *DATA, "-r", "tune.ref0,tune.ref0", "-n", "tune.nbest.gz")
    call("pro", "-r", "1000", *DATA, "-o", "run1.pro.data")
    learned = call("megam_i686.opt", "-fvals", "-maxi", "30", "-nobias", "binary", "run1.pro.data").stdout
    assert normalised(learned) == pytest.approx(tuned(), abs=1e-3)

    write("run1.dense", "TM0= 0.2\n" * 4 + "LM0= 0.5\nUseless0= 3\nWordPenalty0= -1\n")
    call("kbmira", "--dense-init", "run1.dense", "-r", "1000", *DATA, "-o", "mert.out")
    assert normalised(Path("mert.out").read_text()) == pytest.approx(tuned(optimizer="mira"))

    write("run1.init.opt", "0.2 0.2 0.2 0.2 0.5 3 -1\n" + "0 " * 7 + "\n" + "1 " * 7 + "\n")
    log = call(
        "mert",
        "-d",
        "7",
        *SCORER,
        *DATA,
        "--ifile",
        "run1.init.opt",
        "-n",
        "20",
        "-r",
        "1000",
        "--threads",
        "2",
    ).stderr
    point = re.search(r"Best point:\s*([\s\d.\-e]+?)\s*=> ([\-\d.]+)", log)[1]
    assert list(map(float, point.split())) == pytest.approx(tuned(optimizer="mert"))
    assert Path("weights.txt").read_text().strip() == point

    before = mttune.json("tune", *sample, "-o", "w")["before"]["bleu"]
    assert (
        call("evaluator", "--reference", "tune.ref0", *SCORER, "--nbest", "tune.nbest.gz").stdout
        == f"{before / 100:.4f}\n"
    )


@pytest.mark.parametrize(
    ("flags", "objective"),
    [(["--smooth-brevity-penalty"], "bp-smoothed"), (["--objective", "calibrated"], "calibrated")],
)
def test_objectives_pass_through_to_pro(tool, flags, objective):
    tool("pro", "-r", 1000, *DATA, "-o", "pairs", *flags)
    learned = tool("megam_i686.opt", "-fvals", "-nobias", "binary", "pairs")[1]
    assert normalised(learned) == pytest.approx(tuned(objective=objective), abs=1e-3)


@pytest.mark.parametrize(
    ("program", "arguments", "name"),
    [
        ("kbmira", [*DATA, "--safe-hope"], "--safe-hope"),
        ("mert", [*DATA, "-d", 7, "--ifile", "x", "--shard-count", 2], "--shard-count"),
        ("mert", [*DATA, "-d", 7, "--ifile", "x", "--scconfig", "regwin:2"], "regwin"),
        ("extractor", ["-r", "x", "-n", "y", "--factors", 0], "--factors"),
        ("extractor", ["-r", "x", "-n", "y", "--sctype", "CDER"], "CDER"),
        ("megam_i686.opt", ["-fvals", "-nobias", "binary", "x", "-lambda", 2], "-lambda"),
    ],
)
def test_an_unsupported_flag_is_refused_by_name(tool, program, arguments, name):
    code, _, message = tool(program, *arguments)
    assert (code, name in message) == (2, True)


def test_the_stand_ins_give_the_steps_warning_and_hint(tool):
    said = tool("pro", *DATA, "-o", "pairs", "--objective", "calibrated=1.8")[2]
    assert "no nearer to 1.8" in said
    assert re.search("hint: .*longer candidates", said)


def test_a_failed_pro_leaves_no_old_pairs_for_megam(tool, write):
    assert tool("pro", *DATA, "-o", write("pairs", "1 F0 1\n"), "--unknown")[0] == 2
    assert not Path("pairs").exists()


def test_mert_tunes_only_the_named_columns(tool, write):
    tool("mert", "-d", 7, *DATA, "--ifile", write("init", "1 2 3 4 5 60 7\n"), "-o", "Useless0_0")
    *held, useless, last = map(float, Path("weights.txt").read_text().split())
    assert (held, last, useless != 60) == ([1, 2, 3, 4, 5], 7, True)


def test_mertdir_does_not_write_over_moses_own_programs(mttune, write):
    write("bin/mert", b"\x7fELF")
    assert "would be lost" in mttune.refuses("mertdir", "bin")


def test_a_work_folder_tunes_like_its_lists_sparse_features_too(mttune, tool):
    mttune("simulate", "-o", "sparse", "--sentences", 30, "-k", 20, "--sparse-features", 20)
    tool(
        "extractor",
        "-r",
        "sparse/tune.ref0",
        "-n",
        "sparse/tune.nbest.gz",
        "-F",
        "sparse/run1.features.dat",
        "-S",
        "sparse/run1.scores.dat",
    )
    from_lists = mttune.json("tune", "sparse/tune.nbest.gz", "-r", "sparse/tune.ref0", "-o", "w")
    from_data = mttune.json("tune", "sparse", "-o", "w")
    assert from_data["after"] == from_lists["after"]
    assert from_data["weights"]["Rule_3"] == pytest.approx(from_lists["weights"]["Rule_3"])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: text.replace("BLEU", "TER"), "only BLEU"),
    ],
)
def test_a_damaged_scores_file_is_refused(mttune, tool, write, damage, message):
    write("run1.scores.dat", damage(Path("run1.scores.dat").read_text()))
    assert message in mttune.refuses("tune", "run1.features.dat", "-o", "w")


def test_data_files_that_moses_wrote_hold_the_same_pool_as_the_list(data):
    folder = data / "moses-regtest-mert"
    theirs = moses_pool([read_moses_data(folder / "FEATSTAT.txt", folder / "SCORESTAT.txt")])
    ours = read_pool(folder / "nbest.1.gz", References.from_files(folder / "reference"))
    assert theirs.features.names == ours.features.names
    assert sorted(theirs.keys()) == sorted(ours.keys())


def test_with_the_real_decoder_pro_is_short_and_bp_smoothing_lengthens_it(mttune, data, moses):
    folder = data / "kftt-ja-en"
    arguments = [
        "--moses",
        moses / "bin/moses",
        "--decoder-flags",
        "-threads 2 -v 0",
        "--init",
        folder / "model/moses.ini",
    ]
    arguments += ["-i", folder / "tune.src", "-r", folder / "tune.ref0", "--iterations", 4, "-o", "tuned.ini"]
    plain, smoothed = (
        mttune.json("loop", *arguments, "--objective", name)["after"]["length_ratio"]
        for name in ("bleu+1", "bp-smoothed")
    )
    assert plain < 0.93
    assert smoothed > plain + 0.02


@pytest.mark.parametrize(
    "flags",
    [
        ["--mertmertargs=--objective corpus"],
        ["--pro-starting-point"],
        ["--pairwise-ranked", "--proargs=--objective bp-smoothed"],
        ["--batch-mira", "--return-best-dev"],
    ],
)
def test_mert_moses_pl_completes_on_our_mertdir(mttune, write, data, moses, flags):
    folder, here = data / "kftt-ja-en", Path.cwd()
    write("moses.ini", (folder / "model/moses.ini").read_text().replace("path=", f"path={folder}/model/"))
    for name, source in (("src", "tune.src"), ("ref", "tune.ref0")):
        write(name, "\n".join(read_lines(folder / source)[:100]) + "\n")
    mttune("mertdir", "bin")
    driver = [
        "perl",
        moses / "scripts/training/mert-moses.pl",
        "src",
        "ref",
        moses / "bin/moses",
        "moses.ini",
        "--mertdir",
        here / "bin",
    ]
    subprocess.run(
        [*driver, "--no-filter-phrase-table", "--maximum-iterations", "3", *flags],
        check=True,
        capture_output=True,
    )
    assert len(list(Path("mert-work").glob("run*.best100.out.gz"))) == 3
    assert read_weights("mert-work/moses.ini")["LM0"] != read_weights("moses.ini")["LM0"]
