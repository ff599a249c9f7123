"""Tables as strips."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from validation.document.blocks import Cell, Grid, Mark
from validation.document.drawing import (
    ACCENT_TINT,
    GROUND,
    INK,
    MUTED,
    RULE,
    TONES,
    WIDE,
    Box,
    Shape,
    Stroke,
)
from validation.document.pdf.lines import SMALL, Strip, gap, line_label, lines, wrapped
from validation.document.typesetting.line_breaks import text_width

_PAD_X, _PAD_Y = 4.5, 1.8
_MAX_LINES = 8


def grid_strips(grid: Grid, number: str) -> Iterator[Strip]:
    widths = column_widths(grid)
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
        keep = grid.is_short or last or place in (0, count - 2)
        for strip in parts:
            yield replace(strip, repeat=repeat, keep_with_next=keep and (len(parts) == 1 or last))
    yield Strip(3, [Stroke(((0, 0), (WIDE, 0)), RULE)], bool(grid.note))
    if grid.note:
        yield from lines(grid.note, 7, MUTED)
    yield gap(11)


def _indents(numeric: Sequence[bool]) -> list[float]:
    """Text after a column of numbers needs more room, as the two would nearly touch."""
    return [_PAD_X * (3 if left and not own else 1) for left, own in pairwise((False, *numeric))]


def column_widths(grid: Grid) -> list[float]:
    """Narrow columns get what they need, and the wide ones share the rest."""
    padding = [_PAD_X + indent for indent in _indents(grid.numeric)]
    room = WIDE - sum(padding)
    cells = [
        max(
            (
                text_width(str(c), SMALL, not isinstance(c, str))
                for c in {row[k] for row in grid.rows}
            ),
            default=0,
        )
        for k in range(len(grid.columns))
    ]
    for heads in (grid.columns, [name.replace(" ", "\n") for name in grid.columns]):
        needs = [max(c, text_width(h, SMALL, True)) for c, h in zip(cells, heads, strict=True)]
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
        wrapped(cell, SMALL, width - _PAD_X - indent + 0.01, is_head or isinstance(cell, Mark))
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
            shapes += [
                line_label(x, above + SMALL + k * leading, line, anchor, colour, SMALL)
                for k, line in enumerate(own[start : start + count])
                if any(run.text for run in line)
            ]
            left += width
        yield Strip(height, shapes)
