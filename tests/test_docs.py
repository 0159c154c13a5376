"""The docs' `python`, `sh` and `toml` blocks run. Those marked `py` or `bash` need what CI does not have."""

import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(mttune, sample, write, page):
    write("moses.ini", "[weight]\n" + Path("start.weights").read_text())
    write("ref.txt", Path("test.ref0").read_text())
    write("a.txt", mttune("rerank", "test.nbest.gz", "-w", "start.weights").out)
    write("b.txt", mttune("rerank", "test.nbest.gz", "--oracle", "-r", "ref.txt").out)
    write("human.tsv", "system\trater\tscore\na\tr\t1\na\tr\t2\nb\tr\t4\nb\tr\t3\n")
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            write("study.toml", code)
        else:
            for program, *arguments in map(shlex.split, code.replace("\\\n", "").splitlines()):
                assert program == "mttune"
                mttune(*arguments)


@pytest.mark.parametrize("package", ["objectives", "tuning", "experiments"])
def test_the_listed_names_are_the_public_ones(package):
    rows = re.findall(rf"^\| `{package}` \|.*\|(.*)\|$", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    module = import_module(package)
    assert sorted(re.findall(r"`(\w+)`", "".join(rows))) == module.__all__
    assert [getattr(module, name).__name__ for name in module.__all__] == module.__all__


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
