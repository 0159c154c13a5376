"""What the scripts of `mttune mertdir` run: the program's name, then its arguments."""

import sys
from importlib import import_module

from mttune.cli.moses_tools import TOOLS
from mttune.cli.shared.console import exit_after

exit_after(lambda: import_module(f"mttune.cli.moses_tools.{TOOLS[sys.argv[1]]}").run(sys.argv[2:]))
