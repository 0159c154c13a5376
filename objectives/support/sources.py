"""A hash of our own source, for whatever must not outlive the code that made it."""

import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parent.parent.parent


@cache
def source_digest(*folders: str) -> str:
    """Of every module under the folders, which are named from the root of the installation."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted((_ROOT / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
