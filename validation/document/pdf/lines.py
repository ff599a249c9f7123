"""The strip, which is the unit of page layout, and text as strips."""

from collections.abc import Sequence
from dataclasses import dataclass

from validation.document.blocks import Cell, Paragraph
from validation.document.drawing import INK, WIDE, Label, Shape, TextRun
from validation.document.typesetting.bidi import is_right_to_left
from validation.document.typesetting.line_breaks import Line, wrap

BODY, SMALL = 8.8, 7.4
LEADING = 1.42


@dataclass(frozen=True)
class Strip:
    height: float
    shapes: Sequence[Shape] = ()
    keep_with_next: bool = False
    repeat: Sequence["Strip"] = ()
    """Drawn before it at the top of a page: a table's header."""
    anchor: str = ""
    link: str = ""
    new_page: bool = False
    parts: Sequence[tuple[float, Sequence[Shape]]] = ()
    """Whole drawings, each with its distance from the left."""


def gap(height: float, keep_with_next: bool = False) -> Strip:
    return Strip(height, keep_with_next=keep_with_next)


def wrapped(text: Cell, size: float, width: float, bold: bool) -> list[Line]:
    runs = text.runs if isinstance(text, Paragraph) else (TextRun(str(text), bold),)
    return wrap(runs, size, width)


def line_label(x: float, y: float, line: Line, anchor: str, colour: str, size: float) -> Label:
    text = "".join(run.text for run in line)
    return Label(x, y, text, anchor, colour, size=size, runs=line)


def lines(
    text: str | Paragraph,
    size: float = BODY,
    colour: str = INK,
    *,
    bold: bool = False,
    left: float = 0,
    width: float = WIDE,
    keep: bool = False,
) -> list[Strip]:
    """One strip for each line. A paragraph never leaves a single line alone on a page."""
    broken = wrapped(text, size, width - left, bold)
    flush_right = len(broken) > 1 and is_right_to_left(str(text))
    x, anchor = (width, "end") if flush_right else (left, "start")
    return [
        Strip(
            size * LEADING,
            [line_label(x, size, line, anchor, colour, size)],
            keep or (len(broken) > 1 and place in (0, len(broken) - 2)),
        )
        for place, line in enumerate(broken)
    ]
