"""Counting and scoring whole system outputs."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from objectives.metrics.base import Metric
from objectives.metrics.bleu import Bleu, length_ratio
from objectives.metrics.by_name import MetricLike, MetricOptions, get_metric
from objectives.support.arguments import as_list, flexible, is_collection
from objectives.support.arrays import Array
from objectives.support.display import ByName, Row, Tabular
from objectives.support.errors import InputError, abridged, warn
from objectives.support.threads import map_in_threads
from objectives.text.in_memory import (
    SentencesLike,
    SystemsLike,
    is_several_systems,
    named_outputs,
)
from objectives.text.reading import Lines
from objectives.text.references import References, ReferencesLike, TextReading, as_references, names_files
from objectives.text.sentences import name_of_output
from objectives.text.texts import Texts, texts_to_score
from objectives.text.tokenizer import warn_of_mismatch
from objectives.text.values import is_json

_BATCH = 2000  # segments; small enough that one system keeps several cores busy


@dataclass(frozen=True, eq=False, repr=False)
class Score(Tabular):
    """One system's score under one metric, as `score` returns it.

    Attributes:
        value: The corpus score. It is on 0-100 for every built-in metric but NIST.
        length_ratio: The output's length divided by the reference length, as BLEU counts them.
        signature: The metric and its settings, to be quoted with the score.
        segments: The score of each segment alone.
    """

    value: float
    length_ratio: float
    signature: str
    segments: Array

    @property
    def score(self) -> float:
        """`value`, under sacrebleu's name."""
        return self.value

    def rows(self) -> list[Row]:
        return [{"score": self.value, "length_ratio": self.length_ratio, "signature": self.signature}]

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __str__(self) -> str:
        return f"{self.value:.2f} (length ratio {self.length_ratio:.3f}) {self.signature}"

    def __repr__(self) -> str:
        return f"<Score: {self}>"


@flexible
def score(
    outputs: SentencesLike | SystemsLike,
    references: ReferencesLike,
    metric: MetricLike | Iterable[MetricLike] = "bleu",
    options: MetricOptions | None = None,
    *,
    reading: TextReading | None = None,
) -> Any:
    """Score a system's output. With no options, BLEU, chrF and TER are sacrebleu's defaults.

    Args:
        outputs: The sentences or their path. Several systems are a dict, a data frame or a list of paths.
        references: Paths, a list of sentences, or a list of such lists.
        metric: A name, a Metric, a function of (hypothesis, references), or a list of these.
        options: How text is prepared and scored, as in `tokenize="zh"`.
        reading: How files are read, as in `encoding="cp1252"`.

    Returns:
        A `Score`. For several metrics or systems, a dict of them by name, as in `scores["new"]["chrf"]`,
            which has `rows()` too.

    Examples:
        >>> import mttune
        >>> outputs, references = ["the cat sat on a mat"], ["the cat sat on the mat"]
        >>> round(mttune.score(outputs, references).value, 1)
        53.7
        >>> round(mttune.score(outputs, references, ["bleu", "ter"])["ter"].value, 1)
        16.7
    """
    chosen = [get_metric(each, options) for each in as_list(metric)]
    (options or MetricOptions()).warn_of_unused(chosen)
    runs = named_outputs(outputs)
    if isinstance(outputs, str) and runs[0][1] == [outputs] and _is_flat(references):
        references = [references]  # those of that one sentence
    known, runs = with_references(runs, references, reading)
    found = {
        name: ByName(scores, "metric") if is_collection(metric) else scores[chosen[0].name]
        for (name, _), scores in zip(runs, score_systems(runs, known, chosen, options), strict=True)
    }
    return ByName(found, "system") if is_several_systems(outputs) else found["the output"]


def _is_flat(references: object) -> bool:
    """Whether they are a list of sentences, and not paths or a list of lists."""
    is_strings = isinstance(references, list | tuple) and all(isinstance(item, str) for item in references)
    return is_strings and not names_files(references)


def with_references(
    runs: list[tuple[str, Lines]], references: ReferencesLike, reading: TextReading | None
) -> tuple[References, list[tuple[str, Lines]]]:
    """The references of these named outputs, and the outputs, with their files read if `reading` says how."""
    count = next((len(lines) for _, lines in runs if not isinstance(lines, os.PathLike)), None)
    known = as_references(references, count, reading)
    if reading and reading.encoding:
        runs = [
            (name, known.read_output(lines, reading.encoding) if isinstance(lines, os.PathLike) else lines)
            for name, lines in runs
        ]
    return known, runs


def score_systems(
    systems: Iterable[tuple[str, Lines]],
    references: References,
    metrics: Sequence[Metric],
    options: MetricOptions | None = None,
) -> Iterator[dict[str, Score]]:
    """For each (name, outputs), its scores by metric."""
    counted = count_systems(systems, references, [*metrics, length_metric(metrics, options)])
    for _, (*counts, lengths) in counted:
        ratio = float(length_ratio(lengths.sum(axis=0)))
        yield {
            metric.name: Score(
                float(metric.score(rows.sum(axis=0))),
                ratio,
                metric.signature(references),
                metric.sentence_score(rows),
            )
            for metric, rows in zip(metrics, counts, strict=True)
        }


def length_metric(metrics: Iterable[Metric], options: MetricOptions | None) -> Bleu:
    """The BLEU whose counts give the length ratio, whichever metrics are shown."""
    return next(
        (metric for metric in metrics if isinstance(metric, Bleu)), (options or MetricOptions()).bleu()
    )


def count_systems(
    systems: Iterable[tuple[str, Lines]], references: References, metrics: Sequence[Metric]
) -> Iterator[tuple[str, list[Array]]]:
    """For each (name, outputs), its (segments, k) counts by metric. Few systems are in memory at once."""
    counters = {id(metric): metric.counter(references) for metric in metrics}

    def count(batch: _Batch) -> tuple[_Batch, dict[int, Array]]:
        try:
            return batch, {key: counter(batch.texts, batch.sentences) for key, counter in counters.items()}
        except InputError as error:
            raise InputError(f"{batch.system}: {error}") from None

    counted: list[dict[int, Array]] = []
    for batch, counts in map_in_threads(count, _batches(systems, references, metrics)):
        counted.append(counts)
        if batch.is_last:
            yield batch.system, [np.concatenate([part[id(metric)] for part in counted]) for metric in metrics]
            counted = []


class _Batch(NamedTuple):
    system: str
    texts: Texts
    sentences: Array
    is_last: bool  # of its system


def _batches(
    systems: Iterable[tuple[str, Lines]], references: References, metrics: Sequence[Metric]
) -> Iterator[_Batch]:
    """One stream for all systems, so that the next is read and checked while this one is counted."""
    tokenizers = [metric.tokenizer for metric in metrics if metric.counts_words]
    needed = references.length_without_trailing_blanks
    for name, outputs in systems:
        lines = references.aligned(outputs, name)
        texts = texts_to_score(lines)
        if name_of_output(outputs, None) is None and is_json(lines):
            warn(f"{name} is JSON, which counts as words; give its file as Path('FILE:FIELD')")
        if unreferenced := [line + 1 for line in range(needed, len(lines)) if lines[line].strip()]:
            warn(f"{name} has text on line {abridged(unreferenced)}, where the references have none")
        warn_of_mismatch(texts, references, tokenizers, name_of_output(outputs, name))
        for start in range(0, len(texts), _BATCH):
            rows = np.arange(start, min(start + _BATCH, len(texts)))
            yield _Batch(name, texts.take(rows), rows, start + _BATCH >= len(texts))
