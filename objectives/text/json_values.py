"""JSON as tools write it: a value a line, values over several lines, or one array of them."""

import json
import re
from collections.abc import Iterator
from typing import Any

from objectives.support.errors import InputError

_SPACE = re.compile(r"\s*")
_FENCE = re.compile(r"^[ \t]*```\w*[ \t]*$", re.MULTILINE)  # as language models put around JSON
_OPENING = re.compile(r'[\s\[]*\{\s*"(?:[^"\\\n]|\\.)*"\s*:')
_STRING = r'"(?:[^"\\\n]|\\.)*"'
_STRINGS = re.compile(rf"\s*\[[\s\[]*{_STRING}\s*[,\]]")


def without_fence(lines: list[str]) -> list[str]:
    """The fence's lines become blank, so that the others keep their numbers."""
    return (
        ["" if _FENCE.match(line) else line for line in lines] if lines and _FENCE.match(lines[0]) else lines
    )


def is_json(lines: list[str]) -> bool:
    """Whether the file holds JSON objects or arrays of strings. A sentence may begin with a bracket too."""
    sample = [line.strip() for line in lines[:200] if line.strip()]
    if 2 * sum(line.endswith("}") and bool(_OPENING.match(line)) for line in sample) > len(sample):
        return True  # perhaps after a comment or a log line, which reading then reports
    head = _FENCE.sub("", "\n".join(lines[:20]))
    if not (_OPENING.match(head) or _STRINGS.match(head)):
        return False
    written = [line.strip() for line in lines if line.strip() and not _FENCE.match(line)]
    if 2 * sum(line[0] in '{}[]"' for line in written) > len(written):
        return True
    try:  # an indented value may have many lines of numbers
        return bool(list(json_values("\n".join(lines), "")))
    except InputError:
        return False


def json_values(text: str, source: str) -> Iterator[tuple[str, Any]]:
    """Each value, and where it is. A file that is one array gives its items."""
    if "```" in text:
        text = _FENCE.sub("", text)
    decoder, position, line = json.JSONDecoder(), 0, 1
    while (start := _after_space(text, position)) < len(text):
        line += text.count("\n", position, start)
        try:
            value, stop = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            # A line that was cut short fails only where the next one begins.
            is_long_value = text[start] == "[" or text[start : start + 2] == "{\n"
            line = getattr(error, "lineno", line) if is_long_value else line
            raise InputError(
                f"{source}, line {line}: this is not a line of JSON ({getattr(error, 'msg', error)})"
            ) from None
        if position == 0 and isinstance(value, list) and _after_space(text, stop) == len(text):
            yield from ((f"{source}, item {number}", item) for number, item in enumerate(value, 1))
        else:
            yield f"{source}, line {line}", value
        line += text.count("\n", start, stop)
        position = stop


def _after_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    return space.end() if space else position
