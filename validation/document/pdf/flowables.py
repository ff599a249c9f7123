"""Blocks as strips: slices of the page's width, between which a page may break.

ReportLab's own paragraphs interpret markup, and its tables slow down with their length. Strips
contain plain text, and take the same time each.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import zip_longest

from validation.document.blocks import (
    Block,
    Bullets,
    Facts,
    Figures,
    Grid,
    Heading,
    ItemList,
    Paragraph,
    Text,
    VerdictCard,
)
from validation.document.drawing import (
    ACCENT,
    INK,
    MUTED,
    PAPER,
    TONES,
    WIDE,
    Box,
    Label,
    Shape,
)
from validation.document.numbering import heading_text
from validation.document.pdf.lines import BODY, LEADING, SMALL, Strip, gap, lines
from validation.document.pdf.tables import grid_strips
from validation.document.typesetting.line_breaks import text_width

_FACT_NAME_WIDTH = 145.0
_BADGE_WIDTH = 104.0
_LIST_INDENT = 18.0
_HEADINGS = {1: (13.0, ACCENT, 14), 2: (10.0, INK, 5), 3: (9.0, INK, 3), 4: (8.4, MUTED, 2)}
"""By level: the size, the colour and the space above."""


def block_strips(block: Block, number: str = "") -> Iterable[Strip]:
    match block:
        case Heading():
            return heading_strips(block, number)
        case Text(text, muted):
            return [*lines(text, 8 if muted else BODY, MUTED if muted else INK), gap(8)]
        case Paragraph():
            return [*lines(block), gap(8)]
        case Bullets():
            return bullet_strips(block)
        case ItemList():
            return [*list_strips(block, 0), gap(6)]
        case Facts():
            return fact_strips(block)
        case Grid():
            return grid_strips(block, number)
        case Figures():
            return figure_strips(block, number)
    return card_strips(block)


def heading_strips(heading: Heading, number: str) -> Iterator[Strip]:
    size, colour, space = _HEADINGS[heading.level]
    first, *rest = lines(heading_text(number, heading), size, colour, bold=True, keep=True)
    yield Strip(space, keep_with_next=True, new_page=heading.new_page)
    yield replace(first, anchor=number)
    yield from rest
    yield gap(7 if heading.level == 1 else 4, keep_with_next=True)


def list_strips(block: ItemList, left: float) -> Iterator[Strip]:
    last = "" if block.start is None else f"{block.start + len(block.items) - 1}."
    indent = left + max(_LIST_INDENT, text_width(last, BODY) + 7)
    for place, item in enumerate(block.items):
        strips: list[Strip] = []
        for child in item:
            if isinstance(child, ItemList):
                strips += [*lines("") * (not strips), *list_strips(child, indent)]
            elif isinstance(child, Paragraph | Text):
                text = child if isinstance(child, Paragraph) else child.text
                strips += [*lines(text, left=indent), gap(2)]
        first, *rest = strips or lines("")
        marker = "•" if block.start is None else f"{block.start + place}."
        label = Label(indent - 5, BODY, marker, "end", INK, size=BODY)
        yield replace(first, shapes=[label, *first.shapes])
        yield from rest


def bullet_strips(block: Bullets) -> Iterator[Strip]:
    if block.title:
        yield from lines(block.title, 8.2, bold=True, keep=True)
    for item in block.items:
        first, *rest = lines(item, 8.2, left=11)
        yield gap(1.5, keep_with_next=True)
        yield replace(first, shapes=[Label(3.5, 8.2, "•", colour=ACCENT, size=8.2), *first.shapes])
        yield from rest
    yield gap(11)


def fact_strips(block: Facts) -> Iterator[Strip]:
    """The first two rows stay together, and so do the last two."""
    rows = [row for row in block.rows if row[1]]
    for place, (name, value) in enumerate(rows):
        keep = len(rows) > 1 and place in (0, len(rows) - 2)
        size = 7.6 if len(value) >= 64 and " " not in value else BODY
        names = lines(name, 8.2, MUTED, width=_FACT_NAME_WIDTH - 8)
        values = lines(value, size, left=_FACT_NAME_WIDTH, keep=keep)
        for left, right in zip_longest(names, values, fillvalue=gap(BODY * LEADING, keep)):
            yield replace(right, shapes=[*left.shapes, *right.shapes])
        yield gap(3, keep)
    yield gap(8)


def card_strips(card: VerdictCard) -> list[Strip]:
    ink, tint = TONES[card.verdict.tone]
    left, width = _BADGE_WIDTH + 12, WIDE - 10
    rows = lines(card.title, 9.6, bold=True, left=left, width=width)
    rows += [row for line in card.lines for row in lines(line, 8, left=left, width=width)]
    for warning in card.warnings:
        rows += [gap(2), *lines(warning, 8, bold=True, left=left, width=width)]
    height, top = sum(row.height for row in rows) + 17, 9.0
    shapes: list[Shape] = [
        Box(0, 0, WIDE, height, tint),
        Box(0, 0, _BADGE_WIDTH, height, ink),
        Label(
            _BADGE_WIDTH / 2,
            height / 2 + 4.4,
            card.verdict.text.upper(),
            "middle",
            PAPER,
            True,
            size=12,
        ),
    ]
    for row in rows:
        shapes += [replace(each, y=each.y + top) for each in row.shapes if isinstance(each, Label)]
        top += row.height
    return [Strip(height, shapes, keep_with_next=True), gap(10, keep_with_next=True)]


def figure_strips(block: Figures, number: str) -> list[Strip]:
    drawings = block.drawings
    parts = [(place * (WIDE - each.width), each.shapes) for place, each in enumerate(drawings)]
    picture = Strip(max(each.height for each in drawings) + 5, keep_with_next=True, parts=parts)
    return [picture, *lines(f"Figure {number}. {block.caption}", SMALL, MUTED), gap(13)]
