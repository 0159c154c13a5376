"""Telling whether a part of a study has changed, and sending it to workers that cannot import it.

Both jobs walk through everything that the part refers to. The fingerprint of a user's function is a hash
of its compiled code, its defaults, its closure and the globals that it names. So editing a helper changes
the fingerprint, and editing a comment or an unrelated function of the same file does not. Anything from an
installed library is identified by its name and version.
"""

import copyreg
import hashlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from objectives.support.own_code import is_ours, name_of

# The attributes that Python adds to a class for its own records. They do not affect what the class does.
_BOOKKEEPING = (
    "__module__",
    "__doc__",
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "__static_attributes__",
)
_BOOKKEEPING_PREFIXES = ("_abc_", "__dataclass_", "__annotat", "__slotnames")


def described(value: Any) -> Any:
    """The value as JSON: mttune's settings with their defaults, other objects by name and fingerprint."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [described(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): described(item) for key, item in value.items()}
    if is_ours(type(value).__module__) and is_dataclass(value) and type(value).__eq__ is not object.__eq__:
        settings = {field.name: described(getattr(value, field.name)) for field in fields(value)}
        return {"name": name_of(value), **settings}
    return {"name": name_of(value), "fingerprint": _Walk().digest(value)}


def shippable(value: object) -> Any:
    """An object that unpickles to the value, even on a worker that cannot import the user's modules."""
    walk = _Walk(hashing=False)
    walk.digest(value)
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in walk.modules if module.__name__ not in registered]
    if not modules:
        return value
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return _Pickled(cloudpickle.dumps(value))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickled:
    def __init__(self, pickle: bytes) -> None:
        self._pickle = pickle

    def __reduce__(self) -> tuple[Any, ...]:
        return cloudpickle.loads, (self._pickle,)


class _Walk:
    """Hashes a value by what it holds, and notes the user's modules that it meets."""

    def __init__(self, hashing: bool = True) -> None:
        self.modules: set[ModuleType] = set()
        self._hashing = hashing
        self._under_way: list[int] = []

    def digest(self, value: Any) -> str:
        if id(value) in self._under_way:  # a cycle, as in a function that calls itself
            return f"up {len(self._under_way) - self._under_way.index(id(value))}"
        self._under_way.append(id(value))
        try:
            text = "|".join(self._parts(value))
            return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:20]
        finally:
            self._under_way.pop()

    def _parts(self, value: Any) -> Iterator[str]:
        if value is None or value is ... or isinstance(value, str | bytes | int | float | complex):
            yield repr(value)
        elif isinstance(value, np.ndarray) and value.dtype != object:
            if self._hashing:
                yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif type(value) in (list, tuple):
            yield from map(self.digest, value)
        elif type(value) in (set, frozenset):
            yield from sorted(map(self.digest, value))
        elif type(value) is dict or isinstance(value, MappingProxyType):
            yield from (self.digest(item) for item in value.items())
        elif isinstance(value, CodeType):
            yield from map(self.digest, (value.co_code, value.co_consts, value.co_names, value.co_varnames))
        elif isinstance(value, ModuleType):
            yield self._library_of(value.__name__) or "the user's module"
        elif isinstance(value, FunctionType | type):
            yield from self._definition(value)
        elif isinstance(value, property):
            yield self.digest(value.fget)
        elif inspect.ismethod(value):
            yield self.digest((value.__func__, value.__self__))
        elif wrapped := _wrapped(value):
            yield self.digest(wrapped)
        else:
            yield from self._instance(value)

    def _definition(self, value: Any) -> Iterator[str]:
        yield value.__qualname__
        module = value.__globals__.get("__name__") if isinstance(value, FunctionType) else value.__module__
        if library := self._library_of(module):
            yield library
            if hasattr(value, "__wrapped__"):  # a library's decorator around the user's function
                yield self.digest(value.__wrapped__)
        elif isinstance(value, type):
            members = {name: member for name, member in vars(value).items() if _is_behaviour(name)}
            yield self.digest((value.__bases__, members))
        else:
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            yield self.digest(
                (value.__code__, value.__defaults__, value.__kwdefaults__, closure, vars(value))
            )
            yield self.digest(self._reached(value.__globals__, _names_in(value.__code__), ()))

    def _reached(
        self, namespace: dict[str, Any], names: list[str], within: tuple[ModuleType, ...]
    ) -> dict[str, Any]:
        """The globals with those names. The names are also looked up in the user's modules among them."""
        reached: dict[str, Any] = {}
        for name in names:
            value = namespace.get(name)
            if isinstance(value, ModuleType) and value not in within and not self._library_of(value.__name__):
                reached[name] = self._reached(vars(value), names, (*within, value))
            elif name in namespace:
                reached[name] = value
            elif "__file__" in namespace:  # the function may import a file from its folder when it runs
                file = Path(namespace["__file__"]).with_name(f"{name or '_'}.py")
                if file.is_file():
                    reached[name] = file.read_bytes()
        return reached

    def _instance(self, value: Any) -> Iterator[str]:
        """An instance is identified by the state that pickling would keep."""
        reducer: Any = copyreg.dispatch_table.get(type(value))
        try:
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        except TypeError:  # a lock or an open file, which holds no code
            reduced = type(value).__qualname__
        if isinstance(reduced, str):
            yield reduced
        else:
            yield self.digest([list(part) if isinstance(part, Iterator) else part for part in reduced])

    def _library_of(self, name: str | None) -> str | None:
        """The library and its version; None for the user's own code."""
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return None
        package = module.__name__.partition(".")[0]
        if is_ours(module.__name__):  # every key already holds RESULTS_VERSION
            return module.__name__
        if _is_installed(getattr(module, "__file__", None)):
            return f"{module.__name__} {getattr(sys.modules.get(package), '__version__', '')}"
        self.modules.add(module)
        return None


@cache
def _is_installed(file: str | None) -> bool:
    if file is None:  # built into Python
        return True
    path = Path(file).resolve()
    in_python = path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    return in_python or bool({"site-packages", "dist-packages"} & set(path.parts))


def _wrapped(value: object) -> object:
    """The function inside a staticmethod, a cache, a cached property or a numba dispatcher."""
    for name in ("py_func", "__wrapped__"):
        if callable(inner := getattr(value, name, None)):
            return inner
    return value.func if isinstance(value, cached_property) else None


def _is_behaviour(name: str) -> bool:
    return name not in _BOOKKEEPING and not name.startswith(_BOOKKEEPING_PREFIXES)


def _names_in(code: CodeType) -> list[str]:
    inner = [
        name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names_in(constant)
    ]
    return sorted({*code.co_names, *inner})
