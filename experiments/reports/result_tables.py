"""Which tables each kind of result has, for scripts and notebooks."""

import os
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

from experiments.bias.curve import LengthCurve
from experiments.choosing.choice import Choice, tested
from experiments.harness.across import AcrossDatasets
from experiments.harness.results import StudyResults, open_results
from experiments.harness.summary import summarise
from experiments.judging.errors.classes import ErrorAnalysis
from experiments.judging.humans.agreement import Agreement
from experiments.judging.significance.comparison import Comparison
from experiments.reports.across_tables import across_tables, change_tables
from experiments.reports.agreement_tables import agreement_tables
from experiments.reports.bias_report import peak_table
from experiments.reports.comparison_tables import comparison_tables
from experiments.reports.error_tables import count_table, rate_table
from experiments.reports.study_tables import compact_tables, detailed_tables
from experiments.reports.table import Column, Table, number, render, table_of_columns
from experiments.reports.tuning_tables import choice_tables, result_tables
from objectives.support.arguments import as_columns, as_records, flexible, wrong_argument
from objectives.support.display import ByName, Row, Tabular
from objectives.support.errors import InputError
from objectives.support.files import FilePath
from objectives.text.in_memory import is_missing
from tuning.fixed_lists import TuningResult


class Tables(list[Table]):
    """A list of tables. It prints as text, and has the same `as_` methods as each table."""

    def as_text(self) -> str:
        return render(self, "text")

    def as_markdown(self) -> str:
        return render(self, "markdown")

    def as_latex(self) -> str:
        """Fits a two-column page, and needs the booktabs package."""
        return render(self, "latex")

    __str__ = as_text
    _repr_markdown_ = as_markdown


@flexible
def tables(
    result: Tabular | Mapping[str, Tabular] | Sequence[Row] | FilePath,
    columns: str | Sequence[str] | None = None,
    details: bool = False,
) -> Tables:
    """Get the tables of any result, as the command line prints them.

    Args:
        result: What a function of mttune returned, a dict of such results, a study's folder, or rows.
        columns: For a study, the columns of its compact tables, as in `["test_bleu", "change"]`.
        details: For a study, also give the detailed tables.

    Returns:
        A list of tables. `print` shows them, and `as_markdown()` and `as_latex()` give them as strings.

    Examples:
        >>> import mttune
        >>> print(mttune.tables([{"system": "old", "bleu": 24.5}, {"system": "new", "bleu": 25.25}])[0])
        Results
        system   bleu
        ------  -----
        old     24.50
        new     25.25
    """
    if isinstance(result, str | os.PathLike):
        result = open_results(result)
    if isinstance(result, StudyResults):
        found, summaries = Tables(), summarise(result)
        for summary in summaries:
            found += compact_tables(summary, columns) + (detailed_tables(summary) if details else [])
        across = AcrossDatasets(result, summaries)
        return Tables(found + (change_tables(across) if details else []) + across_tables(across))
    if columns is not None or details:
        raise InputError("columns and details apply only to the results of a study")
    if isinstance(result, LengthCurve):
        return Tables([peak_table(result)])
    if isinstance(result, TuningResult):
        on_test_set = tested(result.test, result.seed) if result.test else None
        title = f"{result.optimizer} with {result.objective}"
        return Tables(result_tables(result, on_test_set, title, result.metric, []))
    if isinstance(result, Choice):
        return Tables(choice_tables(result))
    if isinstance(result, Comparison):
        return Tables(comparison_tables(result))
    if isinstance(result, Agreement):
        return Tables(agreement_tables(result))
    if isinstance(result, AcrossDatasets):
        return Tables(across_tables(result))
    by_name: Any = {"output": result} if isinstance(result, ErrorAnalysis) else result
    if _holds_only(by_name, ErrorAnalysis):
        return Tables([rate_table(by_name), count_table(by_name)])
    return Tables([_plain_table(result)])


def _holds_only(result: object, kind: type) -> bool:
    return isinstance(result, Mapping) and bool(result) and all(isinstance(v, kind) for v in result.values())


def _plain_table(result: Any) -> Table:
    """The rows of a result that has no table of its own. Columns without any value are left out."""
    if not isinstance(result, Tabular) and _holds_only(result, Tabular):
        result = ByName(result, "name")
    rows = result.rows() if isinstance(result, Tabular) else result
    if columns := as_columns(rows):
        rows = as_records(columns)
    if not (isinstance(rows, list) and rows and all(isinstance(row, Mapping) for row in rows)):
        raise wrong_argument("result", "the result of a function such as run_study, tune or compare", result)
    keys = dict.fromkeys(key for row in rows for key in row)
    shown = {key: [row.get(key) for row in rows] for key in keys}
    signatures = list(dict.fromkeys(map(str, shown.pop("signature", ()))))
    kept = {key: values for key, values in shown.items() if not all(map(is_missing, values))}
    names = takewhile(lambda values: isinstance(values[0], str), kept.values())
    cells = [Column(str(key).replace("_", " "), _cells(values)) for key, values in kept.items()]
    return table_of_columns("Results", cells, signatures, len(list(names)))


def _cells(values: Sequence[object]) -> list[str]:
    """Scores get two decimals, and small numbers such as length ratios get three."""
    digits = 2 if any(isinstance(value, float) and abs(value) >= 10 for value in values) else 3
    return [
        "" if is_missing(value) else number(value, digits) if isinstance(value, float) else str(value)
        for value in values
    ]
