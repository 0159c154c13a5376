"""Test BLEU against the number of decodings, with the Moses decoder on kftt-ja-en and 100-best lists.

    MTTUNE_DATA=... python -m benchmarks.real_decoder MOSES WORK_FOLDER METHOD ... [--seeds 1 2 3]

MOSES is Moses' folder, with bin/ and scripts/. A METHOD is one of ours, or `mert-moses.pl`. Column n scores
the weights that were learned from n decodings of the tuning set. Finished decodings are reused.
"""

import argparse
import subprocess
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.timing import data_folder, print_header, print_row
from mttune import Evaluation, Loop, Method, Weights, moses_decoder, read_weights
from objectives.support.threads import thread_count
from tuning.decoders.command import CommandDecoder
from tuning.loop import translate
from tuning.pool.targets import Assessor

ITERATIONS = 8
DRIVER = "mert-moses.pl"
DRIVER_RESTARTS = 5  # as in the recorded run that comes with the data


class Run(NamedTuple):
    weights: list[Weights]  # after each decoding
    final: Weights
    decodings: int  # that the final weights cost


class Kftt:
    def __init__(self, moses: Path, work: Path) -> None:
        self.moses, self.work, self.data = moses.resolve(), work.resolve(), data_folder() / "kftt-ja-en"
        self.flags = ["-threads", str(thread_count()), "-v", "0"]
        self.config = self.work / "moses.ini"  # with absolute paths, since the driver changes folder
        self.work.mkdir(parents=True, exist_ok=True)
        model = self.data / "model"
        self.config.write_text((model / "moses.ini").read_text().replace("path=", f"path={model}/"))

    def decoder(self, part: str) -> tuple[CommandDecoder, Weights]:
        source = self.data / f"{part}.src"
        return moses_decoder(self.moses / "bin/moses", self.config, source, self.work / part, self.flags)

    def tested(self, weights: Weights) -> Evaluation:
        return translate(self.decoder("test")[0], Assessor(self.data / "test.ref0"), weights).evaluation

    def by_our_loop(self, method: Method) -> Run:
        """One loop runs all the iterations, and another stops by itself."""
        results = []
        for loop in (Loop(iterations=ITERATIONS), Loop()):
            decoder, start = self.decoder("tune")
            results.append(loop.run((decoder, self.data / "tune.ref0"), start, method))
        weights = [iteration.weights for iteration in results[0].iterations[1:]]
        return Run(weights, results[1].weights, len(results[1].iterations))

    def by_the_driver(self, seed: int) -> Run:
        folder = self.work / f"driver{seed}"
        if not (folder / "moses.ini").exists():
            command = [
                self.moses / "scripts/training" / DRIVER,
                self.data / "tune.src",
                self.data / "tune.ref0",
            ]
            command += [self.moses / "bin/moses", self.config, "--mertdir", self.moses / "bin"]
            options = ["--working-dir", str(folder), "--no-filter-phrase-table"]
            options += [f"--maximum-iterations={ITERATIONS}", f"--random-restarts={DRIVER_RESTARTS}"]
            options += [f"--decoder-flags={' '.join(self.flags)}", f"--mertmertargs= -r {seed} "]
            with (self.work / f"driver{seed}.log").open("w") as log:
                subprocess.run(["perl", *command, *options], stdout=log, stderr=log, check=True)
        decodings = len(list(folder.glob("run*.best100.out.gz")))
        configs = [folder / f"run{number}.moses.ini" for number in range(2, decodings + 1)]
        weights = [read_weights(config) for config in (*configs, folder / "moses.ini")]
        return Run(weights, weights[-1], decodings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("moses", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("methods", nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    kftt = Kftt(arguments.moses, arguments.work)
    columns = [str(number) for number in range(1, ITERATIONS + 1)]
    print_header("method", *columns, "final", "by seed", "length ratio", "decodings by seed")
    for name in arguments.methods:
        runs = [
            kftt.by_the_driver(seed) if name == DRIVER else kftt.by_our_loop(Method.named(name, seed))
            for seed in arguments.seeds
        ]
        # A run that has converged keeps its last weights.
        curve = [
            fmean(kftt.tested(run.weights[min(number, len(run.weights) - 1)]).score for run in runs)
            for number in range(ITERATIONS)
        ]
        finals = [kftt.tested(run.final) for run in runs]
        print_row(
            name,
            *curve,
            fmean(final.score for final in finals),
            ", ".join(f"{final.score:.2f}" for final in finals),
            f"{fmean(final.length_ratio for final in finals):.3f}",
            ", ".join(str(run.decodings) for run in runs),
        )


if __name__ == "__main__":
    main()
