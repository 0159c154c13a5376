"""The tuning loop: decode, merge into the pool, optimise, repeat."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from objectives.metrics.base import Metric
from objectives.metrics.by_name import MetricOptions
from objectives.support.arguments import flexible, wrong_argument
from objectives.support.arrays import Array
from objectives.support.display import Row, ShowsChanges, Tabular, Unstated
from objectives.support.errors import (
    InputError,
    NotAPart,
    abridged,
    require_known,
    require_range,
    spelt,
    warn,
)
from objectives.text.references import ReferencesLike
from tuning.decoders.base import Decoder, as_decoder
from tuning.decoders.command import CommandDecoder
from tuning.formats.weight_files import WeightsLike, load_weights
from tuning.length.hints import hint_for
from tuning.lists.derived import is_derived, unapplied
from tuning.lists.kbest import KBestLists
from tuning.method import Method
from tuning.optimizers.base import Optimizer
from tuning.optimizers.numerics import trust_region as trust
from tuning.pool.evaluation import Evaluation, evaluate_all, evaluate_rows
from tuning.pool.targets import AnyAssessor, Assessor, ScoreAssessor
from tuning.step import Earlier, Step, take_step
from tuning.stopping import has_settled
from tuning.weights import Weights

_MOST_ITERATIONS = Unstated(25)
_CONVERGED = 1e-5  # as in Moses, a weight that moves less than this counts as unchanged
_SWING = 0.03  # a change of the length ratio between two iterations that is too large to be noise


@dataclass(frozen=True, repr=False)
class Iteration:
    """One decoding of the tuning set. Number 0 is under the start weights."""

    number: int
    weights: Weights
    objective: str | None  # the one that led to these weights
    evaluation: Evaluation
    pool_size: int  # distinct candidates, these included
    rejected: bool = False  # it scored far below the prediction, so the next step used the earlier weights

    def to_json(self) -> dict[str, object]:
        return {
            "number": self.number,
            "objective": self.objective,
            **asdict(self.evaluation),
            "pool_size": self.pool_size,
            "rejected": self.rejected,
            "weights": self.weights.to_json(),
        }

    def __repr__(self) -> str:
        return f"<Iteration {self.number}: {self.evaluation.brief}>"


@dataclass(frozen=True, repr=False)
class Translation:
    """A decoder's 1-bests."""

    outputs: list[str]
    evaluation: Evaluation
    candidates: KBestLists | None = None  # the same outputs, with their sentences and features

    @classmethod
    def of(cls, candidates: KBestLists, assessor: AnyAssessor) -> "Translation":
        """From one candidate for each sentence, in order."""
        evaluation = evaluate_all(assessor.pool([assessor.count(candidates)]))
        return cls(list(candidates.translations), evaluation, candidates)

    def __repr__(self) -> str:
        return f"<Translation: {len(self.outputs):,} sentences, {self.evaluation.brief}>"


@dataclass(frozen=True, repr=False)
class LoopResult(Tabular):
    """The weights that a loop kept, each iteration on the way, and the test set's translation.

    Attributes:
        weights: The kept weights.
        iterations: Each decoding of the tuning set, with its weights and figures. The first is the start.
        kept: The iteration whose weights were kept.
        stopped_because: Why the loop ended.
        test: The test set's translation under the kept weights, if there is a test set.
        hint: Advice, if the decoder's output is too short or too long, or worse than at the start.
        no_effect: The features that were constant inside every list.
    """

    weights: Weights
    iterations: list[Iteration]
    kept: Iteration
    stopped_because: str
    test: Translation | None
    hint: str | None = None
    no_effect: Sequence[str] = ()

    def rows(self) -> list[Row]:
        """One for each iteration."""
        return [
            {
                "iteration": iteration.number,
                "objective": iteration.objective,
                **asdict(iteration.evaluation),
                "pool_size": iteration.pool_size,
                "rejected": iteration.rejected,
            }
            for iteration in self.iterations
        ]

    def __repr__(self) -> str:
        return (
            f"<LoopResult: iteration {self.kept.number} kept, {self.kept.evaluation.brief}; "
            f"stopped: {self.stopped_because}>"
        )


