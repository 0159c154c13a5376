"""Weights by feature name, and how they are matched with the columns of a list."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from objectives.support import limits
from objectives.support.arguments import built_by, is_collection, wrong_argument
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular
from objectives.support.errors import BadArgument, InputError, abridged, spelt, warn
from tuning.lists.features import FeatureNames, column_names, require_label

POSITIONAL = "(unnamed)"  # the label of weights from a file without names, such as init.opt
_MOST_SHOWN = 8  # the most labels, and the most values of a label, that a repr shows


@dataclass(frozen=True)
class MosesConfig:
    """The moses.ini that weights came from."""

    lines: tuple[str, ...]
    tuneable: dict[str, tuple[bool, ...]]  # the `tuneable-components` of groups that hide some values
    overrides: dict[str, list[str]] = field(default_factory=dict)  # sections that the decoder's flags replace


@built_by("Weights(a dict) or read_weights(a path)")
class Weights(Mapping[str, tuple[float, ...]], Tabular):
    """Feature weights: a read-only dict from each feature's label to a tuple of its weights.

    Args:
        values: A number, or a list of numbers, for each label.
        source: Their name in messages.
        config: The moses.ini that they came from, if any, so that they can be written back into it.
        form: `pairs` or `joshua` if they came from such a file, and otherwise None.

    Examples:
        >>> import mttune
        >>> weights = mttune.Weights({"LM0": 0.5, "TM0": [0.2, 0.3]})
        >>> weights["TM0"]
        (0.2, 0.3)
    """

    def __init__(
        self,
        values: Mapping[str, ArrayLike],
        source: str = "the weights",
        config: MosesConfig | None = None,
        form: str | None = None,
    ) -> None:
        self.source, self.config, self.form = source, config, form
        self._values: dict[str, tuple[float, ...]] = {}
        if isinstance(values, str | os.PathLike):
            raise BadArgument("Weights takes a dict; read a file with read_weights")
        if not hasattr(values, "items"):
            raise wrong_argument("weights", "a dict, a path, a list of numbers or a result of tuning", values)
        for label, group in values.items():
            require_label(label)
            try:
                numbers = tuple(map(float, np.ravel(group)))
            except (TypeError, ValueError):
                raise wrong_argument(f"{source}: {label}", "a number or a list of numbers", group) from None
            if not numbers or not all(abs(number) <= limits.FEATURE_VALUE for number in numbers):
                raise InputError(
                    f"{source}: {label} must have one or more finite numbers, each at most "
                    f"{limits.FEATURE_VALUE:g} in size"
                )
            self._values[label] = numbers

    def __getitem__(self, label: str) -> tuple[float, ...]:
        return self._values[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        shown = [
            f"{label}= {' '.join(f'{value:.3g}' for value in values[:_MOST_SHOWN])}"
            for label, values in islice(self.items(), _MOST_SHOWN)
        ]
        if len(self) > _MOST_SHOWN:
            shown.append(f"and {len(self) - _MOST_SHOWN:,} more")
        return f"<Weights: {', '.join(shown)}>"

    @property
    def ini_lines(self) -> tuple[str, ...]:
        """The lines of the moses.ini that these weights came from, if any."""
        return self.config.lines if self.config else ()

    def rows(self) -> list[Row]:
        """A row for each value."""
        return [
            {"feature": name, "weight": value}
            for label, values in self.items()
            for name, value in zip(column_names(label, len(values)), values, strict=True)
        ]

    def to_json(self) -> dict[str, float | list[float]]:
        return {label: values[0] if len(values) == 1 else list(values) for label, values in self.items()}

    def vector(self, names: FeatureNames) -> Array:
        """These weights in the order of the list's columns; 0 for a feature that has none."""
        values = self._grouped_as(names)
        vector = np.zeros(names.width)
        for label, columns in names.groups.items():
            if label in values:
                group = values[label]
                vector[columns.start : columns.stop] = [
                    group[i] for i in self._listed(label, len(group), names)
                ]
        return vector

    def updated(self, names: FeatureNames, vector: Array) -> "Weights":
        """With the list's features set from `vector`. Weights that the list does not show are kept."""
        values: dict[str, ArrayLike] = dict(old := self._grouped_as(names))
        for label, columns in names.groups.items():
            new = vector[columns.start : columns.stop]
            if label in old:
                group = np.array(old[label])
                group[list(self._listed(label, len(group), names))] = new
                values[label] = group
            elif label in names.dense or new.any():
                values[label] = new
        return Weights(values, self.source, self.config, self.form)

    def check_cover(self, names: FeatureNames) -> None:
        """Warn of dense features without a weight. It is an error if no feature has one."""
        values = self._grouped_as(names)
        if not any(label in values for label in names.groups):
            raise InputError(
                f"{self.source} ({abridged(self) or 'empty'}) and {names.source} "
                f"({abridged(names.groups) or 'no features'}) have no feature in common"
            )
        if self._are_matched_in_order(names) and len(names.dense) > 1:
            warn(f"{self.source} and {names.source} have no name in common, so they are matched in order")
        if missing := [label for label in names.dense if label not in values]:
            warn(f"{self.source} has no weight for {abridged(missing)}; using 0")

    def check_used(self, names: FeatureNames) -> None:
        """Warn of weights whose features the list lacks, except sparse ones, which are often absent."""
        functions = self.config.tuneable if self.config else {}
        unused = [
            label
            for label, group in self._grouped_as(names).items()
            if label not in names.groups
            and any(group)
            and not ("_" in label and names.sparse)
            and not label.startswith("UnknownWordPenalty")  # Moses prints no feature that it does not tune
            and any(functions.get(label, [True]))
        ]
        if unused:
            warn(
                f"{names.source} has no feature {abridged(unused)}, so its weight in {self.source} "
                f"has no effect; add it, as in {spelt('feature_files', f'{unused[0]}=FILE')}"
            )

    def _are_matched_in_order(self, names: FeatureNames) -> bool:
        """Older Joshua names its weights but not the values in its lists."""
        stems = {spelling for label in self for spelling in (label, label.rpartition("_")[0])}
        return self.form == "joshua" and not stems & names.groups.keys()

    def _grouped_as(self, names: FeatureNames) -> dict[str, tuple[float, ...]]:
        """Give unnamed weights the list's labels, and gather TM0_0, TM0_1, ... into TM0."""
        values = dict(self._values)
        if self._are_matched_in_order(names):
            values = {POSITIONAL: tuple(value for group in values.values() for value in group)}
        if unnamed := values.pop(POSITIONAL, None):
            sizes = names.dense
            if len(unnamed) != names.dense_width:  # to Moses, a single `a_b=` value is sparse
                sizes = {label: size for label, size in sizes.items() if size > 1 or "_" not in label}
            if len(unnamed) != sum(sizes.values()):
                raise InputError(
                    f"{self.source} has {len(unnamed)} unnamed weights but {names.source} has "
                    f"{names.dense_width} dense features"
                )
            remaining = iter(unnamed)
            for label, size in sizes.items():
                values[label] = tuple(islice(remaining, size))
        for label, size in names.dense.items():
            parts = [] if label in values else [f"{label}_{i}" for i in range(size + 1)]
            found = [part for part in parts if part in values and part not in names.groups]
            if found:
                values[label] = tuple(value for part in found for value in values.pop(part))
        return values

    def _listed(self, label: str, size: int, names: FeatureNames) -> range | list[int]:
        """Which of a group's `size` weights belong to the values that the list shows."""
        in_list = len(names.groups[label])
        if size == in_list:
            return range(size)
        tuneable = self.config.tuneable.get(label, ()) if self.config else ()
        if len(tuneable) == size and sum(tuneable) == in_list:
            return [index for index in range(size) if tuneable[index]]
        raise InputError(
            f"{label} has {in_list} values in {names.source} against {size} in {self.source}; "
            "they must come from the same model"
        )


def as_weights(weights: Any) -> Weights:
    """From a dict, a Series, (label, values) pairs, numbers in the order of the features, or a result."""
    if not hasattr(weights, "index"):  # a Series has an attribute for each label
        weights = getattr(weights, "weights", weights)
    if isinstance(weights, Weights):
        return weights
    if is_collection(weights) and not hasattr(weights, "items"):
        items = list(weights)
        are_pairs = all(isinstance(item, tuple) and len(item) == 2 for item in items)
        weights = dict(items) if are_pairs else {POSITIONAL: items}
    return Weights({} if weights is None else weights)
