"""Numbers in users' files."""

import re

from objectives.support import limits
from objectives.support.errors import InputError

# One number as PyTorch, TensorFlow, NumPy, JAX, MXNet or MLX print it, perhaps in brackets.
_TENSOR = re.compile(
    r"\s*(?:<tf\.Tensor:.*numpy=)?"
    r"(?:(?:\w+\.)*(?:\w*tensor|\w*array|float\d*|int\d*)\()?"
    r"\[*\s*(?P<number>[-+\w.]+)\s*\]*"
    r"(?:,\s*\w+=.*)?\)?>?\s*",
    re.IGNORECASE,
)


def as_number(text: str) -> float | None:
    """None unless `text` is a number; nan and inf are numbers here."""
    try:
        return None if "_" in text else float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None


def as_score(text: str) -> float | None:
    """As `as_number`, but also as a tensor library prints one: `tensor(-0.5, device='cuda:0')`, `[-0.5]`."""
    value = as_number(text)
    if value is None and text.rstrip().endswith((")", "]", ">")) and (found := _TENSOR.fullmatch(text)):
        return as_number(found["number"])
    return value


def finite_number(text: str, where: str) -> float:
    value = as_score(text)
    if value is None or not abs(value) <= limits.FEATURE_VALUE:
        comma = "," in text and as_number(text.replace(",", ".")) is not None
        advice = "; write decimals with a point" if comma else ""
        if value is not None and abs(value) < float("inf"):
            advice = f", which is over the limit of {limits.FEATURE_VALUE:g}"
        raise InputError(f"{where}: expected a finite number but found {text[:60]!r}{advice}")
    return value
