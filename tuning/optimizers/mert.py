"""Minimum error rate training (Och 2003): exact line searches from several starts.

Each search ends at a local maximum, or peak. The highest peak overfits the tuning set, so the result is
the mean of the better half of the peaks, which does better on new sentences. `classic` returns the highest,
as Moses does.
"""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from objectives.metrics.base import Metric
from objectives.objective import Corpus, Objective
from objectives.support.arrays import Array
from objectives.support.errors import require_known, warn
from objectives.support.threads import map_in_threads
from tuning.optimizers.base import Fit, NothingToLearn, Optimizer, Problem, Progress, refuse_background
from tuning.optimizers.numerics.landscape import Landscape
from tuning.optimizers.numerics.scaling import StandardView, standard_view
from tuning.optimizers.settings import MertSettings
from tuning.pool.base import Pool

_MOST_SPARSE_AXES = 100
# A round of searches that gains no more than this is the last. The first is Moses' bound; peaks
# that will be averaged need less precision.
_CLASSIC_LEAST_GAIN, _LEAST_GAIN = 1e-4, 1e-3
# Classic restarts come in batches. Each perturbs the best point so far by one of these shares of its L1
# norm. Small perturbations refine that point, and large ones can leave a poor local maximum.
_PERTURBATIONS = (0.07, 0.7, 0.15, 0.1)
_MIXED_FEATURES = 4  # in a random direction; each costs a pass over the pool


class Mert(MertSettings, Optimizer):
    """Minimum error rate training: searches for the best corpus score directly.

    Attributes:
        restarts: The number of random starting points, beside the start weights.
        random_directions: The number of random directions searched in each round, beside the axes.
        fixed: Groups such as "TM0", or columns such as "TM0_1", that keep their start weights.
        classic: Learn as Moses does, on the features as they are. Results then depend on their units.
    """

    name = "mert"

    def default_objective(self, metric: Metric) -> Objective:
        return Corpus()

    def check(self, objective: Objective) -> None:
        refuse_background(self.name, objective)

    def fixed_columns(self, pool: Pool) -> Array:
        names = pool.features.names
        held = np.zeros(names.width, bool)
        for name in self.fixed:
            require_known("feature", name, {**dict.fromkeys(names.columns), **names.groups})
            held[names.groups[name] if name in names.groups else names.columns.index(name)] = True
        return held

    def held_columns(self, pool: Pool) -> Array:
        names, held = pool.features.names, self.fixed_columns(pool)
        if (sparse := (pool.varying & ~held)[names.dense_width :].sum()) > _MOST_SPARSE_AXES:
            warn(
                f"MERT does not scale to {sparse:,} sparse features, so they keep their weights; PRO and "
                "MIRA tune them"
            )
            held[names.dense_width :] = True
        return held

    def optimize(self, problem: Problem, rng: np.random.Generator) -> Fit:
        pool, held = problem.pool, self.held_columns(problem.pool)
        free = np.flatnonzero(pool.varying & ~held)
        if not len(free):
            raise NothingToLearn("every feature that varies is held fixed")
        held_weights = problem.start * (held & pool.varying)
        held_scores = pool.features.scores(held_weights) if held_weights.any() else None
        weights = problem.start.copy()
        if self.classic:
            landscape = Landscape(problem, pool.features, free, held_scores)
            weights[free], values = self._highest_peak(landscape, problem.start[free], rng, problem.progress)
        else:
            # MERT reads by feature, and a packed pool leaves no room for a second copy in that order.
            is_packed = pool.features.is_packed
            view = StandardView(pool, held, by_column=True) if is_packed else standard_view(pool, held)
            landscape = Landscape(problem, view.pool.features, free, held_scores)
            point = view.to_standard(problem.start)
            point[free], values = self._mean_of_peaks(landscape, point[free], rng, problem.progress)
            weights[free] = view.to_original(point)[free]
        return Fit(weights, {"value_by_start": values}, rescalable=held_scores is None)

    def _mean_of_peaks(
        self, landscape: Landscape, start: Array, rng: np.random.Generator, progress: Progress
    ) -> tuple[Array, list[float]]:
        """Each restart perturbs the start by a random vector of the same L1 norm."""
        start = landscape.rescaled(start)
        distance = np.abs(start).sum() or 1.0
        points = [
            start,
            *(start + distance * landscape.direction(rng, len(start)) for _ in range(self.restarts)),
        ]
        peaks: list[tuple[float, Array]] = []
        for peak in self._ascents(landscape, zip(points, rng.spawn(len(points)), strict=True)):
            peaks.append(peak)
            progress(len(peaks), len(points))
        best_first = [point for _, point in sorted(peaks, key=lambda peak: -peak[0])]
        mean = np.mean([landscape.rescaled(point) for point in best_first[: (len(peaks) + 1) // 2]], axis=0)
        # The mean of distant peaks can be worse than any of them.
        beats_start = landscape.value(mean) > landscape.value(start)
        return mean if beats_start else best_first[0], [value for value, _ in peaks]

    def _highest_peak(
        self, landscape: Landscape, start: Array, rng: np.random.Generator, progress: Progress
    ) -> tuple[Array, list[float]]:
        best_value, best = landscape.value(start), start
        values: list[float] = []
        while len(values) <= self.restarts:
            batch = []
            for number in range(len(values), min(len(values) + len(_PERTURBATIONS), self.restarts + 1)):
                distance = (np.abs(best).sum() or 1.0) * _PERTURBATIONS[number % len(_PERTURBATIONS)]
                point = best + distance * landscape.direction(rng, len(best)) if number else start
                batch.append((point, rng.spawn(1)[0]))
            for value, point in self._ascents(landscape, batch):
                if value > best_value:
                    best_value, best = value, point
                values.append(value)
                progress(len(values), self.restarts + 1)
        return best, values

    def _ascents(
        self, landscape: Landscape, starts: Iterable[tuple[Array, np.random.Generator]]
    ) -> Iterator[tuple[float, Array]]:
        each = map if landscape.is_large else map_in_threads
        return each(partial(self._ascend, landscape), starts)

    def _ascend(self, landscape: Landscape, start: tuple[Array, np.random.Generator]) -> tuple[float, Array]:
        """Move to the best point on one line after another, until a whole round gains almost nothing."""
        point, rng = start
        value = landscape.value(point)
        least_gain = _CLASSIC_LEAST_GAIN if self.classic else _LEAST_GAIN
        while True:
            value_before = value
            value, point = self._round(landscape, value, landscape.rescaled(point), rng)
            if value - value_before <= least_gain:
                # Computed again, since the search's running value has rounding error.
                return landscape.value(point), point

    def _round(
        self, landscape: Landscape, value: float, point: Array, rng: np.random.Generator
    ) -> tuple[float, Array]:
        """One search along each axis and along some random directions, in a random order."""
        scores = landscape.scores(point)
        directions = [
            *np.eye(len(point)),
            *(landscape.direction(rng, _MIXED_FEATURES) for _ in range(self.random_directions)),
        ]
        for index in rng.permutation(len(directions)):
            step, reached = landscape.search(scores, directions[index])
            if reached > value:
                value, point = reached, point + step * directions[index]
                landscape.move(scores, step, directions[index])
        return value, point
