"""`mttune mertdir` and the programs that stand in for those of Moses."""

import re
import subprocess
from importlib import import_module
from pathlib import Path

import pytest

from mttune import References, read_lines, read_pool, read_weights, tune
from mttune.cli.moses_tools import TOOLS
from mttune.cli.shared.console import exit_code_of
from tuning.formats.moses_data import moses_pool, read_moses_data
from tuning.method import OPTIMIZERS

SCORER = ["--sctype", "BLEU", "--scconfig", "case:true"]
DATA = ["--ffile", "run1.features.dat", "--scfile", "run1.scores.dat"]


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


def test_a_stand_in_draws_a_seed_and_prints_it(tool):
    def kbmira(*flags):
        code, weights, log = tool("kbmira", *DATA, "-J", 2, *flags)
        assert code == 0
        return weights, log

    weights, log = kbmira()
    assert kbmira()[0] != weights
    assert kbmira("-r", re.search(r"Random seed: (\d+)", log)[1])[0] == weights


def test_mert_takes_what_the_driver_passes_after_pro(tool, write):
    write("init", "0.1 " * 7 + "1\n" + "0 " * 8 + "\n" + "1 " * 8 + "\n")
    flags = "--objective", "corpus--sctype", "BLEU", "--sparse-weights", write("merge", "")
    assert tool("mert", *DATA, "-d", 7, "--ifile", "init,init", *flags)[0] == 0
    assert len(read_lines("weights.txt")[0].split()) == 8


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
    # features.dat divides dense from sparse features as Moses does.
    lists = "sparse/tune.nbest.gz", "-r", "sparse/tune.ref0", "--sparse-by-name"
    from_lists = mttune.json("tune", *lists, "-o", "w")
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
