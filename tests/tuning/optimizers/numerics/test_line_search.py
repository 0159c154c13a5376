import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuning.optimizers.numerics.line_search import line_search

small = st.integers(-4, 4)


@given(
    st.lists(
        st.lists(st.tuples(small, small, st.integers(0, 9)), min_size=1, max_size=8), min_size=1, max_size=4
    )
)
def test_the_line_search_equals_brute_force(lists):
    def value_of(totals):
        return np.sin(totals[:, 0])  # not additive, like BLEU

    def value_at(step):
        return np.sin(sum(max(rows, key=lambda row: row[0] + step * row[1])[2] for rows in lists))

    intercepts, slopes, counts = np.array([row for rows in lists for row in rows], float).T.copy()
    step, value = line_search(intercepts, slopes, np.cumsum([0, *map(len, lists)]), counts[:, None], value_of)
    crossings = sorted(
        {(a[0] - b[0]) / (b[1] - a[1]) for rows in lists for a in rows for b in rows if a[1] != b[1]}
        | {-99, 99}
    )
    assert value == pytest.approx(max(map(value_at, np.convolve(crossings, [0.5, 0.5], "valid"))))
    assert value_at(step + 1e-9) == pytest.approx(value)
