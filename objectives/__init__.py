"""What a translation is worth: metrics, and the objectives that optimisers maximise."""

import lazy_loader

from objectives.support import moved as _old_names  # noqa: F401

# The public names are listed in __init__.pyi, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
