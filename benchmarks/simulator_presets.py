"""List statistics of the simulator's presets beside those of real Moses lists, and the fit that set them.

    python -m benchmarks.simulator_presets            # the table in docs/simulator.md
    python -m benchmarks.simulator_presets --fit news # search for a preset's settings

The fit sees only the statistics in REAL. Length ratios, which are what the simulator is for, are
printed beside them and never fitted.
"""

import argparse
import warnings
from dataclasses import replace

import numpy as np

from objectives import BleuPlusOne, Context
from objectives.metrics.bleu import LENGTH, MATCHES, REFERENCE_LENGTH, TOTALS
from tuning import Loop, Method, Simulation, build_pool, evaluate
from tuning.decoders.simulation import PRESETS
from tuning.evaluation import evaluate_oracle

# Moses 100-best lists under PRO's weights: (the miss that counts as one unit, kftt, news, fisher).
REAL = {
    "reference length": (2, 19, 21, 21),
    "1-gram precision": (2, 46, 72, 77),
    "2-gram precision": (2, 14, 45, 48),
    "3-gram precision": (2, 5, 30, 30),
    "4-gram precision": (2, 2, 21, 19),
    "1-best BLEU": (1, 8.7, 37.1, 37.9),
    "oracle BLEU": (1.5, 13.5, 49.1, 50.6),
    "sd of log length ratio": (0.015, 0.37, 0.10, 0.12),
    "sd of length in a list": (0.1, 1.0, 0.8, 1.3),
    "sd of BLEU+1 in a list": (0.006, 0.027, 0.061, 0.065),
    "matches per extra word": (0.04, 0.28, 0.36, 0.54),
}
SYSTEMS = ("kftt", "news", "fisher")
REAL_RATIOS = {"bleu+1": (0.911, 0.987, 0.988), "bp-smoothed": (0.946, 1.009, 0.996)}
FITTED = {  # setting: bounds
    "quality": (0.2, 1), "reordering": (0, 0.9), "length_spread": (0, 0.6), "edit_cost": (0, 6),
    "drop_cost": (0, 8), "ambiguity": (0.05, 3), "feature_noise": (0.1, 4),
}  # fmt: skip


def list_statistics(simulation: Simulation, iterations: int) -> np.ndarray:
    decoder, references = tuning_set = simulation.tuning_set()
    weights = Loop(iterations).run(tuning_set, simulation.start_weights).weights
    pool = build_pool(decoder.decode(weights, 100), references)
    best = pool.counts[pool.offsets[:-1]]
    totals = best.sum(axis=0)
    lists = np.split(np.arange(len(pool)), pool.offsets[1:-1])
    gains, lengths = BleuPlusOne().gains(pool.counts, Context(pool.metric)), pool.lengths
    extra_words = np.concatenate([lengths[rows] - lengths[rows].mean() for rows in lists])
    return np.array(
        [
            totals[REFERENCE_LENGTH] / len(best),
            *(100 * totals[MATCHES] / totals[TOTALS]),
            evaluate(pool, weights).bleu,
            evaluate_oracle(pool).bleu,
            np.log(np.maximum(best[:, LENGTH], 1) / best[:, REFERENCE_LENGTH]).std(),
            np.mean([lengths[rows].std() for rows in lists]),
            np.mean([gains[rows].std() for rows in lists]),
            (extra_words * pool.counts[:, 0]).sum() / (extra_words**2).sum(),
        ]
    )


def fit(preset: str, generations: int = 14, population: int = 24) -> None:
    """The cross-entropy method: sample settings, keep the best quarter, move to their mean and spread."""
    unit, real = np.array(list(REAL.values()))[:, [0, 1 + SYSTEMS.index(preset)]].T
    base, rng = Simulation.preset(preset, sentences=300), np.random.default_rng(0)
    low, high = np.array(list(FITTED.values())).T
    mean, spread = (low + high) / 2, (high - low) / 3

    def misfit(point: np.ndarray, data_seed: int) -> float:
        trial = replace(base, data_seed=data_seed, **dict(zip(FITTED, point.tolist(), strict=True)))
        return float((((list_statistics(trial, iterations=3) - real) / unit) ** 2).sum())

    for generation in range(generations):
        points = np.clip(rng.normal(mean, spread, (population, len(mean))), low, high)
        losses = [misfit(point, 100 + generation) for point in points]
        elite = points[np.argsort(losses)[: population // 4]]
        mean, spread = elite.mean(axis=0), 0.6 * spread + 0.4 * elite.std(axis=0)
        print(f"{min(losses):8.1f}", dict(zip(FITTED, mean.round(2).tolist(), strict=True)), flush=True)


def table() -> None:
    presets = {name: Simulation.preset(name, sentences=1000) for name in PRESETS}
    columns = {name: list_statistics(simulation, iterations=8) for name, simulation in presets.items()}

    def row(label: str, simulated: dict[str, float], real: tuple[float, ...], digits: str) -> None:
        beside = {name: f" ({value:g})" for name, value in zip(SYSTEMS, real, strict=True)}
        print(
            f"| {label} |",
            *(f"{value:{digits}}{beside.get(name, '')} |" for name, value in simulated.items()),
        )

    print("| simulated (real) |", *(f"{name} |" for name in presets), "\n|---|" + "---|" * len(presets))
    for index, (label, (unit, *real)) in enumerate(REAL.items()):
        row(
            label,
            {name: column[index] for name, column in columns.items()},
            tuple(real),
            ".1f" if unit >= 1 else ".3f",
        )
    for objective, ratios in REAL_RATIOS.items():
        runs = {
            name: Loop(8).run(s.tuning_set(), s.start_weights, Method("pro", objective))
            for name, s in presets.items()
        }
        row(
            f"not fitted: ratio, {objective}",
            {name: run.kept.evaluation.length_ratio for name, run in runs.items()},
            ratios,
            ".3f",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fit", choices=SYSTEMS)
    preset = parser.parse_args().fit
    warnings.simplefilter("ignore")
    fit(preset) if preset else table()
