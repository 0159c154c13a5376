"""Skipping repeated lines must give the pool that reading every line gives."""

import random
import warnings

import numpy as np
import pytest

from objectives import InputError, References
from objectives.text import reading
from tuning import build_pool, read_lists, read_pool
from tuning.formats.lists import ListOptions, stream_lists
from tuning.formats.repeats import Repeats

SENTENCES = 6
REFERENCES = References.by_sentence([["a b c d e f"]] * SENTENCES)
WORDS = ["a", "b", "c", "d", "x|y", "||", "ä", "rather-long-word"]
LAYOUTS = {
    "moses": "{id} ||| {text} ||| LM= {x} TM= {y} 1 ||| {total}",
    "no total": "{id} ||| {text} ||| {x}",
    "no spaces": "{id}|||{text} |||LM={x} TM={y}|||{total}",
    "marian": "{id} ||| {text} ||| 0-0 1-1 ||| F0= {x} F1= {y} ||| {total}",
    "features after the total": "{id} ||| {text} ||| LM= {x} ||| {total} ||| TM= {y}",
    "sparse": "{id} ||| {text} ||| LM= {x} {rare} ||| {total}",
}


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(reading, "_CHUNK_BYTES", 800)


def lines_of(rng, layout, count=150):
    """Drawn from so few values that many repeat, and many others differ in just one place."""
    texts = [" ".join(random.Random(seed).choices(WORDS, k=seed)) for seed in range(1, 5)]
    return [
        layout.format(
            id=row * SENTENCES // count,
            text=rng.choice(texts),
            x=rng.choice(["-1.25", "-1.26"]),
            y=rng.choice(["3", "-0.123456"]),
            rare="w_a= 1" if rng.random() < 0.03 else "",
            total=rng.random(),
        )
        + "\n"
        for row in range(count)
    ]


def assert_as_if_every_line_were_read(paths):
    with warnings.catch_warnings(record=True) as ours:
        warnings.simplefilter("always")
        pool = read_pool(paths, REFERENCES)
    with warnings.catch_warnings(record=True) as theirs:
        warnings.simplefilter("always")
        expected = build_pool(read_lists(paths), REFERENCES)
    assert pool.features.names.dense == expected.features.names.dense
    assert np.array_equal(pool.keys(), expected.keys())
    assert np.array_equal(pool.seen, expected.seen)
    ours, theirs = ([str(w.message) for w in found if "lack" in str(w.message)] for found in (ours, theirs))
    assert ours == theirs


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_pool_is_the_same(write, layout):
    rng = random.Random(1)
    paths = [write(f"run{run}", "".join(lines_of(rng, LAYOUTS[layout]))) for run in range(4)]
    assert_as_if_every_line_were_read(paths)


@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize(
    "odd",
    [
        '{"id": 0, "text": "a b", "features": {"LM": 1}}\n',
        "0 ||| a ||| LM= 1 TM= 1 1 New= 2 ||| 0\n",
        "\n0 ||| a ||| LM= 1 TM= 1 1 ||| 0\n\n1 ||| a ||| LM= 1 TM= 1 1 ||| 0\n",
        "0 ||| a ||| TM= 1 1 ||| 0\n",
    ],
)
def test_a_file_of_another_kind_among_the_runs(write, odd, position):
    rng = random.Random(2)
    paths = [write(f"run{run}", "".join(lines_of(rng, LAYOUTS["moses"]))) for run in range(3)]
    paths.insert(position, write("odd", odd))
    assert_as_if_every_line_were_read(paths)


def test_a_rare_feature_among_repeats_stays_sparse(write, monkeypatch):
    """Among the lines that are not repeats, most have it."""
    monkeypatch.setattr(reading, "_CHUNK_BYTES", 10**6)
    lines = lines_of(random.Random(6), LAYOUTS["moses"])
    rare = [f"0 ||| a ||| LM= {value} TM= 1 1 w_a= 1 ||| 0\n" for value in range(9)]
    paths = [write("one", "".join(lines)), write("two", "".join(rare + lines))]
    _, later = stream_lists(paths, ListOptions(), None, Repeats())
    assert later.features.names.sparse == ("w_a",)


