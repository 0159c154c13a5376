"""Finding and reading what a dataset's keys name."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.harness.dataset_keys import FILE_KEYS, LIST_KEYS, REFERENCE_KEYS
from experiments.harness.settings import picked
from objectives.support.errors import InputError
from objectives.text.reading import FilePath, file_and_column
from objectives.text.references import References, reference_files
from tuning.formats.lists import ListOptions, read_lists
from tuning.formats.systems import named_files
from tuning.formats.weight_files import read_weights
from tuning.lists.kbest import KBestLists
from tuning.weights import Weights, as_weights


@dataclass(frozen=True)
class Inputs:
    settings: dict[str, Any]
    folder: Path  # that relative paths start from

    def lists(self, key: str, **additions: Any) -> KBestLists:
        options = ListOptions(**picked(self.settings, LIST_KEYS), **additions)
        if self.names_files(key):
            return read_lists(self.paths(key), options)
        if options != ListOptions(encoding=options.encoding):
            raise InputError(f"{key} is already read, so the keys about reading lists would have no effect")
        return self.settings[key]

    def weights(self, key: str) -> Weights:
        if self.names_files(key):
            return read_weights(self.paths(key)[0], self.settings.get("encoding"))
        return as_weights(self.settings.get(key))

    def references(self, key: str) -> References | None:
        if self.names_files(key):
            return References.from_files(
                *self.paths(key),
                **picked(self.settings, {"encoding": str, "num_refs": int, "match_ids": bool}),
            )
        return self.settings.get(key)

    def names_files(self, key: str) -> bool:
        """Whether the key names files. From Python, lists, references and weights may be objects."""
        if key not in FILE_KEYS or key not in self.settings:
            return False
        return key.endswith("_features") or isinstance(self.settings[key], str | tuple)

    def paths(self, key: str) -> list[FilePath]:
        value = self.settings[key]
        if isinstance(value, dict):
            value = list(value.values())
        paths: list[FilePath] = [self.path(name) for name in ([value] if isinstance(value, str) else value)]
        if key.endswith(("_scores", "_features")):
            systems = (
                named_files(self.paths(key.partition("_")[0] + "_lists"))
                if self.settings.get("format") == "systems"
                else [""]
            )
            return [
                file_and_column(str(path).replace("{name}", name))[0] for path in paths for name in systems
            ]
        if key in REFERENCE_KEYS:
            return [file for path in paths for file in reference_files(path)]
        return paths

    def files_and_fields(self, key: str) -> list[tuple[FilePath, str | None]]:
        return [file_and_column(path) for path in self.paths(key)]

    def path(self, name: object) -> Path:
        """As typed if there is such a file, and otherwise with `~` and $VARIABLES filled in."""
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"expected the name of a file, not {name!r}")
        as_typed = self.folder / name
        return as_typed if as_typed.exists() else self.folder / Path(os.path.expandvars(name)).expanduser()
