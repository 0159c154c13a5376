"""An output never replaces an input, or a file of another kind."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from mttune import read_lines, read_weights

LIST = "0 ||| x y z w ||| lm: 1 tm: 0 0\n0 ||| a b c d ||| lm: 0 tm: 1 1\n"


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
    write("w", "lm= 1\ntm= 2 3\n")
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
