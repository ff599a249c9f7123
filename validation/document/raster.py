"""A drawing on matplotlib axes, and as a PNG image."""

import io
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from fontTools.pens.basePen import BasePen
from fontTools.pens.recordingPen import replayRecording
from fontTools.pens.transformPen import TransformPen
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from PIL import Image

from validation.document.drawing import (
    ACCENT,
    ANCHORS,
    DOT_OPACITY,
    Box,
    Dot,
    Drawing,
    Label,
    Stroke,
)
from validation.document.typesetting.font_files import UNITS_PER_EM
from validation.document.typesetting.shaping import outlines

PRINT_DPI = 600
_POINTS_PER_INCH = 72


def drawing_png(drawing: Drawing, dpi: int = PRINT_DPI) -> bytes:
    figure = Figure((drawing.width / _POINTS_PER_INCH, drawing.height / _POINTS_PER_INCH), dpi)
    canvas = FigureCanvasAgg(figure)
    figure.set_facecolor("white")
    paint_on_axes(drawing, figure.add_axes((0, 0, 1, 1)))
    canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
    output = io.BytesIO()
    image.convert("RGB").save(output, "PNG", dpi=(dpi, dpi), compress_level=3)
    return output.getvalue()


def paint_on_axes(drawing: Drawing, axes: Axes) -> None:
    """Fill `axes` with the drawing, which brings its own frame, ticks and labels."""
    axes.set_axis_off()
    axes.set(xlim=(0, drawing.width), ylim=(drawing.height, 0), aspect="equal")
    # Neighbouring dots are drawn as one collection, which is much faster.
    for layer, (is_dot, group) in enumerate(groupby(drawing.shapes, lambda s: isinstance(s, Dot))):
        shapes = list(group)
        if is_dot:
            _dots(axes, [shape for shape in shapes if isinstance(shape, Dot)], layer)
            continue
        for shape in shapes:
            if not isinstance(shape, Dot):
                axes.add_artist(_patch(shape)).set(zorder=layer, clip_on=False)


def _dots(axes: Axes, dots: Sequence[Dot], layer: int) -> None:
    circles = PatchCollection(
        [Circle((dot.x, dot.y), dot.radius) for dot in dots],
        facecolors=[(ACCENT, 0 if dot.hollow else DOT_OPACITY) for dot in dots],
        edgecolors=ACCENT,
        linewidths=[0.7 * dot.hollow for dot in dots],
        zorder=layer,
    )
    axes.add_collection(circles, autolim=False)


def _patch(shape: Stroke | Box | Label) -> PathPatch | Rectangle:
    match shape:
        case Stroke(points, colour, width, dashes):
            # matplotlib measures dashes in line widths.
            style: Any = (0, [dash / width for dash in dashes]) if dashes else "solid"
            return PathPatch(Path(points), fill=False, ec=colour, lw=width, linestyle=style)
        case Box(x, y, width, height, fill, opacity):
            return Rectangle((x, y), width, height, facecolor=fill, alpha=opacity, lw=0)
    return PathPatch(_text_path(shape), facecolor=shape.colour, lw=0, snap=False)


def _text_path(label: Label) -> Path:
    """Text as outlines, so that every script looks as it does in the PDF."""
    pen, x = _PathPen(), 0
    for cluster in outlines(label.styled_text):
        replayRecording(cluster.outline, TransformPen(pen, (1, 0, 0, 1, x, 0)))
        x += cluster.advance
    scale = label.size / UNITS_PER_EM
    place = Affine2D().translate(-ANCHORS[label.anchor] * x, 0).rotate_deg(90 * label.upright)
    place = place.scale(scale, -scale).translate(label.x, label.y)
    return place.transform_path(Path(pen.points or [(0, 0)], pen.codes or [Path.MOVETO]))


class _PathPen(BasePen):
    def __init__(self) -> None:
        super().__init__()
        self.points: list[tuple[float, float]] = []
        self.codes: list[Any] = []

    def _add(self, code: Any, *points: tuple[float, float]) -> None:
        self.points += points
        self.codes += [code] * len(points)

    def _moveTo(self, point: tuple[float, float]) -> None:
        self._add(Path.MOVETO, point)

    def _lineTo(self, point: tuple[float, float]) -> None:
        self._add(Path.LINETO, point)

    def _curveToOne(self, *points: tuple[float, float]) -> None:
        self._add(Path.CURVE4, *points)

    def _closePath(self) -> None:
        self._add(Path.CLOSEPOLY, (0, 0))
