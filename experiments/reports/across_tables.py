"""A study's summary across its datasets, as tables."""

import math
from collections.abc import Sequence

from experiments.harness.across import AcrossDatasets, FigureChanges
from experiments.harness.summary import DatasetSummary
from experiments.judging.significance.difference import POWER, Difference
from experiments.reports.table import (
    Column,
    Table,
    interval,
    interval_header,
    number,
    p_value,
    star,
    table_of,
    table_of_columns,
)

_OWN_TEST = "* Significant by that dataset's own test, over its sentences and seeds."
_DETECTABLE = f"detectable: the smallest change that this test finds with {POWER:.0%} power, by variant."


def short_names(names: list[str]) -> dict[str, str]:
    """The names without a first word that they all share, such as `moses-`."""
    prefix = names[0].partition("-")[0] + "-"
    is_shared = all(name.startswith(prefix) and name[len(prefix) :][:1].isalpha() for name in names)
    return {name: name.removeprefix(prefix) if is_shared else name for name in names}


def across_tables(across: AcrossDatasets) -> list[Table]:
    """A table for each metric, or for the length ratio alone if no two datasets share a metric."""
    return [_overall_table(across, figure) for figure in across.scores or across.figures.values()]


def _overall_table(across: AcrossDatasets, figure: FigureChanges) -> Table:
    variants, group = figure.variants, f"test {figure.metric.label}"
    columns = [Column("variant", list(variants))]
    if (lengths := across.lengths) and not figure.is_length:
        overall = {name: changes.overall for name, changes in lengths.variants.items()}
        columns.append(Column("ratio change", [_starred(lengths, overall.get(name)) for name in variants]))
    columns += [
        Column("wins", [str(changes.wins) for changes in variants.values()], group),
        Column("losses", [str(changes.losses) for changes in variants.values()], group),
        Column("change", [_starred(figure, changes.overall) for changes in variants.values()], group),
    ]
    notes = ["A typical change is the Hodges-Lehmann estimate over datasets, a kind of median."]
    if figure.is_testable:
        gains = [changes.overall for changes in variants.values()]
        intervals = [
            interval(gain.low, gain.high, figure.metric.digits) if math.isfinite(gain.low) else "n/a"
            for gain in gains
        ]
        columns += [
            Column(interval_header(figure.alpha), intervals, group),
            Column("p", [p_value(gain.p) for gain in gains], group),
        ]
        notes.append(
            f"The datasets are the sample. * p <= {figure.alpha:g}. "
            f"test:wilcoxon|correction:{'holm' if figure.is_corrected else 'none'}"
        )
    title = f"Across {len(figure.datasets)} datasets: typical changes from {across.baseline}"
    return table_of_columns(title, columns, notes)


def dataset_table(summaries: Sequence[DatasetSummary]) -> Table:
    """A row for each dataset, for when a table for each would be too much."""
    rows = []
    for summary in summaries:
        row = {"dataset": summary.label}
        if summary.has_ratio:
            row["tune ratio"] = number(summary.mean(summary.baseline, "tune", "length_ratio"), 3)
        if summary.has_test and summary.baseline in summary.measures[0]:
            measure, gains = summary.measures[0], summary.gains[0]
            row[f"test {measure.metric.label}"] = number(
                measure.mean(summary.baseline), measure.metric.digits
            )
            if others := [name for name in summary.runs if name in gains]:
                best = max(others, key=lambda name: measure.sign * gains[name].difference)
                change = number(gains[best].difference, measure.metric.digits, "+")
                row["best other variant"] = best
                row["its change"] = change + star(summary.is_significant(gains[best]))
                sizes = [gains[name].least_detectable or 0.0 for name in others]
                least, most = (number(size, measure.metric.digits) for size in (min(sizes), max(sizes)))
                row["detectable"] = most if least == most else f"{least} to {most}"
        rows.append(row)
    return table_of("The baseline on each dataset", rows, [_OWN_TEST, _DETECTABLE])


def change_tables(across: AcrossDatasets) -> list[Table]:
    """For each test figure, the change of every variant on every dataset."""
    tables = []
    for figure in across.figures.values():
        names = short_names(figure.datasets)
        rows = [
            [variant, *(_starred(figure, changes.by_dataset.get(dataset)) for dataset in names)]
            for variant, changes in figure.variants.items()
        ]
        title = f"Test {figure.metric.label} minus that of {across.baseline}, on each dataset"
        tables.append(Table(title, ["variant", *names.values()], rows, [_OWN_TEST]))
    return tables


def _starred(figure: FigureChanges, change: Difference | None) -> str:
    if change is None:
        return ""
    return number(change.difference, figure.metric.digits, "+") + star(change.p <= figure.alpha)
