"""What stopping early saves and costs, on simulated systems and on replayed real lists.

    MTTUNE_DATA=... python -m benchmarks.stopping

Each loop runs once until it stops by itself, and once for 8 iterations. A real set is tuned on one half of
its sentences and tested on the other; the seed decides which.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from statistics import fmean, stdev
from typing import Any, NamedTuple

from benchmarks.real_sets import NAMES
from benchmarks.simulator_presets import Run
from benchmarks.timing import print_header, print_row
from mttune import InputWarning, Loop, Method, Replay, Simulation, read_lists
from tuning.pool.targets import Assessor

PRESETS = ("kftt-ja-en", "nc-en-sw", "europarl-sv-en", "iwslt-zh-en", "fisher-es-en")
METHODS, SEEDS, ITERATIONS = ("pro", "mira", "mert", "blend"), (1, 2, 3), 8


class Case(NamedTuple):
    tuning_set: Any
    test_set: Any
    start: Any
    seed: int


def simulated() -> Iterator[Case]:
    for preset, seed in product(PRESETS, SEEDS):
        world = Simulation(preset, sentences=300, test_sentences=2000, data_seed=seed)
        yield Case(world.tuning_set(), world.test_set(), world.start_weights, seed)


def replayed() -> Iterator[Case]:
    for name in NAMES:
        run = Run.named(name)
        lists, assessor = read_lists(run.lists), Assessor(run.references).of_some_sentences()
        # Merged lists repeat candidates, and a decoder's top 100 are distinct.
        rows = {
            (sentence, text): row
            for row, (sentence, text) in enumerate(zip(lists.sentences, lists.texts, strict=True))
        }
        lists = replace(lists[sorted(rows.values())], sentence_count=None)
        halves = [(Replay(lists[lists.sentences % 2 == half]), assessor) for half in (0, 1)]
        for seed in SEEDS:
            yield Case(halves[seed % 2], halves[1 - seed % 2], run.start, seed)


class Outcome(NamedTuple):
    decodings: int
    decodings_without_the_rule: int
    bleu_change: float  # on the test set, from stopping early
    ratio_change: float


def outcome(case: Case, name: str) -> Outcome:
    early, full = (
        loop.run(case.tuning_set, case.start, Method.named(name, case.seed), case.test_set)
        for loop in (Loop(), Loop(iterations=ITERATIONS))
    )
    ours, theirs = (result.test.evaluation for result in (early, full) if result.test)
    ratio_change = (ours.length_ratio or 0) - (theirs.length_ratio or 0)
    return Outcome(len(early.iterations), len(full.iterations), ours.score - theirs.score, ratio_change)


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)
    counts, changes = (
        ("decodings", "most", "without the rule"),
        ("BLEU", "standard error", "worst", "length ratio"),
    )
    print_header("decoder", "method", *counts, *changes)
    for decoder, cases in (("simulated", simulated()), ("replayed", replayed())):
        by_case = [[outcome(case, name) for name in METHODS] for case in cases]
        for name, outcomes in zip(METHODS, zip(*by_case, strict=True), strict=True):
            early, full, bleu, ratio = zip(*outcomes, strict=True)
            error, ratio_size = stdev(bleu) / len(bleu) ** 0.5, f"{fmean(map(abs, ratio)):.3f}"
            print_row(
                decoder,
                name,
                fmean(early),
                max(early),
                fmean(full),
                fmean(bleu),
                error,
                min(bleu),
                ratio_size,
            )


if __name__ == "__main__":
    main()
