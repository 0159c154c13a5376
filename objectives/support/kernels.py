"""The one way that inner loops are compiled."""

import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parent.parent.parent
_OUR_IMPORTS = re.compile(rb"^from ((?:objectives|tuning|experiments)\.[\w.]+) import", re.MULTILINE)


class _FirstCompilation:
    """What is done when the process first meets a kernel that is not in the cache."""

    has_happened = False
    callbacks: ClassVar[list[Callable[[], None]]] = []

    @classmethod
    def note(cls) -> None:
        if not cls.has_happened:
            cls.has_happened = True
            logging.getLogger("mttune").info(
                "Compiling the inner loops. They are cached, so only a first run pays for this."
            )
            for callback in cls.callbacks:
                callback()


@contextmanager
def at_the_first_compilation(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` if the first compilation of this process begins inside the block."""
    _FirstCompilation.callbacks.append(callback)
    try:
        yield
    finally:
        _FirstCompilation.callbacks.remove(callback)


def _listen_for_compilations() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            _FirstCompilation.note()

        def on_end(self, _: object) -> None:
            """Nothing to do."""

    event.register("numba:compile", Listener())


with suppress(ImportError, AttributeError):  # another version of numba may have moved these names
    _listen_for_compilations()


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL while running, and cache the machine code on disk.

    Kernels do not check bounds, so their callers must. The test suite runs them with
    NUMBA_BOUNDSCHECK=1. Array expressions, and functions such as np.full, are slow to compile, so the
    kernels of a first `tune` leave them to their callers.
    """
    return _compile(function)


def leaf_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and is inlined into its callers.

    Numba otherwise counts references to array arguments at each call, atomically, which made the
    list scanner several times slower.
    """
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    # No kernel is passed around as a C function pointer, so that wrapper need not be compiled.
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        compiled = jit(cache=True)
    except RuntimeError:  # neither the package folder nor the user's cache folder is writable
        return cast(Function, jit())
    if disk_cache := getattr(compiled, "_cache", None):
        _expire_with_imported_kernels(disk_cache, Path(function.__code__.co_filename))
        _load_without_the_compiler(disk_cache)
        _name_files_by_signature(disk_cache)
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


# Numba has no public way to ask for the four changes below. Each is skipped if a private name that it
# needs is gone, and a test watches each.


def _expire_with_imported_kernels(cache: Any, path: Path) -> None:
    """Numba checks only a kernel's own file, though the machine code includes the kernels that it calls."""
    if hasattr(cache, "_cache_file") and path.is_file():
        cache._cache_file._source_stamp = _digest(path)


def _load_without_the_compiler(cache: Any) -> None:
    """Before it loads machine code, numba imports its whole compiler and SciPy's linear algebra.

    That takes longer than most commands. The code needs only the runtime that allocates arrays.

    Numba also imports the module of each function that a kernel calls, for global names that compiled code
    never looks up. Its module of array functions is slow to import, so the package's name stands in for it.
    """
    try:
        from numba.core import environment
        from numba.core.runtime import rtsys

        start_runtime, load, rebuild = rtsys.initialize, cache._load_overload, environment._rebuild_env
    except (ImportError, AttributeError):
        return

    def rebuild_without_importing(module: str, *others: object) -> object:
        return rebuild("numba" if module == "numba.np.arrayobj" else module, *others)

    def load_overload(signature: object, context: object) -> object:
        start_runtime(context)
        environment._rebuild_env = rebuild_without_importing  # numba lets one thread load at a time
        try:
            return load(signature, context)
        finally:
            environment._rebuild_env = rebuild

    cache.load_overload = load_overload


def _name_files_by_signature(cache: Any) -> None:
    """Numba numbers a kernel's files, so two processes could write code for different types to one file."""
    try:
        files, pattern, save = cache._cache_file, cache._cache_file._data_name_pattern, cache.save_overload
    except AttributeError:
        return

    def save_overload(signature: object, compiled: object) -> None:
        digest = hashlib.sha256(str(signature).encode()).hexdigest()[:8]
        files._data_name_pattern = pattern.replace(".{number", f".{digest}.{{number")
        save(signature, compiled)

    cache.save_overload = save_overload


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
