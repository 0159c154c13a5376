"""Renders what GitHub's Markdown has and MkDocs' lacks: formulas, and escaped bars in a table's code."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

# The extension arithmatex finds the formulas, and leaves their LaTeX in \(...\) or \[...\].
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
CELL = re.compile(r"<td\b.*?</td>", re.DOTALL)


def on_page_content(content: str, page: Page, **_: object) -> str:
    content = FORMULA.sub(lambda formula: _as_mathml(formula, page), content)
    return CELL.sub(lambda cell: cell[0].replace(r"\|", "|"), content)


def _as_mathml(formula: re.Match[str], page: Page) -> str:
    """Browsers draw MathML themselves, so the site needs no script or font for formulas."""
    tag, latex = formula[1], html.unescape(formula[2])
    mathml = convert(latex, display="block" if tag == "div" else "inline")
    # The converter copies a command that it does not know into its output.
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise PluginError(f"{page.file.src_uri}: cannot render {unknown[0]} in the formula {latex}")
    return f'<{tag} class="formula">{mathml}</{tag}>'
