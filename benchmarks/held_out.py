"""BLEU on sentences that tuning never saw, beside Moses' tuners: means of seeds 1 to 3.

    MTTUNE_DATA=... python -m benchmarks.held_out [METHOD ...]

A METHOD is `choose`, or a variant's name such as `mira:length_ratio=1`.
"""

import csv
import sys
import warnings
from collections import Counter
from statistics import fmean

from benchmarks.real_sets import FITTED, NAMES, TwoFolds, short_name, two_folds
from benchmarks.timing import data_folder, print_header, print_row
from mttune import InputWarning, Method, Pool, Weights, choose, read_lines, tune

METHODS = ("pro", "mira", "mert", "regression", "risk", "blend", "choose")
SEEDS = (1, 2, 3)


def learn(name: str, pool: Pool, start: Weights, seed: int, chosen: Counter[str]) -> Weights:
    if name == "choose":
        choice = choose(pool, start=start, seed=seed)
        chosen[choice.chosen] += 1
        return choice.weights
    return tune(pool, start=start, **vars(Method.named(name, seed))).weights


def print_scores(name: str, scores: list[float]) -> None:
    print_row(name, *scores, fmean(scores[: len(FITTED)]), fmean(scores[len(FITTED) :]), fmean(scores))


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)
    data, chosen = data_folder(), Counter[str]()
    sets: list[TwoFolds] = [two_folds(data / name) for name in NAMES]
    print_header("held-out BLEU", *map(short_name, NAMES), "five fitted", "five others", "all ten")
    print_scores("start weights", [folds.held_out([folds.start] * 2)[0] for folds in sets])
    recorded = list(csv.DictReader(read_lines(data / "moses-held-out.tsv"), delimiter="\t"))
    for tuner in dict.fromkeys(row["tuner"] for row in recorded):
        rows = [row for row in recorded if row["tuner"] == tuner]
        print_scores(
            f"Moses {tuner}",
            [fmean(float(row["bleu"]) for row in rows if row["set"] == name) for name in NAMES],
        )
    for method in sys.argv[1:] or METHODS:
        scores = []
        for folds in sets:
            runs = [
                [learn(method, pool, folds.start, seed, chosen) for pool in folds.pools] for seed in SEEDS
            ]
            scores.append(fmean(folds.held_out(weights)[0] for weights in runs))
        print_scores(method, scores)
    if chosen:
        print("\nChosen:", dict(chosen))


if __name__ == "__main__":
    main()
