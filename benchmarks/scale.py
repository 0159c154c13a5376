"""The cost of comparing many systems on a long test set. Needs no data.

python -m benchmarks.scale
"""

import random
import tempfile
from pathlib import Path

from benchmarks.timing import MTTUNE, print_header, print_row, run


def comparing(folder: Path, segments: int = 100_000, systems: int = 50) -> None:
    rng, words = random.Random(0), [f"w{number}" for number in range(5000)]
    references = [rng.choices(words, k=rng.randint(5, 40)) for _ in range(segments)]
    for system in range(systems + 1):  # system 0 has no errors, and is the reference
        errors = 0.3 + system / 1000 if system else 0
        with (folder / f"{system}.txt").open("w") as file:
            file.writelines(
                " ".join("x" if rng.random() < errors else word for word in line) + "\n"
                for line in references
            )
    timing = run(
        [[MTTUNE, "compare", *(f"{system}.txt" for system in range(1, systems + 1)), "-r", "0.txt"]], folder
    )
    print_row(
        f"compare, {segments:,} segments and {systems} systems", timing.seconds, round(timing.megabytes)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print_header("task", "seconds", "peak MB")
        comparing(Path(name))
