"""Merging lists into a pool."""

import numpy as np

from objectives import References
from objectives.text import reading
from tuning import read_pool, write_lists


def test_the_pool_folds_equal_rows_and_counts_them(write):
    lines = "1 ||| x ||| F= 1 s_a= 1\n0 ||| a ||| F= 0\n1 ||| x ||| F= 1\n0 ||| b ||| F= 0\n"
    paths = [write("one", lines), write("two", "0 ||| a ||| F= -0 s_b= 0\n1 ||| x ||| s_a= 1 F= 1\n")]
    pool = read_pool(paths, References.by_sentence([["a"], ["x"]]))
    assert (pool.offsets.tolist(), pool.seen.tolist(), pool.counts[:, 0].tolist()) == (
        [0, 2, 4],
        [2, 1, 2, 1],
        [1, 0, 1, 1],
    )
    assert dict(zip(pool.features.names.columns, pool.varying, strict=True)) == {
        "F": False,
        "s_a": True,
        "s_b": False,
    }


def test_merging_in_blocks_gives_the_same_pool(write, monkeypatch, simulated):
    lists, references, _ = simulated
    write_lists("list", lists)
    at_once = read_pool(["list", "list"], references)
    monkeypatch.setattr(reading, "_CHUNK_BYTES", 50_000)
    monkeypatch.setattr("tuning.pool.merging._BLOCK_ROWS", 1000)
    in_blocks = read_pool(["list", "list"], references)
    assert np.array_equal(in_blocks.keys(), at_once.keys())
    assert np.array_equal(in_blocks.seen, at_once.seen)
