"""Pairwise ranking optimisation (Hopkins and May 2011).

For each sentence, PRO samples pairs of candidates, selects those whose gains differ enough, and accepts the
ones that differ most. A linear classifier then learns which of each pair is the better, and its weights
are the result. Each step is a method, so a subclass can replace one. Pairs are (2, n) arrays of rows.
"""

import copy
from functools import partial

import numpy as np

from objectives.metrics.bleu import REFERENCE_LENGTH, Bleu, length_ratio
from objectives.objective import Background
from objectives.support.arrays import Array
from objectives.support.errors import spelt, warn
from objectives.support.threads import meanwhile
from tuning.optimizers.base import Fit, NothingToLearn, Optimizer, Problem
from tuning.optimizers.numerics.linear_models import fit_pairs, seeded
from tuning.optimizers.numerics.pro_kernels import compiled_pairs
from tuning.optimizers.numerics.scaling import scaling_of
from tuning.optimizers.settings import ProSettings
from tuning.pool.base import Pool

MANY_MONSTERS = 0.25  # as a share of the pairs


class Pro(ProSettings, Optimizer):
    """Pairwise ranking: a classifier learns which of two candidates is the better.

    Attributes:
        samples: The number of pairs drawn for each sentence.
        threshold: The least difference in gain of a selected pair. 0 keeps every pair that differs.
        pairs: The number of pairs accepted for each sentence.
        acceptance: "top" accepts the pairs that differ most, and "random" any of the selected ones.
        max_length_gap: Pairs whose lengths differ by more words are dropped.
        interpolation: The share of the new weights in the result. The rest is the start weights.
        ranker: A linear classifier of scikit-learn. By default it is logistic regression.
        classic: Learn as Moses does, on the features as they are. Results then depend on their units.
        background_gain: Whether pseudo-corpus gains are in "words", or in "shares" of their sentence.
        background_length: Whether the pseudo-corpus counts the "mean" or the "closest" reference length.
    """

    name = "pro"

    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit:
        pool = problem.pool
        # Another thread scales the features while the pairs are drawn, and `learn` then finds them cached.
        scale = partial(scaling_of, pool, self.classic, decorrelate=self.ranker is None)
        scaling = meanwhile(scale, defer=pool.features.is_packed)
        pairs = self.collect_pairs(problem, rng)
        normalised = scaling().normalised
        learned = self._with_seeded_ranker(rng).learn(pool, pairs)

        new, old = normalised(learned), normalised(problem.start)
        weights = self.interpolation * new + (1 - self.interpolation) * old
        return Fit(weights, _described(pairs, pool))

    def collect_pairs(self, problem: Problem, rng: np.random.Generator) -> Array:
        """The accepted pairs of all sentences, as (better rows, worse rows) of the pool."""
        pool = problem.pool
        background = problem.first_background() if problem.objective.uses_background else None
        if not background and self._has_the_usual_steps():  # the loop below, compiled
            return self._checked(compiled_pairs(problem, self, rng), pool)

        fixed_gains, accepted = None if background else problem.gains(pool.counts), []
        for sentence, words in enumerate(pool.words):
            rows = slice(pool.offsets[sentence], pool.offsets[sentence + 1])
            if fixed_gains is None:
                counts, gains = self._in_pseudo_corpus(problem, pool.counts[rows], background, words)
            else:
                gains = fixed_gains[rows]

            pairs = self.sample(pool.seen[rows], rng)
            pairs = self.select(pairs, gains, pool.lengths[rows])
            pairs = self.accept(pairs, gains)
            pairs = np.where(gains[pairs[0]] > gains[pairs[1]], pairs, pairs[::-1])  # the better one first
            accepted.append(rows.start + pairs)

            if background:  # each winner joins the pseudo-corpus (Nakov et al. 2012, section 3.3)
                background = background.plus(counts[pairs[0]], np.full(pairs.shape[1], words))
            problem.progress(sentence + 1, pool.list_count)
        return self._checked(np.hstack(accepted), pool)

    def sample(self, seen: Array, rng: np.random.Generator) -> Array:
        """Draw pairs uniformly. A candidate that was seen twice is drawn twice as often."""
        rows = np.repeat(np.arange(len(seen)), seen)
        return rows.take(rng.integers(len(rows), size=(2, self.samples)))

    def select(self, pairs: Array, gains: Array, lengths: Array) -> Array:
        """Keep the pairs whose gains differ enough."""
        gaps = _gaps(gains, pairs)
        selected = gaps >= self.threshold if self.threshold else gaps > 0
        if self.max_length_gap is not None:
            selected &= _gaps(lengths, pairs) <= self.max_length_gap
        return pairs.compress(selected, axis=1)

    def accept(self, pairs: Array, gains: Array) -> Array:
        """Take the pairs that differ most, or else the first ones drawn, which are a random choice."""
        if self.acceptance == "top" and pairs.shape[1] > self.pairs:
            gaps = _gaps(gains, pairs)
            cutoff = np.partition(gaps, -self.pairs)[-self.pairs]
            pairs = pairs[:, np.concatenate((np.flatnonzero(gaps > cutoff), np.flatnonzero(gaps == cutoff)))]
        return pairs[:, : self.pairs]

    def learn(self, pool: Pool, pairs: Array) -> Array:
        """Fit a classifier to features(better) - features(worse), and return its weights."""
        # A user's ranker may treat features one by one, as an L1 penalty does, so they are not decorrelated.
        scaling = scaling_of(pool, self.classic, decorrelate=self.ranker is None)
        return scaling.to_original(fit_pairs(scaling, pairs, self.ranker, self.pairs))

    def _in_pseudo_corpus(
        self, problem: Problem, counts: Array, background: Background | None, words: float
    ) -> tuple[Array, Array]:
        """One list's counts as the pseudo-corpus takes them, and their gains."""
        if self.background_length == "mean" and isinstance(problem.pool.metric, Bleu):
            # The length of the closest reference would hide a short candidate's brevity.
            counts = counts.astype(float)
            counts[:, REFERENCE_LENGTH] = words
        # As shares, a long sentence's gains are so small that the threshold drops all its pairs.
        unit = words if self.background_gain == "words" else 1
        return counts, problem.gains(counts, background, words) * unit

    def _has_the_usual_steps(self) -> bool:
        return all(getattr(type(self), step) is getattr(Pro, step) for step in ("sample", "select", "accept"))

    def _with_seeded_ranker(self, rng: np.random.Generator) -> "Pro":
        if self.ranker is None:
            return self
        other = copy.copy(self)
        object.__setattr__(other, "ranker", seeded(self.ranker, rng))
        return other

    def _checked(self, pairs: Array, pool: Pool) -> Array:
        if not pairs.size:
            raise NothingToLearn(
                f"no two candidates of a sentence differ in gain by {self.threshold:g}; check that the "
                f"references belong to these lists, or lower {spelt('threshold')}"
            )
        if _monster_share(pairs, pool) > MANY_MONSTERS and self.max_length_gap is None:
            warn(
                "in over a quarter of PRO's pairs the worse candidate is twice as long as the better one (a "
                f"monster), so PRO may get the length wrong; {spelt('length_ratio', 1)} sets it directly"
            )
        return pairs


def _described(pairs: Array, pool: Pool) -> dict[str, object]:
    counts = pool.bleu_counts
    return {
        "pairs": pairs.shape[1],
        "winners_length_ratio": None if counts is None else float(length_ratio(counts[pairs[0]].sum(axis=0))),
        "monster_share": _monster_share(pairs, pool),
    }


def _monster_share(pairs: Array, pool: Pool) -> float:
    """A monster is the worse of a pair, and is over twice as long as the better one and ten words longer."""
    better, worse = pool.lengths[pairs]
    return float(np.mean((worse > 2 * better) & (worse > better + 10)))


def _gaps(values: Array, pairs: Array) -> Array:
    return np.abs(values.take(pairs[0]) - values.take(pairs[1]))
