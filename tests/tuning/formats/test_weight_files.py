import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import InputError, InputWarning
from tuning import Weights, read_weights, write_weights
from tuning.formats.weight_files import WEIGHT_FORMATS
from tuning.lists.features import FeatureNames

NAMES = FeatureNames({"LM0": 1, "TM0": 2}, ("wt_a",), "the.nbest")
INI = """# header
[feature]
UnknownWordPenalty
PhraseDictionaryMemory name=TM0 num-features=3 tuneable-components=1,0,1

[weight]
# a comment
UnknownWordPenalty0= 1
TM0= 0.2 0.7 0.3
LM0= 0.5

[stack]
100
"""


@pytest.mark.parametrize(
    "text",
    [
        "TM0= 0.2 0.3  # tuned\nLM0= 0.5\n",
        "LM0=\t0.5\nTM0= 0.2\nTM0= 0.3\n",
        "# comment\nLM0 0.5\nTM0_1 0.3\nTM0_0 0.2\n\n",
        "LM0_0 0.5\nTM0_0 0.2\nTM0_1 0.3\n",
        "LM0=0.5\nTM0 = 0.2 0.3\n",
        "LM0: 0.5\nTM0: 0.2 0.3\n",
        '{"TM0": [0.2, 0.3], "LM0": 0.5}',
        '{"after": {}, "weights": {"TM0": [0.2, 0.3], "LM0": 0.5}}',
        "0.5 0.2 0.3\n0 0 0\n1 1 1\n",
        "0.5 0.2 0.3 \n",
        "0.5\n0.2\n0.3\n",
        INI,
    ],
)
def test_every_form_gives_the_same_vector(write, text):
    assert read_weights(write("weights", text)).vector(NAMES).tolist() == [0.5, 0.2, 0.3, 0]


@pytest.mark.parametrize("form", WEIGHT_FORMATS)
@given(st.lists(st.floats(-1e9, 1e9), min_size=6, max_size=6))
def test_what_is_written_is_read_back_exactly(tmp_path, form, values):
    names = FeatureNames(NAMES.dense, ("wt_=", "wt_:", "wt_é\xa0"))
    write_weights(tmp_path / "weights", Weights({}).updated(names, np.array(values)), form)
    assert read_weights(tmp_path / "weights").vector(names).tolist() == values
    (tmp_path / "weights").unlink()


def test_only_the_weight_section_is_rewritten_and_untuneable_weights_stay(write):
    tuned = read_weights(write("moses.ini", INI)).updated(NAMES, np.array([1, 2, 3, 4.0]))
    write_weights("tuned.ini", tuned)
    body = "UnknownWordPenalty0= 1.0\nTM0= 2.0 0.7 3.0\nLM0= 1.0\n"
    expected = INI.replace("UnknownWordPenalty0= 1\nTM0= 0.2 0.7 0.3\nLM0= 0.5\n", body)
    assert Path("tuned.ini").read_text() == f"{expected}\n[weight-file]\n{Path.cwd()}/tuned.ini.sparse\n"
    assert Path("tuned.ini.sparse").read_text() == "wt_a 4.0\n"
    write_weights("bare", tuned)
    assert Path("bare").read_text() == body + "wt_a= 4.0\n"


def test_writing_over_a_moses_ini_loses_none_of_it(write):
    write_weights(write("config", INI), {"LM0": 9})
    assert Path("config").read_text() == INI.replace("LM0= 0.5", "LM0= 9.0").replace("0= 1\n", "0= 1.0\n")


def test_a_weight_file_section_is_read_and_overridden(write):
    write("model/sparse", "wt_a 7\nwt_b 8\n")
    weights = read_weights(write("model/moses.ini", "[weight-file]\nsparse\n[weight]\nwt_b= 1\n"))
    assert dict(weights) == {"wt_b": (1,), "wt_a": (7,)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("TM0= 0.5\n", "TM0 has 2 values in the.nbest against 1 in w"),
        ("1 2 3 4\n", "4 unnamed weights but the.nbest has 3"),
        ("LM0= nan\n", "w, line 1: .*'nan'"),
        ("\nLM0= 0,5\n", "line 2: .*with a point"),
        ("LM0 1\nLM0 2\n", "given twice"),
        ('{"LM0": true}', "finite number"),
        ('{"LM0": 1,\n', "broken JSON"),
        ("", "no weights"),
        ("0 ||| a ||| F= 1\n", "k-best list"),
    ],
)
def test_bad_weights_are_explained(write, text, message):
    with pytest.raises(InputError, match=message):
        read_weights(write("w", text)).vector(NAMES)


def test_weights_of_another_model_are_no_silent_zeros():
    with pytest.raises(InputError, match="no feature in common"):
        Weights({"lm": 1}).check_cover(NAMES)
    with pytest.warns(InputWarning, match="no weight for TM0"):
        Weights({"LM0": 1}).check_cover(NAMES)


PIECES = [
    *["LM0", "TM0_0", "=", ":", "0.5", "-1", "1e999", "nan", "{", "}", "[", "]", '"LM0"', ",", "#", "|||"],
    *["_", "[weight]", "[weight-d]", "[feature]", "tuneable-components=1,0"],
    " ",
    " ",
    "\n",
    "\n",
    "\x1c",
]


@given(st.lists(st.sampled_from(PIECES), max_size=20).map("".join).map(str.encode) | st.binary(max_size=40))
def test_any_bytes_are_read_or_refused(write, content):
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            vector = read_weights(write("w", content)).vector(NAMES)
    except InputError:
        return
    assert np.isfinite(vector).all()


def test_real_weight_files(data):
    sizes = {path.name: sum(map(len, read_weights(path).values())) for path in (data / "weights").iterdir()}
    for name, size in sizes.items():
        lines = (data / "weights" / name).read_text().strip().split("\n")
        assert size == {"joshua-zmert-params.txt": 5, "moses-ems-weight.ini": 15}.get(name, len(lines))
    old = read_weights(data / "dialects/moses-old-3ref/moses.ini")
    assert {label: len(values) for label, values in old.items()} == {"d": 7, "lm": 1, "tm": 5, "w": 1}


def test_an_ini_is_read_as_moses_reads_it(write):
    ini = INI.replace("1,0,1", "y,N,yes # name=other").replace("LM0= 0.5", "LM0= 9\nLM0= 0.5")
    with pytest.warns(InputWarning, match="line 11: LM0 is given again"):
        assert read_weights(write("moses.ini", ini)).vector(NAMES).tolist() == [0.5, 0.2, 0.3, 0]


def test_a_huge_weight_is_refused_for_its_size(write):
    for text in ("LM0= 1.1e100", '{"LM0": 1.1e100}'):
        with pytest.raises(InputError, match=r"over the limit of 1e\+100"):
            read_weights(write("w", text))
    with pytest.raises(InputError, match=r"at most 1e\+100"):
        Weights({"LM0": 1.1e100})


@pytest.mark.filterwarnings("error::objectives.InputWarning")
@pytest.mark.parametrize("label", ["Length", "LM0PerWord", "Consensus/chrf"])
def test_a_derived_feature_in_a_moses_ini_gets_a_notice(write, label):
    with pytest.warns(InputWarning, match=f"decoder cannot apply {label}"):
        write_weights(write("moses.ini", INI), {label: 1})
    write_weights("for-rerank", {label: 1})
    write_weights(write("own.ini", f"[feature]\nOwn name={label}\n"), {label: 1})
