"""The offline HTML page that the commands write, and its sections about a set of systems."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import jinja2
import numpy as np
from matplotlib.figure import Figure

from experiments.judging.errors.classes import ErrorAnalysis
from experiments.judging.significance.comparison import Comparison
from experiments.reports.comparison_tables import cluster_table, pair_table, score_table, verdicts
from experiments.reports.drawing import Figures, as_data_uri
from experiments.reports.error_tables import rate_table
from experiments.reports.gallery import closer_look, error_drawings, length_drawings, significance_drawings
from experiments.reports.table import Table
from objectives.metrics.base import mttune_version
from objectives.metrics.bleu import Bleu
from objectives.support.files import write_text
from objectives.text.reading import FilePath

_SEGMENTS_SHOWN = 10
_FEW_SYSTEMS = 3
LabelledWords = list[tuple[str, dict[str, float]]]
# class: (its meaning, its tint, the letter that marks it for readers who cannot use the tint)
_LEGEND = {
    "x": ("correct", "#ffffff", ""),
    "infl": ("wrong inflection", "#f0e442", "I"),
    "reord": ("misplaced", "#8fdcc4", "R"),
    "miss": ("missing", "#9fd4f5", "M"),
    "ext": ("extra", "#f5bd6b", "E"),
    "lex": ("wrong word", "#e8b5d2", "L"),
}


@dataclass(frozen=True)
class SegmentView:
    """One system's output for one segment, beside the reference, with each word's error labels."""

    system: str
    score: str
    reference: LabelledWords
    hypothesis: LabelledWords


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    tables: Sequence[Table] = ()
    figures: Mapping[str, Figure] = field(default_factory=dict)  # by caption
    details: Sequence[Table] = ()  # long tables, folded away
    segments: Mapping[int, Sequence[SegmentView]] = field(default_factory=dict)  # by line number
    level: int = 2
    points: Mapping[str, str] = field(default_factory=dict)  # short paragraphs, by their lead words
    folded: bool = False


def write_page(path: FilePath, title: str, sections: Sequence[Section]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("experiments.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(data_uri=as_data_uri, pixels=_pixels, tint=_tint)
    page = environment.get_template("page.html")
    write_text(path, page.render(title=title, sections=sections, legend=_LEGEND, version=mttune_version()))


def judging_sections(
    comparison: Comparison,
    analyses: Mapping[str, ErrorAnalysis],
    pair: tuple[str, str] | None = None,
    level: int = 2,
) -> list[Section]:
    """`analyses` are of each system's first run, if there is text. `pair` is compared in detail."""
    systems = len(comparison.systems.names)
    pair = closer_look(comparison, pair) if systems > 1 else None
    sections = [Section("Scores", tables=[score_table(comparison)])]
    if pair:
        drawings = significance_drawings(comparison, pair)
        tables = [pair_table(comparison)]
        details: list[Table] = []
        if systems > _FEW_SYSTEMS:
            tables, details = details, tables
            tables += [
                cluster_table(f"Clusters by {name}", verdict.clustering, comparison.settings.cluster_by)
                for name, verdict in comparison.metrics.items()
            ]
        else:  # the table of pairs says all that clusters and a grid of p-values would
            drawings = {name: drawings[name] for name in drawings if not name.startswith("p-values-")}
        sections.insert(0, Section("Verdict", points=verdicts(comparison)))
        sections.append(Section("Which systems differ", "", tables, Figures(drawings).by_caption(), details))
    if comparison.systems.lengths:
        sections.append(Section("Length", figures=Figures(length_drawings(comparison)).by_caption()))
    if analyses:
        figures = Figures(error_drawings(analyses)).by_caption() if systems > 1 else {}
        sections.append(Section("What went wrong", tables=[rate_table(analyses)], figures=figures))
        sections.append(_segments(comparison, analyses, pair))
    return [replace(section, level=level) for section in sections]


def _segments(
    comparison: Comparison, analyses: Mapping[str, ErrorAnalysis], pair: tuple[str, str] | None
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
        title = "Segments that changed most"
        text = f"Between {pair[0]} and {pair[1]}, by the change in {name}, weighted toward longer segments."
    else:
        interest = analyses[shown[0]].edits
        title, text = "Segments with most errors", "By the number of word edits."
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
    return Section(title, text if segments else "There are none.", segments=segments)


def _pixels(figure: Figure) -> int:
    """The width on a screen. Type of 8 pt is then 15 pixels high, as the page's text is."""
    return round(135 * figure.get_figwidth())


def _tint(labels: Mapping[str, float]) -> str:
    """A CSS background of bands, each as tall as its label's share."""
    bands, start = [], 0.0
    for name, share in labels.items():
        bands.append(f"{_LEGEND[name][1]} {start:.0%} {start + share:.0%}")
        start += share
    return f"linear-gradient({', '.join(bands)})"
