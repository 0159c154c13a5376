import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import InputError, InputWarning, References, read_lines
from objectives.text import reading
from tuning import KBestLists, ListOptions, build_pool, read_lists, read_pool, rerank, write_lists


def rows_of(lists):
    """(sentence, text, the non-zero values by column name) for each candidate."""
    values = np.hstack((lists.features.dense, lists.features.sparse.toarray())).tolist()
    named = [
        {name: v for name, v in zip(lists.features.names.columns, row, strict=True) if v} for row in values
    ]
    return list(zip(lists.sentences.tolist(), lists.texts, named, strict=True))


@pytest.mark.parametrize(
    "line",
    [
        "0 ||| a b ||| lm= -3 w= -2 ||| -5",
        "0||| a b  ||| lm: -3 w: -2 ||| -5",
        "0 ||| a b ||| lm=-3 w=-2",
        "0\t|||\ta b\t|||\tw=\t-2e0 lm= -.3E1|||-5 ||| 0-0 1-1",
        "0 ||| a b ||| 0-0 1-1 ||| WordScores= -1 -2 -3 ||| lm= -3 w= -2 ||| -5",
        "0 ||| a b ||| WT= lm= -3 w= -2 ||| -5 |||  ||| ",
        '{"id": 0.0, "text": "a b", "features": {"lm": -3, "w": [-2]}}',
    ],
)
def test_every_spelling_is_read_by_name(write, line):
    assert rows_of(read_lists(write("list", f"\n{line}\n\n{line}"))) == [(0, "a b", {"lm": -3, "w": -2})] * 2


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


FRAGMENTS = [
    *["0", "1", "-1.5", "1e", "1e999", "nan", ".", "-", "=", ":", "|", "||", "|||", "a", "é", "9" * 20],
    *["F=", "F:", "F=1", "w_x=", "WordScores=", "0-0", "score=", "H-0", "D-0"],
]
FRAGMENTS += [
    " ",
    " ",
    " ||| ",
    "\n",
    "\n0 ||| a ||| ",
    "\t",
    "\r",
    "{",
    '{"id":0,"text":"a","features":',
    '{"a":',
    "[",
    "]",
    "}",
    "null",
]


@given(
    st.lists(st.sampled_from(FRAGMENTS), max_size=30).map("".join).map(str.encode) | st.binary(max_size=60),
    st.booleans(),
)
def test_any_bytes_are_read_or_refused(write, content, after_good_line):
    path = write("list", b"0 ||| a ||| F= 1 ||| 1\n" * after_good_line + content)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            lists = read_lists(path)
    except InputError as error:
        assert "list" in str(error) or "feature name" in str(error)  # noqa: PT017
    else:
        assert len(lists) == len(lists.texts) == len(lists.features) > 0
        assert np.isfinite(lists.features.scores(np.ones(lists.features.names.width))).all()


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


def test_files_merge_by_name_and_a_missing_group_is_no_silent_zero(write):
    with pytest.warns(InputWarning, match="lack B"):
        lists = read_lists(
            [
                write("one", "0 ||| a ||| A= 1 B= 2\n"),
                write("two", "0 ||| b ||| A= 3\n"),
                write("three", "0 ||| c ||| B= 4 A= 5\n"),
            ]
        )
    assert [row[2] for row in rows_of(lists)] == [{"A": 1, "B": 2}, {"A": 3}, {"A": 5, "B": 4}]
    with pytest.raises(InputError, match="A has 1 values in two but 2 in four"):
        read_lists(["two", write("four", "0 ||| d ||| A= 1 2\n")])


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


def test_segmentation_marks_are_neither_counted_nor_printed():
    lists = KBestLists.from_arrays([0], ["a b |0-1| c |2-2|"], {"F": [1]})
    assert build_pool(lists, References.by_sentence([["a b c"]])).counts[0, :4].tolist() == [3, 3, 2, 2]
    assert rerank(lists, {"F": 1}) == ["a b c"]


def test_fairseq_output(write):
    lines = (
        "log | line\nS-1\tsrc\nH-1\t-0.5\tpl@@ ay\nD-1\t-0.5\tplay\nP-1\t-1 -2\nH-0\t-2\t\nGenerate test\n"
    )
    assert rows_of(read_lists(write("list", lines))) == [(1, "play", {"score": -0.5}), (0, "", {"score": -2})]


