"""A decoder that reranks stored lists, so that the tuning loop can run without a real decoder."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tuning.formats.lists import ListsLike, as_lists
from tuning.lists.derived import is_derived, with_derived_features
from tuning.lists.kbest import KBestLists, list_offsets
from tuning.weights import Weights


@dataclass(frozen=True, eq=False)
class Replay:
    """A decoder that reranks stored lists, so that `Loop` can run without a real decoder.

    Args:
        lists: Paths, a Moses work folder, or lists in memory.
        whole: Return every candidate at once, and not only the k best under the current weights.

    Examples:
        >>> import mttune
        >>> decoder = mttune.Replay([[("a cat", {"LM": -3}), ("the cat", {"LM": -2})]])
        >>> decoder.decode(mttune.Weights({"LM": 1}), k=1)[0].text
        'the cat'
    """

    lists: KBestLists
    whole: bool = False

    def __init__(self, lists: ListsLike, whole: bool = False) -> None:
        object.__setattr__(self, "lists", as_lists(lists))
        object.__setattr__(self, "whole", whole)

    def decode(self, weights: Weights, k: int) -> KBestLists:
        lists, present = self.lists, self.lists.features.names.groups
        if lacking := tuple(label for label in weights if label not in present and is_derived(label)):
            lists = _with_derived_features(lists, lacking)
        ranking = lists.ranking(lists.features.scores(weights.vector(lists.features.names)))
        if not self.whole:
            offsets = list_offsets(lists.sentences[ranking])
            ranking = ranking[np.arange(len(ranking)) - np.repeat(offsets[:-1], np.diff(offsets)) < k]
        return lists.take(ranking)


# Consensus is slow to compute, and a loop asks for the same one in every iteration.
_with_derived_features = lru_cache(maxsize=1)(with_derived_features)
