"""Fitting the simulator to the k-best lists of a real system.

The search is ensemble Kalman inversion. Each member of an ensemble of settings is simulated. The ensemble's
covariance estimates how the statistics depend on the settings, and each member takes a Gauss-Newton step
toward the real statistics. It needs no derivatives, and the simulation's noise averages out over the members.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from objectives.metrics.by_name import MetricOptions
from objectives.support.arguments import flexible
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular
from objectives.support.errors import (
    BadArgument,
    InputError,
    abridged,
    collected_warnings,
    require_range,
    warn,
)
from objectives.support.threads import thread_count
from objectives.text.references import ReferencesLike, TextReading, as_references
from tuning.decoders.replay import Replay
from tuning.decoders.simulator.simulation import Simulation
from tuning.decoders.simulator.statistics import (
    PrecisionWeights,
    Statistic,
    list_statistics,
    normalised_weights,
    tuned_statistics,
)
from tuning.decoders.simulator.world import Options, World
from tuning.formats.in_memory import HeldLists
from tuning.formats.lists import ListOptions, ListsLike, as_lists
from tuning.formats.weight_files import WeightsLike, load_weights
from tuning.lists.kbest import KBestLists
from tuning.optimizers.base import Progress, no_progress
from tuning.pool.building import build_pool, unpacked
from tuning.pool.targets import Assessor
from tuning.weights import Weights

_K_ALONE = 50  # if there is only one list, at most this many candidates of each sentence are used
_K_IN_A_RUN = 12  # the size of each list of a simulated run, and of the real first list beside it
_REWARDS_IN_A_RUN = (0, 0.5, 1)  # a simulated run's later lists are decoded under these PrecisionWeights
_WORDS_SIMULATED = 2000  # for each member
_FIRST_LIST_SLACK = 3  # its tolerances are multiplied by this, since tuning soon leaves that list behind
_LEAST_SENTENCES = 20
_POOR_FIT = 4  # in tolerances


@dataclass(frozen=True)
class Imitation(Tabular):
    """A simulation fitted to real lists, as `imitate` returns it.

    Attributes:
        simulation: The fitted settings.
        real: The statistics of the real lists. Each has a `name`, a `value` and a `tolerance`.
        simulated: The same statistics of the simulation, on data that the fit did not see.
    """

    simulation: Simulation
    real: list[Statistic]
    simulated: list[Statistic]

    def rows(self) -> list[Row]:
        """One for each statistic."""
        return [
            {"statistic": real.name, "real": real.value, "simulated": simulated.value}
            for real, simulated in zip(self.real, self.simulated, strict=True)
        ]

    @property
    def poorly_matched(self) -> list[str]:
        """The names of the statistics that the simulation misses by more than four tolerances."""
        pairs = zip(self.real, self.simulated, strict=True)
        return [
            real.name for real, ours in pairs if abs(ours.value - real.value) > _POOR_FIT * real.tolerance
        ]

    def __repr__(self) -> str:
        return f"<Imitation: {len(self.real)} statistics, {len(self.poorly_matched)} poorly matched>"


@flexible
def imitate(
    lists: ListsLike,
    references: ReferencesLike | None = None,
    weights: WeightsLike | None = None,
    *,
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    reading: TextReading | None = None,
    members: int = 50,
    rounds: int = 12,
    progress: Progress = no_progress,
) -> Imitation:
    """Fit the simulator to a real system's lists.

    The fit matches the first list's statistics, the gain from tuning by least squares, and the length curve.
    It never runs PRO.

    Args:
        lists: One list, all the lists of a run, its Moses folder, or what `fetch_data` gave.
        references: Paths, a list of sentences, or a list of such lists. Leave it out for `fetch_data`.
        weights: Those that the first list was decoded with. Leave it out for `fetch_data`.
        options: How text is prepared and scored, as in `tokenize="13a"`.
        list_options: How lists are read, as in `first_id=1`.
        reading: How references are read, as in `encoding="cp1252"`.
        members: The number of settings that are simulated in each round of the search.
        rounds: The number of rounds.
        progress: A function of (rounds done, rounds in all).

    Returns:
        The fitted `simulation`, with its statistics beside the real ones.
    """
    require_range("members", members, 2)
    require_range("rounds", rounds, 1)
    lists, references, weights = unpacked(lists, references, weights)
    if references is None or weights is None:
        raise BadArgument(
            "imitate needs the references, and the weights that the first list was decoded with"
        )
    lists = as_lists(lists, options=list_options)
    references = as_references(references, HeldLists(lists).sentence_count, reading)
    replay, start = Replay(lists), load_weights(weights)
    start.check_cover(lists.features.names)
    is_run = not _is_ranked_by(lists, start)
    k = min(int(np.bincount(lists.sentences).max(initial=1)), _K_IN_A_RUN if is_run else _K_ALONE)
    first = build_pool(replay.decode(start, k), references, options=options)
    pool = build_pool(lists, references, options=options, start=start) if is_run else first
    if pool.list_count < _LEAST_SENTENCES or not pool.varying.any():
        raise InputError(
            f"{lists.source}: a fit needs {_LEAST_SENTENCES} sentences or more, with several candidates each"
        )
    real = [
        *(replace(s, tolerance=_FIRST_LIST_SLACK * s.tolerance) for s in list_statistics(first, references)),
        *tuned_statistics(pool, start.vector(pool.features.names)),
    ]
    base = Simulation(
        references=references.most_per_sentence,
        sentences=pool.list_count,
        sentence_length_spread=round(float(np.clip(pool.words.std() / pool.words.mean(), 0.05, 2)), 2),
    )
    search = _Search(base, real, k, is_run)
    simulation = search.run(members, rounds, progress)
    real_spread = first.spread(normalised_weights(first, start.vector(first.features.names)))
    simulation = with_score_spread(simulation, real_spread, k, 2 * search.sentences)
    (simulated,) = simulated_statistics([replace(simulation, sentences=12 * search.sentences)], k, is_run)
    imitation = Imitation(simulation, real, simulated)
    if imitation.poorly_matched:
        warn(
            f"the simulator cannot imitate these lists in {abridged(imitation.poorly_matched)}, "
            "so its predictions for this system are less reliable"
        )
    return imitation


def with_score_spread(simulation: Simulation, spread: float, k: int, sentences: int) -> Simulation:
    """The same lists, with the `feature_scale` at which normalised weights give scores of this spread.

    Moses' MIRA compares differences of scores with differences of BLEU, so its results depend on that spread.
    At scale s, the same ranking has weights of norm |others| / s + |word penalty|, which divides the spread.
    """
    decoder, references = replace(simulation, sentences=sentences).tuning_set()
    with collected_warnings():
        pool = build_pool(decoder.decode(simulation.start_weights, k), references)
    weights = normalised_weights(pool, simulation.start_weights.vector(pool.features.names))
    penalty = abs(weights[pool.features.names.groups["WordPenalty0"]].item())
    others_at_scale = pool.spread(weights) / max(spread, 1e-9) - penalty
    scale = round(float(np.clip((1 - penalty) / max(others_at_scale, 1e-9), 0.01, 10)), 3)
    word_penalty = round(simulation.start_word_penalty * scale, 4)
    return replace(simulation, feature_scale=scale, start_word_penalty=word_penalty)


def _is_ranked_by(lists: KBestLists, weights: Weights) -> bool:
    """Whether these are one decoding under `weights`. Rounded features put a few neighbours out of order."""
    scores = lists.features.scores(weights.vector(lists.features.names))
    steps = np.diff(lists.sentences)
    rises = (np.diff(scores) > 0) & (steps == 0)
    return bool((steps >= 0).all() and rises.sum() <= 0.1 * len(rises))


class _Prior(NamedTuple):
    """A setting is low + (high - low) * logistic(x). At first x is normal, with its median at `guess`."""

    low: float
    guess: float
    high: float
    deviation: float

    def value(self, standard_score: float) -> float:
        width = self.high - self.low
        centre = logit(np.clip((self.guess - self.low) / width, 0.002, 0.998))
        return round(float(self.low + width * expit(centre + self.deviation * standard_score)), 3)


def _priors(real: dict[str, float], references: int) -> dict[str, _Prior]:
    """The fitted settings. Rough guesses from the real statistics save the search its first rounds."""
    precision = real["tuned 1-gram precision"] / 100
    priors = {
        "quality": _Prior(0.05, precision, 1, 0.6),
        "reordering": _Prior(0, (1 - precision) / 2, 0.9, 0.8),
        "length_spread": _Prior(0, real["tuned mean length error"], 0.8, 0.5),
        "difficulty_spread": _Prior(0, 0.4, 1.5, 0.7),
        "edit_cost": _Prior(0, 4 / (1.2 - precision) ** 0.5, 20, 0.5),
        "add_cost": _Prior(0, 3 / (1.2 - precision) ** 0.5, 20, 0.5),
        "drop_cost": _Prior(0, 3 / (1.2 - precision) ** 0.5, 20, 0.5),
        "ambiguity": _Prior(0, 0.8, 4, 0.7),
        "feature_noise": _Prior(0.1, 1.5, 8, 0.5),
        "verbosity": _Prior(0.5, 1 / max(real["ratio at a length reward of 0.5"], 0.7), 1.6, 0.2),
        "start_useless": _Prior(0, 2, 15, 0.7),
        "start_word_penalty": _Prior(-15, -1.3, 12, 0.2),
    }
    if references > 1:
        priors["reference_spread"] = _Prior(0, real["sd of log length between references"], 0.5, 0.4)
    return priors


class _Search:
    """A point has one coordinate for each fitted setting: its standard score under that setting's prior."""

    def __init__(self, base: Simulation, real: list[Statistic], k: int, is_run: bool) -> None:
        self._base, self._k, self._is_run = base, k, is_run
        self._reference_length = real[0].value
        self.sentences = max(round(_WORDS_SIMULATED / self._reference_length), _LEAST_SENTENCES)
        self._priors = _priors({statistic.name: statistic.value for statistic in real}, base.references)
        self._tolerances = np.array([statistic.tolerance for statistic in real])
        self._goal = np.array([statistic.value for statistic in real]) / self._tolerances

    def run(self, members: int, rounds: int, progress: Progress) -> Simulation:
        import joblib

        rng, workers = np.random.default_rng(0), min(thread_count(), members)
        points = rng.normal(size=(members, len(self._priors)))
        with joblib.Parallel(n_jobs=workers) as parallel:
            for number in range(1, rounds + 1):
                # The members of a round share their options, and so their sentence length.
                shared = replace(self._mean(points), sentences=self.sentences, data_seed=number)
                batches = (
                    [replace(shared, **self._settings(point)) for point in batch]
                    for batch in np.array_split(points, workers)
                )
                found = parallel(
                    joblib.delayed(simulated_statistics)(batch, self._k, self._is_run) for batch in batches
                )
                values = [[statistic.value for statistic in member] for batch in found for member in batch]
                points = self._updated(points, np.array(values) / self._tolerances, rng)
                progress(number, rounds)
        return self._mean(points)

    def _updated(self, points: Array, values: Array, rng: np.random.Generator) -> Array:
        """point += cov(points, values) (cov(values) + noise)^-1 (goal - value)."""
        size = len(self._priors)
        covariance = np.cov(points, values, rowvar=False)
        # While the misses are large, more noise is assumed, which keeps the first steps short.
        noise = max(float(np.mean((self._goal - values) ** 2)) / 2, 1.0)
        # Each member aims at a perturbed goal, which keeps the ensemble from collapsing.
        perturbations = rng.normal(scale=noise**0.5, size=values.shape)
        goals = self._goal + perturbations - perturbations.mean(axis=0)
        gain = np.linalg.solve(
            covariance[size:, size:] + noise * np.eye(len(self._goal)), covariance[size:, :size]
        )
        return points + (goals - values) @ gain

    def _settings(self, point: Array) -> dict[str, Any]:
        return {
            name: prior.value(score) for (name, prior), score in zip(self._priors.items(), point, strict=True)
        }

    def _mean(self, points: Array) -> Simulation:
        """The ensemble's mean, with the sentence length that gives references of the real length."""
        settings = self._settings(points.mean(axis=0))
        length = round(self._reference_length / settings["verbosity"], 1)
        return replace(self._base, **settings, sentence_length=min(max(length, 1), 500))


def simulated_statistics(
    simulations: list[Simulation], k: int = _K_IN_A_RUN, is_run: bool = True
) -> list[list[Statistic]]:
    """For each simulation, those of a simulated run or of its first list. All must have the same Options."""
    options = World(simulations[0], simulations[0].data_seed, part=0).draw_options(simulations[0].sentences)
    with collected_warnings():
        return [_statistics(simulation, options, k, is_run) for simulation in simulations]


def _statistics(simulation: Simulation, options: Options, k: int, is_run: bool) -> list[Statistic]:
    decoder, references = World(simulation, simulation.data_seed, part=0).translate(
        options, simulation.verbosity
    )
    assessor, names, start = Assessor(references), decoder.features.names, simulation.start_weights
    first = pool = assessor.pool([assessor.count(decoder.decode(start, k))])
    if is_run:
        tuned = PrecisionWeights.of(first, start.vector(names))
        later = (decoder.decode(start.updated(names, tuned.at(reward)), k) for reward in _REWARDS_IN_A_RUN)
        pool = assessor.pool([first, *map(assessor.count, later)])
    return [*list_statistics(first, references), *tuned_statistics(pool, start.vector(names))]
