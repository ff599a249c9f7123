"""Reads the parts out of a netlist."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

HARDWARE = Path(__file__).resolve().parents[1]
NETLISTS = HARDWARE / "netlists"

# A numbered designator is a part on the board. Anything else (Vin, Cbody) belongs to the bench.
_PART = re.compile(r"(R|C|D|XU|XS)\d+ ")
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "": 1.0, "k": 1e3, "meg": 1e6}


@dataclass(frozen=True)
class Part:
    reference: str
    nets: tuple[str, ...]
    """An amplifier's are +, −, output, supply and, where it has them, reference and gain pins."""
    value: str

    @property
    def kind(self) -> str:
        return self.reference[0]

    @property
    def is_passive(self) -> bool:
        return self.kind in "RC"

    @property
    def magnitude(self) -> float:
        """Ohms or farads."""
        prefix = self.value.lstrip("0123456789.")
        return float(self.value.removesuffix(prefix)) * _PREFIXES[prefix]

    @property
    def tolerance(self) -> float:
        if self.kind == "R":
            return 0.01
        return 0.10 if self.magnitude >= 1e-6 else 0.05

    @property
    def label(self) -> str:
        if not self.is_passive:
            return self.value
        text = self.value.replace("meg", "M").replace("u", "µ")
        return text + ("Ω" if self.kind == "R" else "F")


@dataclass(frozen=True, eq=False)
class Netlist:
    name: str
    text: str
    """The whole circuit, with its included files in place and without `.end`."""

    @property
    def title(self) -> str:
        return self.text.partition("\n")[0]

    @property
    def parts(self) -> dict[str, Part]:
        board = re.sub(r"(?ms)^\.subckt.*?^\.ends", "", self.text)
        parts = {}
        for line in filter(_PART.match, board.splitlines()):
            name, *nets, value = (word for word in line.split() if "=" not in word)
            reference = name.removeprefix("X")
            parts[reference] = Part(reference, tuple(nets), value)
        return parts

    @property
    def supply_v(self) -> float:
        return float(self._find(r"^Vcc vcc 0 (\S+)"))

    def rail_margin_v(self, amplifier: Part) -> float:
        """How close that amplifier's model lets its output come to a rail."""
        return float(self._find(rf"^\.subckt {amplifier.value} .*\n.*margin=(\S+)"))

    def edited(self, pattern: str, replacement: str) -> "Netlist":
        self._find(f"({pattern})")
        return Netlist(self.name, re.sub(pattern, replacement, self.text, flags=re.MULTILINE))

    def with_parameter(self, name: str, value: float) -> "Netlist":
        return self.edited(rf"^\.param {name}=.*", f".param {name}={value}")

    def _find(self, pattern: str) -> str:
        match = re.search(pattern, self.text, re.MULTILINE)
        if match is None:
            raise LookupError(f"{self.name}.cir has no line that matches {pattern}")
        return match[1]


@cache
def read_netlist(name: str) -> Netlist:
    text = (NETLISTS / f"{name}.cir").read_text().removesuffix(".end\n")
    text = re.sub(r"(?m)^\.include (\S+)", lambda match: (NETLISTS / match[1]).read_text(), text)
    return Netlist(name, text)


def netlist_names() -> list[str]:
    return sorted(path.stem for path in NETLISTS.glob("*.cir"))
