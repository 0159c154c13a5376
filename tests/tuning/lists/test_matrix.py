"""A large pool is packed and worked through in pieces. Neither may show in a result."""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import InputError, InputWarning, Objective
from tuning import Mert, Mira, Pro, Simulation, build_pool, read_pool, tune
from tuning.lists.features import Features
from tuning.lists.matrix import pack, unpacked

METHODS = {
    "pro": {},
    "pro at a length": {"length_ratio": 1},
    "classic pro": {"optimizer": Pro(classic=True)},
    "mira": {"optimizer": Mira(epochs=5)},
    "mira by sentence": {"optimizer": Mira(epochs=5), "objective": "bleu+1"},
    "classic mira": {"optimizer": Mira(epochs=5, classic=True)},
    "mert": {"optimizer": Mert(restarts=1)},
    "classic mert": {"optimizer": Mert(restarts=1, classic=True)},
    "regression": {"optimizer": "regression", "objective": "pseudo-corpus", "iterations": 1},
    "risk": {"optimizer": "risk"},
}


def as_moses_prints(lists):
    dense = np.array([[float(f"{value:.6g}") for value in row] for row in lists.features.dense])
    return replace(lists, features=Features(lists.features.names, dense, lists.features.sparse))


@cache
def printed_lists(sparse_features):
    """Lists with six figures to a number, their references and the start weights."""
    world = Simulation(sentences=60, sparse_features=sparse_features)
    decoder, references = world.tuning_set()
    return as_moses_prints(decoder.decode(world.start_weights, 50)), references, world.start_weights


@pytest.fixture
def as_if_large(monkeypatch):
    def switch_on():
        monkeypatch.setenv("MTTUNE_PACK_ABOVE", "100")
        monkeypatch.setattr("tuning.pool.base._PIECE_ROWS", 700)
        monkeypatch.setattr("tuning.optimizers.numerics.landscape._MANY_PIECES", 2)
        monkeypatch.setattr("objectives.objective._BLOCK_ROWS", 900)

    return switch_on


@given(st.integers(-9_999_999, 9_999_999), st.integers(0, 22))
def test_a_number_of_seven_figures_comes_back_exactly(digits, places):
    value = float(f"{digits}e-{places}")
    cells, error = pack(np.array([[value]]))
    assert (unpacked(cells)[0, 0], error) == (value, 0)


@pytest.mark.parametrize("sparse_features", [0, 5])
@pytest.mark.parametrize("method", METHODS)
def test_a_packed_pool_tunes_to_the_same_weights(as_if_large, method, sparse_features):
    lists, references, start = printed_lists(sparse_features)
    plain = build_pool(lists, references)
    expected = tune(plain, start=start, **METHODS[method])
    as_if_large()
    packed = build_pool(lists, references)
    found = tune(packed, start=start, **METHODS[method])
    assert (plain.features.is_packed, packed.features.is_packed, len(packed.pieces)) == (False, True, 5)
    names = plain.features.names
    assert found.weights.vector(names) == pytest.approx(expected.weights.vector(names), rel=1e-7)
    assert (found.before, found.after, found.oracle) == (expected.before, expected.after, expected.oracle)
    assert "dense" not in vars(packed.features), "tuning unpacked the whole pool"
    assert np.array_equal(packed.features.dense, plain.features.dense)


def test_the_bytes_that_a_packed_candidate_takes(as_if_large):
    world = Simulation(sentences=200, dense_features=14)
    decoder, references = world.tuning_set()
    lists = as_moses_prints(decoder.decode(world.start_weights, 200))
    as_if_large()
    tune(build_pool(lists, references), optimizer=Mira(epochs=1))  # compiles
    tracemalloc.start()
    pool = build_pool(lists, references)
    held = tracemalloc.get_traced_memory()[0]
    assert pool.units.sizes.all()  # from a sample, whose size is fixed
    tracemalloc.reset_peak()
    tune(pool, optimizer=Mira(epochs=1), objective="bleu+1")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert held / len(pool) < 85
    assert peak / len(pool) < 180


def test_lists_that_are_packed_on_the_way_merge_as_plain_ones_do(write, monkeypatch):
    write("ref", "a b\nc d\n")
    write("1", "1 ||| c d ||| F= 0.1 -2 ||| 0\n0 ||| a ||| F= 1.5 3 ||| 0\n0 ||| a b ||| F= 1e-5 3 ||| 0\n")
    # S_x is on fewer than half of the lines, so it is sparse.
    write("2", "0 ||| a ||| F= 1.5 3 ||| 0\n" * 2 + "1 ||| c ||| F= 7 8 S_x= 2 ||| 0\n")
    write("3", "0 ||| a ||| G= 0 F= 1.5 3 ||| 0\n")
    monkeypatch.setattr("tuning.pool.merging._BLOCK_ROWS", 1)
    monkeypatch.setenv("MTTUNE_PACK_ABOVE", "2")
    rows = [[1.5, 3], [1e-5, 3], [0.1, -2], [7, 8]]
    pool = read_pool(["1", "2"], "ref")
    assert (pool.features.is_packed, pool.features.dense.tolist()) == (True, rows)
    assert (pool.seen.tolist(), pool.features.column(2).tolist()) == ([3, 1, 1, 1], [0, 0, 0, 2])
    with pytest.warns(InputWarning, match="some lines lack G"):
        pool = read_pool(["1", "2", "3"], "ref")
    assert (pool.features.dense.tolist(), pool.seen.tolist()) == (rows, [4, 1, 1, 1])


@pytest.mark.parametrize("value", ["1e9", "1.23456e-30"])
def test_a_value_that_no_cell_holds_leaves_the_features_unpacked(write, monkeypatch, value):
    monkeypatch.setenv("MTTUNE_PACK_ABOVE", "0")
    pool = read_pool(write("list", f"0 ||| a ||| F= {value} ||| 0\n"), write("ref", "a\n"))
    assert pool.features.dense[0, 0] == pytest.approx(float(value), rel=1e-14, abs=0)


def test_longer_numbers_are_rounded_with_a_warning(write, monkeypatch):
    files = write("list", "0 ||| a ||| F= -1.23456789012 ||| 0\n"), write("ref", "a\n")
    monkeypatch.setenv("MTTUNE_PACK_ABOVE", "0")
    with pytest.warns(InputWarning, match="seven significant figures"):
        assert read_pool(*files).features.dense[0, 0] == -1.2345679
    monkeypatch.setenv("MTTUNE_PACK_ABOVE", "many")
    with pytest.raises(InputError, match="MTTUNE_PACK_ABOVE must be a number"):
        read_pool(*files)


def test_an_objective_never_sees_counts_that_overflow(as_if_large, simulated):
    class Product(Objective):
        def gains(self, counts, context):
            product = counts[:, 1] * counts[:, 8] * 1000
            assert product.min() >= 0
            return product / 1e6

    as_if_large()
    pool = build_pool(as_moses_prints(simulated[0]), simulated[1])
    assert pool.counts.dtype == np.int16
    assert tune(pool, optimizer="regression", objective=Product()).after.length_ratio > 1
