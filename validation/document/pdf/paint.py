"""Drawings on a PDF page. The whole PDF is made of the same few shapes as the plots.

The page's operators are written here, because ReportLab's drawing methods would take most of the
time of a report. ReportLab still subsets the fonts and assembles the file.
"""

import io
from collections.abc import Iterable
from functools import cache

from reportlab.pdfbase import pdfmetrics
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

_KAPPA = 0.5523
"""The distance to the control points of a Bézier curve that draws a quarter of a unit circle."""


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
    write, current_opacity = canvas.addLiteral, 1.0

    def fill(colour: str, operators: str, opacity: float = 1.0) -> None:
        nonlocal current_opacity
        if opacity != current_opacity:
            canvas.setFillAlpha(current_opacity := opacity)
        write(f"{_rgb(colour)} rg {operators}")

    for shape in shapes:
        match shape:
            case Label():
                fill(shape.colour, _text(canvas, shape, left + shape.x, top - shape.y, font))
            case Box(x, y, width, height, colour, opacity):
                corner = f"{left + x:.2f} {top - y - height:.2f}"
                fill(colour, f"{corner} {width:.2f} {height:.2f} re f", opacity)
            case Dot(x, y, radius, True):
                write(f"{_pen(ACCENT, 0.7)} {_circle(left + x, top - y, radius)} S")
            case Dot(x, y, radius):
                fill(ACCENT, f"{_circle(left + x, top - y, radius)} f", DOT_OPACITY)
            case Stroke(points, colour, width, dashes) if points:
                first, *rest = (f"{left + x:.2f} {top - y:.2f}" for x, y in points)
                path = " ".join([f"{first} m", *(f"{point} l" for point in rest)])
                write(f"{_pen(colour, width, dashes)} {path} S")
    if current_opacity != 1:
        canvas.setFillAlpha(1.0)


@cache
def _rgb(colour: str) -> str:
    return " ".join(f"{part / 255:.4f}" for part in bytes.fromhex(colour.removeprefix("#")))


def _pen(colour: str, width: float, dashes: tuple[float, ...] = ()) -> str:
    return f"{_rgb(colour)} RG {width:g} w [{' '.join(f'{dash:g}' for dash in dashes)}] 0 d"


def _circle(x: float, y: float, radius: float) -> str:
    (x0, x1, x2, x3, x4), (y0, y1, y2, y3, y4) = (
        [f"{centre + step * radius:.2f}" for step in (-1, -_KAPPA, 0, _KAPPA, 1)]
        for centre in (x, y)
    )
    return (
        f"{x4} {y2} m {x4} {y3} {x3} {y4} {x2} {y4} c {x1} {y4} {x0} {y3} {x0} {y2} c "
        f"{x0} {y1} {x1} {y0} {x2} {y0} c {x3} {y0} {x4} {y1} {x4} {y2} c"
    )


def _text(canvas: Canvas, label: Label, x: float, y: float, font: ClusterFont | None) -> str:
    parts, document = pieces(label.styled_text), canvas._doc
    shift = ANCHORS[label.anchor] * label.size * sum(piece.width_em for piece in parts)
    if label.upright:
        operators = [f"BT 0 1 -1 0 {x:.2f} {y - shift:.2f} Tm"]
    else:
        operators = [f"BT 1 0 0 1 {x - shift:.2f} {y:.2f} Tm"]
    for piece in parts:
        if piece.text:
            own, text = pdfmetrics.getFont(piece.font_name), piece.text
        elif piece.clusters:
            assert font
            own, text = font, font.encode(piece.clusters)
        else:
            continue
        for subset, codes in own.splitString(text, document):
            name = own.getSubsetInternalName(subset, document)
            operators.append(f"{name} {label.size:g} Tf <{codes.hex()}> Tj")
    return f"{' '.join(operators)} ET"
