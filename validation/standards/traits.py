"""What a quota asks of a subject or a reading, as data."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from studies.measures import MEASURES
from validation.standards.inputs import keyword
from validation.stats.exact import on_grid
from validation.stats.jsonable import Jsonable

Facts = Mapping[str, float | str | None]

_NAMES = {
    "age": ("age", ""),
    "arm_cm": ("arm", " cm"),
    "pwv": ("PWV", " m/s"),
    "sbp_change": ("SBP change", ""),
    "dbp_change": ("DBP change", ""),
}


@dataclass(frozen=True)
class Trait(Jsonable):
    """A fact that equals a word, or lies between the bounds that are given."""

    fact: str
    equals: str | None = None
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None

    def holds_for(self, facts: Facts) -> bool | None:
        """None where the fact is not recorded."""
        value = facts.get(self.fact)
        if value is None or value == "":
            return None
        if self.equals is not None:
            return value == self.equals or keyword(str(value)) == keyword(self.equals)
        if isinstance(value, str):
            return None
        lowest, highest = self._bounds
        return lowest <= on_grid(value) <= highest

    def outcomes(self, rows: Iterable[Facts]) -> list[bool | None]:
        """`holds_for` each row. Rows share few values, so each value is judged once."""
        values = [row.get(self.fact) for row in rows]
        judged = {value: self.holds_for({self.fact: value}) for value in set(values)}
        return [judged[value] for value in values]

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        """Both inclusive."""
        lows = [on_grid(x) + k for x, k in ((self.at_least, 0), (self.above, 1)) if x is not None]
        highs = [on_grid(x) - k for x, k in ((self.at_most, 0), (self.below, 1)) if x is not None]
        return max(lows, default=-math.inf), min(highs, default=math.inf)

    @property
    def id(self) -> str:
        bounds = {"ge": self.at_least, "gt": self.above, "le": self.at_most, "lt": self.below}
        words = [f"{name}{bound:g}" for name, bound in bounds.items() if bound is not None]
        return ".".join([self.fact, *words] if self.equals is None else [self.fact, self.equals])

    @cached_property
    def label(self) -> str:
        """As "DBP ≥ 100" or "arm 22 to < 32 cm"."""
        if self.equals is not None:
            return f"{self.fact} {self.equals}"
        name, unit = _NAMES.get(self.fact) or (MEASURES[self.fact].label, "")
        low = self.above if self.at_least is None else self.at_least
        high = self.below if self.at_most is None else self.at_most
        if high is None:
            bounds = f"{'≥' if self.above is None else '>'} {low:g}"
        elif low is None:
            bounds = f"{'≤' if self.below is None else '<'} {high:g}"
        else:
            over, under = ("" if self.above is None else "> "), ("" if self.below is None else "< ")
            bounds = f"{over}{low:g} to {under}{high:g}"
        return f"{name} {bounds.replace('-', '−')}{unit}"

    def who(self, prefix: str = "") -> str:
        """Completes "4 more ..."; `prefix` qualifies a measure, as in "entry "."""
        bounds = self.label.partition(" ")[2]
        return {
            "sex": "women" if self.equals == "F" else "men",
            "age": f"aged {bounds}",
            "arm_cm": f"with an arm of {bounds}",
            "cuff": f"on cuff {bounds}",
            "group": f"who are {bounds}",
        }.get(self.fact, f"with {prefix}{self.label}")
