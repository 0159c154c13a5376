"""What a command writes destroys nothing, and reads back equal."""

import os
import subprocess
import sys
from contextlib import suppress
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


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def shell(command):
    return subprocess.run(
        ["sh", "-c", command.replace("mttune", f"{sys.executable} -m mttune")],
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.fixture
def files(write):
    write("ref", "a b c d\n")
    for name in ("run1.nbest", "run2.nbest"):
        write(name, LIST)
    write("w", STARTS["body"])
    write("out.txt", "a b c\n")
    write("long.txt", "a b\n" * 9)
    write("lm.txt", "1\n2\n")
    write("stem0", "a b c d\n")
    write("mine.py", "def gain(counts, context):\n    return counts[:, 0] / 4\n")
    write("mine.html", "<!DOCTYPE html>\n<p>My own page</p>\n")
    write("book.xlsx", b"PK\x03\x04\x00\x00")
    write("results.csv", "my,own\n")
    Path("link").symlink_to("ref")
    os.link("ref", "twin")


@pytest.mark.parametrize(
    "command",
    [
        "tune run1.nbest -r ref -o ref",
        "tune run1.nbest -r ref -o link",
        "tune run1.nbest -r twin -o ./ref",
        "tune run1.nbest -r stem -o stem0",
        "tune -r ref -o run1.nbest run2.nbest",
        "tune run1.nbest -r ref -o long.txt",
        "tune run1.nbest -r ref --add-feature x=lm.txt -o lm.txt",
        "tune run1.nbest -r ref --objective mine.py:gain -o mine.py",
        "tune run1.nbest -r ref --test run2.nbest --test-reference out.txt -o out.txt",
        "choose run1.nbest -r ref -o new --report new",
        "choose run1.nbest -r ref -o new --report ref",
        "rerank run1.nbest -w w -o w",
        "rerank -w w --sorted -o run1.nbest run2.nbest",
        "rerank run1.nbest -w w --sorted -o run1.nbest",
        "rerank run1.nbest -w w --winners w",
        "compare out.txt -r ref --report out.txt",
        "compare --report long.txt out.txt -r ref",
        "compare --report out.txt stem0 -r ref",
        "compare --report mine.html out.txt -r ref",
        "compare --report book.xlsx out.txt -r ref",
        "errors --report out.txt stem0 -r ref",
        "choose run1.nbest -r ref -o new --report out.txt",
        "tune run1.nbest -r ref -o out.txt",
        "tune run1.nbest -r ref -o book.xlsx",
        "rerank run1.nbest -o w",
        "rerank run1.nbest --sorted -o out.txt",
        "experiment length-bias -o .",
        "errors out.txt -r ref --report ref",
        "loop --command cat_{weights} --init w -i out.txt -r ref -o out.txt",
    ],
)
def test_no_output_takes_the_place_of_an_input(mttune, files, command):
    before = contents()
    message = mttune.refuses(*(word.replace("_", " ") for word in command.split()))
    assert "would replace" in message or "would both write" in message
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        "errors out.txt -r ref --report new",
        "rerank run1.nbest -w w -o new",
        "rerank run1.nbest -w w --sorted -o new",
        "rerank run1.nbest -w w --winners new",
        *(
            f"tune run1.nbest -r ref -o new --weights-format {form}"
            for form in ("moses", "ini", "pairs", "json")
        ),
    ],
)
def test_an_output_replaces_an_empty_file_and_its_own_kind(mttune, files, write, command):
    write("new", "")
    mttune(*command.split())
    first = Path("new").read_bytes()
    mttune(*command.split())
    assert Path("new").read_bytes() == first != b""


@pytest.mark.parametrize("command", ["compare", "agreement"])
def test_a_file_is_refused_as_the_folder_for_figures(mttune, files, command):
    assert "takes a folder" in mttune.refuses(
        command, "--figures", "long.txt", "out.txt", "stem0", "-r", "ref"
    )


def test_weights_may_replace_their_own_start(mttune, files):
    mttune("tune", "run1.nbest", "-r", "ref", "--init", "w", "-o", "w")
    assert read_weights("w")["lm"][0] < 0


def test_standard_streams_are_files_like_any_other(files):
    done = shell(
        "echo kept > log; mttune tune run1.nbest -r ref -o /dev/stdout >> log; mttune rerank "
        "run1.nbest -w w -o - ;"
        "mttune score out.txt -r ref >&-; echo $?; mttune rerank - -w w -o out.txt < out.txt; echo $?"
    )
    assert [line.split()[0] for line in read_lines("log")] == ["kept", "lm=", "tm="]
    assert done.stdout == "a b c d\n2\n2\n"
    assert done.stderr.count("error: ") == 2
    assert "Traceback" not in done.stderr
    assert not Path("-").exists()


def test_a_link_that_leads_to_itself_gets_one_message(mttune, files):
    Path("circle").symlink_to("circle")
    assert "leads back to itself" in mttune.run("tune", "run1.nbest", "-r", "ref", "-o", "circle").err


def test_simulate_replaces_only_what_it_wrote(mttune, write):
    small = "simulate", "-o", ".", "--sentences", 5, "-k", 2
    mttune(*small)
    mttune(*small, "--seed", 2)
    write("tune.ref0", "my own\n")
    assert "tune.ref0" in mttune.refuses(*small)
    assert read_lines("tune.ref0") == ["my own"]
    mttune(*small, "--force")
    assert len(read_lines("tune.ref0")) == 5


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


def test_a_sorted_list_shows_the_features_that_its_total_includes(mttune, write):
    arguments = write("list", "0 ||| a ||| F0= -2 ||| -2\n"), "-w", write("w", "F0= 1\nLM= 1\n")
    assert (
        mttune("rerank", *arguments, "--sorted", "--add-feature", "LM=" + write("f", "-1")).out
        == "0 ||| a ||| F0= -2 LM= -1 ||| -3\n"
    )


def test_joshuas_weights_are_written_for_joshua_or_it_is_said(mttune, files, write):
    tune = "tune", "run1.nbest", "-r", "ref", "--init"
    assert "--weights-format pairs" in mttune(*tune, write("pairs", STARTS["pairs"]), "-o", "new").err
    config = write("joshua.config", "tm = thrax -owner pt -path g.gz\ntop-n = 300\n" + STARTS["pairs"])
    mttune(*tune, config, "-o", config)
    assert read_lines(config)[:2] == ["tm = thrax -owner pt -path g.gz", "top-n = 300"]
    assert read_weights(config)["lm"][0] < 0


@given(
    st.lists(
        st.sampled_from(["lm", "=", "1", "|||", "[weight]", "[weight-l]", "tm = thrax", "\n", "\n", "{", "#"])
    )
)
def test_any_weights_file_is_read_or_refused(write, words):
    with suppress(InputError):
        assert all(len(group) for group in read_weights(write("w", " ".join(words))).values())
