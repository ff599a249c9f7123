"""The usual circuit stages, drawn one after another from left to right."""

from collections.abc import Sequence
from typing import Self

from hardware.tools.sheet import Point, Sheet

STEP = 3.0
RUNG = 1.5


class Chain:
    """A signal path that starts at a tag. Each method draws a stage and moves to its output."""

    def __init__(self, sheet: Sheet, x: float, y: float, *, tagged: bool = True) -> None:
        self.sheet, self.x, self.y = sheet, x, y
        if tagged:
            sheet.tag(self.at, "left")
            self.lead()

    @property
    def at(self) -> Point:
        return self.x, self.y

    def lead(self, length: float = 1) -> Self:
        self.sheet.wire(self.at, (self.x + length, self.y))
        self.x += length
        return self

    def end(self) -> None:
        self.sheet.tag(self.lead().at, "right")

    def series(self, *references: str) -> Self:
        for reference in references:
            self.x, _ = self.sheet.part(reference, self.at, (self.x + STEP, self.y))
        return self

    def shunt(self, reference: str) -> Self:
        self.sheet.tag(self.sheet.part(reference, self.at, (self.x, self.y - 2.2)), "below")
        return self.lead(2.2)

    def inverting(self, amplifier: str, *feedback: str) -> Self:
        minus, plus, output = self.sheet.amplifier(amplifier, self.lead(0.5).at, plus_on_top=False)
        self._ladder(feedback, minus, output, self.y + RUNG, RUNG)
        self.sheet.wire(plus, (plus[0], plus[1] - 0.9))
        self.sheet.tag((plus[0], plus[1] - 0.9), "below")
        return self._move_to(output)

    def non_inverting(
        self, amplifier: str, feedback: Sequence[str] = (), leg: Sequence[str] = ()
    ) -> Self:
        """A follower when there is no feedback part."""
        _, minus, output = self.sheet.amplifier(amplifier, self.at, plus_on_top=True)
        if not feedback:
            self._loop(minus, output, self.y - 2.4)
            return self._move_to(output)
        corner = self._ladder(feedback, minus, output, self.y - 3.2, -RUNG)
        for reference in leg:
            corner = self.sheet.part(reference, corner, (corner[0], corner[1] - 2))
        self.sheet.tag(corner, "below")
        return self._move_to(output)

    def sallen_key(
        self, series: str, across: str, shunt: str, amplifier: str, gain: Sequence[str] = ()
    ) -> Self:
        """From the node between the two series parts. `gain` is the feedback part and its leg."""
        node = self.at
        self.series(series).shunt(shunt).non_inverting(amplifier, gain[:1], gain[1:])
        self._ladder([across], node, (self.x - 0.5, self.y), node[1] + RUNG, RUNG)
        return self

    def multiple_feedback(
        self, shunt: str, outer: str, series: str, inner: str, amplifier: str
    ) -> Self:
        node = self.at
        self.shunt(shunt).series(series).inverting(amplifier, inner)
        top_y = node[1] + 2 * RUNG
        self.sheet.wire(node, (node[0], top_y))
        corner = self.sheet.part(outer, (node[0], top_y), (self.x - 0.5, top_y))
        self.sheet.wire(corner, (corner[0], node[1] + RUNG))
        return self

    def stretcher(self, amplifier: str, diode: str) -> Self:
        _, minus, output = self.sheet.amplifier(amplifier, self.at, plus_on_top=True)
        held = self.sheet.part(diode, output, (output[0] + STEP, output[1]))
        self._loop(minus, held, self.y - 2.4)
        return self._move_to(held).lead(0.5)

    def _loop(self, start: Point, end: Point, y: float) -> None:
        self.sheet.wire(start, (start[0], y), (end[0], y), end)

    def _ladder(
        self, references: Sequence[str], left: Point, right: Point, y: float, pitch: float
    ) -> Point:
        """Parts in parallel between two points. Returns the left end of the last."""
        for reference in references:
            self.sheet.wire(left, (left[0], y))
            self.sheet.wire(right, (right[0], y))
            left, right = (left[0], y), (right[0], y)
            self.sheet.part(reference, left, right)
            y += pitch
        return left

    def _move_to(self, point: Point) -> Self:
        self.x, self.y = point
        return self.lead(0.5)
