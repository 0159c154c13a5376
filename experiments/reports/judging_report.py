"""The part of a report that judges a set of systems."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from experiments.judging.errors.classes import ErrorAnalysis
from experiments.judging.significance.comparison import Comparison
from experiments.reports.comparison_tables import cluster_table, pair_table, score_table
from experiments.reports.drawing import Figures
from experiments.reports.error_tables import rate_table
from experiments.reports.gallery import closer_look, error_drawings, length_drawings, significance_drawings
from experiments.reports.page import Section, SegmentView
from objectives.metrics.bleu import Bleu

_SEGMENTS_SHOWN = 10


def judging_sections(
    comparison: Comparison,
    analyses: Mapping[str, ErrorAnalysis],
    pair: tuple[str, str] | None = None,
    level: int = 2,
) -> list[Section]:
    """`analyses` are of each system's first run, if there is text. `pair` is looked at closely."""
    sections = [Section("Scores", tables=[score_table(comparison)], level=level)]
    several = len(comparison.systems.names) > 1
    if several:
        pair = closer_look(comparison, pair)
        tables = [
            cluster_table(f"Clusters by {name}", verdict.clustering, comparison.settings.cluster_by)
            for name, verdict in comparison.metrics.items()
        ]
        figures = Figures(significance_drawings(comparison, pair)).by_caption()
        sections.append(
            Section(
                "Which systems differ",
                tables=tables,
                figures=figures,
                details=[pair_table(comparison)],
                level=level,
            )
        )
    if comparison.systems.lengths:
        figures = Figures(length_drawings(comparison)).by_caption()
        sections.append(Section("Length", figures=figures, level=level))
    if analyses:
        figures = Figures(error_drawings(analyses)).by_caption()
        sections.append(
            Section("What went wrong", tables=[rate_table(analyses)], figures=figures, level=level)
        )
        sections.append(_segments(comparison, analyses, pair if several else None, level))
    return sections


def _segments(
    comparison: Comparison, analyses: Mapping[str, ErrorAnalysis], pair: tuple[str, str] | None, level: int
) -> Section:
    systems = comparison.systems
    shown = pair or systems.names[:1]
    name, measure = next(iter(systems.measures.items()))
    size = min(len(measure.counts[0][0]), *(len(analyses[system].edits) for system in shown))
    # Without smoothing, one word can take a sentence from a high score to 0.
    metric = replace(measure.metric, smoothing="exp") if isinstance(measure.metric, Bleu) else measure.metric
    scores = [
        metric.sentence_score(measure.counts[systems.names.index(system)][0])[:size] for system in shown
    ]
    # Weighted by length, since a short sentence's score swings widely and says little.
    words = np.diff(analyses[shown[0]].reference.offsets)[:size]
    if pair:
        interest = np.abs(scores[0] - scores[1]) * np.sqrt(words)
        title, text = (
            "Segments that changed most",
            f"Between {pair[0]} and {pair[1]}, by the change in {name}, weighted toward longer segments.",
        )
    else:
        interest, title, text = (
            analyses[shown[0]].edits,
            "Segments with most errors",
            "By the number of word edits.",
        )
    segments = {
        int(s) + 1: [
            SegmentView(
                system,
                f"{name} {values[s]:.1f}",
                analyses[system].reference.words(s),
                analyses[system].hypothesis.words(s),
            )
            for system, values in zip(shown, scores, strict=True)
        ]
        for s in np.argsort(-interest, kind="stable")[:_SEGMENTS_SHOWN]
        if interest[s] > 0
    }
    return Section(title, text if segments else "There are none.", segments=segments, level=level)
