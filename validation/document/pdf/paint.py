"""Drawings on a PDF page. The whole PDF is made of the same few shapes as the plots."""

import io
from collections.abc import Iterable
from functools import cache

from reportlab.lib.colors import Color, HexColor
from reportlab.pdfgen.canvas import Canvas

from validation.document.drawing import (
    ACCENT,
    ANCHORS,
    DOT_OPACITY,
    Box,
    Dot,
    Drawing,
    Label,
    Shape,
    Stroke,
)
from validation.document.pdf.fonts import ClusterFont, cluster_font
from validation.document.typesetting.shaping import main_font, pieces


@cache
def _colour(code: str, opacity: float = 1.0) -> Color:
    return HexColor(code).clone(alpha=opacity)


def drawing_pdf(drawing: Drawing) -> bytes:
    """One vector figure on a page of its own size."""
    output, size = io.BytesIO(), (drawing.width, drawing.height)
    canvas = Canvas(output, size, pageCompression=1, initialFontName=main_font().fontName)
    canvas.setTitle(drawing.description)
    with cluster_font(drawing.shapes) as font:
        paint(canvas, drawing.shapes, 0, drawing.height, font)
        canvas.save()
    return output.getvalue()


def paint(
    canvas: Canvas, shapes: Iterable[Shape], left: float, top: float, font: ClusterFont | None
) -> None:
    """`left` and `top` place the shapes' origin on the page, whose own origin is bottom left."""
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
                _label(canvas, shape, left + shape.x, top - shape.y, font)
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


def _label(canvas: Canvas, label: Label, x: float, y: float, font: ClusterFont | None) -> None:
    parts = pieces(label.styled_text)
    shift = ANCHORS[label.anchor] * label.size * sum(piece.width_em for piece in parts)
    line = canvas.beginText(x - shift, y)
    if label.upright:
        line.setTextTransform(0, 1, -1, 0, x, y - shift)
    for piece in parts:
        if piece.text:
            line.setFont(piece.font_name, label.size)
            line.textOut(piece.text)
        elif piece.clusters:
            assert font
            line.setFont(font.fontName, label.size)
            line.textOut(font.encode(piece.clusters))
    canvas.drawText(line)
