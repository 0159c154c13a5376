"""The statistics by which simulated lists are compared with real ones.

`list_statistics` describes one list under the weights that it was decoded with. `tuned_statistics` describes
a pool after tuning by least squares toward corpus-level precision. Neither uses PRO, and neither tunes toward
a sentence-level objective, so what those do on the simulator is a prediction.
"""

from dataclasses import dataclass

import numpy as np

from objectives.metrics.bleu import BleuCounts, length_ratio
from objectives.objective import Context
from objectives.sentence import BleuPlusOne
from objectives.support.arrays import Array, divide, list_means
from objectives.text.references import References
from tuning.length.curve import LengthSweep
from tuning.optimizers.numerics.linear_models import regress
from tuning.optimizers.numerics.scaling import standard_view
from tuning.pool.base import Pool
from tuning.pool.evaluation import evaluate_oracle, evaluate_rows

_LENGTH_REWARDS = (0, 0.25, 0.5, 0.75, 1)
_REACH = (0.75, 1.25)  # a few very short or very long candidates decide the reach beyond these ratios
_ELASTICITY = (-1.5, 0.5)  # an estimate beyond these comes from lists in which the length hardly moves


@dataclass(frozen=True)
class Statistic:
    name: str
    value: float
    tolerance: float  # a miss of this size counts as one unit in a fit


def list_statistics(pool: Pool, references: References) -> list[Statistic]:
    """Of one k-best list, under the weights that it was decoded with: each list's first row is its 1-best."""
    assert pool.bleu is not None
    assert pool.bleu_counts is not None
    first, rows = pool.offsets[:-1], BleuCounts.of(pool.bleu_counts)
    best, totals = BleuCounts.of(pool.bleu_counts[first]), BleuCounts.of(pool.bleu_counts[first].sum(axis=0))
    gains = BleuPlusOne().gains(pool.bleu_counts, Context(pool.bleu))
    precisions = 100 * divide(totals.matches, totals.totals)
    bleu, oracle = evaluate_rows(pool, first).score, evaluate_oracle(pool).score
    log_ratios = np.log(np.maximum(best.length, 1) / np.maximum(best.reference_length, 1))
    worded = best.reference_length > 0

    # Each candidate against its list's 1-best.
    extra_words = rows.length - pool.for_each_row(best.length)
    extra_matches = rows.matches[:, 0] - pool.for_each_row(best.matches[:, 0])
    shares = pool.for_each_row(1 / np.diff(pool.offsets))
    statistics = [
        Statistic("reference length", float(pool.words.mean()), 0.04 * float(pool.words.mean())),
        Statistic("1-best length ratio", float(divide(totals.length, totals.reference_length)), 0.007),
        *(Statistic(f"{n}-gram precision", float(value), 1.5) for n, value in enumerate(precisions, 1)),
        Statistic("1-best BLEU", bleu, 1.0),
        Statistic("the oracle's gain in BLEU", oracle - bleu, 1.0),
        Statistic("sd of the log length ratio", float(log_ratios[worded].std()), 0.015),
        Statistic("sd of length in a list", _mean_deviation(pool, rows.length), 0.1),
        Statistic("sd of BLEU+1 in a list", _mean_deviation(pool, gains), 0.005),
        Statistic("words more than the 1-best", float(np.average(extra_words, weights=shares)), 0.1),
        Statistic(
            "matches gained by a word more",
            _slope(extra_words, extra_matches, shares * (extra_words > 0)),
            0.03,
        ),
        Statistic(
            "matches lost by a word less",
            _slope(extra_words, extra_matches, shares * (extra_words < 0)),
            0.03,
        ),
        Statistic("correlation of features and matches", _explained(pool, rows), 0.03),
    ]
    if references.most_per_sentence > 1:
        lengths = np.log(np.maximum(pool.bleu.tokenizer(references.texts).lengths, 1))
        spread = np.sqrt(np.maximum(references.mean(lengths**2) - references.mean(lengths) ** 2, 0)).mean()
        statistics.append(Statistic("sd of log length between references", float(spread), 0.01))
    return statistics


