"""Fitting the simulator to one real k-best list.

The search is ensemble Kalman inversion. A population of settings is simulated; the population itself
shows how the statistics move with the settings; and each member takes a Gauss-Newton step toward the
real statistics. It needs no derivatives, and the noise of simulation averages out over the members.

None of them is a result of tuning: all describe one set of lists under the weights that made them.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from objectives.metrics.bleu import BleuCounts
from objectives.metrics.by_name import MetricOptions
from objectives.objective import Context
from objectives.sentence import BleuPlusOne
from objectives.support.arrays import Array, divide, list_means
from objectives.support.display import Row, Tabular
from objectives.support.errors import InputError, abridged, collected_warnings, warn
from objectives.support.threads import thread_count
from objectives.text.references import References, ReferencesLike, as_references
from tuning.decoders.replay import Replay
from tuning.decoders.simulator.simulation import Simulation
from tuning.formats.lists import ListsLike, as_lists
from tuning.formats.weight_files import WeightsLike, load_weights
from tuning.optimizers.base import Progress, no_progress
from tuning.optimizers.numerics.linear_models import regress
from tuning.optimizers.numerics.scaling import standard_view
from tuning.pool.base import Pool
from tuning.pool.building import build_pool
from tuning.pool.evaluation import evaluate_oracle, evaluate_rows


@dataclass(frozen=True)
class Statistic:
    name: str
    value: float
    tolerance: float  # a miss of this size counts as one unit in a fit


def list_statistics(pool: Pool, references: References) -> list[Statistic]:
    """The first row of each list must be the system's 1-best."""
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


def _mean_deviation(pool: Pool, values: Array) -> float:
    return float(np.sqrt(list_means(pool.centred(values) ** 2, pool.offsets)).mean())


def _slope(x: Array, y: Array, weights: Array) -> float:
    return float(divide((weights * x * y).sum(), (weights * x * x).sum()))


def _explained(pool: Pool, rows: BleuCounts) -> float:
    """How well the features tell matched words within a list, beyond what length tells."""
    lengths, matches = pool.centred(rows.length), pool.centred(rows.matches[:, 0])
    beyond_length = matches - lengths * _slope(lengths, matches, np.ones(len(pool)))
    standard = standard_view(pool).pool
    explained = standard.spread(regress(standard, beyond_length, 1 / pool.list_count))
    return float(divide(explained, pool.spread_of(beyond_length)))


# Each fitted setting's bounds.
_FITTED = {
    "sentence_length": (0.7, 1.4),  # as a share of the real references' length over the verbosity
    "quality": (0.1, 1.0),
    "reordering": (0.0, 0.9),
    "length_spread": (0.0, 0.7),
    "edit_cost": (0.0, 10.0),
    "drop_cost": (0.0, 10.0),
    "ambiguity": (0.0, 3.0),
    "feature_noise": (0.1, 6.0),
    "verbosity": (0.6, 1.5),
    "start_useless": (0.0, 4.0),
    "start_word_penalty": (-5.0, 4.0),
    "reference_spread": (0.0, 0.4),  # with several references
}
_MOST_CANDIDATES = 100
_WORDS_SIMULATED = 5000  # for each member
_LEAST_SENTENCES = 20
_POOR_FIT = 4  # in tolerances


@dataclass(frozen=True)
class Imitation(Tabular):
    """A simulation fitted to a real list, with the statistics of both side by side."""

    simulation: Simulation
    real: list[Statistic]
    simulated: list[Statistic]  # on data that the fit did not see

    def rows(self) -> list[Row]:
        """One for each statistic."""
        return [
            {"statistic": real.name, "real": real.value, "simulated": simulated.value}
            for real, simulated in zip(self.real, self.simulated, strict=True)
        ]

    @property
    def poorly_matched(self) -> list[str]:
        pairs = zip(self.real, self.simulated, strict=True)
        return [
            real.name for real, ours in pairs if abs(ours.value - real.value) > _POOR_FIT * real.tolerance
        ]

    def __repr__(self) -> str:
        return f"<Imitation: {len(self.real)} statistics, {len(self.poorly_matched)} poorly matched>"


