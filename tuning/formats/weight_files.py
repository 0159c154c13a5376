"""Reading and writing the weight files of Moses, cdec, Joshua and Z-MERT, and weights in JSON.

Before a file is written, its lines are parsed again to check that they give the same weights.
"""

import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol

from numpy.typing import ArrayLike

from objectives.support.arguments import flexible, wrong_argument
from objectives.support.errors import (
    BadArgument,
    InputError,
    abridged,
    collected_warnings,
    require_known,
    spelt,
    warn,
)
from objectives.support.files import reading_weights, stream_number, will_write, write_lines
from objectives.text.reading import FilePath, as_paths, read_lines, source_name
from objectives.text.values import as_number, finite_number
from tuning.formats import moses_ini
from tuning.lists.derived import is_derived
from tuning.weights import POSITIONAL, MosesConfig, Weights, as_weights

WEIGHT_FORMATS = ("moses", "ini", "pairs", "json")


class HasWeights(Protocol):
    """A result of tuning."""

    @property
    def weights(self) -> Weights: ...


WeightsLike = Mapping[str, ArrayLike] | FilePath | HasWeights | Iterable[float]

_SPACES = re.compile(r"[ \t\r\f\v]+")  # ASCII only: a sparse name may hold any other character
_TRAILING_COMMENT = re.compile(r"[ \t]#.*")
_JOSHUA_SETTING = re.compile(
    r"\s*(?:tm|lm|tm_file|lm_file|feature[-_]function|weights-file)\s*=\s*[A-Za-z/.][^\d]"
)

NumberedLines = Iterable[tuple[int, str]]
# A file that a configuration names -> its name and lines, or None if it is not there.
FindFile = Callable[[str], tuple[str, list[str]] | None]


@flexible
def read_weights(path: FilePath, encoding: str | None = None) -> Weights:
    """Read weights in any of the usual forms, which is recognised from the content.

    Args:
        path: A moses.ini, an init.opt, `name value` lines, JSON, or a joshua.config.
        encoding: For a file that is not UTF-8.

    Returns:
        The weights by label.
    """

    def find(name: str) -> tuple[str, list[str]] | None:
        home = Path(path).parent  # the bare name is tried there too, in case the whole folder was moved
        file = next(filter(Path.is_file, (Path(name), home / name, home / Path(name).name)), None)
        return None if file is None else (str(file), read_lines(file, encoding))

    with reading_weights():
        return parse_weights(read_lines(path, encoding), source_name(path), find)


def load_weights(weights: WeightsLike | None, encoding: str | None = None) -> Weights:
    """Weights from a path, or from anything that `as_weights` takes. None gives empty weights."""
    return read_weights(weights, encoding) if isinstance(weights, str | os.PathLike) else as_weights(weights)


@flexible
def write_weights(path: Any, weights: Any, form: str | None = None) -> None:
    """Write weights to a file.

    Args:
        path: The file. It may also come second.
        weights: A dict, `Weights`, or a result of tuning.
        form: `moses`, `ini`, `pairs` or `json`. By default the file's extension decides. `ini` writes the
            moses.ini that the weights came from, or else the one being replaced, and changes only its
            weights. Sparse weights go to PATH.sparse. A joshua.config that is replaced keeps its settings.

    Examples:
        >>> import mttune, pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "tuned.weights")
        ...     mttune.write_weights(path, {"LM0": 0.5, "TM0": [0.2, 0.3]})
        ...     print(path.read_text(), end="")
        LM0= 0.5
        TM0= 0.2 0.3
    """
    if isinstance(weights, str | os.PathLike):
        if isinstance(path, str | os.PathLike):
            raise BadArgument(
                "either path could be the one to write; call write_weights(new, read_weights(old))"
            )
        path, weights = weights, path
    if weights is None:
        raise wrong_argument("weights", "a dict or a result of tuning", weights)
    (path,) = as_paths([path])
    named, old_lines = as_weights(weights), _lines_at(path)
    kept: list[str] = []
    if moses_ini.is_ini(old_lines) and form in (None, "ini"):
        form = "ini"
        if named.config is None:
            named = _merged_into_ini(named, path)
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
    functions = moses_ini.feature_functions(named.ini_lines)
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
    """File -> lines, for each file that the weights need. `path` is last, and starts with `before`."""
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


def format_weights(weights: Weights, form: str = "moses") -> list[str]:
    """The weights as the lines of one file."""
    require_known("weights format", form, WEIGHT_FORMATS)
    if form == "json":
        return [json.dumps(weights.to_json(), indent=2, ensure_ascii=False)]
    if form == "pairs":
        return [f"{row['feature']} {row['weight']!r}" for row in weights.rows()]
    body = [f"{label}= {' '.join(map(repr, values))}" for label, values in weights.items()]
    return moses_ini.with_section(weights.ini_lines, "weight", body) if form == "ini" else body


