"""What each optimiser reaches on three real pools, beside Moses' tuners: means of seeds 1 to 3.

MTTUNE_DATA=... python -m benchmarks.tuning_quality
"""

import csv
from statistics import fmean

from benchmarks.timing import data_folder, print_header, print_row
from objectives import References, read_lines
from tuning import evaluate, read_pool, read_weights, tune

# The tuning lists, their references and the start weights.
POOLS = {
    "kftt-ja-en": ("tune.nbest.gz", "tune.ref", "start.weights"),
    "fisher-es-en": ("tune.nbest.gz", "tune.ref", "start.weights"),
    "moses-nc-en-sw": ("run*.best100.out.gz", "ref.sw", "run1.dense"),
}


def spelled(runs: list[list[float]]) -> str:
    bleu, ratio, *test = map(fmean, zip(*runs, strict=True))
    return " / ".join([f"{bleu:.2f}", f"{ratio:.3f}", *(f"{value:.2f}" for value in test)])


def main() -> None:
    data = data_folder()
    moses = list(csv.DictReader(read_lines(data / "moses-results.tsv"), delimiter="\t"))
    print_header("pool", "optimiser", "Moses", "mttune")
    for name, (lists, references, start) in POOLS.items():
        folder = data / name
        pool = read_pool(sorted(folder.glob(lists)), References.from_files(folder / references))
        tests = [
            read_pool(path, References.from_files(folder / "test")) for path in folder.glob("test.nbest.gz")
        ]
        for variant in ("pro", "pro-bp-smoothed", "mira", "mert"):
            optimizer, _, objective = variant.partition("-")
            settings = {
                "optimizer": optimizer,
                "objective": objective or None,
                "start": read_weights(folder / start),
            }
            results = [tune(pool, seed=seed, **settings) for seed in (1, 2, 3)]
            ours = [
                [r.after.bleu, r.after.length_ratio, *(evaluate(test, r.weights).bleu for test in tests)]
                for r in results
            ]
            rows = [row for row in moses if (row["set"], row["optimizer"]) == (name, variant)]
            theirs = [
                [float(row[key]) for key in ("tune_bleu", "tune_ratio", "test_bleu") if row[key]]
                for row in rows
            ]
            print_row(
                name, variant, spelled(theirs) if len(theirs[0]) > 1 else f"{theirs[0][0]:.2f}", spelled(ours)
            )


if __name__ == "__main__":
    main()
