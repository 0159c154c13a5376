"""The studies that come with the package, and the published figures that they are set beside."""

import tomllib
from functools import cache
from importlib.resources import files

_FOLDER = files("experiments") / "studies"


def built_in_names() -> list[str]:
    return sorted(
        file.name.removesuffix(".toml") for file in _FOLDER.iterdir() if file.name.endswith(".toml")
    )


def built_in_text(name: str) -> str:
    return (_FOLDER / f"{name}.toml").read_text("utf-8")


@cache
def published_results() -> dict[str, dict[str, list[float]]]:
    """dataset -> variant -> the columns that the file's header lists."""
    return tomllib.loads((_FOLDER / "published" / "nakov2012.toml").read_text("utf-8"))
