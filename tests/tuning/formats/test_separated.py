"""Reading and writing lists with `|||` between fields."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import InputError, InputWarning
from objectives.text import reading
from tests.tuning.formats.reading import rows_of
from tuning import ListOptions, read_lists, write_lists


def test_sparse_features_stay_sparse_and_keep_odd_names(write):
    lists = read_lists(
        write(
            "list",
            "0 ||| a ||| F= 1 my_tm= 0 0 WT_a=b= 2 x_y= 1 x_y= 5\n0 ||| b ||| my_tm= 1 2 F= 3 WT_|= 4\n0 "
            "||| c ||| F= 1 my_tm= 0 0\n",
        )
    )
    assert lists.features.names.sparse == ("WT_a=b", "x_y", "WT_|")
    assert [row[2] for row in rows_of(lists)][:2] == [
        {"F": 1, "WT_a=b": 2, "x_y": 5},
        {"F": 3, "my_tm_0": 1, "my_tm_1": 2, "WT_|": 4},
    ]


numbers = st.builds("{}e{}".format, st.integers(-99999, 99999), st.integers(-9, 0)) | st.floats(
    -1e6, 1e6
).map("{:.5f}".format)
features = st.fixed_dictionaries(
    {"LM0": st.tuples(numbers), "TM0": st.tuples(numbers, numbers)},
    optional={name: st.tuples(numbers) for name in ("wt_a", "wt_é", "wt_=")},
).flatmap(lambda values: st.permutations(list(values.items())))
candidates = st.lists(
    st.tuples(st.integers(0, 5), st.text("ab é=:0", max_size=9).map(str.strip), features),
    min_size=1,
    max_size=12,
)


@given(candidates, st.sampled_from([64, 1 << 21]))
def test_the_compiled_parser_equals_a_plain_reading(write, monkeypatch, rows, chunk_bytes):
    monkeypatch.setattr(reading, "_CHUNK_BYTES", chunk_bytes)
    lines, expected = [], []
    for sentence, text, groups in rows:
        lines.append(
            f"{sentence} ||| {text} ||| "
            f"{' '.join(f'{label}= ' + ' '.join(values) for label, values in groups)} ||| 0\n"
        )
        named = {
            label if len(values) == 1 else f"{label}_{i}": float(v)
            for label, values in groups
            for i, v in enumerate(values)
        }
        expected.append((sentence, text, {name: value for name, value in named.items() if value}))
    lists = read_lists(write("list", "".join(lines)))
    assert rows_of(lists) == expected
    write_lists("again.gz", lists)
    assert rows_of(read_lists("again.gz")) == expected


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("0 ||| b ||| F= nan 1 ||| 0\n", "'nan'"),
        ("0 ||| b ||| F= 1 -inf ||| 0\n", "'-inf'"),
        ("0 ||| b ||| F= 1 1e999 ||| 0\n", "'1e999'"),
        ("0 ||| b ||| F= 1,5 1 ||| 0\n", "'1,5'"),
        ("0 ||| b ||| F= 1 ||| 0\n", "F has 1 values here but 2"),
        ("0 ||| b ||| F= 1 2 F= 1 2 ||| 0\n", "twice"),
        ("0 ||| b ||| F= 1 2", "cut short"),
        ("0 ||| b c", "cut short"),
        ("-1 ||| b ||| F= 1 2 ||| 0\n", "starts with '-1'"),
        ("1000000000000 ||| b ||| F= 1 2 ||| 0\n", "over the limit"),
    ],
)
def test_a_bad_line_is_named(write, last, message):
    with pytest.raises(InputError, match=f"list, line 3: .*{message}"):
        read_lists(write("list", f"0 ||| a ||| F= 1 2 ||| 0\n\n{last}"))


@pytest.mark.parametrize("label", ["WordScores", "PerToken"])
def test_a_value_for_each_word_is_left_out_with_a_notice(write, label):
    with pytest.warns(InputWarning, match=f"{label} .* left out"):
        lists = read_lists(
            write("list", f"0 ||| a b ||| {label}= -.5 -.5 F0= -1\n0 ||| a ||| {label}= -.5 F0= -2\n")
        )
    assert lists.features.names.columns == ["F0"]


# Counted with cut, sort and wc: sentences, candidates, feature values.
SPECIMENS = {
    "cdec/example.kbests": (10, 100, 12),
    "cdec/lattice.gold.stdout": (2, 9, 7),
    "fairseq/generate-test.head.txt": (50, 50, 1),
    "joshua-old/example.nbest.out.javalm.valid.gz": (5, 1500, 5),
    "marian/decoder_align_align_nbest.expected": (30, 90, 1),
    "marian/decoder_word-scores_nbest_align_nrm.expected": (30, 90, 1),
    "marian/scorer_nbest_nbest.expected": (20, 100, 2),
    "marian/wmt17.nbest": (99, 495, 1),
    "moses-alignment/chart.derived.nbest": (6, 26, 8),
    "moses-alignment/phrase.derived.nbest": (1, 5, 8),
    "moses-old/NBEST": (3, 300, 15),
    "moses-old-3ref/run1.NBEST.out.gz": (5, 1000, 14),
    "moses-old-3ref/run7.NBEST.out.gz": (5, 1000, 14),
    "moses-segmentation/test.nbest.nbest": (1, 100, 14),
    "moses-segmentation/test.nbest.nbest.segments": (1, 100, 14),
    "moses-sparse/word-translation.derived.nbest": (2, 106, 16),
    "nematus/wmt17.nbest": (100, 500, 1),
    "phrasal/properSample.test": (2, 398, 15),
}


@pytest.mark.parametrize("name", SPECIMENS)
def test_each_toolkits_specimen_is_read_and_written_back(data, tmp_path, name):
    lists = read_lists(data / "dialects" / name)
    assert (len(set(lists.sentences)), len(lists), lists.features.names.width) == SPECIMENS[name]
    for written in (lists, read_lists(data / "dialects" / name, ListOptions(keep_lines=True))):
        write_lists(tmp_path / "again", written)
        for ours, again in zip(rows_of(lists), rows_of(read_lists(tmp_path / "again")), strict=True):
            assert again == (*ours[:2], pytest.approx(ours[2], rel=1e-14))


def test_a_tensor_far_down_a_list_is_read(write):
    lists = read_lists(write("list", "0 ||| a ||| F= 1\n" * 200 + "0 ||| b ||| F= tensor(2.)\n"))
    assert lists[200] == (0, "b", {"F": 2})
