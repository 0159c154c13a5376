"""Using a second core for the compilation that a first run needs.

Numba compiles one kernel at a time in a process. So while the command compiles the kernels that read lists,
another process tunes a few made-up candidates, which puts the optimiser's kernels into the cache on disk.
"""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from mttune.cli.shared.console import with_room_for_frames

_ROOT = Path(__file__).parents[3]  # the folder that holds our packages


@contextmanager
def optimizers_compiled_meanwhile(methods: Sequence[str]) -> Iterator[None]:
    """If the block has to compile, compile these methods beside it, and wait for them at its end."""
    from objectives.support.kernels import at_the_first_compilation
    from objectives.support.threads import thread_count

    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        # -P keeps the working folder off the module path. A failure costs only time, so it is not shown.
        command, nowhere = [sys.executable, "-P", "-m", __name__, *methods], subprocess.DEVNULL
        path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(_ROOT)]))
        environment = os.environ | {"PYTHONPATH": path, "OMP_NUM_THREADS": "1"}
        if methods and thread_count() > 1:
            with suppress(OSError):
                started.append(
                    subprocess.Popen(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                )

    try:
        with at_the_first_compilation(start):
            yield
        for process in started:
            process.wait()
    finally:
        for process in started:
            process.kill()
            process.wait()


def tune_made_up_candidates(method: str) -> None:
    """The pool is built from arrays, of the types that a real one has, so no reader is compiled."""
    import numpy as np

    from objectives.metrics.bleu import Bleu
    from tuning.lists.features import Features
    from tuning.method import Method
    from tuning.pool.base import Pool
    from tuning.pool.evaluation import evaluate_oracle
    from tuning.step import take_step

    rng, lists, size = np.random.default_rng(0), 4, 10
    rows = lists * size
    counts = np.full((rows, len(Bleu.columns)), 20, np.int32)
    counts[:, ::2] = rng.integers(10, 21, (rows, 1))  # the matches and the reference length
    pool = Pool(
        sentences=np.arange(rows) // size,
        features=Features.from_columns({"F": rng.normal(size=(rows, 3))}, rows),
        counts=counts,
        bleu_counts=counts,
        lengths=counts[:, 1].copy(),
        seen=np.ones(rows, np.int32),
        offsets=np.arange(0, rows + 1, size),
        words=np.full(lists, 20.0),
        metric=Bleu(),
        bleu=Bleu(),
        signature="",
    )
    pool.keys()  # the last kernels that reading needs, which evens out the two processes' work
    take_step(pool, Method.named(method), np.ones(3))
    evaluate_oracle(pool)


if __name__ == "__main__":
    import gc

    gc.disable()  # the compiler makes many objects, and this process is brief
    for name in sys.argv[1:]:
        with_room_for_frames(partial(tune_made_up_candidates, name))
    os._exit(0)  # the command is waiting, and the cache is written
