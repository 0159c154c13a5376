"""How often one method is starred against itself on kftt-ja-en, three runs a side, at 0.05.

MTTUNE_DATA=... python -m benchmarks.false_stars
"""

import warnings

import numpy as np

from benchmarks.real_sets import two_folds
from benchmarks.timing import data_folder, print_header, print_row
from experiments.judging.significance.difference import Runs, on_one_test_set
from experiments.judging.significance.resampling import Resampler
from mttune import InputWarning, Method, tune

METHODS = ("pro", "mira", "mert", "mira:classic=true", "mert:classic=true")
RUNS, TRIALS = 12, 300


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)
    (pool, test), start = two_folds(data_folder() / "kftt-ja-en")
    rng = np.random.default_rng(0)
    print_header("starred, %", "as a sample", "shuffled together")
    for name in METHODS:
        weights = [tune(pool, start=start, **vars(Method.named(name, seed))).weights for seed in range(RUNS)]
        counts = [test.counts[test.best_rows(tuned.vector(test.features.names))] for tuned in weights]
        resampler = Resampler([counts], test.metric, seed=1)
        runs = Runs(resampler.run_scores[0], resampler.bootstrap_scores(2000)[:, 0])
        stars = []
        for _ in range(TRIALS):
            sides = rng.permutation(RUNS)[:6].reshape(2, 3).tolist()
            as_sample = on_one_test_set(*map(runs.take, sides)).p()
            shuffler = Resampler([[counts[run] for run in side] for side in sides], test.metric, seed=1)
            stars.append((as_sample <= 0.05, shuffler.p_values("ar", 999).two_sided[0, 1] <= 0.05))
        print_row(name, *(f"{100 * share:.1f}" for share in np.mean(stars, axis=0)))


if __name__ == "__main__":
    main()
