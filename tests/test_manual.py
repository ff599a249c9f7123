"""The README and the manual link only to files and headings that exist."""

import re
from pathlib import Path

from studies.help.manual import files, render_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page.resolve(), anchor


def test_every_link_leads_to_a_file_and_its_heading():
    names = {path: name for name, path in files().items()}
    broken = [
        f"{page.name}: {path.name}#{anchor}"
        for page in PAGES
        for path, anchor in links(page)
        if not path.exists()
        or (anchor and path in names and f'id="{anchor}"' not in render_page(names[path]).html)
    ]
    assert broken == []


def test_every_page_is_linked_from_another():
    linked = {path for page in PAGES for path, _ in links(page) if path != page.resolve()}
    assert [page.name for page in PAGES[1:] if page.resolve() not in linked] == []
