"""Blocks as strips: slices of a page's width, between which a page may break.

ReportLab's own paragraphs read markup, and its tables slow down with their length. Strips hold
plain text, and cost the same each.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from validation.document.blocks import Bullets, Cell, Facts, Figures, Grid, Mark, Text, VerdictCard
from validation.document.drawing import (
    ACCENT,
    ACCENT_TINT,
    GROUND,
    INK,
    MUTED,
    PAPER,
    RULE,
    TONES,
    WIDE,
    Box,
    Label,
    Shape,
    Stroke,
)
from validation.document.pdf.fonts import BOLD, REGULAR, natural_width, wrap

BODY, SMALL = 8.8, 7.4
_LEADING = 1.42
_PAD_X, _PAD_Y = 4.5, 1.8
_MAX_LINES = 8
_MAX_ROWS_KEPT_WHOLE = 12
_FACT_NAME_WIDTH = 125.0
_BADGE_WIDTH = 104.0


@dataclass(frozen=True)
class Strip:
    height: float
    shapes: Sequence[Shape] = ()
    keep_with_next: bool = False
    repeat: Sequence["Strip"] = ()
    """Drawn before it at the top of a page: a table's head."""
    anchor: str = ""
    link: str = ""
    new_page: bool = False
    parts: Sequence[tuple[float, Sequence[Shape]]] = ()
    """Whole drawings, each with its distance from the left."""


def gap(height: float, keep_with_next: bool = False) -> Strip:
    return Strip(height, keep_with_next=keep_with_next)


def lines(
    text: str,
    size: float = BODY,
    colour: str = INK,
    *,
    bold: bool = False,
    left: float = 0,
    width: float = WIDE,
    keep: bool = False,
) -> list[Strip]:
    """A strip a line; a paragraph never leaves one line alone on a page."""
    broken = wrap(text, BOLD if bold else REGULAR, size, width - left)
    return [
        Strip(
            size * _LEADING,
            [Label(left, size, line, "start", colour, bold, size=size)],
            keep or (len(broken) > 1 and place in (0, len(broken) - 2)),
        )
        for place, line in enumerate(broken)
    ]


def text_strips(block: Text) -> list[Strip]:
    return [*lines(block.text, 8 if block.muted else BODY, MUTED if block.muted else INK), gap(8)]


def bullet_strips(block: Bullets) -> Iterator[Strip]:
    yield from lines(block.title, 8.2, bold=True, keep=True)
    for item in block.items:
        first, *rest = lines(item, 8.2, left=11)
        yield gap(1.5, keep_with_next=True)
        yield replace(first, shapes=[Label(3.5, 8.2, "•", colour=ACCENT, size=8.2), *first.shapes])
        yield from rest
    yield gap(11)


def fact_strips(block: Facts) -> Iterator[Strip]:
    for name, value in block.rows:
        if value:
            size = 7.6 if len(value) >= 64 and " " not in value else BODY
            first, *rest = lines(value, size, left=_FACT_NAME_WIDTH)
            label = Label(0, size, name, "start", MUTED, size=8.2)
            yield replace(first, shapes=[label, *first.shapes])
            yield from rest
            yield gap(3)
    yield gap(8)


def card_strips(card: VerdictCard) -> list[Strip]:
    ink, tint = TONES[card.verdict.tone]
    left, width = _BADGE_WIDTH + 12, WIDE - 10
    rows = lines(card.title, 9.6, bold=True, left=left, width=width)
    rows += [row for line in card.lines for row in lines(line, 8.4, left=left, width=width)]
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
    return [Strip(height, shapes), gap(10)]


def figure_strips(block: Figures, number: int) -> list[Strip]:
    drawings = block.drawings
    parts = [(place * (WIDE - each.width), each.shapes) for place, each in enumerate(drawings)]
    picture = Strip(max(each.height for each in drawings) + 5, keep_with_next=True, parts=parts)
    return [picture, *lines(f"Figure {number}. {block.caption}", SMALL, MUTED), gap(13)]


