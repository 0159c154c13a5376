"""Error analyses as tables, as JSON and in Hjerson's form."""

from collections.abc import Iterator, Mapping
from typing import Any

from experiments.judging.errors.classes import CLASSES, ERROR_RATES, ErrorAnalysis
from experiments.judging.errors.evaluation import Correlations
from experiments.reports.table import Table, number
from objectives.support.arrays import Array
from objectives.support.errors import spelt

_SIDES = ("reference", "hypothesis")


def no_inflection_note() -> str:
    fix = f"give base forms or {spelt('language')}"
    return f"Inflection was not measured, so such errors count as lexical: {fix}."


def rate_table(analyses: Mapping[str, ErrorAnalysis]) -> Table:
    measured = all(analysis.inflection_measured for analysis in analyses.values())
    rows = [
        [name, *(number(analysis.rate(rate) if measured or rate != "infl" else None) for rate in ERROR_RATES)]
        for name, analysis in analyses.items()
    ]
    notes = ["Percent of the reference words; hper and ext, of the hypothesis words."]
    if not measured:
        notes.append(no_inflection_note())
    return Table("Error rates", ["system", *ERROR_RATES], rows, notes)


def count_table(analyses: Mapping[str, ErrorAnalysis]) -> Table:
    rows = [
        [name, side, *(number(count, 1) for count in getattr(analysis, side).counts.sum(axis=0))]
        for name, analysis in analyses.items()
        for side in _SIDES
    ]
    return Table("Words by class", ["system", "side", *CLASSES], rows, text_columns=2)


def tag_table(name: str, counts: Mapping[str, Mapping[str, Mapping[str, float]]]) -> Table:
    rows = [
        [side, tag, *(number(by_class[c], 1) for c in CLASSES)]
        for side in _SIDES
        for tag, by_class in counts[side].items()
    ]
    return Table(f"{name}: words by part of speech", ["side", "tag", *CLASSES], rows, text_columns=2)


def combination_tables(
    shares: Mapping[str, float], balance: Mapping[str, Mapping[str, float]]
) -> list[Table]:
    combinations = [[name, number(share)] for name, share in shares.items()]
    splits = [[name, *(number(share, 1) for share in split.values())] for name, split in balance.items()]
    return [
        Table("Label combinations", ["labels", "% of words"], combinations),
        Table(
            "Balance of double labels, in percent",
            ["labels", "even", "first larger", "second larger"],
            splits,
        ),
    ]


def correlation_table(found: Mapping[str, Mapping[str, Correlations]]) -> Table:
    rows = [
        [counting, method, number(r.inter_class, 3), *(number(r.inter_hyp[name], 3) for name in CLASSES)]
        for counting, by_method in found.items()
        for method, r in by_method.items()
    ]
    notes = [
        "interClass: the mean over segments of Pearson's r across classes. The rest (interHyp): r across "
        "segments."
    ]
    headers = ["words counted", "labels", "interClass", *CLASSES]
    return Table("Correlation with the manual labels", headers, rows, notes, 2)


def information_table(cases: list[dict[str, Any]]) -> Table:
    headers = ["labels", "single", "manual", "adds"]
    rows = [[*(case[key] for key in headers), number(case["percent"], 1)] for case in cases]
    return Table("What a second label adds", [*headers, "%"], rows, text_columns=4)


def analysis_json(name: str, analysis: ErrorAnalysis, segments: bool, words: bool) -> dict[str, Any]:
    document: dict[str, Any] = {
        "name": name,
        "inflection_measured": analysis.inflection_measured,
        "reference": _by_class(analysis.reference.counts.sum(axis=0)),
        "hypothesis": _by_class(analysis.hypothesis.counts.sum(axis=0)),
        "rates": {rate: analysis.rate(rate) for rate in ERROR_RATES},
    }
    if segments or words:
        document["segments"] = list(_segments_json(analysis, words))
    return document


def segment_table(name: str, analysis: ErrorAnalysis) -> Table:
    columns = zip(*(analysis.segment_rates(rate) for rate in ERROR_RATES), strict=True)
    rows = [[str(line), *map(number, rates)] for line, rates in enumerate(columns, 1)]
    return Table(f"{name}: error rates by segment", ["line", *ERROR_RATES], rows)


def hjerson_lines(analysis: ErrorAnalysis) -> Iterator[str]:
    """`word~~class`; a word with several labels is `word~~miss:0.33+lex:0.67`."""
    for segment in range(len(analysis.edits)):
        for kind, side in (("ref", analysis.reference), ("hyp", analysis.hypothesis)):
            words = (
                f"{word}~~"
                + "+".join(name if share == 1 else f"{name}:{share:.2f}" for name, share in labels.items())
                for word, labels in side.words(segment)
            )
            yield f"{segment + 1}::{kind}-err-cats: " + "".join(f"{word} " for word in words)
        yield ""


def _segments_json(analysis: ErrorAnalysis, words: bool) -> Iterator[dict[str, Any]]:
    rates = {rate: analysis.segment_rates(rate).tolist() for rate in ERROR_RATES}
    for segment in range(len(analysis.edits)):
        entry: dict[str, Any] = {
            "reference": _by_class(analysis.reference.counts[segment]),
            "hypothesis": _by_class(analysis.hypothesis.counts[segment]),
            "rates": {rate: values[segment] for rate, values in rates.items()},
        }
        if words:
            for side in _SIDES:
                labelled = getattr(analysis, side).words(segment)
                entry[f"{side}_words"] = [{"word": word, "labels": labels} for word, labels in labelled]
        yield entry


def _by_class(counts: Array) -> dict[str, float]:
    return dict(zip(CLASSES, counts.tolist(), strict=True))
