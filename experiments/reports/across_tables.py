"""A study's summary across its datasets, as tables."""

import math
from collections.abc import Sequence

from experiments.harness.across import AcrossDatasets, FigureChanges
from experiments.harness.summary import DatasetSummary
from experiments.judging.significance.difference import Difference
from experiments.reports.table import Table, gain_cells, number, table_of

_OWN_TEST = "* Significant by that dataset's own test, over its sentences and seeds."


def short_names(names: list[str]) -> dict[str, str]:
    """The names without a first word that they all share, such as `moses-`."""
    prefix = names[0].partition("-")[0] + "-"
    is_shared = all(name.startswith(prefix) and name[len(prefix) :][:1].isalpha() for name in names)
    return {name: name.removeprefix(prefix) if is_shared else name for name in names}


def across_tables(across: AcrossDatasets) -> list[Table]:
    """A table for each metric, or for the length ratio alone if no two datasets share a metric."""
    return [_overall_table(across, figure) for figure in across.scores or across.figures.values()]


def _overall_table(across: AcrossDatasets, figure: FigureChanges) -> Table:
    rows = []
    for variant, changes in figure.variants.items():
        row = {"variant": variant}
        if across.lengths and not figure.is_length and variant in across.lengths.variants:
            row["ratio"] = _starred(across.lengths, across.lengths.variants[variant].overall)
        change, interval, p = gain_cells(changes.overall, figure.metric.digits)
        row.update({"wins": str(changes.wins), "losses": str(changes.losses), figure.metric.label: change})
        if figure.is_testable:
            row["interval"] = "n/a" if math.isinf(changes.overall.low) else interval
            row["p"] = p + _star(figure, changes.overall)
        rows.append(row)
    notes = ["A typical change is the Hodges-Lehmann estimate over datasets, a kind of median."]
    if figure.is_testable:
        notes.append(
            f"{100 * (1 - figure.alpha):g}% intervals over datasets. * p <= {figure.alpha:g}. "
            f"test:wilcoxon|correction:{'holm' if figure.is_corrected else 'none'}"
        )
    title = f"Across {len(figure.datasets)} datasets: typical changes from {across.baseline} on the test sets"
    return table_of(title, rows, notes)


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
                row["its change"] = change + ("*" if summary.is_significant(gains[best]) else " ")
        rows.append(row)
    return table_of("The baseline on each dataset", rows, [_OWN_TEST])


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


def _star(figure: FigureChanges, change: Difference) -> str:
    return "*" if change.p <= figure.alpha else " "


def _starred(figure: FigureChanges, change: Difference | None) -> str:
    return number(change.difference, figure.metric.digits, "+") + _star(figure, change) if change else ""
