"""Pairwise ranking optimisation (Hopkins and May 2011): sample, select, accept, learn.

Each step is a method, so a subclass can replace one. Pairs are (2, n) arrays of rows.
"""

import copy

import numpy as np

from objectives.metrics.bleu import REFERENCE_LENGTH, Bleu, length_ratio
from objectives.support.arrays import Array
from objectives.support.errors import spelt, warn
from tuning.optimizers.base import Fit, NothingToLearn, Optimizer, Problem, l1_normalised
from tuning.optimizers.numerics.linear_models import fit_ranker, pair_differences, seeded
from tuning.optimizers.numerics.pro_kernels import accepted_pairs
from tuning.optimizers.numerics.scaling import StandardView, standard_view
from tuning.optimizers.settings import ProSettings
from tuning.pool.base import Pool

# Against the ranker's prior. The pairs of a sentence come from a few candidates and nearly repeat each
# other, so together they count as this much, where Moses counts each of them twice. Fitted: docs/results.md.
_WORTH_OF_A_SENTENCE = 0.1
_PAIRS_AT_ONCE = 100_000  # drawn and held together, at 16 bytes each


class Pro(ProSettings, Optimizer):
    """Pairwise ranking: a classifier learns which of two candidates is the better. See ProSettings."""

    name = "pro"

    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit:
        pool = problem.pool
        pairs = self.collect_pairs(problem, rng)
        learned = self._with_seeded_ranker(rng).learn(pool, pairs)
        learned, old = self._of_unit_size(learned, pool), self._of_unit_size(problem.start, pool)
        weights = self.interpolation * learned + (1 - self.interpolation) * old
        winners_ratio = None
        if pool.bleu_counts is not None:
            winners_ratio = float(length_ratio(pool.bleu_counts[pairs[0]].sum(axis=0)))
        return Fit(weights, {"pairs": pairs.shape[1], "winners_length_ratio": winners_ratio})

    def collect_pairs(self, problem: Problem, rng: np.random.Generator) -> Array:
        """The accepted pairs of all sentences, as (better rows, worse rows) of the pool."""
        pool = problem.pool
        background = problem.first_background() if problem.objective.uses_background else None
        fixed_gains = None if background else problem.gains(pool.counts)
        if fixed_gains is not None and self._has_the_usual_steps():
            return self._checked(self._collect_compiled(problem, fixed_gains, rng), pool)
        accepted = []
        for sentence, words in enumerate(pool.words):
            rows = slice(pool.offsets[sentence], pool.offsets[sentence + 1])
            counts = pool.counts[rows]
            if fixed_gains is None:
                counts = self._for_background(counts, words, pool)
                # As shares, a long sentence's gains are so small that the threshold drops all its pairs.
                gains = problem.gains(counts, background, words) * (
                    words if self.background_gain == "words" else 1
                )
            else:
                gains = fixed_gains[rows]
            pairs = self.sample(pool.seen[rows], rng)
            pairs = self.select(pairs, gains, pool.lengths[rows])
            pairs = self.accept(pairs, gains)
            pairs = np.where(gains[pairs[0]] > gains[pairs[1]], pairs, pairs[::-1])
            accepted.append(rows.start + pairs)
            if background:  # each winner joins the pseudo-corpus (Nakov et al. 2012, section 3.3)
                background = background.plus(counts[pairs[0]], np.full(pairs.shape[1], words))
            problem.progress(sentence + 1, pool.list_count)
        return self._checked(np.hstack(accepted), pool)

    def sample(self, seen: Array, rng: np.random.Generator) -> Array:
        """Uniformly over the lists with their duplicates: a row seen twice is drawn twice as often."""
        rows = np.repeat(np.arange(len(seen)), seen)
        return rows.take(rng.integers(len(rows), size=(2, self.samples)))

    def select(self, pairs: Array, gains: Array, lengths: Array) -> Array:
        gaps = _gaps(gains, pairs)
        selected = gaps >= self.threshold if self.threshold else gaps > 0
        if self.max_length_gap is not None:
            selected &= _gaps(lengths, pairs) <= self.max_length_gap
        return pairs.compress(selected, axis=1)

    def accept(self, pairs: Array, gains: Array) -> Array:
        """The pairs come in the order drawn, so the first few are a random choice."""
        if self.acceptance == "top" and pairs.shape[1] > self.pairs:
            gaps = _gaps(gains, pairs)
            cutoff = np.partition(gaps, -self.pairs)[-self.pairs]
            pairs = pairs[:, np.concatenate((np.flatnonzero(gaps > cutoff), np.flatnonzero(gaps == cutoff)))]
        return pairs[:, : self.pairs]

    def learn(self, pool: Pool, pairs: Array) -> Array:
        """Weights under which the better of each pair tends to score higher."""
        if self.classic:
            return fit_ranker(pair_differences(pool.features, pairs), self.ranker)
        # A ranker of the user's may care which feature is which, as an L1 penalty does.
        view = standard_view(pool) if self.ranker is None else StandardView(pool, decorrelate=False)
        differences = pair_differences(view.pool.features, pairs)
        copies = _WORTH_OF_A_SENTENCE / self.pairs
        return view.to_original(fit_ranker(differences, self.ranker, copies, in_standard_units=True))

    def _with_seeded_ranker(self, rng: np.random.Generator) -> "Pro":
        if self.ranker is None:
            return self
        other = copy.copy(self)
        object.__setattr__(other, "ranker", seeded(self.ranker, rng))
        return other

    def _has_the_usual_steps(self) -> bool:
        return all(getattr(type(self), step) is getattr(Pro, step) for step in ("sample", "select", "accept"))

    def _collect_compiled(self, problem: Problem, gains: Array, rng: np.random.Generator) -> Array:
        """The same pairs as the loop in `collect_pairs` gives, sooner."""
        pool, at_once = problem.pool, max(1, _PAIRS_AT_ONCE // self.samples)
        accepted = []
        for piece in pool.pieces:
            for first in range(piece.lists.start, piece.lists.stop, at_once):
                lists = slice(first, min(first + at_once, piece.lists.stop))
                accepted.append(accepted_pairs(pool, lists, gains, self, rng))
                problem.progress(lists.stop, pool.list_count)
        return np.hstack(accepted)

    def _for_background(self, counts: Array, words: float, pool: Pool) -> Array:
        """A short candidate's closest reference is a short one, which would hide its brevity."""
        if self.background_length == "closest" or not isinstance(pool.metric, Bleu):
            return counts
        counts = counts.astype(float)
        counts[:, REFERENCE_LENGTH] = words
        return counts

    def _of_unit_size(self, weights: Array, pool: Pool) -> Array:
        if self.classic:
            return l1_normalised(weights, pool)
        return l1_normalised(weights * pool.units.sizes, pool) / pool.units.sizes

    def _checked(self, pairs: Array, pool: Pool) -> Array:
        if not pairs.size:
            raise NothingToLearn(
                f"no two candidates of a sentence differ in gain by {self.threshold:g}; check that the "
                f"references belong to these lists, or lower {spelt('threshold')}"
            )
        better, worse = pool.lengths[pairs]
        monsters = np.mean((worse > 2 * better) & (worse > better + 10))
        if monsters > 0.25 and self.max_length_gap is None:
            warn(
                "over a quarter of PRO's pairs set a candidate against one twice as long and far worse (a "
                f"monster), and teach it little else; {spelt('max_length_gap', 10)} drops them, but shortens "
                "the output"
            )
        return pairs


def _gaps(values: Array, pairs: Array) -> Array:
    return np.abs(values.take(pairs[0]) - values.take(pairs[1]))
