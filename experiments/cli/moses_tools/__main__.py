"""What the scripts of `mttune mertdir` run: the program's name, then its arguments."""

import sys
from importlib import import_module

from experiments.cli.failures import exit_after
from experiments.cli.moses_tools import TOOLS

exit_after(lambda: import_module(f"experiments.cli.moses_tools.{TOOLS[sys.argv[1]]}").run(sys.argv[2:]))
