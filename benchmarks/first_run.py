"""A first `tune`, with an empty cache of compiled kernels, against another checkout of mttune. Needs no data.

python -m benchmarks.first_run OTHER_CHECKOUT
"""

import argparse
import compileall
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import MTTUNE, print_header, print_row, race, run

HERE = Path(__file__).parent.parent


def first_tune(checkout: Path, optimizer: str, folder: Path) -> float:
    tune = ["tune", "tune.nbest.gz", "-r", "tune.ref0", "-o", "weights", "--optimizer", optimizer]
    environment = {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
    return run([[sys.executable, "-m", "mttune", *tune]], folder, environment).seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--optimizers", nargs="+", default=["pro", "mira", "mert"])
    arguments = parser.parse_args()
    checkouts = arguments.other.resolve(), HERE
    for checkout in checkouts:
        for package in ("mttune", "objectives", "tuning", "experiments"):  # as pip does at installation
            compileall.compile_dir(checkout / package, quiet=1)
    print_header("optimiser", "the other, s", "this one, s", "times faster")
    with tempfile.TemporaryDirectory() as name:
        run([[MTTUNE, "simulate", "-o", ".", "--sentences", 50]], Path(name))
        for optimizer in arguments.optimizers:
            rounds = [
                [first_tune(checkout, optimizer, Path(name)) for checkout in checkouts]
                for _ in range(arguments.repeats)
            ]
            print_row(optimizer, *race(*zip(*rounds, strict=True)))


if __name__ == "__main__":
    main()
