"""Calibrate the presets `nist` and `iwslt`, or compare their predictions with Nakov et al. (2012).

    python -m benchmarks.paper_presets calibrate
    python -m benchmarks.paper_presets predict

`calibrate` moves two settings, `quality` and `verbosity`, until plain PRO has the paper's tuning BLEU and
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
CORNERS = [(-0.05, -0.02), (-0.05, 0.02), (0.05, -0.02), (0.05, 0.02)]  # changes in quality and verbosity
RUNS_AT_EACH_CORNER = 6
FIRST_CALIBRATION_SEED = 100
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
    """Fit a plane to PRO's results at four points around the preset, and solve for the published ones."""
    centre, steps, results = Simulation.preset(preset), [], []
    for seed, step in enumerate(CORNERS * RUNS_AT_EACH_CORNER, FIRST_CALIBRATION_SEED):
        moved = replace(centre, quality=centre.quality + step[0], verbosity=centre.verbosity + step[1])
        steps.append([1, *step])
        results.append(tuned(moved, "pro", seed))
    plane = np.linalg.lstsq(np.array(steps), np.array(results), rcond=None)[0]
    at_centre, slopes = plane[0], plane[1:]
    change = np.linalg.solve(slopes.T, PUBLISHED[preset]["pro"][:2] - at_centre)
    print(
        f"{preset}: BLEU {at_centre[0]:.2f} and ratio {at_centre[1]:.4f} as it is; calibrated, "
        f"quality is {centre.quality + change[0]:.3f} and verbosity {centre.verbosity + change[1]:.3f}"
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
