"""A program that speaks the Moses decoder's flags, on top of the simulator.

Beside its input file it keeps `calls`, a line for each decoding, and obeys `orders`: a line such
as `2 crash` makes the call with that number crash, hang or write a short list.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from tuning import Simulation, read_weights, write_lists

SIMULATION = Simulation.preset("talks", sentences=40)


def install(folder):
    """Write the program, its moses.ini, a source file and the references into `folder`."""
    references = SIMULATION.tuning_set()[1]
    (folder / "ref").write_text("".join(f"{text}\n" for text in references.texts))
    (folder / "src").write_text("source\n" * len(references))
    weights = "".join(
        f"{label}= {' '.join(map(str, values))}\n" for label, values in SIMULATION.start_weights.items()
    )
    (folder / "moses.ini").write_text(f"[stack]\n100\n\n[weight]\n{weights}UnknownWordPenalty0= 1\n")
    (folder / "moses").write_text(f'#!/bin/sh\nexec "{sys.executable}" -P "{__file__}" "$@"\n')
    (folder / "moses").chmod(0o755)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("-config", required=True)
    parser.add_argument("-input-file", type=Path, default=Path("src"))
    parser.add_argument("-n-best-list", nargs="+", required=True)
    flags = parser.parse_args()
    calls, orders = flags.input_file.with_name("calls"), flags.input_file.with_name("orders")
    with calls.open("a") as log:
        print(os.getpid(), file=log)
    number = str(len(calls.read_text().split()))
    order = dict(map(str.split, orders.read_text().splitlines())).get(number) if orders.exists() else None
    if order == "crash":
        print("loading\nmodel not found", file=sys.stderr)
        sys.exit(2)
    if order == "hang":
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
        calls.with_name("hanging").write_text(f"{os.getpid()} {child.pid}")
        time.sleep(120)
    lists = SIMULATION.tuning_set()[0].decode(read_weights(flags.config), int(flags.n_best_list[1]))
    write_lists(
        flags.n_best_list[0], lists.take(np.flatnonzero(lists.sentences < (38 if order == "short" else 40)))
    )


if __name__ == "__main__":
    main()
