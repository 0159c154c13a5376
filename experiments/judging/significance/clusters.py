"""Ordered, overlapping clusters of systems (Stroppa and Owczarzak 2007)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from objectives.support import limits
from objectives.support.arguments import flexible, is_collection, wrong_argument
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular
from objectives.support.errors import InputError

Clusters = Sequence[Sequence[str]]


@dataclass(frozen=True, eq=False)
class Clustering(Tabular):
    """Ordered clusters of systems. A cluster is a largest set of systems of which no two differ.

    Stroppa and Owczarzak (2007) ask that (1) no two systems of a cluster differ, and (2) of two clusters, the
    earlier has a system that beats one of the later. Listing the clusters by their members' ranks meets both
    whenever the better of a pair is also the higher-ranked: the first system that tells two clusters
    apart cannot join the later one, so it beats a lower-ranked member of it.

    Rank-sum tests, or fluency as a tie-break, can prefer the lower-ranked system. Then (1) still
    holds, and `is_ordered` says whether (2) does.

    Attributes:
        names: The systems, with the best first.
        relation: `relation[i, j]` is 1 if system i is significantly better than system j, -1 if it is
            significantly worse, and otherwise 0.
    """

    names: list[str]
    relation: Array

    @classmethod
    def from_wins(cls, names: Sequence[str], merits: Array, wins: Array) -> "Clustering":
        """wins[i, j] says that i is significantly better than j; `merits` are their signed scores."""
        order = np.argsort(-np.asarray(merits), kind="stable")
        relation = wins.astype(int) - wins.T
        return cls([names[i] for i in order], relation[np.ix_(order, order)])

    @classmethod
    def from_clusters(
        cls, clusters: Sequence[Sequence[str]], ranking: Sequence[str] | None = None
    ) -> "Clustering":
        """Of two systems that share no cluster, the better is the earlier in `ranking`.

        Without one it is the one that appears first. That can be wrong where a cluster skips a system:
        if a and c do not differ, then a > b > c gives the same clusters as a > b and c > b.
        """
        names = list(dict.fromkeys(name for cluster in clusters for name in cluster))
        if ranking is not None:
            if sorted(ranking) != sorted(names):
                raise InputError("the ranking must name each system of the clusters once")
            names = list(ranking)
        member = np.array([[name in cluster for cluster in clusters] for name in names])
        return cls.from_wins(names, -np.arange(len(names)), np.triu(~(member @ member.T)))

    @cached_property
    def clusters(self) -> list[list[str]]:
        return [[self.names[i] for i in cluster] for cluster in self._members]

    @property
    def is_ordered(self) -> bool:
        member = np.zeros((len(self._members), len(self.names)), np.float32)
        for row, cluster in zip(member, self._members, strict=True):
            row[cluster] = 1
        beaten = member @ (self.relation > 0).astype(np.float32)  # [cluster, system]: by how many members
        return all((member[rank + 1 :] @ beaten[rank]).all() for rank in range(len(member)))

    @property
    def rank_ranges(self) -> dict[str, tuple[int, int]]:
        """Each system's best and worst rank: below all that beat it, and above all that it beats."""
        beaten_by, beats = (self.relation < 0).sum(axis=1).tolist(), (self.relation > 0).sum(axis=1).tolist()
        return {name: (1 + beaten_by[i], len(self.names) - beats[i]) for i, name in enumerate(self.names)}

    def rows(self) -> list[Row]:
        """One row for each member of each cluster."""
        return [
            {"cluster": rank, "system": name}
            for rank, cluster in enumerate(self.clusters, 1)
            for name in cluster
        ]

    def __repr__(self) -> str:
        return f"<Clustering: {len(self.names):,} systems in {len(self.clusters):,} clusters>"

    @cached_property
    def _members(self) -> list[list[int]]:
        alike = [set(np.flatnonzero(row == 0).tolist()) - {i} for i, row in enumerate(self.relation)]
        found = list(islice(_maximal_cliques(alike), limits.CLUSTERS + 1))
        if len(found) > limits.CLUSTERS:
            raise InputError(f"the systems form over {limits.CLUSTERS:,} clusters; compare fewer at a time")
        return sorted(map(sorted, found))


@flexible
def ordered_rand(one: Clustering | Clusters, other: Clustering | Clusters) -> float:
    """Measure how far two clusterings of the same systems agree.

    Args:
        one: A `Clustering`, or its clusters with the best first, as in `[["a", "b"], ["c"]]`.
        other: The clustering to compare it with, in either form.

    Returns:
        A mean over the pairs of systems. A pair counts 1 if both clusterings give it the same verdict, -1 if
            they give opposite ones, and 0 if only one of them finds a difference.

    Examples:
        >>> import mttune
        >>> round(mttune.ordered_rand([["a", "b"], ["c"]], [["a"], ["b"], ["c"]]), 2)
        0.67
    """
    one, other = _as_clustering(one), _as_clustering(other)
    if sorted(one.names) != sorted(other.names) or len(one.names) < 2:
        raise InputError("two clusterings can be compared only over the same two or more systems")
    order = [other.names.index(name) for name in one.names]
    pairs = np.triu_indices(len(order), 1)
    return float(np.mean(1 - np.abs(one.relation[pairs] - other.relation[np.ix_(order, order)][pairs])))


def _as_clustering(value: Any) -> Clustering:
    if isinstance(value, Clustering):
        return value
    clusters = list(value) if is_collection(value) else []
    if not clusters or not all(is_collection(cluster) or isinstance(cluster, set) for cluster in clusters):
        raise wrong_argument(
            "a clustering", "a Clustering, or lists of names such as [['a', 'b'], ['c']]", value
        )
    return Clustering.from_clusters([list(map(str, cluster)) for cluster in clusters])


def _maximal_cliques(neighbours: list[set[int]]) -> Iterator[list[int]]:
    """Bron-Kerbosch with pivoting, on a stack so that a large clique needs no deep recursion."""
    stack: list[tuple[list[int], set[int], set[int]]] = [([], set(range(len(neighbours))), set())]
    while stack:
        clique, candidates, excluded = stack.pop()
        if not candidates and not excluded:
            yield clique
            continue
        pivot = max(candidates | excluded, key=lambda node: len(neighbours[node] & candidates))
        for node in candidates - neighbours[pivot]:
            stack.append(([*clique, node], candidates & neighbours[node], excluded & neighbours[node]))
            candidates, excluded = candidates - {node}, excluded | {node}