def test_sockeye_output(write):
    records = [
        {"sentence_id": 1, "translations": ["a", "b"], "scores": [[0.5], [0.7]]},
        {"translations": ["c"], "scores": [2]},
    ]
    lists = read_lists(write("list", "\n".join(map(json.dumps, records))))
    assert rows_of(lists) == [(0, "a", {"score": 0.5}), (0, "b", {"score": 0.7}), (1, "c", {"score": 2})]


def test_an_llm_sample_stays_on_one_line(write):
    lists = read_lists(write("list", json.dumps({"id": 0, "text": "a\r\nb ||| c", "features": {"p": 1}})))
    assert rerank(lists, {"p": 1}) == ["a  b ||| c"]


def test_plain_text_with_added_and_length_features(write):
    files = {"lm": write("lm", "-2\n-3\n-4\n-1\n")}
    options = ListOptions(candidates=2, feature_files=files, length_feature=True, per_word_features=["lm"])
    rows = rows_of(read_lists(write("list", "a b\nc\nd\n\n\n"), options))
    assert rows[0] == (0, "a b", {"lm": -2, "Length": 2, "lmPerWord": -1})
    assert rows[3] == (1, "", {"lm": -1, "lmPerWord": -1})
    with pytest.raises(InputError, match="candidates=10"):
        read_lists("list")
    with pytest.raises(InputError, match="lm has 4 numbers but there are 3 candidates"):
        read_lists("list", ListOptions(candidates=3, feature_files=files))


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


@pytest.mark.parametrize("run", [1, 7])
def test_bleu_counts_equal_moses_scores_dat(data, run):
    folder = data / "moses-nc-en-sw"
    pool = read_pool(folder / f"run{run}.best100.out.gz", References.from_files(folder / "ref.sw"))
    theirs = []
    for line in read_lines(folder / f"run{run}.scores.dat.gz"):
        if line.startswith("SCORES_TXT_BEGIN"):
            theirs.append([])
        elif line[0].isdigit():
            theirs[-1].append(list(map(int, line.split())))
    assert [sorted(rows.tolist()) for rows in np.split(pool.counts, pool.offsets[1:-1])] == list(
        map(sorted, theirs)
    )


@pytest.mark.parametrize(
    "number",
    [
        "tensor(-0.5, device='cuda:0')",
        "np.float32(-0.5)",
        "tf.Tensor(-0.5, shape=(), dtype=float32)",
        "[-0.5]",
    ],
)
@pytest.mark.parametrize(
    "line",
    [
        "0 ||| tensor(1) a ||| score= NUMBER ||| NUMBER",
        "0 ||| tensor(1) a ||| score=NUMBER",
        "0 ||| tensor(1) a |||  ||| NUMBER",
        "H-0\tNUMBER\ttensor(1) a",
        "id\ttext\tscore\n0\ttensor(1) a\tNUMBER",
        "tensor(1) a\tNUMBER",
        '{"id": 0, "text": "tensor(1) a", "features": {"score": "NUMBER"}}',
    ],
)
def test_a_feature_may_be_printed_as_a_tensor(write, line, number):
    options = ListOptions(candidates=1 if line.startswith("tensor") else None)
    lists = read_lists(write("list", line.replace("NUMBER", number)), options)
    assert rows_of(lists) == [(0, "tensor(1) a", {"score": -0.5})]


def test_a_tensor_far_down_a_list_is_read(write):
    lists = read_lists(write("list", "0 ||| a ||| F= 1\n" * 200 + "0 ||| b ||| F= tensor(2.)\n"))
    assert lists[200] == (0, "b", {"F": 2})


def test_a_table_may_have_a_long_title(write):
    table = "a line of the title\n" * 52 + "id,text,p\n0,a,1\n"
    assert rows_of(read_lists(write("list", table))) == [(0, "a", {"p": 1})]
    with pytest.raises(InputError, match="line 55"):
        read_lists(write("list", table + "-1,b,2\n"))
    with pytest.raises(InputError, match="Shorten any longer title"):
        read_lists(write("list", "more\n" * 200 + table))


def test_a_row_of_totals_is_no_candidate(write):
    with pytest.warns(InputWarning, match="row of totals"):
        assert len(read_lists(write("list", "id,text,p\n0,a,1\n1,b,2\nTotal,,3\n"))) == 2
    assert len(read_lists(write("list", "text,id,p\na,0,1\nTotal,1,2\n"))) == 2


def test_a_table_may_be_in_a_code_fence(write):
    assert rows_of(read_lists(write("list", "```csv\nid,text,p\n0,a,1\n```\n"))) == [(0, "a", {"p": 1})]
