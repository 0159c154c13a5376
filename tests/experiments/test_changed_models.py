"""A loop and the stand-ins, when what is around them changes."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import objectives
from mttune import load_study, moses_decoder, read_lines, write_weights
from mttune.cli.moses_tools import extractor, kbmira, mert
from mttune.cli.shared.console import exit_code_of

GOOD = "0 ||| a b c d ||| F= 1\n0 ||| x y z w ||| F= 0\n"


@pytest.fixture
def loop(write):
    write("ref", "a b c d\n"), write("w", "F= 1\n"), write("model", GOOD)
    command = "sh -c 'cat $0; echo called >> $1' model calls {weights}"
    return "loop", "--command", command, "--init", "w", "-i", "ref", "-r", "ref", "-o", "tuned"


def test_lists_are_reused_only_while_the_models_stay_as_they_are(mttune, write, loop):
    assert "reused" not in mttune(*loop).err
    calls = read_lines("calls")
    assert f"{len(calls)} lists were reused" in mttune(*loop).err
    assert read_lines("calls") == calls
    write("model", "0 ||| nothing right at all ||| F= 1\n0 ||| a b c d ||| F= 0\n")
    again = mttune(*loop, "--json")
    assert "model has changed" in again.err
    assert '"before": {\n    "score": 0.0' in again.out


def test_an_emptied_list_is_decoded_again(mttune, loop):
    first = mttune(*loop).out
    next(Path("tuned.work/tune").glob("run0*.nbest.gz")).write_bytes(b"")
    again = mttune(*loop)
    assert (again.out, "decoded again" in again.err) == (first, True)


def test_a_studys_key_covers_the_models(write, loop):
    dataset = (
        'decoder = "command"\ncommand = ["cat", "model", "{weights}"]\nstart = '
        '"w"\ntune_source = "ref"\ntune_references = ["ref"]'
    )
    write("s.toml", f"[[dataset]]\n{dataset}\n[[variant]]\n")
    before = load_study("s.toml").runs[0].settings()
    assert load_study("s.toml").runs[0].settings() == before
    write("model", GOOD * 2)
    assert load_study("s.toml").runs[0].settings() != before


@pytest.mark.parametrize(
    "flags", ["-config x.ini", "-f x.ini", "--weight-overwrite 'F= 2'", "-n-best-list x 5", "-i x"]
)
def test_flags_that_the_loop_sets_are_refused_at_once(mttune, write, loop, flags):
    arguments = "--moses", "moses", "--init", write("m.ini", "[weight]\nF= 1\n"), "--decoder-flags", flags
    assert "out of the decoder's flags" in mttune.refuses("loop", *arguments, *loop[5:])


def test_other_flags_are_written_into_the_tuned_ini(write):
    write("m.ini", "[distortion-limit]\n6\n[weight]\nF= 1\n")
    _, start = moses_decoder("moses", "m.ini", "src", "work", ["-dl", "-1", "-drop-unknown"])
    write_weights("tuned.ini", start)
    assert read_lines("tuned.ini") == ["[distortion-limit]", "-1", "[weight]", "F= 1.0", "", "[drop-unknown]"]


@pytest.fixture
def extracted(sample, capsys):
    extractor.run(["-r", "tune.ref0", "-n", "tune.nbest.gz", "--ffile", "f", "--scfile", "s"])

    def run(tool, *arguments):
        capsys.readouterr()
        assert exit_code_of(lambda: tool.run(["--ffile", "f", "--scfile", "s", *arguments])) == 0
        return capsys.readouterr()

    return run


def test_a_stand_in_draws_a_seed_and_prints_it(extracted):
    first, second = extracted(kbmira, "-J", "2"), extracted(kbmira, "-J", "2")
    assert first.out != second.out
    assert extracted(kbmira, "-J", "2", "-r", re.search(r"Random seed: (\d+)", first.err)[1]).out == first.out


def test_mert_takes_what_the_driver_passes_after_pro(extracted, write):
    write("init", "0.1 " * 7 + "1\n" + "0 " * 8 + "\n" + "1 " * 8 + "\n")
    flags = "--objective", "corpus--sctype", "BLEU", "--sparse-weights", write("merge", "")
    extracted(mert, "-d", "7", "--ifile", "init,init", *flags)
    assert len(read_lines("weights.txt")[0].split()) == 8


def test_compiled_code_does_not_outlive_a_change_in_what_it_calls(write):
    shutil.copytree(
        Path(objectives.__file__).parent / "support",
        "objectives/support",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    write("objectives/__init__.py", "")
    opening = "from objectives.support.kernels import kernel\n"
    write(
        "objectives/outer.py",
        opening + "from objectives.inner import inner\n@kernel\ndef outer():\n    return inner()\n",
    )
    for value in (1, 22):
        write("objectives/inner.py", opening + f"@kernel\ndef inner():\n    return {value}\n")
        code = "from objectives.outer import outer; print(outer())"
        assert (
            subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
            == f"{value}\n"
        )
