"""Parsing numbers and JSON values, in the forms in which tools print them."""

import json
import re
from collections.abc import Iterator
from typing import Any

from objectives.support import limits
from objectives.support.errors import InputError
from objectives.text.reading import holds_for_most, non_blank

# One number as PyTorch, TensorFlow, NumPy, JAX, MXNet or MLX print it, perhaps in brackets.
_TENSOR = re.compile(
    r"\s*(?:<tf\.Tensor:.*numpy=)?"
    r"(?:(?:\w+\.)*(?:\w*tensor|\w*array|float\d*|int\d*)\()?"
    r"\[*\s*(?P<number>[-+\w.]+)\s*\]*"
    r"(?:,\s*\w+=.*)?\)?>?\s*",
    re.IGNORECASE,
)
_SPACE = re.compile(r"\s*")
CODE_FENCE = re.compile(r"^[ \t]*```\w*[ \t]*$", re.MULTILINE)  # language models put these around JSON
_STRING = r'"(?:[^"\\\n]|\\.)*"'
_START_OF_OBJECT = re.compile(rf"[\s\[]*\{{\s*{_STRING}\s*:")
_START_OF_STRINGS = re.compile(rf"\s*\[[\s\[]*{_STRING}\s*[,\]]")


def as_number(text: str) -> float | None:
    """The number, or None if `text` is not one. nan and inf count as numbers."""
    try:
        return None if "_" in text else float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None


def as_score(text: str) -> float | None:
    """Like `as_number`, but it also reads printed tensors: `tensor(-0.5, device='cuda:0')`, `[-0.5]`."""
    value = as_number(text)
    if value is None and text.rstrip().endswith((")", "]", ">")) and (found := _TENSOR.fullmatch(text)):
        return as_number(found["number"])
    return value


def finite_number(text: str, where: str) -> float:
    """Like `as_score`, but anything other than a finite number is an error at the place `where`."""
    value = as_score(text)
    if value is None or not abs(value) <= limits.FEATURE_VALUE:
        comma = "," in text and as_number(text.replace(",", ".")) is not None
        advice = "; write decimals with a point" if comma else ""
        if value is not None and abs(value) < float("inf"):
            advice = f", which is over the limit of {limits.FEATURE_VALUE:g}"
        raise InputError(f"{where}: expected a finite number but found {text[:60]!r}{advice}")
    return value


def without_fence(lines: list[str]) -> list[str]:
    """Blank out the lines of a Markdown code fence, so that the other lines keep their numbers."""
    if not lines or not CODE_FENCE.match(lines[0]):
        return lines
    return ["" if CODE_FENCE.match(line) else line for line in lines]


def is_json(lines: list[str]) -> bool:
    """Whether the file holds JSON objects or arrays of strings. A sentence may begin with a bracket too."""
    sample = [line.strip() for line in non_blank(lines[:200])]
    if holds_for_most(lambda line: line.endswith("}") and _START_OF_OBJECT.match(line), sample):
        return True  # other lines, such as a comment or a log line, are reported when the file is parsed
    head = CODE_FENCE.sub("", "\n".join(lines[:20]))
    if not (_START_OF_OBJECT.match(head) or _START_OF_STRINGS.match(head)):
        return False
    filled = [line.strip() for line in non_blank(lines) if not CODE_FENCE.match(line)]
    if holds_for_most(lambda line: line[0] in '{}[]"', filled):
        return True
    try:  # an indented value may have many lines of numbers
        return bool(list(json_values("\n".join(lines), "")))
    except InputError:
        return False


def json_values(text: str, source: str) -> Iterator[tuple[str, Any]]:
    """Each value, after its place in the file for messages.

    The text may hold a value a line, values over several lines, or one array, whose items are then given.
    """
    if "```" in text:
        text = CODE_FENCE.sub("", text)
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
