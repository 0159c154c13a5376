"""The length curve: BLEU and each objective's mean, as good weights are moved to change the length.

An objective is biased if its mean peaks at another length than BLEU does. PRO is also run under each
objective, because it does not always end where the objective peaks.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from experiments.bias.diagnosis import Diagnosis, diagnose
from experiments.bias.examples import Example, ExampleFinder
from experiments.bias.peaks import ResampledSweep
from objectives.by_name import PAPER_OBJECTIVES, get_objective
from objectives.metrics.bleu import Bleu
from objectives.metrics.by_name import MetricOptions
from objectives.objective import Background, Corpus, Objective, ObjectiveLike
from objectives.support.arguments import as_list, as_records, flexible
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular
from objectives.support.errors import InputError, collected_warnings
from objectives.support.threads import map_in_threads
from objectives.text.references import ReferencesLike
from tuning.formats.lists import ListOptions, ListsLike
from tuning.formats.weight_files import WeightsLike
from tuning.length.curve import LengthSweep
from tuning.method import DEFAULT_SEED, Method
from tuning.optimizers.base import NothingToLearn, Problem
from tuning.pool.base import Pool
from tuning.pool.building import TargetReading, pool_and_start
from tuning.step import Step, take_step

BLEU, BLEU_PLUS_ONE = "bleu", "bleu+1"


@dataclass(frozen=True, repr=False)
class LengthCurve(Tabular):
    """BLEU and each objective's mean against the length ratio. `length_curve` returns this.

    `curves`, `peaks`, `intervals` and `pro_ratios` are keyed by the objective's name, or by "bleu".

    Attributes:
        ratios: The length ratio at each point of the curves, from short to long.
        curves: The smoothed value at each point, on 0-100.
        peaks: The length ratio at which each curve is highest.
        intervals: The 95% interval of each peak.
        pro_ratios: The length ratio that PRO tunes to. An objective that gives it no pairs is absent.
        elasticity: The slope of log n-gram precision against log length. At -1 an added word never matches,
            and at 0 it matches as often as any other. None if the length cannot change.
        elasticity_interval: The 95% interval of the elasticity.
        monster_share: The share of PRO's pairs under BLEU+1 whose worse candidate is over twice as long.
        reach: The shortest and the longest ratio that the weights can be moved to.
        diagnosis: The `finding` and the `advice` in words. Its `kind` is "short", "long", "none" or
            "unreachable", and its `method` is the name of the advised method.
        examples: Sentences in which BLEU+1 prefers a shorter, worse candidate. A pool has no text, so it
            gives none.
        sentences: The number of sentences.
        signature: The settings of BLEU.
    """

    ratios: Array
    curves: dict[str, Array]
    peaks: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    pro_ratios: dict[str, float]
    elasticity: float | None
    elasticity_interval: tuple[float, float] | None
    monster_share: float
    reach: tuple[float, float]
    diagnosis: Diagnosis
    examples: list[Example]
    sentences: int
    signature: str

    def rows(self) -> list[Row]:
        """One for each point, with a column for each curve."""
        columns = {"length_ratio": self.ratios, **self.curves}
        return as_records({name: values.tolist() for name, values in columns.items()})

    def peak_rows(self) -> list[Row]:
        """One for each curve: where it peaks, with the interval, and the ratio that PRO tunes to."""
        return [
            {
                "objective": name,
                "peak": peak,
                "low": low,
                "high": high,
                "pro_ratio": self.pro_ratios.get(name),
            }
            for name, peak in self.peaks.items()
            for low, high in [self.intervals[name]]
        ]

    def to_json(self) -> dict[str, Any]:
        document = {name: value for name, value in asdict(self).items() if name not in ("ratios", "curves")}
        return {**document, "curve": self.rows()}

    def __repr__(self) -> str:
        return f"<LengthCurve: {self.diagnosis.finding.partition('. ')[0].lower()}>"


@flexible
def length_curve(
    lists: ListsLike | Pool,
    target: ReferencesLike | None = None,
    *,
    start: WeightsLike | None = None,
    objectives: ObjectiveLike | Iterable[ObjectiveLike] = (),
    seed: int = DEFAULT_SEED,
    options: MetricOptions | None = None,
    list_options: ListOptions | None = None,
    reading: TargetReading | None = None,
) -> LengthCurve:
    """Find out whether tuning on these lists gives output of the wrong length, and why.

    Args:
        lists: The k-best lists, in any form that `tune` takes.
        target: The references.
        start: The start weights, or their file.
        objectives: One or several objectives to show beside BLEU+1 and its usual fixes.
        seed: The seed for tuning and for the intervals.
        options: How text is prepared and scored. Its fields may be keywords, as in `tokenize="zh"`.
        list_options: How the lists are read. Its fields may be keywords, as in `format="cdec"`.
        reading: How the references are read. Its fields may be keywords, as in `num_refs=4`.

    Returns:
        BLEU and each objective against the length ratio, where each peaks, and a diagnosis.

    Examples:
        >>> import mttune
        >>> curve = mttune.length_curve(mttune.Simulation.preset("talks", sentences=100))
        >>> curve.peaks["bleu+1"] < curve.peaks["bleu"]
        True
    """
    shown = _objectives(objectives)
    finder = ExampleFinder()
    pool, start_weights = pool_and_start(
        lists, target, "bleu", start, options, list_options, reading, finder.keep
    )
    if not isinstance(pool.metric, Bleu):
        raise InputError(f"the length curve is one of BLEU, but this pool was counted for {pool.metric.name}")
    names = pool.features.names
    if start_weights and names.width:
        start_weights.check_cover(names)
    start_vector = start_weights.vector(names)

    good_weights = take_step(pool, Method("blend", seed=seed), start_vector).weights
    sweep = LengthSweep.of(pool, good_weights)
    resampled = ResampledSweep(sweep, np.random.default_rng(seed))
    curves = {BLEU: resampled.bleu()}
    for name, objective in shown.items():
        curves[name] = resampled.mean_gain(_gains_along(sweep, Problem(pool, objective, good_weights)))
    peaks = {name: resampled.peak(curve) for name, curve in curves.items()}
    elasticity = resampled.elasticity()

    pro_steps = _pro_under_each(pool, shown, start_vector, seed)
    pro_ratios = {name: step.evaluation.length_ratio or 0.0 for name, step in pro_steps.items()}
    monster_share: Any = pro_steps[BLEU_PLUS_ONE].trace["monster_share"]
    pro_totals = pool.one_best_totals(pro_steps[BLEU_PLUS_ONE].weights)
    return LengthCurve(
        ratios=sweep.ratios,
        curves={name: curve[0] for name, curve in curves.items()},
        peaks={name: peak.value for name, peak in peaks.items()},
        intervals={name: (peak.low, peak.high) for name, peak in peaks.items()},
        pro_ratios=pro_ratios,
        elasticity=elasticity.value if elasticity else None,
        elasticity_interval=(elasticity.low, elasticity.high) if elasticity else None,
        monster_share=monster_share,
        reach=sweep.reach,
        diagnosis=diagnose(sweep.reach, peaks[BLEU_PLUS_ONE], pro_ratios, monster_share),
        examples=finder.examples(Background(pro_totals, pool.words.sum())),
        sentences=pool.list_count,
        signature=pool.signature,
    )


def _objectives(extra: Any) -> dict[str, Objective]:
    """By default `scaled` is left out: it depends on earlier iterations, so it has no curve of its own."""
    usual = [objective for objective in map(get_objective, PAPER_OBJECTIVES) if not objective.uses_history]
    shown = {objective.name: objective for objective in usual}
    for given in as_list(extra):
        objective = get_objective(given)
        if isinstance(objective, Corpus):
            continue  # that is the curve of BLEU
        name, number = objective.name, 1
        while name == BLEU or (name in shown and not isinstance(given, str) and shown[name] != objective):
            number += 1
            name = f"{objective.name} ({number})"
        shown[name] = objective
    return shown


def _gains_along(sweep: LengthSweep, problem: Problem) -> Array:
    """(points, sentences). An objective that needs earlier output is given that of the good weights."""
    background = problem.first_background() if problem.objective.uses_background else None
    words = np.tile(problem.pool.words, len(sweep.rows))
    counts = sweep.counts.reshape(sweep.rows.size, -1)
    return problem.gains(counts, background, words).reshape(sweep.rows.shape)


def _pro_under_each(pool: Pool, objectives: dict[str, Objective], start: Array, seed: int) -> dict[str, Step]:
    def tuned(name: str) -> Step | None:
        try:
            with collected_warnings():  # the diagnosis takes the place of PRO's warnings
                return take_step(pool, Method("pro", objectives[name], seed), start)
        except NothingToLearn:
            if name == BLEU_PLUS_ONE:
                raise
            return None

    steps = zip(objectives, map_in_threads(tuned, objectives), strict=True)
    return {name: step for name, step in steps if step}
