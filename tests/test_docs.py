"""The docs' examples run, and print what the docs show.

`python`, `sh` and `console` blocks run, in order and in one folder a page. What stands under a `$` line,
or in a `text` block after a `python` one, is its output; `...` stands for any lines. Blocks marked `py` or
`bash` do not run. A `toml` block becomes study.toml, and a block after `<!-- file: NAME -->` that file.

The README, the tutorial and the guides start in an empty folder, as their reader does. Any other page starts
with simulated files, or after `<!-- data: SET -->` with the files of that set of real data.
"""

import contextlib
import io
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import mttune as mt

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FROM_NOTHING = [ROOT / "README.md", ROOT / "docs/tutorial.md", *ROOT.glob("docs/guides/*.md")]
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
GENERATED = re.compile(r"^(:::|<!-- generated)", re.MULTILINE)  # such a page gets headings when it is built


def has_examples(page):
    return any(language in ("python", "sh", "console") for _, language, _ in BLOCK.findall(page.read_text()))


def assert_shown(printed, shown):
    pattern = "".join("(?:.*\n)*" if line == "..." else re.escape(line) + "\n" for line in shown.splitlines())
    if not re.fullmatch(pattern, printed):
        assert printed == shown


def run_command(mttune, line):
    """What it prints: its results, then its notes."""
    program, *words = shlex.split(line)
    if program != "mttune" or {"|", ">"} & set(words):
        done = subprocess.run(line, shell=True, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr
    arguments = [name for word in words for name in (sorted(Path().glob(word)) if "*" in word else [word])]
    outcome = mttune(*arguments)
    return outcome.out + outcome.err


def printed_by(function):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        function()
    return printed.getvalue()


def prepare_folder(page, request, mttune, write):
    if page in FROM_NOTHING:
        if re.search(r"^(\$ )?mttune data \w|^data = ", page.read_text(), re.MULTILINE):
            request.getfixturevalue("monkeypatch").setenv("MTTUNE_DATA", str(request.getfixturevalue("data")))
    elif found := re.search(r"<!-- data: (\S+) -->", page.read_text()):
        for file in (request.getfixturevalue("data") / found[1]).iterdir():
            Path(file.name).symlink_to(file)
    else:
        request.getfixturevalue("sample")
        write("ref.txt", Path("test.ref0").read_text())
        write("a.txt", mttune("rerank", "test.nbest.gz", "-w", "start.weights").out)
        write("b.txt", mttune("rerank", "test.nbest.gz", "--oracle", "-r", "ref.txt").out)
        write("human.tsv", "system\trater\tscore\na\tr\t1\na\tr\t2\nb\tr\t4\nb\tr\t3\n")


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_print_what_is_shown(mttune, write, request, monkeypatch, page):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MTTUNE_DATA_URL", "none:")  # a download then fails without contacting any host
    prepare_folder(page, request, mttune, write)
    names, printed = {}, None
    for file, language, code in BLOCK.findall(page.read_text()):
        if file or language == "toml":
            write(file or "study.toml", code)
        elif language == "python":
            printed = printed_by(lambda code=code: exec(code, names))
        elif language == "text":
            assert_shown(printed, code)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                run_command(mttune, line)
        elif language == "console":
            for line, shown in COMMAND.findall(code):
                assert_shown(run_command(mttune, line.replace("\\\n", "")), shown)


@pytest.fixture
def example(write, monkeypatch):
    """Run a script in examples/. Give its variables, once it has printed a table and saved a figure."""

    def run(name, *arguments):
        script, variables = ROOT / "examples" / name, {}
        monkeypatch.setattr("sys.argv", [name, *arguments])
        printed = printed_by(lambda: variables.update(runpy.run_path(script, run_name="__main__")))
        assert len(script.read_text().splitlines()) < 30
        assert "95% interval" in printed
        (figure,) = Path().glob("*.pdf")
        assert figure.read_bytes().startswith(b"%PDF")
        return variables

    return run


def test_the_example_of_the_bias(example):
    rows = example("see_the_bias.py")["results"].mean_rows()
    ratios = {(row["sentence_length"], row["variant"]): row["tune_ratio"] for row in rows}
    for length in (10, 20, 40):
        assert ratios[length, "pro"] < min(1, ratios[length, "pro:bp-smoothed"])


def test_the_example_of_an_own_objective(example):
    ratios = {row["variant"]: row["test_ratio"] for row in example("own_objective.py")["results"].mean_rows()}
    assert ratios["pro:bleu+1"] < ratios["pro:full_length"]
    assert "pro:full" in Path("fixes.tex").read_text()


@pytest.mark.parametrize("arguments", [[], ["tune.nbest.gz", "tune.ref0", "start.weights"]])
def test_the_example_of_reranking(example, sample, arguments):
    variables = example("rerank_moses_lists.py", *arguments)
    before = mt.score(mt.rerank(variables["lists"], variables["start"]), variables["references"])
    assert mt.score("reranked.txt", variables["references"]).value > before.value


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        if path.startswith(("http://", "https://")):
            continue
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor and not GENERATED.search(target.read_text()):  # building the site checks those
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
