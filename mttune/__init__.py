"""Tune, study and judge machine-translation systems.

Every public name is here, and is imported when it is first used. The work is done in three
packages: `objectives` (what a translation is worth), `tuning` (from k-best lists to weights) and
`experiments` (studies, and judging systems).
"""

from importlib import import_module

from mttune.shadowing import PACKAGES, require_our_packages

require_our_packages()

_PACKAGE_OF = {name: package for package in map(import_module, PACKAGES) for name in package.__all__}
__all__ = sorted(_PACKAGE_OF)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("mttune")
    if name not in _PACKAGE_OF:
        raise AttributeError(f"module 'mttune' has no attribute {name!r}", name=name)
    return getattr(_PACKAGE_OF[name], name)


def __dir__() -> list[str]:
    return __all__
