"""The ten real Moses sets, as two folds each."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mttune import BleuCounts, Pool, Weights, read_pool, read_weights

# The optimisers' constants were fitted on the first five sets, and not on the others.
FITTED = ("kftt-ja-en", "fisher-es-en", "moses-nc-en-sw", "moses-vi-ja", "moses-translit")
OTHERS = ("moses-ja-vi", "moses-europarl-sv-en", "moses-iwslt-zh-en", "moses-django", "moses-spelling")
NAMES = (*FITTED, *OTHERS)


class TwoFolds(NamedTuple):
    """A set's tuning and test parts, or else its even and odd sentences."""

    pools: list[Pool]
    start: Weights

    def held_out(self, weights: list[Weights]) -> tuple[float, float]:
        """BLEU and length ratio of all the output as one corpus; weights[i] were tuned on pools[i]."""
        totals = sum(
            pool.one_best_totals(tuned.vector(pool.features.names))
            for pool, tuned in zip(self.pools, reversed(weights), strict=True)
        )
        counts = BleuCounts.of(np.asarray(totals))
        bleu = self.pools[0].metric.score(np.asarray(totals))
        return float(bleu), float(counts.length / counts.reference_length)


def two_folds(folder: Path) -> TwoFolds:
    if (folder / "test.nbest.gz").exists():
        pools = [read_pool(folder / f"{part}.nbest.gz", folder / f"{part}.ref") for part in ("tune", "test")]
        return TwoFolds(pools, read_weights(folder / "start.weights"))
    pool = read_pool(sorted(folder.glob("run*.best100.out.gz")), next(folder.glob("ref.*")))
    halves = [pool.take_lists(np.arange(first, pool.list_count, 2)) for first in (0, 1)]
    return TwoFolds(halves, read_weights(folder / "run1.dense"))


def short_name(name: str) -> str:
    return name.removeprefix("moses-")
