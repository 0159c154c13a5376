"""The three packages have everyday names, so a user's own `tuning.py` can hide one of them."""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("objectives", "tuning", "experiments")
_HOME = Path(__file__).parent.parent


def require_our_packages() -> None:
    """Make sure that no file of the user's hides one of our packages.

    The command reorders `sys.path` so that ours is found first. A script gets an error that says which file
    to rename, since its own `import tuning` must still find its own file.
    """
    for package in PACKAGES:
        if _is_the_command():
            # The folder is moved to the end and not removed. Worker processes inherit this order.
            sys.path.sort(key=lambda folder: _hides(package, folder))
        found = (
            getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
        )
        if found and found.origin and not _is_ours(package, found.origin):
            file = Path(found.origin)
            culprit = file.parent if file.stem == "__init__" else file
            raise ImportError(
                f"{culprit} hides the package `{package}`, which is part of mttune; rename it, "
                f"for example to my_{culprit.name}"
            )


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still importing the module named just before the arguments
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m").partition(".")[0] == "mttune"
    return Path(program).stem == "mttune"


def _hides(package: str, folder: str) -> bool:
    found = PathFinder.find_spec(package, [folder])
    # A plain folder has no origin, and gives way to a real package anywhere on the path.
    return bool(found and found.origin and not _is_ours(package, found.origin))


def _is_ours(package: str, origin: str) -> bool:
    return Path(origin).resolve().parent == (_HOME / package).resolve()
