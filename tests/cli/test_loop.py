"""`mttune loop`, with a real subprocess as the decoder."""

import json
import re
import signal
from pathlib import Path

import pytest

from mttune import Loop, moses_decoder, read_lines, read_weights, write_weights
from tests import fake_moses
from tests.processes import is_gone, start, wait_until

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
GOOD = "0 ||| a b c d ||| F= 1\n0 ||| x y z w ||| F= 0\n"


@pytest.fixture
def decoder(write):
    fake_moses.install(Path.cwd())


@pytest.fixture
def loop(write):
    write("ref", "a b c d\n"), write("w", "F= 1\n"), write("model", GOOD)
    command = "sh -c 'cat $0; echo called >> $1' model calls {weights}"
    return "loop", "--command", command, "--init", "w", "-i", "ref", "-r", "ref", "-o", "tuned"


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
