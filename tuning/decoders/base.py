"""The interface of a decoder, and how a user's own function or object becomes one."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from objectives.support.errors import NotAPart
from objectives.support.own_code import resolved
from tuning.lists.kbest import KBestLists
from tuning.weights import Weights


class Decoder(Protocol):
    def decode(self, weights: Weights, k: int) -> KBestLists:
        """Up to k candidates for each sentence, the best of each first."""


class FunctionDecoder:
    """A function of (weights, k) that gives k-best lists."""

    def __init__(self, function: Callable[..., KBestLists]) -> None:
        self.function = function

    def decode(self, weights: Weights, k: int) -> KBestLists:
        return self.function(weights, k)


def as_decoder(part: Any) -> Any:
    part = resolved(part)
    if hasattr(part, "decode") and not isinstance(part, str | bytes):
        return part
    if callable(part):
        return FunctionDecoder(part)
    raise NotAPart("a decoder has a method decode(weights, k), or is such a function")


def decoder_of_source(part: Any, source: list[str]) -> FunctionDecoder:
    """Bind `source` to a decoder that takes the sentences to translate as its first argument."""
    decoder = as_decoder(part)
    function = decoder.function if isinstance(decoder, FunctionDecoder) else decoder.decode
    return FunctionDecoder(partial(function, source))