def test_skipped_lines_count_toward_keeping_a_feature_dense(write):
    """LM is on 750 of 1,150 lines, though most of those are skipped."""
    run = "".join(f"{row // 25} ||| a ||| LM= {row} TM= 1 1 ||| 0\n" for row in range(150))
    paths = [*(write(f"run{n}", run) for n in range(5)), write("odd", "0 ||| b ||| TM= 1 1 ||| 0\n" * 400)]
    with pytest.warns(UserWarning, match="lack LM"):
        assert "LM" in read_pool(paths, REFERENCES).features.names.dense


@pytest.mark.parametrize("fields_after", ["", " ||| 0", " ||| 0 ||| 0-0"])
def test_a_line_that_differs_in_any_one_byte_is_no_repeat(write, fields_after):
    line = "0 ||| aaaaaaaaaaaaaaaaaaaaaaaaaaa ||| LM= 1111111 1111111 1111111"
    changed = [line[:at] + "2" + line[at + 1 :] for at, byte in enumerate(line) if byte in "0a1"]
    files = {"one": [line] * 3, "two": [*changed, line, line]}
    paths = [write(name, "".join(f"{text}{fields_after}\n" for text in files[name])) for name in files]
    repeats = Repeats()
    assert sum(map(len, stream_lists(paths, ListOptions(), None, repeats))) == len(changed) + 5
    assert not repeats.counts().any()


def test_the_same_words_in_another_order_are_no_repeat(write):
    """The line is hashed eight bytes at a time, and each of these words fills exactly one such piece."""
    one, other = (
        f"0 ||| a {words} ||| LM= 1 TM= 1 1 ||| 0\n" for words in ("aaaaaaa bbbbbbb", "bbbbbbb aaaaaaa")
    )
    repeats = Repeats()
    list(stream_lists([write("one", one), write("two", other * 5 + one * 5)], ListOptions(), None, repeats))
    assert repeats.counts().sum() == 3  # a file's last two lines are always parsed


@pytest.mark.parametrize("most", [60, 160], ids=["in the first file", "in a later file"])
def test_beyond_the_rows_that_are_remembered(write, monkeypatch, most):
    monkeypatch.setattr("tuning.formats.repeats._MOST_ROWS", most)
    monkeypatch.setattr("tuning.pool.merging._BLOCK_ROWS", 40)
    rng = random.Random(3)
    assert_as_if_every_line_were_read(
        [write(f"run{run}", "".join(lines_of(rng, LAYOUTS["moses"]))) for run in range(3)]
    )


def test_repeats_are_not_parsed(write):
    lines = lines_of(random.Random(4), LAYOUTS["moses"])
    paths = [write("one", "".join(lines)), write("two", "".join(line[:-1] + "7\n" for line in lines))]
    repeats = Repeats()
    parsed = sum(map(len, stream_lists(paths, ListOptions(), None, repeats)))
    assert parsed < 180
    assert parsed + repeats.counts().sum() == 300


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (100, "3 ||| a ||| LM= x TM= 1 1 ||| 0\n", "found 'x'"),
        (100, "3 ||| a ||| LM= 1 TM= 1 ||| 0\n", "TM has"),
        (150, "5 ||| a ||| LM= 1 TM= 1 1", "the last line is cut short"),
    ],
)
def test_a_fault_among_repeats_has_its_own_line_number(write, line, text, message):
    lines = lines_of(random.Random(5), LAYOUTS["moses"])
    paths = [write("one", "".join(lines)), write("two", "".join([*lines[: line - 1], text, *lines[line:]]))]
    with pytest.raises(InputError, match=f"two, line {line}: {message}"):
        read_pool(paths, REFERENCES)
