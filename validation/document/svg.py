"""A drawing as SVG, in attributes alone, since pages allow no inline style."""

from dataclasses import replace
from html import escape

from validation.document.drawing import ACCENT, DOT_OPACITY, Box, Dot, Drawing, Label, Shape, Stroke
from validation.document.wording import xml_safe


def svg(drawing: Drawing, pair_url: str = "") -> str:
    """With `pair_url`, each dot links to that address followed by its pair's number."""
    shapes = "".join(_element(shape, escape(pair_url)) for shape in drawing.shapes)
    role = "group" if pair_url else "img"  # An image may not contain links.
    return (
        f'<svg viewBox="0 0 {drawing.width:g} {drawing.height:g}" role="{role}" '
        f'aria-label="{escape(drawing.description)}">{shapes}</svg>'
    )


def drawing_svg(drawing: Drawing) -> bytes:
    """A file of its own, with editable text and without the subjects' codes."""
    shapes = (replace(s, hint="") if isinstance(s, Dot) else s for s in drawing.shapes)
    width, height = f"{drawing.width:g}", f"{drawing.height:g}"
    text = (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="0 0 {width} {height}" font-family="DejaVu Sans, Verdana, sans-serif">'
        f"<title>{escape(drawing.description)}</title>"
        f'<rect width="{width}" height="{height}" fill="#ffffff"/>'
        f"{''.join(_element(shape, '') for shape in shapes)}</svg>\n"
    )
    return xml_safe(text).encode()


def _element(shape: Shape, pair_url: str) -> str:
    match shape:
        case Stroke(points, colour, width, dashes):
            path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
            pattern = " ".join(map(str, dashes)) or "none"
            return (
                f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}" '
                f'stroke-dasharray="{pattern}"/>'
            )
        case Box(x, y, width, height, fill, opacity):
            return (
                f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
                f'fill="{fill}" fill-opacity="{opacity}"/>'
            )
        case Dot():
            return _dot(shape, pair_url)
        case Label(x, y, text, anchor, colour, bold, upright, size):
            turn = f' transform="rotate(-90 {x:.1f} {y:.1f})"' if upright else ""
            return (
                f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}" '
                f'font-size="{size}" font-weight="{600 if bold else 400}"{turn}>'
                f"{escape(text)}</text>"
            )


def _dot(dot: Dot, pair_url: str) -> str:
    paint = f'"0" stroke="{ACCENT}" stroke-width=".7"' if dot.hollow else f'"{DOT_OPACITY}"'
    hint = f"<title>{escape(dot.hint)}</title>" if dot.hint else ""
    circle = (
        f'<circle cx="{dot.x:.1f}" cy="{dot.y:.1f}" r="{dot.radius:.1f}" fill="{ACCENT}" '
        f"fill-opacity={paint}>{hint}</circle>"
    )
    # Keyboard users reach a pair through the list of pairs, not through thousands of tab stops.
    return f'<a href="{pair_url}{dot.pair}/" tabindex="-1">{circle}</a>' if pair_url else circle