def parse_weights(lines: list[str], source: str, find: FindFile) -> Weights:
    """The weights in a file's lines. `find` opens any further weight file that they name."""
    config, form = None, None
    if "".join(lines).lstrip().startswith("{"):
        values = _from_json("\n".join(lines), source)
    elif moses_ini.is_ini(lines):
        values = _from_ini(lines, source, find)
        config = MosesConfig(tuple(lines), moses_ini.tuneable_components(lines))
    elif is_joshua_config(lines):
        values, form = _from_joshua_config(lines, source, find), "joshua"
    else:
        values, form = _from_lines(enumerate(lines, 1), source)
    if not values:
        raise InputError(f"{source} holds no weights; expected lines such as `LM0= 0.5`")
    return Weights(values, source, config, form)


def is_joshua_config(lines: list[str]) -> bool:
    return any(map(_JOSHUA_SETTING.match, lines))


def is_joshua_weight(line: str) -> bool:
    words = _TRAILING_COMMENT.sub("", line).split()
    return (
        len(words) > 1
        and "=" not in line
        and not words[0].startswith("#")
        and as_number(words[-1]) is not None
    )


def _from_joshua_config(lines: list[str], source: str, find: FindFile) -> dict[str, list[float]]:
    """Its weights are the lines without `=`: `lm_0 0.3`, or in older versions `phrasemodel pt 0 0.3`."""
    values: dict[str, list[float]] = {}
    for number, line in enumerate(lines, 1):
        key, _, value = line.partition("=")
        if key.strip() == "weights-file":
            values = _from_named_file(value.strip(), f"{source}, line {number}", find) | values
        elif is_joshua_weight(line):
            *name, weight = _TRAILING_COMMENT.sub("", line).split()
            values["_".join(name)] = [finite_number(weight, f"{source}, line {number}")]
    return values


def _from_named_file(
    name: str, where: str, find: FindFile, last_wins: bool = False
) -> dict[str, list[float]]:
    if found := find(name):
        return _from_lines(enumerate(found[1], 1), found[0], last_wins)[0]
    warn(f"{where}: cannot find the weight file {name}; going on without it")
    return {}


def _from_json(text: str, source: str) -> dict[str, list[float]]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source}, line {getattr(error, 'lineno', 1)}: broken JSON ({getattr(error, 'msg', error)})"
        ) from None
    if isinstance(document.get("weights"), dict):  # the report of `tune --json`
        document = document["weights"]
    return {
        label: [
            finite_number(json.dumps(value), f"{source}, {label}")
            for value in (group if isinstance(group, list) else [group])
        ]
        for label, group in document.items()
    }


def _from_ini(lines: list[str], source: str, find: FindFile) -> dict[str, list[float]]:
    """[weight] overrides the old sections, and both override a [weight-file]."""
    values = _from_lines(moses_ini.section_lines(lines, "weight"), source, last_wins=True)[0]
    for section, label in moses_ini.OLD_SECTIONS.items():
        if numbered := list(moses_ini.section_lines(lines, section)):
            words = [(number, word) for number, line in numbered for word in line.partition("#")[0].split()]
            values.setdefault(
                label, [finite_number(word, f"{source}, line {number}") for number, word in words]
            )
    for number, line in moses_ini.section_lines(lines, "weight-file"):
        name, where = line.partition("#")[0].strip(), f"{source}, line {number}"
        for label, group in _from_named_file(name, where, find, last_wins=True).items():
            values.setdefault(label, group)
    return values


