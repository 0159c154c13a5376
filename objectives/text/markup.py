"""Test sets in NIST's SGML, mteval's XML and WMT's XML."""

import html
import re
from collections import Counter
from dataclasses import dataclass, field
from html.parser import HTMLParser
from typing import Any

from objectives.support import limits
from objectives.support.errors import InputError

SegmentKey = tuple[str, str]  # the ids of a document, and of a segment in it
_ROLES = {"refset": "ref", "ref": "ref", "tstset": "hyp", "hyp": "hyp", "srcset": "src", "src": "src"}
_OPENING = re.compile(
    r"\s*<(?:\?xml|!doctype|(?:refset|tstset|srcset|mteval|dataset|tmx|xliff|html|doc|seg)[\s>])",
    re.IGNORECASE,
)
_XML = re.compile(r"\s*<(?:\?xml|!doctype|mteval|dataset)", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:amp|lt|gt|quot|apos|#\d{1,7}|#[xX][0-9a-fA-F]{1,6});")


@dataclass
class Translations:
    """The versions of a text that one file holds, by role (ref, hyp, src or none) and author."""

    source: str
    versions: dict[tuple[str, str], dict[SegmentKey, str]] = field(default_factory=dict)
    _counts: Counter[tuple[str, str, str]] = field(default_factory=Counter)

    def add(self, role: str, author: str, document: str, segment: str | None, text: str) -> None:
        self._counts[role, author, document] += 1
        key = document, (segment or str(self._counts[role, author, document])).strip()
        version = self.versions.setdefault((role, author), {})
        if key in version:
            raise InputError(
                f"{self.source} has segment {key[1]} of document {document or '(unnamed)'} twice"
            )
        version[key] = re.sub(r"[ \t\n]+", " ", text).strip(" ")

    def by_author(self, wanted: str) -> dict[str, dict[SegmentKey, str]]:
        """The versions with that role, or else any other translations. Source text is never returned."""
        for role in (wanted, "", "hyp" if wanted == "ref" else "ref"):
            if found := {author: text for (own, author), text in self.versions.items() if own == role}:
                return found
        raise InputError(f"{self.source} holds only source text, and no translation")


def read_markup(lines: list[str], source: str) -> Translations | None:
    """None if the lines are plain text."""
    if not _OPENING.match(next((line for line in lines if line.strip()), "")):
        return None
    if sum(map(len, lines)) > limits.MARKUP_BYTES:
        raise InputError(f"{source} is over the limit of {limits.MARKUP_BYTES:,} bytes for SGML and XML")
    text, found = "\n".join(lines).lstrip(), Translations(source)
    if kind := re.search(r"<(tmx|xliff|html)[\s>]", text[:2000], re.IGNORECASE):
        raise InputError(f"{source} is {kind[1].upper()}, which is not read; save it as one sentence a line")
    if _XML.match(text):
        _read_xml(text, found)
    elif re.search(r"<seg[\s>]", text, re.IGNORECASE):
        _Sgml(found).read(text)
    else:
        return None
    if not found.versions:
        raise InputError(f"{source} is XML without any <seg>; only the forms of mteval and WMT are read")
    return found


def _author(attributes: Any) -> str:
    return next(
        (attributes.get(key) for key in ("sysid", "refid", "translator", "system") if attributes.get(key)), ""
    )


def _read_xml(text: str, found: Translations) -> None:
    from lxml import etree

    # The text is decoded already, whatever its declaration says. Nothing is fetched or expanded.
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True
    )
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{found.source}: this XML is broken ({error.msg})") from None
    for entity in root.iter(etree.Entity):
        raise InputError(
            f"{found.source}, line {entity.sourceline}: the entity {entity.text} is not expanded; "
            f"write its text"
        )
    for segment in root.iter("{*}seg"):
        role, author, document = "", "", ""
        for outer in segment.iterancestors():
            tag = etree.QName(outer).localname.lower()
            role, author = role or _ROLES.get(tag, ""), author or _author(outer.attrib)
            if tag == "doc":
                document = outer.get("docid") or outer.get("id", "")
        found.add(role, author, document, segment.get("id"), "".join(segment.itertext()))


class _Sgml(HTMLParser):
    """A lenient parser. SGML test sets are rarely well formed: a bare `&` or `<unk>` is kept as text."""

    CDATA_CONTENT_ELEMENTS = ("seg",)  # type: ignore[assignment, misc, unused-ignore]

    def __init__(self, found: Translations) -> None:
        super().__init__(convert_charrefs=False)
        self._found = found
        self._role = self._set_author = self._author = self._document = ""
        self._segment: str | None = None
        self._text: list[str] | None = None  # while inside a segment

    def read(self, text: str) -> None:
        try:
            self.feed(text)
            self.close()
        except AssertionError as error:  # HTMLParser raises this on markup that it cannot parse
            raise self._error(f"this SGML is broken ({error})") from None
        if self._text is not None:
            raise self._error("a <seg> is not closed; was the file cut short?")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = dict(attrs)
        if tag in _ROLES:
            self._role, self._set_author = _ROLES[tag], _author(attributes)
        elif tag == "doc":
            self._document = attributes.get("docid") or attributes.get("id") or ""
            self._author = _author(attributes)
        elif tag == "seg":
            self._segment, self._text = attributes.get("id"), []

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)
        elif data.strip():
            raise self._error(f"found {data.strip()[:40]!r} outside any <seg>")

    def handle_endtag(self, tag: str) -> None:
        if tag == "seg" and self._text is not None:
            text, self._text = "".join(self._text), None
            if re.search(r"<seg[\s>]", text, re.IGNORECASE):
                raise self._error("a <seg> before this line is not closed")
            text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
            self._found.add(self._role, self._author or self._set_author, self._document, self._segment, text)

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._found.source}, line {self.getpos()[0]}: {message}")
