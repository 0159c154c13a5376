"""Which tables each kind of result has, for scripts and notebooks."""

from collections.abc import Mapping, Sequence

from experiments.bias.curve import LengthCurve
from experiments.choosing.choice import Choice
from experiments.harness.across import AcrossDatasets
from experiments.harness.results import StudyResults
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
from experiments.reports.table import Table, render
from experiments.reports.tuning_tables import choice_tables
from objectives.support.errors import InputError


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


def tables(
    result: StudyResults | LengthCurve | Choice | Comparison | Agreement | Mapping[str, ErrorAnalysis],
    columns: str | Sequence[str] | None = None,
    details: bool = False,
) -> Tables:
    """The tables of a study, length curve, choice, comparison or agreement, or of error analyses by system.

    `print(tables(results))` shows them, and `tables(results).as_latex()` goes into a paper.
    For a study, `columns` and `details` are those of `mttune report`, as in
    `columns=["test_ratio", "test_bleu", "change"]`.
    """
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
    if isinstance(result, Choice):
        return Tables(choice_tables(result))
    if isinstance(result, Comparison):
        return Tables(comparison_tables(result))
    if isinstance(result, Agreement):
        return Tables(agreement_tables(result))
    analyses = {"output": result} if isinstance(result, ErrorAnalysis) else result
    if isinstance(analyses, Mapping) and all(isinstance(value, ErrorAnalysis) for value in analyses.values()):
        return Tables([rate_table(analyses), count_table(analyses)])
    raise InputError(
        f"a {type(result).__name__} has no tables; give the result of run_study, length_curve, choose, "
        "compare, measure_agreement or classify_errors"
    )