def _from_lines(
    lines: NumberedLines, source: str, last_wins: bool = False
) -> tuple[dict[str, list[float]], str | None]:
    """The values, and their `Weights.form`. With `last_wins`, a repeated label is read as Moses reads it."""
    rows = [
        (f"{source}, line {number}", _SPACES.split(_TRAILING_COMMENT.sub("", line).strip(" \t\r")))
        for number, line in lines
        if line.strip() and not line.lstrip().startswith("#")
    ]
    if rows and all(as_number(words[0]) is not None for _, words in rows):
        return {POSITIONAL: _unnamed(rows)}, None
    if rows and "|||" in rows[0][1][1:]:  # Z-MERT's parameter file: `name ||| weight Opt ...`
        named = [(where, words, words.index("|||")) for where, words in rows if "|||" in words[1:-1]]
        weights = {
            "_".join(words[:bar]): [finite_number(words[bar + 1], where)] for where, words, bar in named
        }
        if len(weights) < len(named):
            raise InputError(f"{source}: a parameter is given twice")
        return weights, "joshua"
    # In a file of `name value` lines, a sparse name may itself end in `=`.
    has_pairs = sum("=" not in words[0] for _, words in rows) > len(rows) / 2
    values: dict[str, list[float]] = {}
    for where, words in rows:
        label, numbers, repeatable = _split_label(words, has_pairs, where)
        if label in values and last_wins:
            warn(f"{where}: {label} is given again; as in Moses, only its last line counts")
            del values[label]
        elif label in values and not repeatable:
            raise InputError(f"{where}: {label} is given twice")
        if numbers:  # a dense-init file repeats the label for each value
            values.setdefault(label, []).extend(finite_number(number, where) for number in numbers)
    only_pairs = has_pairs and all(len(words) == 2 and not words[0].endswith(":") for _, words in rows)
    return values, "pairs" if only_pairs else None


def _split_label(words: list[str], has_pairs: bool, where: str) -> tuple[str, list[str], bool]:
    """The label, its numbers, and whether the label may be repeated on other lines."""
    name, *numbers = words
    is_sparse = "_" in name
    is_old_dense = len(numbers) == 2 and numbers[0] == name and as_number(name) is None  # `lm lm 0.5`
    if numbers[:1] == ["="] or is_old_dense:
        return name, numbers[1:], True
    if len(name) > 1 and (
        (name.endswith("=") and not (has_pairs and is_sparse)) or (name.endswith(":") and not is_sparse)
    ):
        return name[:-1], numbers, True
    label, _, first = name.rpartition("=")
    if label and not (is_sparse and len(numbers) == 1):
        return label, [first, *numbers], False
    if not numbers:
        raise InputError(f"{where}: expected `name= values` or `name value` but found {name[:60]!r}")
    return name, numbers, False


def _unnamed(rows: list[tuple[str, list[str]]]) -> list[float]:
    """The weights in a file of bare numbers, such as mert's weights.txt.

    In init.opt only the first of three lines has weights. The others are bounds for Moses' random restarts.
    """
    if "|||" in rows[0][1]:
        raise InputError(f"{rows[0][0]}: this is a k-best list, not a weights file")
    numbers = [[finite_number(word, where) for word in words] for where, words in rows]
    if (
        len(numbers) == 3
        and len(set(map(len, numbers))) == 1
        and (len(numbers[0]) > 1 or numbers[1:] == [[0], [1]])
    ):
        return numbers[0]
    return [number for row in numbers for number in row]


def _lost_in_reading_back(weights: Weights, files: dict[FilePath, list[str]], path: FilePath) -> list[str]:
    """The features whose weights would be missing or different if `files` were read."""

    def find(name: str) -> tuple[str, list[str]] | None:
        return (name, files[name]) if name in files else None

    try:
        with collected_warnings():
            rows = parse_weights(files[path], "", find).rows()
    except InputError:
        rows = []
    read_back = {(row["feature"], row["weight"]) for row in rows}
    return [row["feature"] for row in weights.rows() if (row["feature"], row["weight"]) not in read_back]


def _ini_files(path: FilePath, weights: Weights) -> dict[FilePath, list[str]]:
    """The moses.ini, and a file of sparse weights if there are any."""
    lines, rest = list(weights.ini_lines), dict(weights)
    for section, body in weights.config.overrides.items() if weights.config else ():
        lines = moses_ini.with_section(lines, section, body)
    if moses_ini.is_old(lines):  # Moses refuses a file that mixes the two styles
        lines = moses_ini.without_section(lines, "weight")
        for section, label in moses_ini.OLD_SECTIONS.items():
            if label in rest:
                lines = moses_ini.with_section(lines, section, list(map(repr, rest.pop(label))))
    else:
        # Moses cuts a line of its ini at `#`, which a sparse name may contain.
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
    """The lines of the file that is about to be replaced, or [] if there is none."""
    try:
        with reading_weights():
            return read_lines(path, "latin-1") if not stream_number(path) and Path(path).is_file() else []
    except InputError:
        return []


def _merged_into_ini(weights: Weights, path: FilePath) -> Weights:
    """These weights, with the settings and the other weights of the moses.ini at `path`."""
    try:
        old = read_weights(path, "latin-1")
    except InputError:  # the file has no weights yet
        old = Weights({}, config=MosesConfig(tuple(_lines_at(path)), {}))
    return Weights({**old, **weights}, weights.source, old.config)
