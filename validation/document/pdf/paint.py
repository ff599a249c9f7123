"""Drawings on a PDF page. The whole PDF is made of the same few shapes as the plots."""

from collections.abc import Iterable
from functools import cache

from reportlab.lib.colors import Color, HexColor
from reportlab.pdfgen.canvas import Canvas

from validation.document.drawing import ACCENT, DOT_OPACITY, Box, Dot, Label, Shape, Stroke
from validation.document.pdf.fonts import BOLD, REGULAR, printable, width_of

_ANCHORS = {"start": 0.0, "middle": 0.5, "end": 1.0}


@cache
def _colour(code: str, opacity: float = 1.0) -> Color:
    return HexColor(code).clone(alpha=opacity)


def paint(canvas: Canvas, shapes: Iterable[Shape], left: float, top: float) -> None:
    """`left` and `top` place the shapes' origin on the page, whose own lies bottom left."""
    fill: tuple[str, float] | None = None

    def fill_with(code: str, opacity: float = 1.0) -> None:
        nonlocal fill
        if fill != (code, opacity):
            fill = code, opacity
            canvas.setFillColor(_colour(code, opacity))

    for shape in shapes:
        match shape:
            case Label():
                fill_with(shape.colour)
                _label(canvas, shape, left + shape.x, top - shape.y)
            case Box(x, y, width, height, colour, opacity):
                fill_with(colour, opacity)
                canvas.rect(left + x, top - y - height, width, height, stroke=0, fill=1)
            case Dot(x, y, radius, hollow):
                fill_with(ACCENT, DOT_OPACITY)
                if hollow:
                    _pen(canvas, ACCENT, 0.7)
                canvas.circle(left + x, top - y, radius, stroke=int(hollow), fill=int(not hollow))
            case Stroke(points, colour, width, dashes):
                _pen(canvas, colour, width, dashes)
                path = canvas.beginPath()
                for place, (x, y) in enumerate(points):
                    (path.lineTo if place else path.moveTo)(left + x, top - y)
                canvas.drawPath(path)


def _pen(canvas: Canvas, colour: str, width: float, dashes: tuple[float, ...] = ()) -> None:
    canvas.setStrokeColor(_colour(colour))
    canvas.setLineWidth(width)
    canvas.setDash(list(dashes))


def _label(canvas: Canvas, label: Label, x: float, y: float) -> None:
    text, font = printable(label.text), BOLD if label.bold else REGULAR
    shift = _ANCHORS[label.anchor] and _ANCHORS[label.anchor] * width_of(text, font, label.size)
    line = canvas.beginText(x - shift, y)
    if label.upright:
        line.setTextTransform(0, 1, -1, 0, x, y - shift)
    line.setFont(font, label.size)
    line.textOut(text)
    canvas.drawText(line)
