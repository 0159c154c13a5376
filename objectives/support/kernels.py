"""The one way that inner loops are compiled."""

import hashlib
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parent.parent.parent
_OUR_IMPORTS = re.compile(rb"^from ((?:objectives|tuning|experiments)\.[\w.]+) import", re.MULTILINE)


def _announce_the_first_compilation() -> None:
    """Explains the pause when a kernel is not in the cache yet."""
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                logging.getLogger("mttune").info(
                    "Compiling the inner loops. They are cached, so only a first run pays for this."
                )

        def on_end(self, _: object) -> None:
            """Nothing to say."""

    event.register("numba:compile", Announcer())


with suppress(ImportError, AttributeError):  # another version of numba may have moved these names
    _announce_the_first_compilation()


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL while running, and cache the machine code on disk.

    Kernels do not check bounds, so their callers must. The test suite runs them with
    NUMBA_BOUNDSCHECK=1.
    """
    return _compile(function)


def leaf_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and is inlined into its callers.

    Numba otherwise counts references to array arguments at each call, atomically, which made the
    list scanner several times slower.
    """
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", **options)
    try:
        compiled = jit(cache=True)
    except RuntimeError:  # neither the package folder nor the user's cache folder is writable
        return cast(Function, jit())
    if disk_cache := getattr(compiled, "_cache", None):
        _expire_with_imported_kernels(disk_cache, Path(function.__code__.co_filename))
        _load_without_the_compiler(disk_cache)
        _treat_failures_as_misses(disk_cache)
    return cast(Function, compiled)


@cache
def _digest(path: Path) -> str:
    """A hash of a module with kernels, of those that it imports, and of the limits compiled into them."""
    source = path.read_bytes()
    digest = hashlib.sha256(source + (_ROOT / "objectives/support/limits.py").read_bytes())
    for module in _OUR_IMPORTS.findall(source):
        imported = _ROOT / (module.decode().replace(".", "/") + ".py")
        if imported.is_file() and b"support.kernels import" in imported.read_bytes():
            digest.update(_digest(imported).encode())
    return digest.hexdigest()


# Numba has no public way to ask for the three changes below. Each is skipped if a private name that it
# needs is gone, and a test watches each.


def _expire_with_imported_kernels(cache: Any, path: Path) -> None:
    """Numba checks only a kernel's own file, though the machine code includes the kernels that it calls."""
    if hasattr(cache, "_cache_file") and path.is_file():
        cache._cache_file._source_stamp = _digest(path)


def _load_without_the_compiler(cache: Any) -> None:
    """Before it loads machine code, numba imports its whole compiler and SciPy's linear algebra.

    That takes longer than most commands. The code needs only the runtime that allocates arrays.
    """
    try:
        from numba.core.runtime import rtsys

        start_runtime, load = rtsys.initialize, cache._load_overload
    except (ImportError, AttributeError):
        return

    def load_overload(signature: object, context: object) -> object:
        start_runtime(context)
        return load(signature, context)

    cache.load_overload = load_overload


def _treat_failures_as_misses(cache: Any) -> None:
    """A file that is damaged, unreadable or unwritable then costs a compilation, and nothing more."""
    try:
        load, save, empty_the_index = cache.load_overload, cache.save_overload, cache.flush
    except AttributeError:
        return

    def load_overload(signature: object, context: object) -> object:
        try:
            return load(signature, context)
        except Exception:  # unpickling damaged bytes can raise an exception of any class
            with suppress(OSError):
                empty_the_index()  # saving reads the index too, so a damaged one would never be replaced
            return None

    def save_overload(signature: object, compiled: object) -> None:
        try:
            save(signature, compiled)
        except Exception:
            # The index is written first, and must not point to machine code that an older version left.
            with suppress(OSError):
                empty_the_index()

    cache.load_overload, cache.save_overload = load_overload, save_overload
