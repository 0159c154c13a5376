"""The parts of moses.ini that tuning reads and rewrites."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

_HEADER = re.compile(r"\s*\[([^\]\s]+)\]\s*(?:#.*)?")
# The sections of Moses before version 1.0, and the labels that its lists gave their features.
OLD_SECTIONS = {
    "weight-d": "d",
    "weight-l": "lm",
    "weight-t": "tm",
    "weight-w": "w",
    "weight-generation": "g",
    "weight-i": "I",
}


def is_ini(lines: Sequence[str]) -> bool:
    return any(_HEADER.fullmatch(line) and line.strip()[1].isalpha() for line in lines)


def section_lines(lines: Sequence[str], section: str) -> Iterator[tuple[int, str]]:
    """The (line number, text) of a section's lines, without blanks and comments."""
    current = None
    for number, line in enumerate(lines, 1):
        if header := _HEADER.fullmatch(line):
            current = header[1]
        elif current == section and line.strip() and not line.lstrip().startswith("#"):
            yield number, line


def feature_functions(lines: Sequence[str]) -> dict[str, dict[str, str]]:
    """Each function's `key=value` arguments. One without `name=` is called by its type and a counter."""
    functions, unnamed = {}, Counter[str]()
    for _, line in section_lines(lines, "feature"):
        kind, *words = line.partition("#")[0].split()
        arguments = {key: value for key, _, value in (word.partition("=") for word in words)}
        functions[arguments.get("name", f"{kind}{unnamed[kind]}")] = arguments
        if "name" not in arguments:
            unnamed[kind] += 1
    return functions


def model_paths(lines: Sequence[str]) -> list[str]:
    return [arguments["path"] for arguments in feature_functions(lines).values() if "path" in arguments]


def tuneable_components(lines: Sequence[str]) -> dict[str, tuple[bool, ...]]:
    """For each function that says so, which of its values are tuned. Moses' lists show only those."""
    found = {}
    for name, arguments in feature_functions(lines).items():
        if flags := arguments.get("tuneable-components", arguments.get("tuneable")):
            found[name] = tuple(flag.lower() in ("1", "true", "yes", "y") for flag in flags.split(","))
    return found


def is_old(lines: Sequence[str]) -> bool:
    return any(any(section_lines(lines, section)) for section in OLD_SECTIONS)


def with_section(lines: Sequence[str], section: str, body: Sequence[str]) -> list[str]:
    """`lines` with `body` in place of a section's values; every other line stays, comments too."""
    old, headers = {number for number, _ in section_lines(lines, section)}, _header_lines(lines, section)
    if not headers:
        return [*lines, "", f"[{section}]", *body] if lines else [f"[{section}]", *body]
    before = min(old) - 1 if old else headers[0]
    return [
        *lines[:before],
        *body,
        *(line for n, line in enumerate(lines[before:], before + 1) if n not in old),
    ]


def without_section(lines: Sequence[str], section: str) -> list[str]:
    gone = {*_header_lines(lines, section), *(number for number, _ in section_lines(lines, section))}
    return [line for number, line in enumerate(lines, 1) if number not in gone]


def _header_lines(lines: Sequence[str], section: str) -> list[int]:
    return [
        n for n, line in enumerate(lines, 1) if (header := _HEADER.fullmatch(line)) and header[1] == section
    ]
