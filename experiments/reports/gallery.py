"""Which figures each kind of result has, with their names and captions."""

import os
from collections.abc import Mapping, Sequence
from functools import partial

from experiments.bias.curve import LengthCurve
from experiments.choosing.choice import Choice
from experiments.harness.across import AcrossDatasets
from experiments.harness.fixed_lists import NO_LOOP
from experiments.harness.results import StudyResults, open_results
from experiments.harness.summary import DatasetSummary, summarise
from experiments.judging.errors.classes import ErrorAnalysis
from experiments.judging.humans.agreement import Agreement
from experiments.judging.significance.comparison import Comparison
from experiments.reports import across_figures, judging_figures, study_figures, tuning_figures
from experiments.reports.drawing import Drawing, Figures
from objectives.support.arguments import flexible
from objectives.support.display import Tabular
from objectives.support.errors import BadArgument, require_known
from objectives.support.files import FilePath

_MOST_IN_DETAIL = 12  # the datasets that get figures of their own; a large sweep would give too many


@flexible
def figures(
    result: Tabular | Mapping[str, ErrorAnalysis] | FilePath, pair: tuple[str, str] | None = None
) -> Figures:
    """Get the figures of a result. Each is drawn only when it is asked for.

    Args:
        result: A study or its folder, a length curve, a choice, a comparison, an agreement or error analyses.
        pair: For a comparison, the two systems whose resampled differences are shown.

    Returns:
        Matplotlib figures by name, as in `figures(results)["ratio-by-objective"].savefig("ratios.pdf")`.

    Examples:
        >>> import mttune
        >>> mttune.figures(mttune.classify_errors(["the cat sat"], ["the black cat sat"]))
        <Figures: error-classes>
    """
    if isinstance(result, str | os.PathLike):
        result = open_results(result)
    if isinstance(result, StudyResults):
        summaries = summarise(result)
        return Figures({**study_drawings(summaries), **across_drawings(AcrossDatasets(result, summaries))})
    if isinstance(result, LengthCurve):
        caption = (
            "BLEU and each objective's mean as good weights are moved toward shorter or longer output, as a "
            "share of the curve's own peak. Below are the peaks with their 95% intervals, and the ratios "
            "that PRO tunes to."
        )
        return Figures({"length-curve": Drawing(caption, partial(tuning_figures.curve_figure, result))})
    if isinstance(result, Choice):
        caption = (
            "Each variant on sentences that it was not tuned on. A bar is the interval of the difference "
            "from the start weights, whose score is the dashed line."
        )
        return Figures(
            {"score-against-ratio": Drawing(caption, partial(tuning_figures.score_against_ratio, result))}
        )
    if isinstance(result, Comparison):
        return Figures({**significance_drawings(result, pair), **length_drawings(result)})
    if isinstance(result, Agreement):
        return Figures(agreement_drawings(result))
    if isinstance(result, AcrossDatasets):
        return Figures(across_drawings(result))
    analyses = {"output": result} if isinstance(result, ErrorAnalysis) else result
    if isinstance(analyses, Mapping) and all(isinstance(value, ErrorAnalysis) for value in analyses.values()):
        return Figures(error_drawings(analyses))
    raise BadArgument(
        f"a {type(result).__name__} has no figures; give the result of run_study, length_curve, choose, "
        "compare, measure_agreement or classify_errors"
    )


def in_detail(summaries: Sequence[DatasetSummary]) -> Sequence[DatasetSummary]:
    if len(summaries) <= _MOST_IN_DETAIL:
        return summaries
    unswept = [summary for summary in summaries if not summary.dataset["swept"]]
    return (unswept or summaries)[:_MOST_IN_DETAIL]


def study_drawings(summaries: Sequence[DatasetSummary]) -> dict[str, Drawing]:
    """The most informative figure comes first."""
    drawings, shown = {}, in_detail(summaries)
    with_ratio = [summary for summary in shown if summary.has_ratio]
    tested = [summary for summary in shown if summary.has_test and len(summary.runs) > 1]
    if sweeps := study_figures.find_sweeps([summary for summary in summaries if summary.has_ratio]):
        caption = "The tuning ratio along each sweep: mean and range over seeds."
        drawings["sweeps"] = Drawing(caption, partial(study_figures.ratio_along_sweeps, sweeps))
    if with_ratio:
        caption = (
            "The length that each variant tunes to: mean and range over seeds. The baseline is a square."
        )
        if any(summary.recommended != summary.baseline for summary in with_ratio):
            caption += " The recommended fix is a triangle."
        if any(summary.published for summary in with_ratio):
            caption += " Diamonds are the figures of Nakov et al. (2012), on their own data."
        drawings["ratio-by-objective"] = Drawing(
            caption, partial(study_figures.ratio_by_objective, with_ratio)
        )
    if tested:
        caption = (
            "Each variant's test score against the baseline's, with its interval. Filled "
            "marks are significant."
        )
        drawings["score-by-variant"] = Drawing(caption, partial(study_figures.score_by_variant, tested))
    if both := [summary for summary in with_ratio if summary.has_test]:
        caption = (
            "The test score against the tuning ratio, as means over seeds. A bar is the interval of the "
            "difference from the baseline, whose score is the dashed line."
        )
        drawings["bleu-against-ratio"] = Drawing(caption, partial(study_figures.score_against_ratio, both))
    if looped := [summary for summary in with_ratio if _has_a_loop(summary)]:
        caption = (
            "The ratio after each iteration: mean and range over seeds. Unnamed lines are the other variants."
        )
        drawings["ratio-by-iteration"] = Drawing(caption, partial(study_figures.ratio_by_iteration, looped))
    if len(shown) < len(summaries):
        note = f" Only {len(shown)} of the {len(summaries)} datasets are shown; the tables have all."
        for name in drawings.keys() - {"sweeps"}:
            drawings[name] = Drawing(drawings[name].caption + note, drawings[name].draw)
    if with_ratio:
        drawings["gain-against-length"] = Drawing(tuning_figures.CAPTION, tuning_figures.why_short)
    return drawings


