"""Brings into the site what its pages link to outside docs/.

The README becomes the front page. Any other file becomes a page that shows its source, and a folder a page
that lists its files. A link to something that does not exist is left as it is, so that MkDocs reports it.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
DOCS, README = ROOT / "docs", ROOT / "README.md"
# Code is matched first, so that nothing in it is taken for a link.
CODE_OR_LINK = re.compile(
    r"^```.*?^```|`[^`\n]*`|(?<=\]\()(?P<path>[^):#\s]+)(?=[)#])", re.DOTALL | re.MULTILINE
)


def on_files(files: Files, config: MkDocsConfig) -> None:
    def relinked(markdown: str, folder: Path, page: str) -> str:
        """Markdown whose links start at `folder`, with links that start at the site's `page`."""

        def relink(found: re.Match[str]) -> str:
            if not found["path"] or not (target := (folder / found["path"]).resolve()).exists():
                return found[0]
            return posixpath.relpath(page_of(target), posixpath.dirname(page) or ".")

        return CODE_OR_LINK.sub(relink, markdown)

    def page_of(target: Path) -> str:
        if target == README:
            return "index.md"
        if target.is_relative_to(DOCS):
            return target.relative_to(DOCS).as_posix()
        page = f"source/{target.relative_to(ROOT).as_posix()}.md"
        if page not in files.src_uris:
            content = relinked(_listing(target), target, page) if target.is_dir() else _source(target)
            files.append(File.generated(config, page, content=content, inclusion=InclusionLevel.NOT_IN_NAV))
        return page

    for file in files.documentation_pages():
        source = README if file.src_uri == "index.md" else DOCS / file.src_uri
        file.content_string = relinked(source.read_text(encoding="utf-8"), source.parent, file.src_uri)


def _listing(folder: Path) -> str:
    names = sorted(path.name for path in folder.iterdir() if path.is_file())
    return f"# `{folder.relative_to(ROOT).as_posix()}/`\n\n" + "".join(f"- [`{n}`]({n})\n" for n in names)


def _source(path: Path) -> str:
    return (
        "---\nsearch: {exclude: true}\n---\n"
        f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
        f"````{path.suffix.lstrip('.')}\n{path.read_text(encoding='utf-8')}\n````\n"
    )
