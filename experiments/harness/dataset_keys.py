"""The keys that a study's [[dataset]] may have, their types, and which go together."""

from collections.abc import Mapping
from typing import Any

from experiments.harness.settings import types_of
from objectives.support.errors import InputError, require_range
from objectives.text.references import References
from tuning.decoders.simulator.simulation import Simulation
from tuning.lists.kbest import KBestLists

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
_SOME_REFERENCES = Strings | References
_REAL_KEYS = {
    "tune_references": _SOME_REFERENCES,
    "test_references": _SOME_REFERENCES,
    "test_raw_references": _SOME_REFERENCES,
    "postprocess": object,
    "num_refs": int,
    "match_ids": bool,
}
_START = {"start": str | Mapping}
_OUTSIDE_KEYS = {"tune_source": str, "test_source": str, "timeout": float, **_REAL_KEYS, **LIST_KEYS}
_SIMULATOR_KEYS = {
    "preset": str,
    "reference_files": _SOME_REFERENCES,
    "like": Strings | KBestLists,
    "like_references": _SOME_REFERENCES,
    "like_weights": str | Mapping,
    "fresh_data": bool,
    "encoding": str,
    **types_of(Simulation),
}
_REPLAY_KEYS = {
    "tune_lists": Strings | KBestLists,
    "test_lists": Strings | KBestLists,
    "tune_scores": str,
    "test_scores": str,
    "lower_is_better": bool,
    "tune_features": dict,
    "test_features": dict,
    "consensus": tuple[object, ...],
    "whole": bool,
    "folds": int,
    **_START,
    **_REAL_KEYS,
    **LIST_KEYS,
}
# decoder: (its keys, those that it cannot do without)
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
# Each key of a tuning set, and its twin for a test set.
TWINS = {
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


def check_together(decoder: str, settings: dict[str, Any]) -> None:
    """Refuse a key that lacks another, or that excludes it."""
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
    wanted = [test_key for key, test_key in TWINS.items() if key in settings]
    given = [test_key for test_key in TWINS.values() if test_key in settings]
    needs_test = settings.get("reverse") or ("test_raw_references" in settings and "folds" not in settings)
    if (given or needs_test) and given != wanted:
        raise InputError(f"a test set needs {' and '.join(wanted)}, as the tuning set has their twins")
    if "test_features" in settings and set(settings["test_features"]) != set(settings["tune_features"]):
        raise InputError("tune_features and test_features must name the same features")
    if "folds" in settings:
        require_range("folds", settings["folds"], 2, 100)
        if given:
            raise InputError("folds take the place of a test set; give one or the other")


def _require(settings: dict[str, Any], key: str, who: str) -> None:
    if key not in settings:
        raise InputError(f"{who} needs the key {key}")
