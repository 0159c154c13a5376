"""Several systems' counts under several metrics. Comparisons and agreement start from these."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from experiments.judging.errors.classes import ERROR_RATES, ErrorRate, Labelling
from objectives.metrics.base import Metric
from objectives.metrics.bleu import LENGTH, REFERENCE_LENGTH, Bleu
from objectives.metrics.by_name import METRICS, MetricOptions, get_metric
from objectives.metrics.given import Given
from objectives.metrics.scoring import count_systems, length_metric, with_references
from objectives.support import limits
from objectives.support.arguments import as_list, is_collection
from objectives.support.arrays import Array
from objectives.support.errors import InputError, abridged, require_known, require_range, spelt, warn
from objectives.support.own_code import names_own_code
from objectives.text.in_memory import SystemsLike, as_runs, as_systems, names_a_file
from objectives.text.reading import Lines
from objectives.text.references import References, ReferencesLike, TextReading
from objectives.text.scores import read_scores

Outputs = Lines | Sequence[Lines]  # one run's lines, or several runs'


@dataclass(frozen=True, repr=False)
class SystemReading(TextReading):
    """How systems are read, and any scores from other tools to compare them by."""

    language: str | None = None  # for the base forms that the error rate `infl` needs
    given: Mapping[str, Any] = field(default_factory=dict)  # a metric's name -> each system's scores
    lower_is_better: bool = False  # of given scores


@dataclass(frozen=True, eq=False)
class MetricCounts:
    """All systems' counts under one metric."""

    metric: Metric
    signature: str
    counts: list[list[Array]]  # [system][run] is (segments, k)


@dataclass(eq=False)
class Systems:
    """The systems to judge, with their counts under each metric and their lengths."""

    names: list[str]
    measures: dict[str, MetricCounts] = field(default_factory=dict)
    lengths: list[list[Array]] | None = None  # [system][run] is (segments, 2): its own and the reference's

    def __post_init__(self) -> None:
        require_range("the number of systems", len(self.names), 1, limits.SYSTEMS)

    @classmethod
    def count(
        cls,
        runs: Iterable[tuple[str, Lines]],
        references: References,
        metrics: Sequence[Metric],
        options: MetricOptions | None = None,
    ) -> "Systems":
        """`runs` gives (system, lines); a name that comes again is a further optimiser run."""
        by_name: dict[str, list[list[Array]]] = {}
        for name, counts in count_systems(runs, references, [*metrics, length_metric(metrics, options)]):
            by_name.setdefault(name, []).append([*counts[:-1], counts[-1][:, [LENGTH, REFERENCE_LENGTH]]])
        # Blank lines at the end of every file are not segments, and resampling them would change the draws.
        with_words = [np.flatnonzero(run[-1].any(axis=1)) for system in by_name.values() for run in system]
        segments = max((int(rows[-1]) + 1 for rows in with_words if len(rows)), default=1)
        *tables, lengths = (
            [[_resized(run[i], segments) for run in system] for system in by_name.values()]
            for i in range(len(metrics) + 1)
        )
        measures = {
            m.name: MetricCounts(m, m.signature(references), table)
            for m, table in zip(metrics, tables, strict=True)
        }
        return cls(list(by_name), measures, lengths)

    @classmethod
    def of(
        cls,
        outputs: SystemsLike,
        references: ReferencesLike | None,
        metrics: str | Metric | Iterable[str | Metric],
        options: MetricOptions | None = None,
        reading: SystemReading | None = None,
    ) -> "Systems":
        """Without references, `outputs` holds scores, and `metrics` may be a Given that describes them."""
        named, how = as_systems(outputs), reading or SystemReading()
        given = {Given(name, not how.lower_is_better): as_systems(each) for name, each in how.given.items()}
        if references is None:
            systems = cls(list(named))
            own = metrics if isinstance(metrics, Given) else Given(higher_is_better=not how.lower_is_better)
            given = {own: named, **given}
        else:
            known, runs = with_references(runs_of(named), references, how)
            systems = cls.count(runs, known, judging_metrics(metrics, options, how.language), options)
        if how.lower_is_better and not given:
            warn(f"{spelt('lower_is_better')} is for given scores, so it has no effect; leave it out")
        for metric, scores in given.items():
            if lacking := [name for name in named if name not in scores]:
                raise InputError(f"there are no {metric.name} scores for {abridged(lacking)}")
            runs_of_each = {name: _score_runs(scores[name], metric.name, how.encoding) for name in named}
            systems.add_given(metric, runs_of_each)
        return systems

    def add_given(self, metric: Given, scores: Mapping[str, Sequence[ArrayLike]]) -> None:
        """scores[system][run] has a number for each segment."""
        if metric.name in self.measures:
            raise InputError(f"there is already a metric named {metric.name}; choose another name")
        counts = [[Given.counts_of(run) for run in scores[name]] for name in self.names]
        segments = len(self.lengths[0][0] if self.lengths else counts[0][0])
        for name, runs in zip(self.names, counts, strict=True):
            for run in runs:
                if len(run) != segments or not segments:
                    raise InputError(
                        f"{name} has {len(run):,} {metric.name} scores but there are {segments:,} segments"
                    )
        self.measures[metric.name] = MetricCounts(metric, metric.signature(None), counts)

    def length_ratios(self) -> dict[str, float]:
        return {
            name: float(np.mean([run[:, 0].sum() / max(run[:, 1].sum(), 1) for run in runs]))
            for name, runs in zip(self.names, self.lengths or [], strict=False)
        }

    def __repr__(self) -> str:
        return f"<Systems: {abridged(self.names)}>"


def _resized(counts: Array, rows: int) -> Array:
    return counts[:rows] if rows <= len(counts) else np.pad(counts, ((0, rows - len(counts)), (0, 0)))


def judging_metrics(
    metrics: str | Metric | Iterable[str | Metric],
    options: MetricOptions | None = None,
    language: str | None = None,
) -> list[Metric]:
    """Look up metrics and error rates by name. The error rates get their base forms from `language`."""
    found: dict[str, Metric] = {}
    for metric in [metrics] if not isinstance(metrics, Iterable) or isinstance(metrics, str) else metrics:
        if isinstance(metric, str) and not names_own_code(metric):
            metric = metric.lower()
            require_known("metric", metric, dict.fromkeys([*METRICS, *ERROR_RATES]))
            if metric in ERROR_RATES:
                tokenizer = (options or MetricOptions()).tokenizer(Bleu.tokenizer)
                metric = ErrorRate(metric, Labelling(language=language, tokenizer=tokenizer))
        chosen = get_metric(metric, options)
        found[chosen.name] = chosen
    if not found:
        raise InputError("name at least one metric")
    (options or MetricOptions()).warn_of_unused(list(found.values()))
    return list(found.values())


def runs_of(outputs: SystemsLike) -> list[tuple[str, Lines]]:
    """A system's name and lines, for each run of each system."""
    return [(name, run) for name, output in as_systems(outputs).items() for run in as_runs(output, name)]


def _score_runs(scores: Any, metric: str, encoding: str | None) -> list[Any]:
    """The scores of each run, from numbers, a list of them for each run, or paths."""
    runs = as_list(scores)
    if not runs or not all(is_collection(run) or names_a_file(run) for run in runs):
        return [runs]
    return [read_scores(run, encoding, metric).values if names_a_file(run) else run for run in runs]
