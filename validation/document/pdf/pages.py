"""Numbering, contents, page breaks, running heads and marks."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from string import ascii_uppercase

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from validation.document import outline
from validation.document.blocks import Block, Bullets, Facts, Figures, Grid, Heading, Text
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
from validation.document.pdf import flowables
from validation.document.pdf.flowables import Strip, gap, lines
from validation.document.pdf.fonts import REGULAR, STAND_IN, load_fonts, shortened
from validation.document.pdf.paint import paint
from validation.snapshot.report import ReportSnapshot, Seal

# ASCII85 only makes a compressed page larger and slower to write.
rl_config.useA85 = 0

_LEFT = (A4[0] - WIDE) / 2
_TOP, _HEIGHT = A4[1] - 66, A4[1] - 66 - 56
_KIND = "Device validation report"
_STAND_IN_NOTE = (
    "Characters that this document's font cannot show truly are printed as their Unicode code "
    "points, in square brackets. The data and the listings hold the text unchanged."
)


@dataclass(frozen=True)
class _Entry:
    """A line of the contents."""

    number: str
    heading: Heading


class _Composer:
    """Turns blocks into strips, numbering headings, tables and figures on the way."""

    def __init__(self) -> None:
        self.entries: list[_Entry] = []
        self._chapters, self._annexes = count(1), iter(ascii_uppercase)
        self._chapter, self._sections = "", count(1)
        self._tables, self._figures = count(1), count(1)

    def strips(self, blocks: Iterable[Block]) -> list[Strip]:
        return [strip for block in blocks for strip in self._strips(block)]

    def _strips(self, block: Block) -> Iterable[Strip]:
        match block:
            case Heading():
                return self._heading(block)
            case Text():
                return flowables.text_strips(block)
            case Bullets():
                return flowables.bullet_strips(block)
            case Facts():
                return flowables.fact_strips(block)
            case Grid():
                return flowables.grid_strips(block, next(self._tables) if block.title else 0)
            case Figures():
                return flowables.figure_strips(block, next(self._figures))
        return flowables.card_strips(block)

    def _heading(self, heading: Heading) -> Iterator[Strip]:
        is_chapter = heading.level == 1
        if is_chapter:
            self._chapter = str(next(self._annexes if heading.annex else self._chapters))
            self._sections = count(1)
        number = self._chapter if is_chapter else f"{self._chapter}.{next(self._sections)}"
        self.entries.append(_Entry(number, heading))
        text = f"Annex {number}.  {heading.text}" if heading.annex else f"{number}  {heading.text}"
        size, colour = (13.0, ACCENT) if is_chapter else (10.0, INK)
        first, *rest = lines(text, size, colour, bold=True, keep=True)
        yield Strip(14 if is_chapter else 5, keep_with_next=True, new_page=heading.new_page)
        yield replace(first, anchor=number)
        yield from rest
        yield gap(7 if is_chapter else 4, keep_with_next=True)


def report_pdf(
    report: ReportSnapshot, seal: Seal | None = None, on_page: Callable[[float], object] = bool
) -> bytes:
    """A draft, unless `seal` holds a signature. `on_page` hears the share of pages done."""
    load_fonts()
    seal, composer = seal or Seal(), _Composer()
    cover = [*_title(report), *composer.strips(outline.cover(report, seal))]
    body = composer.strips(outline.body(report, seal))
    labels = (s for strip in (*cover, *body) for s in strip.shapes if isinstance(s, Label))
    note = lines(_STAND_IN_NOTE, 8, MUTED) if any(STAND_IN.search(s.text) for s in labels) else []
    first_pages, last_pages = _paginate(cover), _paginate(body)
    # Numbers do not change the length of the contents, so it is laid out once to be counted.
    start = len(first_pages) + len(_paginate([*_contents(composer.entries, {}), *note])) + 1
    numbers = {s.anchor: n for n, page in enumerate(last_pages, start) for s in page if s.anchor}
    contents = _paginate([*_contents(composer.entries, numbers), *note])
    pages = [*first_pages, *contents, *last_pages]

    output = io.BytesIO()
    canvas = Canvas(output, A4, pageCompression=1, initialFontName=REGULAR, lang="en-GB")
    canvas.setTitle(f"{_KIND}: {report.record.study.title}")
    canvas.setSubject(outline.status_line(report, seal))
    canvas.setAuthor(report.record.study.sponsor)
    canvas.setCreator(f"Pulsegrade {report.software['Pulsegrade']}")
    canvas.setKeywords(seal.content_hash)
    for number, page in enumerate(pages, 1):
        paint(canvas, _frame(report, seal, number, len(pages)), _LEFT, A4[1])
        _draw(canvas, page)
        canvas.showPage()
        on_page(number / len(pages))
    for entry in composer.entries:
        title = f"{entry.number} {entry.heading.text}"
        canvas.addOutlineEntry(title, entry.number, entry.heading.level - 1, closed=True)
    canvas.save()
    return output.getvalue()


def _title(report: ReportSnapshot) -> list[Strip]:
    title = " ".join(report.record.study.title.split())
    is_short = len(title) < 90
    top = 70 if is_short and len(report.evaluations) < 4 else 0
    return [
        Strip(top + 14, [Box(0, top, 46, 3.5, ACCENT)]),
        *lines(_KIND.upper(), 9.5, ACCENT, bold=True),
        gap(6),
        *lines(title, 21 if is_short else 15, bold=True),
        gap(22),
    ]


def _contents(entries: Sequence[_Entry], pages: Mapping[str, int]) -> Iterator[Strip]:
    yield from lines("Contents", 13, ACCENT, bold=True)
    for entry in entries:
        is_chapter = entry.heading.level == 1
        indent, size = (0, 8.8) if is_chapter else (22, 8.2)
        text = entry.heading.text
        first, *rest = lines(
            text,
            size,
            bold=is_chapter,
            left=indent + 22 + 6 * (not is_chapter),
            width=WIDE - 30,
        )
        marks = [
            Label(indent, size, entry.number, "start", MUTED, is_chapter, size=size),
            Label(WIDE, size, str(pages.get(entry.number, "")), "end", INK, is_chapter, size=size),
        ]
        if is_chapter:
            yield Strip(9, [Stroke(((0, 5), (WIDE, 5)), RULE, 0.4)], keep_with_next=True)
        yield replace(first, shapes=[marks[0], *first.shapes, marks[1]], link=entry.number)
        yield from rest
    yield gap(16)


def _runs(all_strips: Iterable[Strip]) -> Iterator[list[Strip]]:
    """Strips that stay on one page. A run that is taller than most of a page is broken up."""
    run: list[Strip] = []
    for strip in all_strips:
        if run and (strip.new_page or sum(s.height for s in run) + strip.height > 0.7 * _HEIGHT):
            yield run
            run = []
        run.append(strip)
        if not strip.keep_with_next:
            yield run
            run = []
    if run:
        yield run


def _paginate(all_strips: Iterable[Strip]) -> list[list[Strip]]:
    pages: list[list[Strip]] = [[]]
    used = 0.0
    for run in _runs(all_strips):
        is_blank = not any(strip.shapes or strip.parts for strip in run)
        if (
            used
            and not is_blank
            and (run[0].new_page or used + sum(s.height for s in run) > _HEIGHT)
        ):
            pages.append([])
            used, run = 0.0, [*run[0].repeat, *run]
        for strip in run:
            if used or strip.shapes or strip.parts:
                pages[-1].append(strip)
                used += strip.height
    return pages


def _draw(canvas: Canvas, page: Iterable[Strip]) -> None:
    top = _TOP
    for strip in page:
        for left, shapes in ((0, strip.shapes), *strip.parts):
            paint(canvas, shapes, _LEFT + left, top)
        if strip.anchor:
            canvas.bookmarkHorizontalAbsolute(strip.anchor, top + 12)
        if strip.link:
            canvas.linkAbsolute("", strip.link, (_LEFT, top - strip.height, _LEFT + WIDE, top))
        top -= strip.height


def _frame(report: ReportSnapshot, seal: Seal, number: int, total: int) -> Iterator[Shape]:
    marks = [("DRAFT", "bad")] * (not seal.signatures)
    marks += [("SIMULATED DATA", "warn")] * report.record.is_simulated
    right = WIDE
    for text, tone in marks:
        width = 14 + 5.6 * len(text)
        yield Box(right - width, 29, width, 15, TONES[tone][1])
        yield Label(right - width / 2, 39.4, text, colour=TONES[tone][0], bold=True, size=8)
        right -= width + 5
    if number > 1:
        yield Label(
            0,
            39.4,
            shortened(report.record.study.title, REGULAR, 7.4, right - 6),
            "start",
            size=7.4,
        )
        yield Stroke(((0, 49), (WIDE, 49)), RULE)
    foot = A4[1] - 32
    content = f" · content {seal.content_hash[:16]}" * bool(seal.content_hash)
    yield Stroke(((0, foot - 12), (WIDE, foot - 12)), RULE)
    yield Label(0, foot, f"{_KIND} · {outline.status_line(report, seal)}{content}", "start")
    yield Label(WIDE, foot, f"Page {number} of {total}", "end")
