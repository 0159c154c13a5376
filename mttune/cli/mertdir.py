"""mttune mertdir"""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from mttune.cli.shared.console import note
from objectives.support.errors import InputError

EXAMPLES = """
mttune mertdir mttune-bin
mert-moses.pl src ref moses moses.ini --mertdir $PWD/mttune-bin --pairwise-ranked \\
    --proargs='--objective bp-smoothed'
"""
COMMON = ()
_MODULE = "mttune.cli.moses_tools"
_OUR_MARK = b".cli.moses_tools "  # in the scripts of every release


def mertdir(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write the programs.")]) -> None:
    """Write replacements for the tuning programs that mert-moses.pl calls."""
    from mttune.cli.moses_tools import TOOLS
    from objectives.support.files import write_text

    for name in TOOLS:
        if (folder / name).exists():
            with (folder / name).open("rb") as file:
                if _OUR_MARK not in file.read(10_000):
                    raise InputError(
                        f"{folder / name} is another program and would be lost; choose another folder"
                    )
    folder.mkdir(parents=True, exist_ok=True)
    for name in TOOLS:
        # -P keeps a `tuning` folder in Moses' working directory from hiding ours.
        write_text(
            folder / name, f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -P -m {_MODULE} {name} "$@"\n'
        )
        (folder / name).chmod(0o755)
    note(f"Pass this to mert-moses.pl: --mertdir {shlex.quote(str(folder.resolve()))}")
