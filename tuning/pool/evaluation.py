"""How good the 1-bests of a pool are."""

from dataclasses import asdict, dataclass

import numpy as np

from objectives.metrics.bleu import brevity_penalty, length_ratio
from objectives.objective import Context, checked_gains
from objectives.sentence import BleuPlusOne, sentence_objective
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular
from tuning.lists.kbest import best_in_each
from tuning.pool.base import Pool


@dataclass(frozen=True)
class Evaluation(Tabular):
    """The scores of one candidate for each sentence, as `evaluate` returns them.

    Without references, every field but `score` is None.

    Attributes:
        score: The corpus score by the tuning metric.
        bleu: Corpus BLEU, on 0-100.
        brevity_penalty: BLEU's penalty for output that is too short. 1 means no penalty.
        length_ratio: The output's length divided by the reference length.
        sentence_bleu: The mean of BLEU+1, on 0-100.
    """

    score: float
    bleu: float | None = None
    brevity_penalty: float | None = None
    length_ratio: float | None = None
    sentence_bleu: float | None = None

    @property
    def brief(self) -> str:
        if self.length_ratio is None:
            return f"{self.score:.4g}"
        return f"{self.score:.2f} at length ratio {self.length_ratio:.3f}"

    def rows(self) -> list[Row]:
        return [asdict(self)]

    def __repr__(self) -> str:
        figures = [f"{name}={value:.4g}" for name, value in vars(self).items() if value is not None]
        return f"Evaluation({', '.join(figures)})"


def evaluate_rows(pool: Pool, rows: Array) -> Evaluation:
    score = float(pool.metric.score(pool.counts[rows].sum(axis=0, dtype=float)))
    if pool.bleu is None or pool.bleu_counts is None:
        return Evaluation(score)
    counts = pool.bleu_counts[rows]
    totals = counts.sum(axis=0, dtype=float)
    return Evaluation(
        score,
        float(pool.bleu.score(totals)),
        float(brevity_penalty(totals)),
        float(length_ratio(totals)),
        float(100 * BleuPlusOne().gains(counts, Context(pool.bleu)).mean()),
    )


def evaluate_all(one_bests: Pool) -> Evaluation:
    """For a pool with one candidate for each sentence."""
    return evaluate_rows(one_bests, np.arange(len(one_bests)))


def evaluate_oracle(pool: Pool) -> Evaluation:
    """Each list's best candidate by its sentence score: about the most that any weights could reach."""
    gains = checked_gains(sentence_objective(pool.metric), pool.counts, Context(pool.metric))
    return evaluate_rows(pool, best_in_each(gains, pool.offsets))
