"""Finding the manual's files and converting its Markdown to HTML."""

import posixpath
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

_ROOT = Path(__file__).resolve().parents[2]
_IN_WHEEL = _ROOT / "pulsegrade" / "docs"
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else _ROOT / "docs"

_SUFFIXES = {".md", ".png", ".jpg", ".svg", ".csv"}
_FIRST_PAGE = "tutorial.md"
_SECTIONS = {
    "": "Getting started",
    "guides": "Guides",
    "reference": "Reference",
    "reference/standards": "Standards",
    "reference/methods": "Signal methods",
    "operating": "Operating",
    "development": "Development",
}


@dataclass(frozen=True)
class Page:
    title: str
    html: str


@cache
def files() -> dict[str, Path]:
    """Everything that may be served, by its path within the manual."""
    found = sorted(path for path in FOLDER.rglob("*") if path.suffix in _SUFFIXES)
    return {path.relative_to(FOLDER).as_posix(): path for path in found}


@cache
def contents() -> dict[str, list[tuple[str, str]]]:
    """The path and title of each page, by section."""
    sections: dict[str, list[tuple[str, str]]] = {label: [] for label in _SECTIONS.values()}
    for name in sorted(files(), key=lambda name: (name != _FIRST_PAGE, name)):
        if name.endswith(".md"):
            folder = posixpath.dirname(name)
            label = _SECTIONS.get(folder, folder.capitalize())
            sections.setdefault(label, []).append((name, _title(name)))
    return {label: pages for label, pages in sections.items() if pages}


def _title(name: str) -> str:
    heading = re.search(r"^# (.+)", files()[name].read_text(encoding="utf-8"), re.MULTILINE)
    return heading[1].replace("`", "").strip() if heading else name


@cache
def render_page(name: str) -> Page:
    parser = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
    tokens = parser.parse(files()[name].read_text(encoding="utf-8"))
    if tokens and tokens[0].tag == "h1":
        tokens = tokens[3:]  # the page's frame shows the title
    anchors: Counter[str] = Counter()
    for position, token in enumerate(tokens):
        if token.type == "heading_open":
            token.attrSet("id", _anchor(tokens[position + 1], anchors))
        # The content security policy forbids the inline style that aligns a column.
        if token.attrs.pop("style", None) == "text-align:right":
            token.attrSet("class", "number")
        _unlink_missing(token.children or [], name)
    html = parser.renderer.render(tokens, parser.options, {})
    html = html.replace("<table>", '<div class="table"><table>')
    return Page(_title(name), html.replace("</table>", "</table></div>"))


def _anchor(heading: Token, used: Counter[str]) -> str:
    """As on GitHub, so that the same links work in both places."""
    text = "".join(child.content for child in heading.children or [])
    anchor = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
    used[anchor] += 1
    return anchor if used[anchor] == 1 else f"{anchor}-{used[anchor] - 1}"


def _unlink_missing(tokens: list[Token], page: str) -> None:
    """A link to a file outside the manual, such as source code, becomes plain text."""
    is_missing = False
    for token in tokens:
        if token.type == "link_open":
            url = urlsplit(str(token.attrs["href"]))
            target = posixpath.normpath(posixpath.join(posixpath.dirname(page), unquote(url.path)))
            is_missing = bool(url.path) and not url.scheme and target not in files()
        if is_missing and token.type in ("link_open", "link_close"):
            token.tag, token.attrs = "span", {}
