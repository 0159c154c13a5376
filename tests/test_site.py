"""The reference covers every public name, and the docstrings that it shows are complete and true.

`make docs` checks the rest of the site: its links, anchors and formulas.
"""

import doctest
import inspect
import re
from pathlib import Path

import griffe
import pytest

import mttune

API_PAGE = Path(__file__).parent.parent / "docs/reference/api.md"
# An example may wrap a long value, or cut it short with three dots.
DOCTEST_FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def sections(*texts):
    """The sections of these Google-style docstrings, as the site's builder reads them."""
    return [
        section for text in texts for section in griffe.Docstring(text or "").parse("google", warnings=False)
    ]


def described_names(public):
    texts = [public.__doc__, public.__init__.__doc__] if inspect.isclass(public) else [public.__doc__]
    return {
        name.strip(" *")
        for section in sections(*texts)
        if section.kind.value in ("parameters", "other parameters", "attributes")
        for entry in section.value
        if entry.description
        for name in entry.name.split(",")
    }


def parameter_names(public):
    if inspect.isclass(public) and not inspect.isfunction(public.__init__):  # such as an exception
        return set()
    return {name for name in inspect.signature(public).parameters if not name.startswith("_")}


def examples_of(name):
    found = doctest.DocTestFinder().find(getattr(mttune, name), name, globs={})
    return [test for test in found if test.examples]


def test_the_api_page_lists_each_public_name_once():
    listed = re.findall(r"^\| `(\w+)` \|", API_PAGE.read_text(), re.MULTILINE)
    assert sorted(listed) == mttune.__all__
    assert [getattr(mttune, name).__name__ for name in listed] == listed


@pytest.mark.parametrize("name", mttune.__all__)
def test_the_docstring_describes_the_parameters_and_the_result(name):
    public = getattr(mttune, name)
    # A dataclass without a docstring gets its signature as one.
    assert public.__doc__
    assert not public.__doc__.startswith(f"{name}(")
    assert parameter_names(public) - described_names(public) == set()
    if not inspect.isclass(public) and inspect.signature(public).return_annotation not in (None, "None"):
        assert "returns" in [section.kind.value for section in sections(public.__doc__)]


@pytest.mark.parametrize(
    "name", ["tune", "choose", "rerank", "score", "compare", "length_curve", "run_study"]
)
def test_a_main_function_has_an_example(name):
    assert examples_of(name)


@pytest.mark.parametrize("name", list(filter(examples_of, mttune.__all__)))
def test_the_docstring_examples_print_what_is_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(optionflags=DOCTEST_FLAGS), []
    for test in examples_of(name):
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)
