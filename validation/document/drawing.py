"""A vector drawing in points, measured from the top left. `svg`, `pdf` and `raster` render it."""

from dataclasses import dataclass, field

WIDE = 490.0
NARROW = 240.0

INK, MUTED, RULE, GROUND, PAPER = "#17262e", "#55666f", "#dbe3e7", "#f4f7f8", "#ffffff"
ACCENT, ACCENT_TINT, CONTRAST = "#0f6674", "#e3f1f3", "#b3541e"
TONES = {
    "good": ("#19683f", "#e3f4ea"),
    "warn": ("#7d5200", "#fdf2d9"),
    "bad": ("#a82a24", "#fce9e7"),
}
"""The text colour and the background colour of each tone."""


@dataclass(frozen=True)
class Stroke:
    points: tuple[tuple[float, float], ...]
    colour: str = INK
    width: float = 0.6
    dashes: tuple[float, ...] = ()


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    fill: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    radius: float
    hollow: bool = False
    hint: str = ""
    pair: int = 0
    """The number of the first pair that it stands for, from 1."""


@dataclass(frozen=True)
class TextRun:
    """A stretch of plain text in one style."""

    text: str
    bold: bool = False
    italic: bool = False


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    """The position of the baseline."""
    text: str
    anchor: str = "middle"
    colour: str = MUTED
    bold: bool = False
    upright: bool = False
    """Turned to read from bottom to top."""
    size: float = 7.0
    runs: tuple[TextRun, ...] = ()
    """The same text with its emphasis, if it has any."""

    @property
    def styled_text(self) -> tuple[TextRun, ...]:
        return self.runs or (TextRun(self.text, self.bold),)


Shape = Stroke | Box | Dot | Label
DOT_OPACITY = 0.55
ANCHORS = {"start": 0.0, "middle": 0.5, "end": 1.0}
"""The part of a label's width that lies before its position."""


@dataclass(frozen=True)
class Drawing:
    description: str
    width: float
    height: float
    shapes: list[Shape] = field(default_factory=list)
