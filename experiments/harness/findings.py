"""What a study found on one dataset, in a few sentences. Each states only what was computed."""

from dataclasses import replace

from experiments.harness.study import UNTUNED
from experiments.harness.summary import RIGHT_LENGTH, DatasetSummary
from experiments.judging.significance.gains import Gain
from experiments.judging.significance.resampling import digits_for_interval
from objectives.support.errors import abridged


def findings(summary: DatasetSummary) -> list[str]:
    sentences = [_length(summary), _tuning(summary), *_scores(summary), _recommendation(summary)]
    return [sentence for sentence in sentences if sentence]


def _length(summary: DatasetSummary) -> str | None:
    if not summary.has_ratio:
        return None
    ratio = summary.mean(summary.baseline, "tune", "length_ratio")
    return (
        f"On the tuning set, {summary.baseline} writes {_against_references(ratio)} (length "
        f"ratio {ratio:.3f})."
    )


def _against_references(ratio: float) -> str:
    if abs(ratio - 1) <= RIGHT_LENGTH:
        return "about as much as the references"
    return f"{abs(ratio - 1):.1%} {'less' if ratio < 1 else 'more'} than the references"


def _tuning(summary: DatasetSummary) -> str | None:
    if not summary.has_test:
        return "There is no test set, so nothing here shows how the weights do on new sentences."
    untuned = summary.gains[0].get(UNTUNED)  # the table's row, so that the two agree
    if untuned is None:
        return None
    gain = replace(untuned, difference=-untuned.difference, low=-untuned.high, high=-untuned.low)
    sure = "" if summary.is_significant(gain) else ", which may be chance"
    return (
        f"Tuning with {summary.baseline} changes the untuned test score by {_change(summary, 0, gain)}{sure}."
    )


def _scores(summary: DatasetSummary) -> list[str]:
    sentences = []
    for number, (measure, gains) in enumerate(zip(summary.measures, summary.gains, strict=True)):
        tuned = {name: gain for name, gain in gains.items() if name != UNTUNED}
        best_first = sorted(tuned, key=lambda name: -measure.sign * tuned[name].difference)
        differing = [name for name in best_first if summary.is_significant(tuned[name])]
        better = [name for name in differing if measure.sign * tuned[name].difference > 0]
        worse = [name for name in reversed(differing) if name not in better]
        than = f"than {summary.baseline} in test {measure.metric.label}"
        if better:
            best = f"{better[0]} changes it by {_change(summary, number, tuned[better[0]])}"
            sentences.append(f"Significantly better {than}: {_listed(better)}; {best}.")
        elif tuned:
            sentences.append(f"No variant is significantly better {than}.")
        if worse:
            sentences.append(f"Significantly worse: {_listed(worse)}.")
    return sentences


def _recommendation(summary: DatasetSummary) -> str | None:
    recommended = summary.recommended
    if recommended is None:
        return None
    if recommended != summary.baseline:
        ratio = summary.mean(recommended, "tune", "length_ratio")
        return (
            f"To fix the length, use {recommended}: of the fixes tried, its ratio is nearest 1 ({ratio:.3f})."
        )
    if summary.miss(recommended) <= RIGHT_LENGTH:
        return "No length fix is needed."
    return (
        "No fix that was tried brings the length nearer without a significant loss."
        if len(summary.runs) > 1
        else None
    )


def _change(summary: DatasetSummary, measure: int, gain: Gain) -> str:
    metric = summary.measures[measure].metric
    digits = digits_for_interval(gain.low, gain.high, metric.digits)
    value, low, high = (f"{number:+z.{digits}f}" for number in (gain.difference, gain.low, gain.high))
    return f"{value} {metric.label} (interval {low} to {high})"


def _listed(names: list[str]) -> str:
    """In quotation marks where a name has a comma of its own."""
    return abridged((f"'{name}'" if "," in name else name for name in names), 4)
