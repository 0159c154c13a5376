"""Features made from a candidate's length, which a neural model's score usually needs beside it."""

from collections.abc import Iterable

import numpy as np

from objectives.support.errors import require_known
from tuning.lists.kbest import KBestLists

LENGTH = "Length"
PER_WORD = "PerWord"  # F0PerWord is F0 / length


def with_length_features(lists: KBestLists, labels: Iterable[str]) -> KBestLists:
    """Add `Length` and `...PerWord` features. Length counts the tokens as the list has them, subwords too."""
    features = lists.features
    wanted = [label for label in labels if label not in features.names.groups]
    if not wanted:
        return lists
    lengths = lists.translations.words().lengths
    columns = {}
    for label in wanted:
        if label == LENGTH:
            columns[label] = lengths
        else:
            base = label.removesuffix(PER_WORD)
            require_known("feature", base, features.names.groups)
            values = np.column_stack([features.column(index) for index in features.names.groups[base]])
            columns[label] = values / np.maximum(lengths, 1)[:, None]
    return lists.with_features(columns)