@dataclass(frozen=True, eq=False)
class PrecisionWeights:
    """Least-squares weights toward `log precision + reward * log words`, both counted over the corpus.

    BLEU itself has a reward of 1 while the output is too short, and of 0 once it is too long.
    """

    precision: Array
    length: Array

    @classmethod
    def of(cls, pool: Pool, start: Array) -> "PrecisionWeights":
        """A candidate's target is its first-order effect on the logarithms, around the 1-bests of `start`."""
        assert pool.bleu_counts is not None
        rows, corpus = BleuCounts.of(pool.bleu_counts), BleuCounts.of(pool.one_best_totals(start) + 1)
        precision = rows.matches @ (1 / corpus.matches) - rows.totals @ (1 / corpus.totals)
        targets = precision * corpus.length / len(corpus.matches), rows.length.astype(float)  # both in words
        view = standard_view(pool)
        return cls(*(view.to_original(regress(view.pool, target, 1 / pool.list_count)) for target in targets))

    def at(self, reward: float) -> Array:
        return self.precision + reward * self.length


def tuned_statistics(pool: Pool, start: Array) -> list[Statistic]:
    """The length curve of a BLEU pool, and its output at the point of that curve nearest to a ratio of 1."""
    weights = PrecisionWeights.of(pool, start)
    sweep = LengthSweep.of(pool, weights.at(0.5))
    counts = sweep.counts[np.abs(sweep.ratios - 1).argmin()]
    best, totals = BleuCounts.of(counts), counts.sum(axis=0, dtype=float)
    bleu, corpus = float(pool.metric.score(totals)), BleuCounts.of(totals)
    gain = bleu - pool.signed_score(start)
    precision = 100 * float(divide(corpus.matches[0], corpus.length))
    gaps = np.abs(best.length - best.reference_length)
    gap = float(divide(gaps.sum(), corpus.reference_length))
    # Where the length cannot change, the elasticity is undefined and no added word matches.
    elasticity = float(np.clip(np.nan_to_num(sweep.elasticity(), nan=-1), *_ELASTICITY))
    shortest, longest = np.clip(sweep.reach, *_REACH).tolist()
    ratios = [float(length_ratio(pool.one_best_totals(weights.at(reward)))) for reward in _LENGTH_REWARDS]
    return [
        Statistic("tuned BLEU", bleu, 0.2 + 0.015 * bleu),
        Statistic("gain from tuning", gain, 0.15 + 0.05 * abs(gain)),
        Statistic("tuned 1-gram precision", precision, 1.5),
        Statistic("tuned share with no 4-gram match", float(np.mean(best.matches[:, -1] == 0)), 0.03),
        Statistic("tuned share of the right length", float(np.mean(gaps == 0)), 0.03),
        Statistic("tuned mean length error", gap, 0.002 + 0.05 * gap),
        Statistic("length elasticity", elasticity, 0.07),
        Statistic("shortest reachable ratio", shortest, 0.02 + 0.2 * abs(shortest - 1)),
        Statistic("longest reachable ratio", longest, 0.02 + 0.2 * abs(longest - 1)),
        *(
            Statistic(f"ratio at a length reward of {reward:g}", ratio, 0.004 + 0.1 * abs(ratio - 1))
            for reward, ratio in zip(_LENGTH_REWARDS, ratios, strict=True)
        ),
    ]


def normalised_weights(pool: Pool, start: Array) -> Array:
    """Least-squares weights whose absolute values sum to 1, as Moses scales them."""
    weights = PrecisionWeights.of(pool, start).at(0.5) * pool.varying
    return weights / (np.abs(weights).sum() or 1.0)


def _mean_deviation(pool: Pool, values: Array) -> float:
    return float(np.sqrt(list_means(pool.centred(values) ** 2, pool.offsets)).mean())


def _slope(x: Array, y: Array, weights: Array) -> float:
    return float(divide((weights * x * y).sum(), (weights * x * x).sum()))


def _explained(pool: Pool, rows: BleuCounts) -> float:
    """How well the features predict matched words within a list, beyond what length predicts."""
    lengths, matches = pool.centred(rows.length), pool.centred(rows.matches[:, 0])
    beyond_length = matches - lengths * _slope(lengths, matches, np.ones(len(pool)))
    standard = standard_view(pool).pool
    explained = standard.spread(regress(standard, beyond_length, 1 / pool.list_count))
    return float(divide(explained, pool.spread_of(beyond_length)))
