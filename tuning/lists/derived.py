"""Derived features: those that mttune computes from the lists, and that no decoder computes.

Their labels say how to compute them: `Length`, `F0PerWord`, `Consensus/chrf`. All code that applies weights
to lists gets these features from here, so weights mean the same wherever they are used.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from objectives.support.errors import InputError, abridged, require_known
from tuning.lists.consensus import CONSENSUS, Consensus, consensuses_among, with_consensus
from tuning.lists.features import FeatureNames
from tuning.lists.kbest import KBestLists
from tuning.weights import POSITIONAL, Weights

LENGTH = "Length"
PER_WORD = "PerWord"  # F0PerWord is F0 / length


def with_length_features(lists: KBestLists, labels: Iterable[str]) -> KBestLists:
    """Add `Length` and `...PerWord` features. Length counts the list's own tokens, even subwords."""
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


def is_derived(label: str) -> bool:
    """Whether it names a derived feature. Lists that already have such a feature keep their own values."""
    group = _group_of(label)
    return group == LENGTH or group.startswith(CONSENSUS) or (group != PER_WORD and group.endswith(PER_WORD))


def length_labels(length_feature: bool, per_word_features: Iterable[str]) -> list[str]:
    """The labels of the features that these options ask for."""
    return [LENGTH] * length_feature + [label + PER_WORD for label in per_word_features]


def needs_whole_lists(labels: Iterable[str]) -> bool:
    """Whether a feature depends on a sentence's other candidates, which may be in any part of any file."""
    return any(label.startswith(CONSENSUS) for label in labels)


def with_derived_features(
    lists: KBestLists, labels: Iterable[str], consensuses: Sequence[Consensus] = ()
) -> KBestLists:
    """Add `consensuses`, and each derived feature that `labels` name and the lists lack.

    The columns come in the order that tuning adds them in, so that scores add up to the same last bit.
    """
    lacking = _lacking(labels, lists.features.names)
    given = {consensus.label: consensus for consensus in consensuses}
    wanted = [
        consensus
        for label in lacking
        for consensus in ([given[label]] if label in given else consensuses_among([label], lists))
    ]
    wanted += consensuses
    lacking += _lacking([kind.weight for kind in wanted if kind.weight], lists.features.names)
    of_length = [label for label in lacking if not label.startswith(CONSENSUS)]
    for label in sorted(of_length, key=lambda label: label.count(PER_WORD)):
        if label == LENGTH or label.removesuffix(PER_WORD) in lists.features.names.groups:
            lists = with_length_features(lists, [label])
    return with_consensus(lists, wanted)


def labelled(weights: Weights, names: FeatureNames) -> Weights:
    """Give unnamed weights, as in init.opt, the labels of the decoder's features and not of derived ones."""
    own = replace(names, dense={label: size for label, size in names.dense.items() if not is_derived(label)})
    if own.dense == names.dense or len(weights.get(POSITIONAL, ())) != own.dense_width or not own.dense:
        return weights
    return weights.updated(own, weights.vector(own))


def unapplied(weights: Weights, names: FeatureNames) -> list[str]:
    """The derived features with a non-zero weight that `rerank` would compute and that `names` lacks."""
    lacking = _lacking([label for label, values in weights.items() if any(values)], names)
    return [
        label
        for label in lacking
        if not label.endswith(PER_WORD)
        or label.startswith(CONSENSUS)
        or label.removesuffix(PER_WORD) in (*names.groups, LENGTH)
    ]


def require_derived_features(weights: Weights, names: FeatureNames) -> None:
    """Refuse weights for derived features that a pool lacks. It has no text to compute them from."""
    if lacking := unapplied(weights, names):
        raise InputError(
            f"{weights.source} has a weight for {abridged(lacking)}, which is made from the candidates' "
            f"text, and {names.source} was read without it. Give the lists themselves with their "
            "references, or pass these weights to build_pool as `start`"
        )


def _lacking(labels: Iterable[str], names: FeatureNames) -> list[str]:
    """The derived features among `labels` that are not in `names`, each once."""
    groups = (_group_of(label) for label in labels if label not in names.groups and is_derived(label))
    return [group for group in dict.fromkeys(groups) if group not in names.groups]


def _group_of(label: str) -> str:
    """`name value` files spell a group's values as TM0PerWord_0, TM0PerWord_1 and so on."""
    return re.sub(rf"(?<={PER_WORD})_\d+$", "", label)
