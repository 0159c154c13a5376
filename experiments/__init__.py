"""Running studies and judging systems."""

import lazy_loader

from objectives.support.moved import keep_old_names

# The public names are listed in __init__.pyi, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# Scripts that `mertdir` wrote run experiments.cli.moses_tools.
keep_old_names(
    {
        "experiments.cli": "mttune.cli",
        "experiments.cli.console": "mttune.cli.shared.console",
        "experiments.cli.failures": "mttune.cli.shared.console",
        "experiments.cli.groups": "mttune.cli.shared.help",
        "experiments.cli.judging_options": "mttune.cli.shared.judging_options",
        "experiments.cli.options": "mttune.cli.shared.options",
        "experiments.cli.system_files": "mttune.cli.shared.judging_options",
        "experiments.cli.tuning_options": "mttune.cli.shared.tuning_options",
    }
)
