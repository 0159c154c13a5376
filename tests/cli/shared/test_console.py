"""How a command ends when its streams, the disk or the user stop it."""

import os
import resource
import signal
from pathlib import Path

import pytest

from mttune.cli.shared.console import with_room_for_frames
from tests.processes import start


def test_a_closed_pipe_is_quiet(mttune, sample):
    mttune("rerank", "tune.nbest.gz", "-w", "start.weights")
    reader, writer = os.pipe()
    os.close(reader)
    process = start("rerank", "tune.nbest.gz", "-w", "start.weights", "--sorted", stdout=writer)
    os.close(writer)
    errors = process.communicate()[1]
    assert process.returncode != 0
    assert b"rror" not in errors


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_gives_one_message_and_keeps_the_old_file(mttune, sample, write):
    command = "rerank", "tune.nbest.gz", "-w", "start.weights", "--sorted"
    mttune(*command)  # so that the processes below have nothing to compile, and nothing to cache
    with Path("/dev/full").open("wb") as full:
        process = start(*command, stdout=full)
        assert (process.communicate()[1], process.returncode) == (
            b"error: output: No space left on device\n",
            1,
        )
    before = {*Path().iterdir(), Path(write("out", "old"))}
    process = start(
        *command, "-o", "out", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
    )
    assert (process.communicate()[1], process.returncode) == (b"error: out: File too large\n", 1)
    assert (Path("out").read_text(), set(Path().iterdir())) == ("old", before)


def test_ctrl_c_gives_no_traceback_and_no_file(tiny):
    os.mkfifo("pipe")
    process = start("tune", "pipe", "-r", "ref", "-o", "weights")
    with Path("pipe").open("w"):  # opens once the program is reading
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert (process.returncode, b"Traceback" in errors, Path("weights").exists()) == (130, False, False)


def test_calls_at_any_depth_need_no_new_memory():
    """Without the room, each call at the end of a block of frames has a page fault."""

    def faults_in_calls(depth):
        if depth:
            return faults_in_calls(depth - 1)
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        for _ in range(2000):
            calls_nothing()
        return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

    def calls_nothing(*, a=0, b=0, c=0, d=0, e=0, f=0, g=0, h=0, i=0, j=0, k=0, m=0):
        """Its frame is larger than its caller's, so at some depth it is the first in a new block."""

    faults = []
    with_room_for_frames(lambda: faults.extend(map(faults_in_calls, range(400))))
    assert len(faults) == 400
    assert max(faults) < 1000
