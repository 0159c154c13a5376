"""Follows each table of names in reference/api.md with the docstrings of those names."""

import re

from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

import mttune

TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)
NAME_CELL = re.compile(r"^\| `(\w+)` \|", re.MULTILINE)
# Markdown reads `files[f][s]` in a docstring as a link with the text f and the target s.
TWO_INDICES = re.compile(r'(?<=\w)<autoref [^>]*?identifier="(\w+)"[^>]*>(\w+)</autoref>')


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != "reference/api.md":
        return markdown
    page.meta["search"] = {"boost": 0.5}  # otherwise parameters' names outrank the pages that explain a term
    return TABLE.sub(_with_docstrings, markdown)


def on_page_content(content: str, **_: object) -> str:
    return TWO_INDICES.sub(r"[\2][\1]", content)


def _with_docstrings(table: re.Match[str]) -> str:
    linked = NAME_CELL.sub(lambda cell: f"| [`{cell[1]}`](#{_path_of(cell[1])}) |", table[0])
    return linked + "".join(f"\n::: {_path_of(name)}\n" for name in NAME_CELL.findall(table[0]))


def _path_of(name: str) -> str:
    """Where a public name is defined. mkdocstrings reads the source, so it cannot follow a lazy import."""
    if name not in mttune.__all__:
        raise PluginError(f"reference/api.md lists {name}, which is not a public name")
    return f"{getattr(mttune, name).__module__}.{name}"
