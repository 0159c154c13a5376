"""Timing whole processes."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[object]
MTTUNE = Path(sys.executable).with_name("mttune")


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float  # the peak resident memory of any one process
    output: str  # the last command's


def data_folder() -> Path:
    if "MTTUNE_DATA" not in os.environ:
        sys.exit("Set MTTUNE_DATA to the folder of real data.")
    return Path(os.environ["MTTUNE_DATA"]).resolve()


def run(commands: Sequence[Command], folder: Path, environment: Mapping[str, str] | None = None) -> Timing:
    """Run the commands one after another in `folder`."""
    peak, start = 0, time.perf_counter()
    for command in commands:
        with (folder / "stdout").open("wb") as output, (folder / "stderr").open("wb") as log:
            arguments = list(map(str, command))
            process = subprocess.Popen(
                arguments, cwd=folder, stdout=output, stderr=log, env=os.environ | dict(environment or {})
            )
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = status
        if status:
            sys.exit(f"{' '.join(arguments)} failed:\n{(folder / 'stderr').read_text()}")
        peak = max(peak, usage.ru_maxrss)
    return Timing(time.perf_counter() - start, peak / 1024, (folder / "stdout").read_text())


def median(commands: Sequence[Command], folder: Path, repeats: int, warm_up: bool = False) -> Timing:
    timings = [run(commands, folder) for _ in range(repeats + warm_up)][warm_up:]
    return Timing(
        statistics.median(t.seconds for t in timings), max(t.megabytes for t in timings), timings[-1].output
    )


def print_row(*cells: object) -> None:
    print(
        "|",
        " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells),
        "|",
        flush=True,
    )


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row("---", *["--:"] * (len(cells) - 1))
