"""mttune experiment"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mttune.cli.report import Columns, Details, show_results
from mttune.cli.shared.console import note, progress_bar
from mttune.cli.shared.options import Encoding, Printing, no_effect
from mttune.cli.shared.outputs import declare_study_folder
from objectives.support.errors import require_known

EXAMPLES = """
mttune experiment length-bias -o runs/length-bias
mttune experiment length-bias --print > mine.toml
mttune experiment nakov2012 --set loop.k=1000 --scheduler tcp://127.0.0.1:8786
"""
COMMON = ("-o", "--set", "--print", "--workers")


def experiment(
    study: Annotated[
        str,
        Argument(
            metavar="STUDY",
            help="A TOML file, or a built-in: demo, length-bias, real-systems, nakov2012, monsters, sweeps.",
        ),
    ],
    printing: Printing,
    folder: Annotated[
        Path | None,
        Option(
            "-o",
            "--output",
            metavar="DIR",
            help="The folder for the results; by default runs/STUDY. Finished runs in it are reused.",
        ),
    ] = None,
    show: Annotated[bool, Option("--print", help="Print a built-in study, as a starting point.")] = False,
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Override a setting, as in loop.k=1000. May repeat."),
    ] = None,
    workers: Annotated[
        int | None, Option(help="How many runs go in parallel. By default one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
    ] = None,
    encoding: Encoding = None,
    details: Details = False,
    columns: Columns = None,
) -> None:
    """Run a study: every tuning method on every dataset, with every seed.

    Writes results.csv, tables, figures and report.html. Run it again to resume.
    """
    from experiments.harness.study import built_in_names, built_in_text

    if show:
        no_effect(
            "with --print",
            output=folder,
            set=changes,
            workers=workers,
            scheduler=scheduler,
            details=details,
            columns=columns,
        )
        require_known("built-in study", study, built_in_names())
        print(built_in_text(study), end="")
        return
    from experiments.harness.runner import default_folder, run_study
    from experiments.harness.study import load_study
    from experiments.reports.study_tables import picked_columns

    picked_columns(columns)  # a misspelt name is refused before the runs
    if scheduler:
        no_effect("with --scheduler, since the cluster has its own workers", workers=workers)
    folder = folder or default_folder(study)
    declare_study_folder(folder, "-o")
    checked = load_study(study, changes or (), encoding)
    with progress_bar("runs") as bar:

        def progress(done: int, total: int) -> None:
            bar(done, total)
            if not sys.stderr.isatty() and (done % max(total // 10, 1) == 0 or done == total):
                note(f"{done} of {total} runs done")

        results = run_study(checked, folder, workers, scheduler, progress)
    for run in results.unfinished:
        note(f"error: {run.variant} on {run.dataset} with seed {run.seed} failed: {run.error}")
    if results.runs:
        show_results(results, printing, details, columns)
    if results.unfinished:
        raise Exit(1)
