"""`FILE.py:NAME`: an objective, a metric, an optimiser, a ranker or a decoder of the user's own."""

import hashlib
import re
import sys
import traceback
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from objectives.support.errors import InputError, require_known
from objectives.support.files import will_read

_NAMES_OWN_CODE = re.compile(r"(.+\.py):(\w+)", re.DOTALL)
_PACKAGES = ("mttune", "objectives", "tuning", "experiments")
_HOME = Path(__file__).resolve().parents[2]


@cache
def is_ours(module_name: str) -> bool:
    """Whether the module is mttune's. A user's own folder `experiments` has modules of that package too."""
    file = getattr(sys.modules.get(module_name), "__file__", None)
    package = module_name.partition(".")[0]
    return package in _PACKAGES and (file is None or Path(file).resolve().is_relative_to(_HOME / package))


def names_own_code(name: object) -> bool:
    return isinstance(name, str) and _NAMES_OWN_CODE.fullmatch(name) is not None


def resolved(value: Any, folder: Path = Path()) -> Any:
    """Load the object that `FILE.py:NAME` names; any other value is kept. A class is instantiated."""
    if isinstance(value, str) and (match := _NAMES_OWN_CODE.fullmatch(value)):
        path = folder / Path(match[1]).expanduser()
        will_read(path)
        try:
            source = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        names = vars(_run_file(path.resolve(), source))
        require_known(f"name in {match[1]}", match[2], [name for name in names if not name.startswith("__")])
        value = names[match[2]]
    if not isinstance(value, type):
        return value
    try:
        return value()
    except TypeError as error:
        raise InputError(
            f"cannot make a {value.__name__} without arguments ({error}); name an instance"
        ) from None


def name_of(part: object) -> str:
    return str(getattr(part, "name", None) or getattr(part, "__name__", type(part).__name__))


def label_of(part: object) -> str:
    """The name to show. A user's subclass that sets no `name` is shown by its class, not as its parent."""
    kind = type(part)
    namer = next((base for base in kind.__mro__ if "name" in vars(base)), kind)
    inherits_name = is_ours(namer.__module__) and "name" not in getattr(part, "__dict__", ())
    return kind.__name__ if inherits_name and not is_ours(kind.__module__) else name_of(part)


@lru_cache(maxsize=64)
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Run the file as a module, once for each version of its contents.

    The module is not left in sys.modules, so a pickle stores its code and not just its name.
    """
    module = ModuleType(f"own_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up while they are made
    sys.path.append(str(path.parent))  # it may import files beside it; last, so that they shadow nothing
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}") from None
    finally:
        del sys.modules[module.__name__]
    return module
