"""Clusters and the ordered Rand statistic, against Stroppa and Owczarzak (2007)."""

from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from experiments import Clustering, ordered_rand


def test_the_papers_worked_example_of_ordered_rand():
    fluency, adequacy = (
        Clustering.from_clusters(["01", "2", "3", "45"]),
        Clustering.from_clusters(["0123", "45"]),
    )
    assert round(ordered_rand(fluency, adequacy), 2) == 0.67
    assert ordered_rand(Clustering.from_clusters("abc"), Clustering.from_clusters("cba")) == -1


@given(
    st.integers(2, 7).flatmap(
        lambda n: st.lists(st.lists(st.booleans(), min_size=n, max_size=n), min_size=n, max_size=n)
    )
)
def test_both_of_the_papers_conditions_hold_on_random_relations(table):
    wins = np.triu(table, 1)
    clustering = Clustering.from_wins(range(len(wins)), -np.arange(len(wins)), wins)
    together = {pair for cluster in clustering.clusters for pair in combinations(cluster, 2)}
    assert together == {pair for pair in combinations(range(len(wins)), 2) if not wins[pair]}
    assert {system for cluster in clustering.clusters for system in cluster} == set(range(len(wins)))
    assert all(wins[np.ix_(earlier, later)].any() for earlier, later in combinations(clustering.clusters, 2))
    assert clustering.is_ordered


def test_a_cycle_of_wins_cannot_be_ordered_and_says_so():
    clustering = Clustering.from_wins("abc", [3, 2, 1], np.roll(np.eye(3, dtype=bool), 1, axis=1))
    assert (clustering.clusters, clustering.is_ordered) == ([["a"], ["b"], ["c"]], False)
