"""Axes on which the plots are drawn."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from validation.document.drawing import INK, MUTED, RULE, Box, Dot, Drawing, Label, Stroke

Span = tuple[float, float]
_LEFT, _TOP, _BOTTOM = 36.0, 18.0, 28.0
_LABEL_GAP = 17.0
_LARGEST_DOT = 5.0


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    hint: str
    pair: int


def tick_step(span: Span, max_ticks: int) -> float:
    rough = (span[1] - span[0]) / max_ticks
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * 0.999)


def span_of(values: Iterable[float]) -> Span:
    """Round limits around the values, with a margin. The width is never zero."""
    known = list(values)
    low, high = min(known), max(known)
    margin = 0.04 * (high - low) if high - low > 1e-6 else 1.0
    step = tick_step((low - margin, high + margin), 12)
    return math.floor((low - margin) / step) * step, math.ceil((high + margin) / step) * step


def _ticks(span: Span, max_ticks: int) -> list[float]:
    step = tick_step(span, max_ticks)
    first, last = math.ceil(span[0] / step - 1e-9), math.floor(span[1] / step + 1e-9)
    return [round(number * step, 9) + 0.0 for number in range(first, last + 1)]


def _within(value: float, span: Span) -> float:
    return min(max(value, span[0]), span[1])


class Chart:
    def __init__(
        self, title: str, size: tuple[float, float], x: Span, y: Span, right: float = 8.0
    ) -> None:
        self.drawing = Drawing(title, *size)
        self.add = self.drawing.shapes.append
        self.x, self.y = x, y
        self.right, self.bottom = size[0] - right, size[1] - _BOTTOM
        self.add(Label(_LEFT, 10, title, "start", INK, bold=True, size=7.5))

    def across(self, x: float) -> float:
        fraction = (_within(x, self.x) - self.x[0]) / (self.x[1] - self.x[0])
        return _LEFT + fraction * (self.right - _LEFT)

    def down(self, y: float) -> float:
        fraction = (_within(y, self.y) - self.y[0]) / (self.y[1] - self.y[0])
        return self.bottom - fraction * (self.bottom - _TOP)

    def axes(self, x_label: str, y_label: str, grid: Sequence[float] | None = None) -> None:
        """`grid` gives the horizontal lines that a standard asks for, in place of one per tick."""
        y_ticks = _ticks(self.y, 12 if grid else 9)
        for level in y_ticks if grid is None else grid:
            self.level(level, "#b4c2c9" if grid else RULE, 0.4)
        for tick in y_ticks:
            y = self.down(tick)
            self.add(Stroke(((_LEFT - 2.5, y), (_LEFT, y)), MUTED, 0.5))
            self.add(Label(_LEFT - 4.5, y + 2.4, f"{tick:g}".replace("-", "−"), "end"))
        for tick in _ticks(self.x, int((self.right - _LEFT) / 22)):
            x = self.across(tick)
            self.add(Stroke(((x, self.bottom), (x, self.bottom + 2.5)), MUTED, 0.5))
            self.add(Label(x, self.bottom + 11, f"{tick:g}".replace("-", "−")))
        corners = ((_LEFT, _TOP), (_LEFT, self.bottom), (self.right, self.bottom))
        self.add(Stroke((*corners, (self.right, _TOP), corners[0]), MUTED, 0.5))
        self.add(Label((_LEFT + self.right) / 2, self.bottom + 23, x_label, colour=INK))
        self.add(Label(8, (_TOP + self.bottom) / 2, y_label, colour=INK, upright=True))

    def level(self, y: float, colour: str, width: float, dashes: tuple[float, ...] = ()) -> None:
        self.line(0, y, colour, width, dashes)

    def line(
        self,
        slope: float,
        intercept: float,
        colour: str,
        width: float,
        dashes: tuple[float, ...] = (),
    ) -> None:
        """The part of a straight line that lies within the axes."""
        low, high = self.x
        if abs(slope) > 1e-12:
            enters, leaves = sorted((edge - intercept) / slope for edge in self.y)
            low, high = max(low, enters), min(high, leaves)
        elif _within(intercept, self.y) != intercept:
            return
        if low < high:
            ends = tuple((self.across(x), self.down(intercept + slope * x)) for x in (low, high))
            self.add(Stroke(ends, colour, width, dashes))

    def upright(self, x: float, colour: str) -> None:
        self.add(
            Stroke(((self.across(x), _TOP), (self.across(x), self.bottom)), colour, 0.7, (3, 2))
        )

    def patch(self, x: Span, y: Span, colour: str, opacity: float) -> None:
        left, top = self.across(x[0]), self.down(y[1])
        self.add(Box(left, top, self.across(x[1]) - left, self.down(y[0]) - top, colour, opacity))

    def dots(self, points: Sequence[Point]) -> None:
        """Coinciding points share a larger dot. Points beyond the axes are hollow, on the edge."""
        radius = 2.6 if len(points) < 60 else 1.9 if len(points) < 600 else 1.3
        places = defaultdict(list)
        for point in points:
            beyond = (_within(point.x, self.x), _within(point.y, self.y)) != (point.x, point.y)
            x, y = round(self.across(point.x), 1), round(self.down(point.y), 1)
            places[x, y, beyond].append(point)
        for (x, y, beyond), here in places.items():
            hint = here[0].hint + (f", and {len(here) - 1} more" if len(here) > 1 else "")
            size = min(radius * math.sqrt(len(here)), _LARGEST_DOT)
            self.add(Dot(x, y, size, beyond, hint, here[0].pair))

    def margin_notes(self, notes: Sequence[tuple[float, str, str, str]]) -> None:
        """Label lines without overlap. They are given from the top as (y, name, value, colour)."""
        middle = len(notes) // 2
        room = middle * _LABEL_GAP
        centre = _within(self.down(notes[middle][0]), (_TOP + room, self.bottom - room))
        for place, (level, name, value, colour) in enumerate(notes):
            nearest = centre + (place - middle) * _LABEL_GAP
            y = (min if place < middle else max)(self.down(level), nearest)
            y = centre if place == middle else y
            self.add(Label(self.right + 6, y - 1.5, name, "start", colour, size=6.5))
            self.add(Label(self.right + 6, y + 6.5, value, "start", colour, bold=True))

    def legend(self, entries: Sequence[tuple[str, str, tuple[float, ...]]]) -> None:
        """In the top left corner; each entry is a name, a colour and dashes."""
        for place, (name, colour, dashes) in enumerate(entries):
            y = _TOP + 8 + 9 * place
            self.add(Stroke(((_LEFT + 5, y), (_LEFT + 21, y)), colour, 0.9, dashes))
            self.add(Label(_LEFT + 25, y + 2.3, name, "start", INK, size=6.5))