@dataclass(frozen=True, repr=False)
class Loop(ShowsChanges):
    """Tuning with a decoder: decode k-best lists, merge them into the pool, optimise, and repeat.

    Attributes:
        iterations: The largest number of iterations. If it is not given, a loop outside `classic` also
            stops once another decoding is unlikely to gain on new sentences.
        k: The number of candidates for each sentence in each decoding.
        keep: Which weights to return: the "last", or the "best" by their tuning score.
        metric: The metric to tune toward.
        options: How text is prepared and scored.
        guard: Whether to limit each step to a trust region. By default it is on, except with `classic`.

    Examples:
        >>> import mttune
        >>> result = mttune.Loop(iterations=2, k=20).run(mttune.Simulation(sentences=30), method="mira")
        >>> [iteration.number for iteration in result.iterations]
        [0, 1, 2]
    """

    iterations: int = _MOST_ITERATIONS
    k: int = 100
    keep: str = "last"
    metric: str | Metric = "bleu"
    options: MetricOptions | None = None
    guard: bool | None = None

    def __post_init__(self) -> None:
        require_range("iterations", self.iterations, 1, 1000)
        require_range("k", self.k, 2, 100_000)
        require_known("value for keep", self.keep, ("last", "best"))

    def stops_early(self, optimizer: Optimizer) -> bool:
        """Whether the loop may stop once another decoding is unlikely to gain.

        An optimiser that interpolates keeps a share of the old weights. Its steps are always small, so a
        small change does not show that it has finished.
        """
        interpolates = getattr(optimizer, "interpolation", 1) < 1
        return isinstance(self.iterations, Unstated) and not optimizer.classic and not interpolates

    @flexible
    def run(
        self,
        tuning_set: tuple[Decoder, ReferencesLike | AnyAssessor],
        start: WeightsLike | None = None,
        method: Method | None = None,
        test_set: tuple[Decoder, ReferencesLike | AnyAssessor] | None = None,
        on_iteration: Callable[[Iteration], None] | None = None,
    ) -> LoopResult:
        """Run the loop. The last weights are decoded too, so every score is that of the decoder's output.

        Args:
            tuning_set: (decoder, references). A Simulation brings its start weights and its test set too.
            start: The weights of the first decoding.
            method: A Method, or a name such as "pro:bp-smoothed". By default it is PRO.
            test_set: (decoder, references), to decode with the final weights.
            on_iteration: It is called with each iteration as it ends.

        Returns:
            The kept weights, every iteration, and the test set's translation.
        """
        world: Any = tuning_set
        if hasattr(world, "tuning_set"):
            tuning_set, test_set = world.tuning_set(), test_set or world.test_set()
            start = world.start_weights if start is None else start
        for name, part in (("tuning_set", tuning_set), ("test_set", test_set or tuning_set)):
            if not isinstance(part, tuple | list) or len(part) != 2:
                raise wrong_argument(name, "a pair of a decoder and its references", part)
        decoder, assessor = as_decoder(tuning_set[0]), self._assessor(tuning_set[1])
        test_assessor = self._assessor(test_set[1]) if test_set else None
        search = _Search(decoder, assessor, self.k, method or Method(), load_weights(start), self.guard)
        while True:
            if on_iteration:
                on_iteration(search.iterations[-1])
            if reason := self._reason_to_stop(search):
                break
            search.advance()

        kept = search.accepted
        if self.keep == "best":
            kept = max(search.iterations, key=lambda found: assessor.metric.sign * found.evaluation.score)
        test = (
            translate(as_decoder(test_set[0]), test_assessor, kept.weights)
            if test_set and test_assessor
            else None
        )
        missed_target = search.last_step.missed_target if search.last_step else None
        if missed_target and search.provisional:  # otherwise the step has said so
            warn(missed_target)
        hint = hint_for(
            search.iterations[0].evaluation,
            kept.evaluation,
            search.method,
            assessor.metric,
            bool(missed_target),
        )
        hint = ". Also, ".join(filter(None, (_swing_hint(search.iterations), hint))) or None
        return LoopResult(kept.weights, search.iterations, kept, reason, test, hint, search.no_effect())

    def _assessor(self, target: ReferencesLike | AnyAssessor) -> AnyAssessor:
        if isinstance(target, Assessor | ScoreAssessor):
            return target
        assessor = Assessor(target, self.metric, self.options)
        (self.options or MetricOptions()).warn_of_unused([assessor.metric])
        return assessor

    def _reason_to_stop(self, search: "_Search") -> str | None:
        # A step that was provisional or rejected is no evidence of convergence.
        if search.last_step and not search.provisional and not search.iterations[-1].rejected:
            if search.largest_move < _CONVERGED:
                return "no weight changed"
            # Even on an unchanged pool, an objective that depends on earlier iterations can change.
            if not search.pool_grew and not search.optimizer.needs_history(search.last_step.objective):
                return "no new hypothesis"
        if search.settled and self.stops_early(search.optimizer):
            return "the last step changed the score by no more than chance"
        if len(search.iterations) > self.iterations:
            return "iteration limit"
        return None


