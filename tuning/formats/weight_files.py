"""Weight files. Whatever is written is first read back, and must come out the same."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

from numpy.typing import ArrayLike

from objectives.support.errors import InputError, abridged, collected_warnings, require_known, warn
from objectives.support.ledger import reading_weights, stream_number, will_write
from objectives.support.spelling import spelt
from objectives.text.reading import FilePath, read_lines, source_name
from objectives.text.writing import write_lines
from tuning.formats import moses_ini
from tuning.formats.weight_reading import is_joshua_config, is_joshua_weight, parse_weights
from tuning.lists.derived import is_derived
from tuning.weights import MosesConfig, Weights, as_weights

WEIGHT_FORMATS = ("moses", "ini", "pairs", "json")
WeightsLike = Mapping[str, ArrayLike] | FilePath


def read_weights(path: FilePath, encoding: str | None = None) -> Weights:
    """Read weights in any of the usual forms, which is told from the content."""

    def find(name: str) -> tuple[str, list[str]] | None:
        home = Path(path).parent  # the last place is for a folder that has moved
        file = next(
            (file for file in (Path(name), home / name, home / Path(name).name) if file.is_file()), None
        )
        return None if file is None else (str(file), read_lines(file, encoding))

    with reading_weights():
        return parse_weights(read_lines(path, encoding), source_name(path), find)


def load_weights(weights: WeightsLike | None) -> Weights:
    """From a path or a mapping. None is no weights at all."""
    return read_weights(weights) if isinstance(weights, str | os.PathLike) else as_weights(weights)


def write_weights(path: FilePath, weights: Mapping[str, ArrayLike], form: str | None = None) -> None:
    """Write weights as `moses`, `ini`, `pairs` or `json`. By default `.ini` and `.json` choose theirs.

    `ini` rewrites only the weights: of the moses.ini that they came from, or else of the one being
    replaced. Its sparse weights go to PATH.sparse. A joshua.config that is replaced keeps its settings.
    """
    named, old_lines = as_weights(weights), _lines_at(path)
    kept: list[str] = []
    if moses_ini.is_ini(old_lines) and form in (None, "ini"):
        form = "ini"
        if named.config is None:
            named = _over(named, path)
    elif is_joshua_config(old_lines) and form in (None, "pairs"):
        form, kept = "pairs", [line for line in old_lines if not is_joshua_weight(line)]
    elif form is None:
        form = {".ini": "ini", ".json": "json"}.get(Path(path).suffix.lower(), "moses")
        if form == "moses" and named.form:
            warn(
                f"{named.source} has `name value` lines, but {path} gets Moses' `name= value`, "
                f"which Joshua and cdec cannot read; for those, pass {spelt('weights_format', 'pairs')}"
            )
    derived = [label for label, values in named.items() if is_derived(label) and any(values)]
    functions = moses_ini.feature_functions(named.config.lines if named.config else ())
    if (form == "ini" or kept) and (derived := [label for label in derived if label not in functions]):
        warn(
            f"{path} is a decoder's configuration, but a decoder cannot apply {abridged(derived)}, which "
            "only `mttune rerank` computes. For decoding, tune again without it: leave out "
            f"{spelt('length_feature')}, any per-word or consensus feature, and their start weights"
        )
    for file, lines in weight_files(path, named, form, kept).items():
        if file != path:
            will_write(file, "the sparse weights", is_weights=True)
        write_lines(file, lines)


def weight_files(
    path: FilePath, weights: Weights, form: str, before: list[str] | None = None
) -> dict[FilePath, list[str]]:
    """The lines of each file that holds them, with `path` last."""
    files: dict[FilePath, list[str]] = {path: [*(before or ()), *format_weights(weights, form)]}
    if form == "ini" and not stream_number(path):
        files = _ini_files(path, weights)
    if lost := _lost_in_reading_back(weights, files, path):
        odd = max(lost, key=lambda name: sum(not letter.isalnum() for letter in name))
        raise InputError(
            f"the name {odd!r} cannot be read back from the {form} form; pass "
            f"{spelt('weights_format', 'json')}"
        )
    return files


def _lost_in_reading_back(weights: Weights, files: dict[FilePath, list[str]], path: FilePath) -> list[str]:
    def find(name: str) -> tuple[str, list[str]] | None:
        return (name, files[name]) if name in files else None

    try:
        with collected_warnings():
            rows = parse_weights(files[path], "", find).rows()
    except InputError:
        rows = []
    read_back = {(row["feature"], row["weight"]) for row in rows}
    return [row["feature"] for row in weights.rows() if (row["feature"], row["weight"]) not in read_back]


def format_weights(weights: Weights, form: str = "moses") -> list[str]:
    """As the lines of one file."""
    require_known("weights format", form, WEIGHT_FORMATS)
    if form == "json":
        return [json.dumps(weights.to_json(), indent=2, ensure_ascii=False)]
    if form == "pairs":
        return [f"{row['feature']} {row['weight']!r}" for row in weights.rows()]
    body = [f"{label}= {' '.join(map(repr, values))}" for label, values in weights.items()]
    return (
        moses_ini.with_section(weights.config.lines if weights.config else (), "weight", body)
        if form == "ini"
        else body
    )


def _ini_files(path: FilePath, weights: Weights) -> dict[FilePath, list[str]]:
    lines, rest = list(weights.config.lines) if weights.config else [], dict(weights)
    for section, body in weights.config.overrides.items() if weights.config else ():
        lines = moses_ini.with_section(lines, section, body)
    if moses_ini.is_old(lines):  # Moses refuses a file that mixes the two styles
        lines = moses_ini.without_section(lines, "weight")
        for section, label in moses_ini.OLD_SECTIONS.items():
            if label in rest:
                lines = moses_ini.with_section(lines, section, list(map(repr, rest.pop(label))))
    else:
        # Moses cuts a line of its ini at `#`, and sparse names come from the text.
        functions = moses_ini.feature_functions(lines)
        dense = [
            label
            for label in rest
            if "#" not in label and ("_" not in label or label in functions or len(rest[label]) > 1)
        ]
        lines = moses_ini.with_section(
            lines, "weight", format_weights(Weights({label: rest.pop(label) for label in dense}))
        )
    if not rest:
        return {path: lines}
    sparse = f"{Path(path).absolute()}.sparse"
    sparse_lines = [f"{label} {' '.join(map(repr, values))}" for label, values in rest.items()]
    return {sparse: sparse_lines, path: moses_ini.with_section(lines, "weight-file", [sparse])}


def _lines_at(path: FilePath) -> list[str]:
    """Of the file that is about to be replaced."""
    try:
        with reading_weights():
            return read_lines(path, "latin-1") if not stream_number(path) and Path(path).is_file() else []
    except InputError:
        return []


def _over(weights: Weights, path: FilePath) -> Weights:
    """Inside the moses.ini at `path`, whose other weights stay."""
    try:
        old = read_weights(path, "latin-1")
    except InputError:  # it has none yet
        old = Weights({}, config=MosesConfig(tuple(_lines_at(path)), {}))
    return Weights({**old, **weights}, weights.source, old.config)
