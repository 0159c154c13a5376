"""mttune report"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mttune.cli.shared.console import note, print_json, progress_bar
from mttune.cli.shared.options import Printing
from mttune.cli.shared.outputs import declare_study_folder

if TYPE_CHECKING:
    from experiments.harness.results import StudyResults

EXAMPLES = """
mttune report runs/length-bias --details
mttune report runs/length-bias --table latex --columns test_ratio,test_bleu,change
"""
COMMON = ("--details", "--columns")
_MOST_WARNINGS = 5
Details = Annotated[bool, Option("--details", help="Print every table, not only the compact ones.")]
Columns = Annotated[
    str | None,
    Option(
        metavar="NAMES",
        help="The columns of the compact tables, joined by commas: tune_score, tune_bleu, tune_ratio, "
        "test_ratio, ratio_change, ratio_interval, ratio_p, test_score, test_bleu, sd, change, interval, p.",
    ),
]


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The output folder of a study.")],
    printing: Printing,
    details: Details = False,
    columns: Columns = None,
) -> None:
    """Remake a stored study's tables, figures and report.

    Needs only the folder, and works on a study that is still running.
    """
    from experiments.harness.results import open_results
    from experiments.reports.study_tables import picked_columns

    picked_columns(columns)
    results = open_results(folder)
    declare_study_folder(folder, "the report")
    show_results(results, printing, details, columns)
    if results.unfinished:
        note(f"warning: {len(results.unfinished):,} runs are unfinished and are left out")


def show_results(
    results: "StudyResults", printing: Printing, details: bool, columns: str | None = None
) -> None:
    from experiments.harness.across import AcrossDatasets
    from experiments.harness.summary import findings, summarise
    from experiments.reports.study_output import remarks, study_notes, terminal_parts, write_outputs
    from objectives.support.errors import abridged

    with progress_bar("report"):
        summaries = summarise(results)
        write_outputs(results, summaries, columns)
    across = AcrossDatasets(results, summaries)
    warnings = [
        f"warning: {abridged(variants, 3)} on {summary.dataset.name}: {message}"
        for summary in summaries
        for message, variants in remarks(summary).items()
    ]
    for warning in warnings[:_MOST_WARNINGS]:
        note(warning)
    if len(warnings) > _MOST_WARNINGS:
        note(f"warning: {len(warnings) - _MOST_WARNINGS:,} more are in the report")
    if printing.as_json:
        print_json(
            {
                "results": results.rows(),
                "unfinished": results.unfinished,
                "means": results.mean_rows(),
                "changes": [row for summary in summaries for row in summary.change_rows()],
                "across_datasets": {"changes": across.rows(), "findings": across.findings()},
                "notes": results.notes,
                "findings": {summary.dataset.name: findings(summary) for summary in summaries},
            }
        )
    else:
        for tables, sentences in terminal_parts(summaries, across, details, columns):
            printing.tables(tables)
            if sentences:
                printing.paragraph(" ".join(sentences))
            print()
        if notes := study_notes(results, summaries):
            printing.paragraph(" ".join(notes))
    note(f"Wrote results.csv, tables.md, tables.tex, weights/, figures/ and report.html in {results.folder}")
