"""The one table of old names. What a release had stays importable from where it was."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pkgutil import resolve_name
from types import CodeType, ModuleType
from typing import Any

# An old module, and the module that took its place. A package takes the modules inside it along.
# Scripts that `mertdir` wrote run experiments.cli.moses_tools.
MODULES = {}

# A name that one of today's modules no longer has, and where it is now.
# `package.*` is a module that became a package, with the module that holds its names.
NAMES = {}
_MODULES_WITH_OLD_NAMES = {name.rpartition(".")[0] for name in NAMES}


class OldNameFinder(MetaPathFinder):
    def find_spec(self, name: str, path: Any = None, target: object = None) -> ModuleSpec | None:
        if name in _MODULES_WITH_OLD_NAMES:
            spec = PathFinder.find_spec(name, path)
            if spec and isinstance(spec.loader, SourceFileLoader):
                spec.loader = _LoaderWithOldNames(name, spec.loader.path)
            return spec
        moved = [old for old in MODULES if name == old or name.startswith(f"{old}.")]
        if not moved:
            return None
        old = max(moved, key=len)
        found = find_spec(MODULES[old] + name.removeprefix(old))
        if found is None:
            return None
        is_package = found.submodule_search_locations is not None
        return ModuleSpec(name, _AliasLoader(found), origin=found.origin, is_package=is_package)


class _LoaderWithOldNames(SourceFileLoader):
    """Gives a module a `__getattr__` (PEP 562), which Python calls for the names that the module lacks."""

    def exec_module(self, module: ModuleType) -> None:
        def look_up(name: str) -> object:
            if f"{self.name}.{name}" in NAMES:
                return resolve_name(NAMES[f"{self.name}.{name}"])
            if f"{self.name}.*" in NAMES and not name.startswith("_"):
                return getattr(import_module(NAMES[f"{self.name}.*"]), name)
            raise AttributeError(f"module {self.name!r} has no attribute {name!r}", name=name)

        super().exec_module(module)
        vars(module)["__getattr__"] = look_up


class _AliasLoader(Loader):
    """Gives the new module itself, so that its classes and settings exist only once."""

    def __init__(self, new: Any) -> None:
        self._new = new

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new.name)

    def get_code(self, name: str) -> CodeType:
        """`python -m` calls this."""
        return self._new.loader.get_code(self._new.name)


sys.meta_path.insert(0, OldNameFinder())