def _has_a_loop(summary: DatasetSummary) -> bool:
    return summary.runs[summary.baseline][0].get("stopped_because") != NO_LOOP


def across_drawings(across: AcrossDatasets) -> dict[str, Drawing]:
    """The overview comes first."""
    if not across:
        return {}
    caption = (
        "Each dot is a dataset. A diamond is the typical change, with its interval if the datasets are "
        "enough for one. Filled diamonds are significant."
    )
    drawings = {"across-datasets": Drawing(caption, partial(across_figures.overview, across))}
    if across.scores and all(across.summaries[name].has_ratio for name in across.scores[0].datasets):
        caption = (
            f"Each fix's gain against the length ratio that {across.baseline} tunes to on that dataset. "
            "Filled marks are significant by the dataset's own test."
        )
        drawings["gain-against-ratio"] = Drawing(caption, partial(across_figures.gain_against_ratio, across))
    for name, figure in across.figures.items():
        caption = (
            f"The change in test {figure.metric.label} on each dataset, with the interval of its own test, "
            "and the typical change across them. Filled marks are significant."
        )
        draw = partial(across_figures.forest, across, figure)
        drawings[f"forest-{name.replace('_', '-')}"] = Drawing(caption, draw)
    return drawings


def closer_look(comparison: Comparison, pair: tuple[str, str] | None) -> tuple[str, str]:
    """The two systems to compare in detail. By default, the baseline (or the first) and the best other."""
    names = comparison.systems.names
    if pair:
        if len(pair) != 2:
            raise BadArgument(f"pair must name two systems, not {len(pair)}")
        for name in pair:
            require_known("system", name, names)
        return pair
    first = comparison.settings.baseline or names[0]
    best_first = next(iter(comparison.metrics.values())).clustering.names
    return first, next(name for name in best_first if name != first)


def significance_drawings(comparison: Comparison, pair: tuple[str, str] | None) -> dict[str, Drawing]:
    if len(comparison.systems.names) < 2:
        return {}
    drawings, pair = {}, closer_look(comparison, pair)
    for name, verdict in comparison.metrics.items():
        drawings[f"clusters-{name}"] = Drawing(
            f"Scores by {name}, with their intervals.", partial(judging_figures.cluster_diagram, verdict)
        )
        drawings[f"p-values-{name}"] = Drawing(
            f"Every pair by {name}: {comparison.signature}",
            partial(judging_figures.p_value_grid, verdict),
        )
    metric = next(iter(comparison.metrics))
    drawings[f"distributions-{metric}"] = Drawing(
        f"The three tests' resampled differences for {pair[0]} and {pair[1]}, as an illustration. "
        f"The verdicts come from {comparison.signature}",
        partial(judging_figures.resampled_distributions, comparison, metric, pair),
    )
    return drawings


def length_drawings(comparison: Comparison) -> dict[str, Drawing]:
    if not comparison.systems.lengths:
        return {}
    draw = partial(judging_figures.ratio_by_sentence_length, comparison.systems)
    return {"ratio-by-sentence-length": Drawing("Length ratio by sentence length.", draw)}


def error_drawings(analyses: Mapping[str, ErrorAnalysis]) -> dict[str, Drawing]:
    drawings = {
        "error-classes": Drawing(
            "Error classes, with 95% intervals.", partial(judging_figures.error_classes, analyses)
        )
    }
    if len(analyses) > 1:
        drawings["missing-against-extra"] = Drawing(
            "Each system's missing words against its extra ones, with 95% intervals.",
            partial(judging_figures.missing_against_extra, analyses),
        )
    return drawings


def agreement_drawings(agreement: Agreement) -> dict[str, Drawing]:
    if not agreement.human:
        return {}
    draw = partial(judging_figures.agreement_by_level, agreement)
    drawings = {"agreement-by-level": Drawing("Agreement with people's clusters at each level.", draw)}
    for criterion in agreement.human:
        drawings[f"human-p-values-{criterion}"] = Drawing(
            f"Every pair by people's {criterion}.",
            partial(judging_figures.human_p_values, agreement, criterion),
        )
        drawings[f"human-clusters-{criterion}"] = Drawing(
            f"Clusters by people's {criterion}, at each level.",
            partial(judging_figures.human_clusters, agreement, criterion),
        )
    return drawings
