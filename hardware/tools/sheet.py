"""A schematic sheet that takes its values and net names from the netlist, and checks its wiring."""

from collections import Counter
from itertools import pairwise
from typing import Any, Literal

import schemdraw
from schemdraw import elements as elm

from hardware.tools.netlist import Netlist, Part

Point = tuple[float, float]
Align = Literal["left", "center", "right"]

PIN = 0.625
"""An amplifier's inputs lie this far above and below its output."""
_TWO_PIN = {"R": elm.ResistorIEC, "C": elm.Capacitor, "D": elm.Diode, "S": elm.Switch}
_NET_COLOUR = "#0b57a4"
_TAG_PLACES: dict[str, tuple[float, float, Align]] = {
    "left": (-0.35, 0, "right"),
    "right": (0.25, 0, "left"),
    "below": (0, -0.5, "center"),
}


class Sheet:
    """Wires join only at their ends and corners. A tag joins all wires that bear its name."""

    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        self._parts = netlist.parts
        self._drawing = schemdraw.Drawing(show=False, canvas="svg")
        self._drawing.config(fontsize=12, lw=1.4, bgcolor="white", margin=0.6)
        self._placed: list[str] = []
        self._pins: list[tuple[Point, str]] = []
        self._segments: list[tuple[Point, Point]] = []
        self._tags: list[tuple[Point, str]] = []

    def wire(self, *points: Point) -> None:
        for start, end in pairwise(map(_snap, points)):
            self._segments.append((start, end))
            self._drawing.add(elm.Line().endpoints(start, end))

    def part(self, reference: str, start: Point, end: Point) -> Point:
        """Draw a two-pin part, its first net at `start`. Returns `end`."""
        part = self._place(reference, [start, end])
        symbol = elm.LED if part.value == "LED" else _TWO_PIN[part.kind]
        self._drawing.add(symbol().endpoints(start, end))
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        if start[1] == end[1]:
            self.text(
                (x, y + (1.1 if symbol is elm.LED else 0.62)),
                f"{reference}  {part.label}",
                "center",
            )
        else:
            self.text((x + 0.45, y), f"{reference}\n{part.label}")
        return end

    def amplifier(self, reference: str, at: Point, *, plus_on_top: bool) -> list[Point]:
        """Draw it with its upper input at `at`. Returns the upper and lower inputs and output."""
        x, y = at
        upper, lower, output = at, (x, y - 2 * PIN), (x + 3.5, y - PIN)
        inputs = [upper, lower] if plus_on_top else [lower, upper]
        part = self._place(reference, [*inputs, output])
        symbol = elm.Opamp().right().at((x + 0.5, y - PIN))
        self._drawing.add(symbol.flip() if plus_on_top else symbol)
        for start, length in ((upper, 0.5), (lower, 0.5), (output, -0.85)):
            self._drawing.add(elm.Line().endpoints(start, (start[0] + length, start[1])))
        self.text((x + 1.35, y - PIN - 0.1), reference, "center")
        self.text((x + 1.45, y + 0.3), part.value, fontsize=10)
        return [upper, lower, output]

    def instrumentation_amplifier(self, reference: str, at: Point) -> list[Point]:
        """Draw it with + at `at`. Returns +, −, output, reference and the two gain pins."""
        x, y = at
        pins = [at, (x, y - 4), (x + 4.5, y - 2), (x + 4.5, y - 4), (x, y - 1), (x, y - 3)]
        part = self._place(reference, pins)
        box = [(x + 0.5, y + 0.5), (x + 4, y + 0.5), (x + 4, y - 4.5), (x + 0.5, y - 4.5)]
        for start, end in pairwise([*box, box[0]]):
            self._drawing.add(elm.Line().endpoints(start, end))
        for pin, name in zip(pins, ("+", "−", "OUT", "REF", "RG", "RG"), strict=True):
            inward = 1 if pin[0] == x else -1
            self._drawing.add(elm.Line().endpoints(pin, (pin[0] + 0.5 * inward, pin[1])))
            self.text((pin[0] + 0.7 * inward, pin[1]), name, "left" if inward > 0 else "right")
        self.text((x + 2.25, y + 0.9), f"{reference} {part.value}", "center")
        return pins

    def tag(self, at: Point, side: str) -> None:
        """Name the net at `at`, to its left, right or below; ground gets its symbol."""
        self._tags.append((_snap(at), side))

    def text(self, at: Point, words: str, align: Align = "left", **style: Any) -> None:
        label = elm.Label().right().at(at)
        self._drawing.add(label.label(words, halign=align, valign="center", ofst=0, **style))

    def faults(self) -> list[str]:
        """Every way in which the drawing differs from the netlist."""
        drawn = Counter(self._placed)
        faults = [
            f"{name} is drawn {drawn[name]} times" for name in self._parts if drawn[name] != 1
        ]
        groups = self._groups()
        pieces = Counter(net for group in groups for net in self._nets(group))
        for group in groups:
            nets = sorted(self._nets(group))
            if len(nets) != 1:
                faults.append(f"one wire joins the nets {nets}")
            elif pieces[nets[0]] > 1 and not any(at in group for at, _ in self._tags):
                faults.append(f"a piece of the net {nets[0]} is neither wired nor tagged")
        return faults

    def svg(self) -> bytes:
        if faults := self.faults():
            raise ValueError(f"the drawing of {self.netlist.name} is wrong: {'; '.join(faults)}")
        ends = Counter(point for segment in self._segments for point in segment)
        ends.update(at for at, _ in [*self._pins, *self._tags])
        for at in (point for point, count in ends.items() if count > 2):
            self._drawing.add(elm.Dot(radius=0.09).at(at))
        for group in self._groups():
            for at, side in (tag for tag in self._tags if tag[0] in group):
                self._draw_tag(at, side, *self._nets(group))
        return self._drawing.get_imagedata("svg")

    def _draw_tag(self, at: Point, side: str, net: str) -> None:
        if net == "0":
            self._drawing.add(elm.Ground().right().at(at))
            return
        self._drawing.add(elm.Dot(open=True, radius=0.11).at(at).color(_NET_COLOUR))
        dx, dy, align = _TAG_PLACES[side]
        self.text((at[0] + dx, at[1] + dy), net, align, color=_NET_COLOUR)

    def _place(self, reference: str, pins: list[Point]) -> Part:
        part = self._parts[reference]
        nets = part.nets[:3] + part.nets[4:]  # Supply pins are not drawn.
        self._pins += zip(map(_snap, pins), nets, strict=True)
        self._placed.append(reference)
        return part

    def _groups(self) -> list[set[Point]]:
        groups = [{at} for at in dict(self._pins)]
        for segment in self._segments:
            touched = [group for group in groups if group & set(segment)]
            groups = [group for group in groups if group not in touched]
            groups.append(set(segment).union(*touched))
        return groups

    def _nets(self, group: set[Point]) -> set[str]:
        return {net for at, net in self._pins if at in group}


def _snap(point: Point) -> Point:
    return round(point[0], 3), round(point[1], 3)
