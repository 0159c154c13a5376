"""Weights that are written read back equal, in every format."""

import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mttune import InputError, Weights, read_lines, read_weights, write_weights

LIST = "0 ||| x y z w ||| lm: 1 tm: 0 0\n0 ||| a b c d ||| lm: 0 tm: 1 1\n"
OLD_INI = "[ttable-limit]\n20\n\n[weight-l]\n1\n\n# phrases\n[weight-t]\n0\n0\n"
STARTS = {
    "body": "lm= 1\ntm= 2 3\n",
    "pairs": "lm 1\ntm_0 2\ntm_1 3\n",
    "json": '{"lm": 1, "tm": [2, 3]}',
    "ini": "[feature]\nKENLM name=lm\n[weight]\nlm= 1\ntm= 2 3\n[stack]\n9\n",
    "old ini": OLD_INI,
    "mixed ini": OLD_INI + "\n[weight]\nlm= 5\ntm= 6 7\n",
}
names = st.text("ab_#=:&;[]|{1.é", min_size=1, max_size=5)


@pytest.fixture
def files(write):
    write("ref", "a b c d\n")
    write("run1.nbest", LIST)


def test_an_old_ini_is_tuned_in_its_own_sections(mttune, files, write):
    mttune("tune", "run1.nbest", "-r", "ref", "--init", write("old.ini", OLD_INI), "-o", "tuned.ini")
    assert mttune("rerank", "run1.nbest", "-w", "tuned.ini").out == "a b c d\n"
    assert [line for line in read_lines("tuned.ini") if line[:1] in ("[", "#")] == [
        "[ttable-limit]",
        "[weight-l]",
        "# phrases",
        "[weight-t]",
    ]


def test_a_mixed_ini_of_the_first_release_gives_its_tuned_weights(write):
    assert read_weights(write("mixed.ini", STARTS["mixed ini"])) == {"lm": (5,), "tm": (6, 7)}


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("form", ["moses", "ini", "pairs", "json"])
@settings(max_examples=25)
@given(extra=st.dictionaries(names, st.floats(-9, 9), max_size=3), value=st.floats(-1e9, 1e9))
def test_weights_read_back_equal_or_are_not_written(write, start, form, extra, value):
    old = read_weights(write("start", STARTS[start]))
    tuned = Weights(
        {**dict.fromkeys(extra, value), **old, **extra, "lm": value, "TWI_&#91;": 1.5}, config=old.config
    )
    Path("tuned").unlink(missing_ok=True)
    try:
        write_weights("tuned", tuned, form)
    except InputError:
        assert form != "json"
        assert not all(name[0] in "abé" and not set(name) & set("=:") for name in extra)
        assert not Path("tuned").exists()
    else:
        assert sorted(map(str, read_weights("tuned").rows())) == sorted(map(str, tuned.rows()))


def test_sparse_weights_go_to_a_weight_file_that_may_move_with_its_ini(write):
    write_weights(write("a/t.ini", ""), {"LM0": 1, "TWI_&#91;": 2})
    assert read_lines("a/t.ini") == [
        "[weight]",
        "LM0= 1.0",
        "",
        "[weight-file]",
        str(Path("a/t.ini.sparse").absolute()),
    ]
    assert read_lines("a/t.ini.sparse") == ["TWI_&#91; 2.0"]
    Path("a").rename("b")
    assert read_weights("b/t.ini") == {"LM0": (1,), "TWI_&#91;": (2,)}


def test_the_real_moses_loads_sparse_weights(write, data, moses):
    folder = data / "kftt-ja-en"
    ini = (folder / "model/moses.ini").read_text().replace("path=", f"path={folder}/model/")
    start = read_weights(
        write(
            "moses.ini",
            ini.replace("[feature]\n", "[feature]\nTargetWordInsertionFeature name=TWI factor=0\n"),
        )
    )
    write_weights("tuned.ini", Weights({**start, "TWI_&#91;": 0.5, "TWI_the": 0.25}, config=start.config))
    shown = subprocess.run(
        [moses / "bin/moses", "-f", "tuned.ini", "-v", "2"],
        input="",
        capture_output=True,
        text=True,
        check=True,
    )
    assert "TWI_&#91;=0.5" in shown.stderr


def test_joshuas_weights_are_written_for_joshua_or_it_is_said(mttune, files, write):
    tune = "tune", "run1.nbest", "-r", "ref", "--init"
    assert "--weights-format pairs" in mttune(*tune, write("pairs", STARTS["pairs"]), "-o", "new").err
    config = write("joshua.config", "tm = thrax -owner pt -path g.gz\ntop-n = 300\n" + STARTS["pairs"])
    mttune(*tune, config, "-o", config)
    assert read_lines(config)[:2] == ["tm = thrax -owner pt -path g.gz", "top-n = 300"]
    assert read_weights(config)["lm"][0] < 0
