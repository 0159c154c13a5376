"""Does the simulator, fitted to a real Moses run, predict PRO's length ratio under each objective?

    MTTUNE_DATA=... python -m benchmarks.simulator_presets CACHE [--first-list] [--sets NAME ...]

The real ratios come from replaying each run's lists. They are computed once and kept in the folder CACHE.
The fitted settings are printed last; the presets of real systems are copies of them.
"""

import argparse
import json
import time
import warnings
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.real_sets import NAMES
from benchmarks.timing import data_folder, print_header, print_row
from mttune import InputWarning, Loop, Method, Pro, References, Replay, Simulation, imitate, read_weights
from tuning.decoders.base import Decoder
from tuning.formats.weight_files import WeightsLike

OBJECTIVES = ("bleu+1", "unsmoothed", "grounded", "bp-smoothed", "unclipped")
SIMULATED_WORDS = 12_000  # in the simulated tuning set


class Run(NamedTuple):
    lists: list[Path]
    references: References
    start: Path

    @classmethod
    def named(cls, name: str) -> "Run":
        folder = data_folder() / name
        if (folder / "tune.nbest.gz").exists():  # the run's lists, already merged
            references = References.from_files(folder / "tune.ref")
            return cls([folder / "tune.nbest.gz"], references, folder / "start.weights")
        references = References.from_files(*folder.glob("ref.*"))
        return cls(sorted(folder.glob("run*.best100.out.gz")), references, folder / "run1.dense")


def tuning_ratios(decoder: Decoder, references: References, start: WeightsLike) -> list[float]:
    """One for each objective, with the loop of benchmarks/real_pools.toml."""
    pro, loop = Pro(classic=True, interpolation=0.5), Loop(iterations=6, k=100)
    results = (loop.run((decoder, references), start, Method(pro, objective)) for objective in OBJECTIVES)
    return [result.kept.evaluation.length_ratio or 0.0 for result in results]


def real_ratios(name: str, cache: Path) -> list[float]:
    file = cache / f"{name}.json"
    if not file.exists():
        run = Run.named(name)
        cache.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(tuning_ratios(Replay(run.lists), run.references, run.start)))
    return list(json.loads(file.read_text()))


def predicted_ratios(simulation: Simulation) -> list[float]:
    sized = replace(simulation, sentences=round(SIMULATED_WORDS / simulation.sentence_length))
    return tuning_ratios(*sized.tuning_set(), sized.start_weights)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--first-list", action="store_true", help="fit to the first 100-best list alone")
    parser.add_argument("--sets", nargs="+", choices=NAMES, default=NAMES)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    notes = []
    print_header("simulated (real) ratio", *OBJECTIVES, "mean miss")
    for name in arguments.sets:
        run, began = Run.named(name), time.process_time()
        lists = Replay(run.lists).lists
        if arguments.first_list:
            lists = Replay(lists).decode(read_weights(run.start), 100)
        imitation = imitate(lists, run.references, run.start)
        notes.append(f"{name}, {time.process_time() - began:.0f} CPU-seconds: {imitation.simulation}")
        notes += [
            f"  {row['statistic']}: {row['simulated']:.3f} ({row['real']:.3f})" for row in imitation.rows()
        ]
        pairs = list(
            zip(predicted_ratios(imitation.simulation), real_ratios(name, arguments.cache), strict=True)
        )
        miss = fmean(abs(predicted - real) for predicted, real in pairs)
        print_row(name, *(f"{predicted:.3f} ({real:.3f})" for predicted, real in pairs), f"{miss:.3f}")
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
