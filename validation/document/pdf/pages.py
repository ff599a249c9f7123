"""The cover, the contents, and each page's header and footer."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from validation.document import outline
from validation.document.blocks import Document, Heading
from validation.document.drawing import (
    ACCENT,
    INK,
    MUTED,
    RULE,
    TONES,
    WIDE,
    Box,
    Label,
    Shape,
    Stroke,
)
from validation.document.numbering import numbered
from validation.document.pdf.flowables import block_strips
from validation.document.pdf.fonts import ClusterFont, cluster_font
from validation.document.pdf.lines import Strip, gap, lines
from validation.document.pdf.page_breaks import first_page, paginate
from validation.document.pdf.paint import paint
from validation.document.typesetting.line_breaks import shortened, text_width
from validation.document.typesetting.shaping import CODE_POINT, main_font
from validation.snapshot.report import ReportSnapshot, Seal

# ASCII85 only makes a compressed page larger and slower to write.
rl_config.useA85 = 0

_LEFT = (A4[0] - WIDE) / 2
_TOP, _HEIGHT = A4[1] - 66, A4[1] - 66 - 56
_MAX_SPACE_ABOVE_TITLE = 70
_CODE_POINT_NOTE = (
    "Some characters are printed as Unicode code points in square brackets, because they are "
    "control characters or because no font on the computer that generated this document has "
    "them. The stored data and the listings contain the text unchanged."
)

Entry = tuple[str, Heading]
"""A line of the contents: a heading after its number."""


def report_pdf(
    report: ReportSnapshot, seal: Seal | None = None, on_page: Callable[[float], object] = bool
) -> bytes:
    """A draft, unless `seal` has a signature. `on_page` receives the fraction of pages done."""
    return document_pdf(outline.report_document(report, seal or Seal()), on_page)


def document_pdf(document: Document, on_page: Callable[[float], object] = bool) -> bytes:
    blocks = list(numbered(document.body))
    entries = [(number, each) for number, each in blocks if number and isinstance(each, Heading)]
    body = [strip for number, block in blocks for strip in block_strips(block, number)]
    pages = _lay_out(_cover(document), entries, body)
    frames = [list(_frame(document, number, len(pages))) for number in range(1, len(pages) + 1)]

    output = io.BytesIO()
    canvas = Canvas(
        output, A4, pageCompression=1, initialFontName=main_font().fontName, lang="en-GB"
    )
    canvas.setTitle(f"{document.kind}: {document.title}")
    canvas.setSubject(document.status)
    canvas.setAuthor(document.author)
    canvas.setCreator(document.software)
    canvas.setKeywords(document.content_hash)
    shapes = [shape for own in (*frames, *map(_shapes, pages)) for shape in own]
    with cluster_font(shapes) as font:
        for done, (page, frame) in enumerate(zip(pages, frames, strict=True), 1):
            paint(canvas, frame, _LEFT, A4[1], font)
            _draw(canvas, page, font)
            canvas.showPage()
            on_page(done / len(pages))
        for number, heading in entries:
            title = f"{number} {heading.text}"
            canvas.addOutlineEntry(title, number, heading.level - 1, closed=True)
        canvas.save()
    return output.getvalue()


def _lay_out(cover: list[Strip], entries: Sequence[Entry], body: list[Strip]) -> list[list[Strip]]:
    labels = (shape for shape in _shapes([*cover, *body]) if isinstance(shape, Label))
    has_code_points = any(CODE_POINT.search(label.text) for label in labels)
    note = lines(_CODE_POINT_NOTE, 8, MUTED) if has_code_points else []
    front, overflow = first_page(cover, _HEIGHT)
    # Page numbers do not change the length of the contents, so a first pass can find them.
    trial = paginate([*overflow, *_contents(entries, {}), *note, *body], _HEIGHT)
    numbers = {s.anchor: n for n, page in enumerate(trial, 2) for s in page}
    return [front, *paginate([*overflow, *_contents(entries, numbers), *note, *body], _HEIGHT)]


def _shapes(strips: Iterable[Strip]) -> Iterator[Shape]:
    for strip in strips:
        yield from strip.shapes
        for _, shapes in strip.parts:
            yield from shapes


def _cover(document: Document) -> list[Strip]:
    title = " ".join(document.title.split())
    strips = [
        *lines(document.kind.upper(), 9.5, ACCENT, bold=True),
        gap(6),
        *lines(title, 21 if len(title) < 90 else 15, bold=True),
        gap(22),
        *(strip for block in document.cover for strip in block_strips(block)),
    ]
    spare = _HEIGHT - 14 - sum(strip.height for strip in strips)
    top = min(max(spare / 2, 0), _MAX_SPACE_ABOVE_TITLE)
    return [Strip(top + 14, [Box(0, top, 46, 3.5, ACCENT)]), *strips]


def _contents(entries: Sequence[Entry], pages: Mapping[str, int]) -> Iterator[Strip]:
    yield from lines("Contents", 13, ACCENT, bold=True)
    for number, heading in entries:
        is_chapter = heading.level == 1
        indent, left, size = (0, 22, 8.4) if is_chapter else (22, 50, 7.8)
        first, *rest = lines(heading.text, size, bold=is_chapter, left=left, width=WIDE - 30)
        own_number = Label(indent, size, number, "start", MUTED, is_chapter, size=size)
        page = Label(WIDE, size, str(pages.get(number, "")), "end", INK, is_chapter, size=size)
        if is_chapter:
            yield Strip(5, [Stroke(((0, 2.5), (WIDE, 2.5)), RULE, 0.4)], keep_with_next=True)
        yield replace(first, shapes=[own_number, *first.shapes, page], link=number)
        yield from rest
    yield gap(12)


def _draw(canvas: Canvas, page: Iterable[Strip], font: ClusterFont | None) -> None:
    top = _TOP
    for strip in page:
        for left, shapes in ((0, strip.shapes), *strip.parts):
            paint(canvas, shapes, _LEFT + left, top, font)
        if strip.anchor:
            canvas.bookmarkHorizontalAbsolute(strip.anchor, top + 12)
        if strip.link:
            canvas.linkAbsolute("", strip.link, (_LEFT, top - strip.height, _LEFT + WIDE, top))
        top -= strip.height


def _frame(document: Document, number: int, total: int) -> Iterator[Shape]:
    right = WIDE
    for mark in document.marks:
        (ink, tint), width = TONES[mark.tone], 14 + text_width(mark.text, 8, True)
        yield Box(right - width, 29, width, 15, tint)
        yield Label(right - width / 2, 39.4, mark.text, colour=ink, bold=True, size=8)
        right -= width + 5
    if number > 1:
        yield Label(0, 39.4, shortened(document.title, 7.4, right - 6), "start", size=7.4)
        yield Stroke(((0, 49), (WIDE, 49)), RULE)
    foot = A4[1] - 32
    content = f" · content {document.content_hash[:16]}" * bool(document.content_hash)
    yield Stroke(((0, foot - 12), (WIDE, foot - 12)), RULE)
    yield Label(0, foot, f"{document.kind} · {document.status}{content}", "start")
    yield Label(WIDE, foot, f"Page {number} of {total}", "end")
