"""From k-best lists to weights."""

from pkgutil import extend_path

import lazy_loader

from objectives.support import moved as _old_names  # noqa: F401

# A user's own folder of this name, without an __init__.py, stays importable.
__path__ = extend_path(__path__, __name__)

# The public names are listed in __init__.pyi, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
