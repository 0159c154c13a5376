"""The keys of a study's [[dataset]], and the files that they name."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.data.manifest import public_run
from experiments.harness.settings import picked, types_of
from objectives.support.errors import InputError, require_range
from objectives.text.reading import FilePath, file_and_column
from objectives.text.references import References, reference_files
from tuning.decoders.simulator.simulation import Simulation
from tuning.formats.lists import ListOptions, read_lists
from tuning.formats.moses_data import list_files
from tuning.formats.systems import named_files
from tuning.formats.weight_files import read_weights
from tuning.lists.kbest import KBestLists
from tuning.weights import Weights, as_weights

Strings = tuple[str, ...]
TEXT_KEYS = {
    "tokenize": str,
    "lowercase": bool,
    "subwords": str,
    "normalize": str,
    "stemmer": str,
    "wordnet": str,
}
LIST_KEYS = {
    "format": str,
    "candidates": int,
    "first_id": int,
    "encoding": str,
    "length_feature": bool,
    "per_word_features": Strings,
    "ignore_field": Strings,
    "use_field": Strings,
    "consecutive": bool,
    "sparse_by_name": bool,
}
_FILES_OR_REFERENCES = Strings | References
_REAL_KEYS = {
    "tune_references": _FILES_OR_REFERENCES,
    "test_references": _FILES_OR_REFERENCES,
    "test_raw_references": _FILES_OR_REFERENCES,
    "postprocess": object,
    "num_refs": int,
    "match_ids": bool,
}
_START = {"start": str | Mapping}
_OUTSIDE_KEYS = {"tune_source": str, "test_source": str, "timeout": float, **_REAL_KEYS, **LIST_KEYS}
_SIMULATOR_KEYS = {
    "preset": str,
    "reference_files": _FILES_OR_REFERENCES,
    "like": Strings | KBestLists,
    "like_references": _FILES_OR_REFERENCES,
    "like_weights": str | Mapping,
    "fresh_data": bool,
    "encoding": str,
    **types_of(Simulation),
}
_REPLAY_KEYS = {
    "data": str,
    "tune_lists": Strings | KBestLists,
    "test_lists": Strings | KBestLists,
    "tune_scores": str,
    "test_scores": str,
    "lower_is_better": bool,
    "tune_features": dict,
    "test_features": dict,
    "consensus": tuple[object, ...],
    "whole": bool,
    "loop": bool,
    "folds": int,
    **_START,
    **_REAL_KEYS,
    **LIST_KEYS,
}
# For each kind of decoder: the keys that it allows, and those that it requires.
DECODERS: dict[str, tuple[dict[str, Any], Strings]] = {
    "simulator": (_SIMULATOR_KEYS, ()),
    "replay": (_REPLAY_KEYS, ("tune_lists",)),
    "command": (
        {"command": Strings, "weights_format": str, **_START, **_OUTSIDE_KEYS},
        ("command", "start", "tune_source"),
    ),
    "moses": (
        {"binary": str, "config": str, "flags": Strings, **_OUTSIDE_KEYS},
        ("binary", "config", "tune_source"),
    ),
    "own": (
        {"decoder": object, "test_decoder": object, "encoding": str, **_START, **_REAL_KEYS},
        ("decoder",),
    ),
}
# Each key of a tuning set, and the corresponding key of a test set.
TEST_KEYS = {
    "tune_lists": "test_lists",
    "tune_source": "test_source",
    "decoder": "test_decoder",
    "tune_references": "test_references",
    "tune_scores": "test_scores",
    "tune_features": "test_features",
}
REFERENCE_KEYS = (
    "reference_files",
    "like_references",
    "tune_references",
    "test_references",
    "test_raw_references",
)
FILE_KEYS = (
    *REFERENCE_KEYS,
    *(f"{part}_{kind}" for part in ("tune", "test") for kind in ("lists", "source", "scores", "features")),
    "like",
    "like_weights",
    "start",
    "config",
)


def with_public_run(entry: dict[str, Any], swept: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The entry with the defaults that `data` brings, and the swept keys that its name should show."""
    if "data" not in entry:
        return entry, swept
    if "name" not in entry:
        swept = {key: value for key, value in swept.items() if key != "data"}
    folds = {} if "test_lists" in entry else {"folds": 2}
    return {"name": str(entry["data"]), "decoder": "replay", **folds, **entry}, swept


def check_together(decoder: str, settings: dict[str, Any]) -> None:
    """Refuse settings that lack a required key, or that have two keys which exclude each other."""
    if "data" in settings:
        public_run(settings["data"])
        for key in ("tune_lists", "tune_references"):
            if key in settings:
                raise InputError(f"data takes the place of {key}; give one or the other")
        settings = {**settings, "tune_lists": (), "tune_references": ()}
    if settings.get("loop") is False and "whole" in settings:
        raise InputError("loop = false always tunes on the whole lists; leave out the key whole")
    for key in DECODERS[decoder][1]:
        _require(settings, key, f"the {decoder} decoder")
    if decoder != "simulator":
        _check_real(decoder, settings)
    elif any(key.startswith("like") for key in settings):
        for key in ("like", "like_references", "like_weights"):
            _require(settings, key, "an imitation")
        if "preset" in settings:
            raise InputError("like takes the place of a preset; give one or the other")


def _check_real(decoder: str, settings: dict[str, Any]) -> None:
    if "tune_scores" not in settings:
        _require(settings, "tune_references", f"the {decoder} decoder")
    if "lower_is_better" in settings:
        _require(settings, "tune_scores", "lower_is_better")
    if "postprocess" in settings:
        _require(settings, "test_raw_references", "postprocess")
    wanted = [test_key for key, test_key in TEST_KEYS.items() if key in settings]
    given = [test_key for test_key in TEST_KEYS.values() if test_key in settings]
    needs_test = settings.get("reverse") or ("test_raw_references" in settings and "folds" not in settings)
    if (given or needs_test) and given != wanted:
        raise InputError(f"a test set needs {' and '.join(wanted)}, to match the keys of the tuning set")
    if "test_features" in settings and set(settings["test_features"]) != set(settings["tune_features"]):
        raise InputError("tune_features and test_features must name the same features")
    if "folds" in settings:
        require_range("folds", settings["folds"], 2, 100)
        if given:
            raise InputError("folds take the place of a test set; give one or the other")


def _require(settings: dict[str, Any], key: str, who: str) -> None:
    if key not in settings:
        raise InputError(f"{who} needs the key {key}")


@dataclass(frozen=True)
class Inputs:
    """Reads the files that a dataset's settings name."""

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
            options = picked(self.settings, {"encoding": str, "num_refs": int, "match_ids": bool})
            return References.from_files(*self.paths(key), **options)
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
            names = [""]
            if self.settings.get("format") == "systems":  # a file for each system, whose name replaces {name}
                names = list(named_files(self.paths(key.partition("_")[0] + "_lists")))
            files = [str(path).replace("{name}", name) for path in paths for name in names]
            return [file_and_column(file)[0] for file in files]
        if key in REFERENCE_KEYS:
            return [file for path in paths for file in reference_files(path)]
        return list_files(paths) if key.endswith("_lists") else paths

    def files_and_fields(self, key: str) -> list[tuple[FilePath, str | None]]:
        return [file_and_column(path) for path in self.paths(key)]

    def path(self, name: object) -> Path:
        """The path as typed if that file exists, and otherwise with `~` and $VARIABLES expanded."""
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"expected the name of a file, not {name!r}")
        as_typed = self.folder / name
        return as_typed if as_typed.exists() else self.folder / Path(os.path.expandvars(name)).expanduser()