def grid_strips(grid: Grid, number: int) -> Iterator[Strip]:
    widths = _widths(grid)
    head = list(_row(grid.columns, widths, grid.numeric, ACCENT_TINT, is_head=True))
    title = f"Table {number}. {grid.title}"
    if grid.title:
        yield from lines(title, 8.2, bold=True, keep=True)
        yield gap(2.5, keep_with_next=True)
    yield from (replace(strip, keep_with_next=True) for strip in head)
    repeat = [*lines(f"{title} (continued)", SMALL, MUTED), gap(2), *head] if grid.title else head
    count = len(grid.rows)
    for place, cells in enumerate(grid.rows):
        parts = list(_row(cells, widths, grid.numeric, GROUND if place % 2 else ""))
        last = place == count - 1
        keep = count <= _MAX_ROWS_KEPT_WHOLE or place in (0, 1, count - 2)
        keep = keep or last
        for strip in parts:
            yield replace(strip, repeat=repeat, keep_with_next=keep and (len(parts) == 1 or last))
    yield Strip(3, [Stroke(((0, 0), (WIDE, 0)), RULE)], bool(grid.note))
    if grid.note:
        yield from lines(grid.note, 7, MUTED)
    yield gap(11)


def _font(cell: Cell) -> str:
    return BOLD if isinstance(cell, Mark) else REGULAR


def _indents(numeric: Sequence[bool]) -> list[float]:
    """Text after a column of numbers needs more room, as the two would nearly touch."""
    return [_PAD_X * (3 if left and not own else 1) for left, own in pairwise((False, *numeric))]


def _widths(grid: Grid) -> list[float]:
    """Narrow columns get what they need, and the wide ones share the rest."""
    padding = [_PAD_X + indent for indent in _indents(grid.numeric)]
    room = WIDE - sum(padding)
    cells = [
        max(
            (natural_width(str(c), _font(c), SMALL) for c in {row[k] for row in grid.rows}),
            default=0,
        )
        for k in range(len(grid.columns))
    ]
    for heads in (grid.columns, [name.replace(" ", "\n") for name in grid.columns]):
        needs = [max(c, natural_width(h, BOLD, SMALL)) for c, h in zip(cells, heads, strict=True)]
        if sum(needs) <= room:
            spare = (room - sum(needs)) / len(needs)
            return [need + spare + pad for need, pad in zip(needs, padding, strict=True)]
    widths = list(needs)
    for done, column in enumerate(sorted(range(len(needs)), key=needs.__getitem__)):
        widths[column] = min(needs[column], room / (len(needs) - done))
        room -= widths[column]
    return [width + pad for width, pad in zip(widths, padding, strict=True)]


def _row(
    cells: Sequence[Cell],
    widths: Sequence[float],
    numeric: Sequence[bool],
    fill: str,
    is_head: bool = False,
) -> Iterator[Strip]:
    """A tall row comes in several strips, so that it can run over pages."""
    indents = _indents(numeric)
    broken = [
        wrap(str(cell), BOLD if is_head else _font(cell), SMALL, width - _PAD_X - indent)
        for cell, width, indent in zip(cells, widths, indents, strict=True)
    ]
    total, leading = max(map(len, broken)), SMALL * 1.3
    for start in range(0, total, _MAX_LINES):
        count = min(_MAX_LINES, total - start)
        above, below = _PAD_Y * (start == 0), _PAD_Y * (start + count == total)
        height, left = above + count * leading + below, 0.0
        shapes: list[Shape] = [Box(0, 0, WIDE, height, fill)] if fill else []
        columns = zip(cells, broken, widths, indents, numeric, strict=True)
        for cell, own, width, indent, right in columns:
            x, anchor = (left + width - _PAD_X, "end") if right else (left + indent, "start")
            colour = TONES[cell.tone][0] if isinstance(cell, Mark) else INK
            bold = is_head or isinstance(cell, Mark)
            shapes += [
                Label(x, above + SMALL + k * leading, line, anchor, colour, bold, size=SMALL)
                for k, line in enumerate(own[start : start + count])
                if line
            ]
            left += width
        yield Strip(height, shapes)