class _Search:
    """The state of a running loop. It begins by decoding under the start weights."""

    def __init__(
        self,
        decoder: Decoder,
        assessor: AnyAssessor,
        k: int,
        method: Method,
        start: Weights,
        guard: bool | None,
    ) -> None:
        if method.is_classic and isinstance(decoder, CommandDecoder):
            decoder = copy.copy(decoder)
            decoder.list_options = replace(decoder.list_options, sparse_by_name=True)
        self._decoder, self._assessor, self._k, self.method = decoder, assessor, k, method
        self.optimizer = method.resolve(assessor.metric)[0]
        is_whole = getattr(decoder, "whole", False)  # its first lists hold every candidate
        if guard is None:
            guard = not self.optimizer.classic
        self._guarded = guard and not is_whole
        self._earlier = Earlier(
            radius=trust.FIRST_RADIUS if self._guarded else math.inf, pool_is_growing=not is_whole
        )
        self.last_step: Step | None = None
        self.largest_move = math.inf  # of any weight, in the last step
        self.provisional = False  # the last step hit the radius, or aimed at a length beyond the lists
        self.pool_grew = True  # with the last decoding
        self.settled = False  # another decoding is unlikely to gain
        self._is_whole = is_whole

        lists = _decoded(decoder, start, k)
        assessor.warn_of_mismatch(lists)
        if start:
            start.check_cover(lists.features.names)
        counted = assessor.count(lists)
        one_bests = assessor.pool([counted.take(_first_rows(lists))])
        self._pool = assessor.pool([counted])
        self.accepted = Iteration(0, start, None, evaluate_all(one_bests), len(self._pool))
        self._accepted_one_bests = one_bests
        self.iterations = [self.accepted]

    def no_effect(self) -> list[str]:
        columns = self._pool.features.names.columns
        return [columns[column] for column in np.flatnonzero(~self._pool.varying)]

    def advance(self) -> None:
        """Optimise on the pool from the last accepted weights, decode under the new ones, and merge."""
        names = self._pool.features.names
        vector = self.accepted.weights.vector(names)
        step = self.last_step = take_step(self._pool, self.method, vector, self._earlier)
        needs_other_lengths = bool(step.missed_target) and self._earlier.pool_is_growing
        self.provisional = needs_other_lengths or step.distance > self._earlier.radius
        self.largest_move = float(np.abs(step.weights - vector).max())
        weights = self.accepted.weights.updated(names, step.weights)
        predicted_change = (
            step.evaluation.score - evaluate_rows(self._pool, self._pool.best_rows(vector)).score
        )

        lists = _decoded(self._decoder, weights, self._k)
        counted = self._assessor.count(lists)
        one_bests = self._assessor.pool([counted.take(_first_rows(lists))])
        earlier_size = len(self._pool)
        self._pool = self._assessor.pool([self._pool, counted])
        self.pool_grew = len(self._pool) > earlier_size

        decoded = evaluate_all(one_bests)
        sign = self._assessor.metric.sign
        scores = sign * decoded.score, sign * step.evaluation.score, sign * self.accepted.evaluation.score
        rejected = self._guarded and trust.falls_short(*scores, trust.REJECTED_SHORTFALL)
        self.iterations.append(
            Iteration(len(self.iterations), weights, step.objective.name, decoded, len(self._pool), rejected)
        )
        # The first step knows only the start weights' candidates, and whole lists cost nothing to decode.
        may_be_last = self.accepted.number > 0 and not (self._is_whole or rejected or needs_other_lengths)
        # Near the end, chance shrinks the radius and so cuts short steps. Only a long one has more to gain.
        wants_more = step.distance > max(self._earlier.radius, trust.FIRST_RADIUS)
        self.settled = (
            may_be_last
            and not wants_more
            and has_settled(self._accepted_one_bests, one_bests, predicted_change)
        )
        history = self._earlier.history
        if not rejected:
            self.accepted, self._accepted_one_bests = self.iterations[-1], one_bests
            history += (one_bests.counts.sum(axis=0, dtype=float),)
        radius = trust.next_radius(self._earlier.radius, step.distance, trust.falls_short(*scores))
        self._earlier = Earlier(history, step.objective, radius, self.pool_grew)


def _swing_hint(iterations: Sequence[Iteration]) -> str | None:
    """For a loop whose last three steps changed the length by turns up and down, with no sign of settling."""
    tuned = [iteration.evaluation.length_ratio for iteration in iterations[1:] if not iteration.rejected]
    ratios = [ratio for ratio in tuned[-4:] if ratio is not None]
    changes = np.diff(ratios)
    if len(changes) < 3 or (changes[1:] * changes[:-1] >= 0).any():
        return None
    if np.abs(changes).min() < _SWING or abs(changes[-1]) < abs(changes[0]) / 2:
        return None
    return (
        "the length ratio swings from one iteration to the next "
        f"({', '.join(f'{ratio:.2f}' for ratio in ratios)}), so the result depends on where the loop "
        f"stopped; try {spelt('keep', 'best')}, {spelt('length_ratio', 1)} or another objective"
    )


def _first_rows(lists: KBestLists) -> Array:
    """The decoder's own choices, which may depend on features that its lists do not show."""
    return lists.best_rows(np.zeros(len(lists)))


def translate(decoder: Decoder, assessor: AnyAssessor, weights: Weights) -> Translation:
    lists = _decoded(decoder, weights, 1)
    return Translation.of(lists.take(_first_rows(lists)), assessor)


def _decoded(decoder: Decoder, weights: Weights, k: int) -> KBestLists:
    lists = decoder.decode(weights, k)
    if not isinstance(lists, KBestLists):
        raise NotAPart(f"a decoder must give KBestLists, not a {type(lists).__name__}")
    # A feature that we add while reading a program's list played no part in that program's search.
    added = list(filter(is_derived, lists.added)) if isinstance(decoder, CommandDecoder) else []
    if ignored := added or unapplied(weights, lists.features.names):
        raise InputError(
            f"the decoder does not compute {abridged(ignored)}, so it cannot apply such a weight; leave it "
            "out of the loop's start weights and options. To rerank with it, use `tune` and `rerank`"
        )
    return lists
