"""Calibrate the presets `nist` and `iwslt`, or compare their predictions with Nakov et al. (2012).

    python -m benchmarks.paper_presets calibrate
    python -m benchmarks.paper_presets predict

Calibration moves two settings, `quality` and `verbosity`, until plain PRO has the paper's tuning BLEU and
length ratio. It reads no other figure of the paper, and `predict` uses other data seeds.
"""

import argparse
import tomllib
from dataclasses import replace
from importlib.resources import files

import numpy as np

from benchmarks.timing import print_header, print_row
from mttune import Loop, Method, Simulation
from objectives.support.arrays import Array
from tuning.decoders.simulator.imitation import simulated_statistics

PUBLISHED = tomllib.loads((files("experiments") / "studies/published/nakov2012.toml").read_text("utf-8"))
PRESETS = ("iwslt", "nist")
STEPS = np.array([0.06, 0.06])  # in quality and verbosity, for the finite differences
CALIBRATION_SEEDS = ([100], [101, 102, 103], range(104, 112))  # the data seeds of each Newton step
PREDICTION_SEEDS = (1, 2, 3)


def tuned(simulation: Simulation, variant: str, seed: int) -> Array:
    """The tuning BLEU and length ratio, with the loop and optimisers of the `length-bias` study."""
    optimizer = variant.partition(":")[0]
    name = f"{variant}:classic=true" + (":interpolation=0.5" if optimizer == "pro" else "")
    loop = Loop(iterations=6, k=100, keep="best" if optimizer == "mira" else "last")
    data = replace(simulation, sentences=400, data_seed=seed).tuning_set()
    evaluation = loop.run(data, simulation.start_weights, Method.named(name, seed)).kept.evaluation
    return np.array([evaluation.bleu, evaluation.length_ratio])


def calibrate(preset: str) -> None:
    def plain_pro(point: Array, seed: int) -> Array:
        return tuned(
            Simulation.preset(preset, quality=float(point[0]), verbosity=float(point[1])), "pro", seed
        )

    start = Simulation.preset(preset)
    point, goal = np.array([start.quality, start.verbosity]), np.array(PUBLISHED[preset]["pro"][:2])
    slopes = [plain_pro(point + step, 99) - plain_pro(point - step, 99) for step in np.diag(STEPS)]
    jacobian = np.transpose(slopes) / (2 * STEPS)
    for seeds in CALIBRATION_SEEDS:
        found = np.mean([plain_pro(point, seed) for seed in seeds], axis=0)
        point = point + np.linalg.solve(jacobian, goal - found)
        print(
            f"{preset}: {found[0]:.2f} / {found[1]:.4f}; next quality {point[0]:.3f}, verbosity {point[1]:.3f}"
        )


def predict(preset: str) -> None:
    (statistics,) = simulated_statistics([Simulation.preset(preset, sentences=3000)])
    values = {statistic.name: statistic.value for statistic in statistics}
    print(
        *(f"{name}: {values[name]:.2f}" for name in ("length elasticity", "gain from tuning")), "", sep="\n"
    )
    print_header(preset, "paper", "simulated", "miss", "simulated BLEU")
    misses = {}
    for variant, (_, published, *_) in PUBLISHED[preset].items():
        bleu, ratio = np.mean(
            [tuned(Simulation.preset(preset), variant, s) for s in PREDICTION_SEEDS], axis=0
        )
        misses[variant] = abs(ratio - published)
        print_row(variant, f"{published:.3f}", f"{ratio:.3f}", f"{ratio - published:+.3f}", bleu)
    del misses["pro"]
    print(f"\nMean miss of the variants other than plain PRO: {np.mean(list(misses.values())):.4f}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=("calibrate", "predict"))
    parser.add_argument("--presets", nargs="+", choices=PRESETS, default=PRESETS)
    arguments = parser.parse_args()
    for preset in arguments.presets:
        (calibrate if arguments.task == "calibrate" else predict)(preset)


if __name__ == "__main__":
    main()
