"""mttune data"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mttune.cli.shared.console import print_json, progress_bar
from mttune.cli.shared.options import Printing
from objectives.support.errors import InputError

EXAMPLES = """
mttune data
mttune data moses-europarl-sv-en -o europarl
"""
COMMON = ("-o",)


def data(
    printing: Printing,
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="The run to download. Without it, the runs are listed.")
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="DIR", help="Copy the run's files into this folder.")
    ] = None,
) -> None:
    """List the public Moses runs, or download one.

    A run has k-best lists, references and start weights. It comes from where its author published it, and
    is kept in the folder that MTTUNE_DATA names, or else in your cache folder. MTTUNE_DATA_URL names a mirror
    of raw.githubusercontent.com.
    """
    from experiments.data.download import fetch_data
    from experiments.data.manifest import public_run

    if name is None:
        if output:
            raise InputError("name the run to write; `mttune data` lists them")
        _list_runs(printing)
        return
    with progress_bar(f"downloading {name}") as progress:
        files = fetch_data(name, output, progress=progress)
    run = public_run(name).row()
    if printing.as_json:
        paths = {key: str(getattr(files, key)) for key in ("folder", "references", "start")}
        print_json({**run, **paths, "lists": list(map(str, files.lists))})
    else:
        print(f"{name} ({run['task']}), by {run['author']}. Licence: {run['licence']}.")
        print(f"lists:         {files.folder / 'run*.best100.out.gz'}")
        print(f"references:    {files.references}")
        print(f"start weights: {files.start}")


def _list_runs(printing: Printing) -> None:
    from experiments.data.manifest import public_runs
    from experiments.reports.table import table_of

    runs = [run.row() for run in public_runs().values()]
    if printing.as_json:
        print_json({"runs": runs})
        return
    rows = [
        {
            **{column: run[column] for column in ("name", "task", "author", "licence")},
            "sentences": f"{run['sentences']:,}",
            "lists": str(run["lists"]),
            "MB": f"{run['bytes'] / 1e6:.0f}",
        }
        for run in runs
    ]
    notes = ["An author is a GitHub account. A licence is what that author's repository states."]
    printing.tables([table_of("Public Moses runs", rows, notes, text_columns=4)])
