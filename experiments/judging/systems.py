"""Several systems' counts under several metrics. Comparisons and agreement start from these."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from experiments.judging.errors.classes import ERROR_RATES, ErrorRate, Labelling
from objectives.metrics.base import Metric
from objectives.metrics.bleu import LENGTH, REFERENCE_LENGTH, Bleu
from objectives.metrics.by_name import METRICS, MetricOptions, get_metric
from objectives.metrics.given import Given
from objectives.metrics.scoring import count_systems, length_metric
from objectives.support import limits
from objectives.support.arrays import Array
from objectives.support.errors import InputError, abridged, require_known, require_range
from objectives.support.own_code import names_own_code
from objectives.text.reading import Lines
from objectives.text.references import References, ReferencesLike, as_references

Outputs = Lines | Sequence[Lines]  # one run's lines, or several runs'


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
        outputs: Mapping[str, Outputs],
        references: ReferencesLike | None,
        metrics: str | Metric | Iterable[str | Metric],
        options: MetricOptions | None = None,
    ) -> "Systems":
        """Without references, `outputs` holds scores, and `metrics` may be a Given that describes them."""
        if references is not None:
            return cls.count(
                runs_of(outputs), as_references(references), judging_metrics(metrics, options), options
            )
        systems = cls(list(outputs))
        runs = {name: list(np.atleast_2d(np.asarray(scores))) for name, scores in outputs.items()}
        systems.add_given(metrics if isinstance(metrics, Given) else Given(), runs)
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
    (options or MetricOptions()).warn_of_unused(list(found.values()))
    return list(found.values())


def runs_of(outputs: Mapping[str, Outputs]) -> list[tuple[str, Lines]]:
    if not isinstance(outputs, Mapping):
        raise TypeError("outputs must map each system's name to its lines")
    runs: list[tuple[str, Lines]] = []
    for name, lines in outputs.items():
        is_one_run = isinstance(lines, os.PathLike) or not len(lines) or isinstance(lines[0], str)
        runs += [(name, lines)] if is_one_run else [(name, run) for run in lines]  # type: ignore[list-item, union-attr]
    return runs