def imitate(
    lists: ListsLike,
    references: ReferencesLike,
    weights: WeightsLike,
    *,
    options: MetricOptions | None = None,
    members: int = 50,
    rounds: int = 12,
    progress: Progress = no_progress,
) -> Imitation:
    """Fit the simulator to a system's lists, which it wrote under `weights`. Nothing is tuned."""
    lists, references, named = as_lists(lists), as_references(references), load_weights(weights)
    named.check_cover(lists.features.names)
    k = min(int(np.bincount(lists.sentences).max()), _MOST_CANDIDATES)
    pool = build_pool(Replay(lists).decode(named, k), references, options=options)
    if pool.list_count < _LEAST_SENTENCES or not pool.varying.any():
        raise InputError(
            f"{lists.source}: a fit needs {_LEAST_SENTENCES} sentences or more, with several candidates each"
        )
    real = list_statistics(pool, references)
    base = Simulation(references=references.most_per_sentence, sentences=pool.list_count)
    search = _Search(base, real, k)
    simulation = search.run(members, rounds, progress)
    imitation = Imitation(
        simulation, real, _simulated(replace(simulation, sentences=4 * search.sentences), k)
    )
    if imitation.poorly_matched:
        warn(
            f"the simulator cannot imitate these lists in {abridged(imitation.poorly_matched)}; "
            f"trust it the less"
        )
    return imitation


class _Search:
    """A point has a coordinate for each setting, which the logistic function brings within its bounds."""

    def __init__(self, base: Simulation, real: list[Statistic], k: int) -> None:
        self._base, self._k = base, k
        self._reference_length = real[0].value
        self.sentences = max(round(_WORDS_SIMULATED / self._reference_length), _LEAST_SENTENCES)
        self._names = [name for name in _FITTED if name != "reference_spread" or base.references > 1]
        self._tolerances = np.array([statistic.tolerance for statistic in real])
        self._goal = np.array([statistic.value for statistic in real]) / self._tolerances

    def run(self, members: int, rounds: int, progress: Progress) -> Simulation:
        import joblib

        rng = np.random.default_rng(0)
        points = rng.normal(size=(members, len(self._names)))
        with joblib.Parallel(n_jobs=thread_count()) as parallel:
            for number in range(1, rounds + 1):
                # The members of a round share their random draws, so they differ by their settings alone.
                trials = [
                    replace(self._simulation(point), sentences=self.sentences, data_seed=number)
                    for point in points
                ]
                found = parallel(joblib.delayed(_simulated)(trial, self._k) for trial in trials)
                values = np.array([[statistic.value for statistic in member] for member in found])
                points = self._updated(points, values / self._tolerances, rng)
                progress(number, rounds)
        return self._simulation(points.mean(axis=0))

    def _updated(self, points: Array, values: Array, rng: np.random.Generator) -> Array:
        """point += cov(points, values) (cov(values) + noise)^-1 (goal - value)."""
        size = len(self._names)
        covariance = np.cov(points, values, rowvar=False)
        # While the misses are large, they are trusted less, which keeps the first steps short.
        noise = max(float(np.mean((self._goal - values) ** 2)) / 2, 1.0)
        goals = self._goal + rng.normal(scale=noise**0.5, size=values.shape)
        gain = np.linalg.solve(
            covariance[size:, size:] + noise * np.eye(len(self._goal)), covariance[size:, :size]
        )
        return points + (goals - values) @ gain

    def _simulation(self, point: Array) -> Simulation:
        low, high = np.array([_FITTED[name] for name in self._names]).T
        values = (low + (high - low) / (1 + np.exp(-point))).round(3).tolist()
        settings: dict[str, Any] = dict(zip(self._names, values, strict=True))
        length = settings["sentence_length"] * self._reference_length / settings["verbosity"]
        settings["sentence_length"] = min(max(round(length, 1), 1), 500)
        return replace(self._base, **settings)


def _simulated(simulation: Simulation, k: int) -> list[Statistic]:
    decoder, references = simulation.tuning_set()
    with collected_warnings():
        return list_statistics(
            build_pool(decoder.decode(simulation.start_weights, k), references), references
        )
