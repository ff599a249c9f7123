"""The protocol's settings that bear on a grading. A standard ignores those of the others."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self

from common.errors import InputError
from studies.measures import MEASURES
from validation.stats.jsonable import Jsonable

EDITIONS = {
    "2018": "2018",
    "amd1-2020": "2018 with Amd 1:2020",
    "amd2-2024": "2018 with Amd 2:2024",
}
POPULATIONS = {
    "general": "General",
    "adults-and-children": "Adults and children",
    "children": "Children only",
    "special": "Special population",
    "pregnancy": "Pregnancy",
    "exercise": "Exercise",
}
BHS_PAIRINGS = {"study": "Chosen once for the study", "subject": "Chosen for each subject"}
LIMIT_BOUNDS = {
    "mean": "Mean difference, either sign",
    "sd": "SD of differences",
    "mean_absolute": "Mean absolute difference",
    "agreement": "Limits of agreement within ±",
    "mean_absolute_percent": "Mean absolute percentage error (%)",
}

OptionValue = str | int | float | None

_NUMBER = r"\s*(\d+(?:[.,]\d+)?)\s*"
_RANGE = re.compile(rf"{_NUMBER}[-–]{_NUMBER}(?:cm\s*)?", re.IGNORECASE)


@lru_cache(maxsize=256)
def range_cm(text: str) -> tuple[float, float] | None:
    """The two ends of "22-42", or None for any other text."""
    match = _RANGE.fullmatch(text)
    if match is None:
        return None
    return float(match[1].replace(",", ".")), float(match[2].replace(",", "."))


@dataclass(frozen=True)
class CuffRange(Jsonable):
    low_cm: float
    high_cm: float
    name: str = ""

    def __post_init__(self) -> None:
        if not 0 < self.low_cm < self.high_cm <= 100:
            raise InputError(
                f"cuff {self.low_cm:g}-{self.high_cm:g}: give the smaller arm circumference "
                "first, in cm, as in 22-42"
            )

    @classmethod
    def parse(cls, text: str) -> Self:
        """From "22-42" or "large=32-42"."""
        name, _, span = text.rpartition("=")
        ends = range_cm(span)
        if ends is None:
            raise InputError(f"cuff {text!r}: write its range in cm, as in 22-42 or large=32-42")
        return cls(*ends, name.strip())

    @property
    def label(self) -> str:
        span = f"{self.low_cm:g}-{self.high_cm:g} cm"
        return f"{self.name} ({span})" if self.name else span


@dataclass(frozen=True)
class Limit(Jsonable):
    """A protocol's own acceptance limits for one measure, in its unit. Each is inclusive."""

    measure: str
    mean: float | None = None
    """On the absolute value of the mean difference."""
    sd: float | None = None
    mean_absolute: float | None = None
    agreement: float | None = None
    """Both 95% limits of agreement lie within plus or minus this."""
    mean_absolute_percent: float | None = None
    """On the mean absolute percentage error, relative to the reference."""

    def __post_init__(self) -> None:
        if self.measure not in MEASURES:
            raise InputError(f"limit on {self.measure!r}: allowed are {', '.join(MEASURES)}")
        for value in (getattr(self, bound) for bound in LIMIT_BOUNDS):
            if value is not None and not 0 <= value < 10_000:
                raise InputError(f"limit on {self.measure}: {value:g} is outside 0-10000")


@dataclass(frozen=True)
class Option:
    """One setting of a standard. Form fields, flags and the report's wording follow from it."""

    name: str
    """The key under which a protocol stores the value."""
    label: str
    default: OptionValue = ""
    help: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    """The allowed values, each with its label."""
    kind: type = str
    """str, int or float."""
    minimum: float = -math.inf
    maximum: float = math.inf
    keyword: str = ""
    """Its name in a Python call and as a flag, where that differs from `name`."""
    recommended: OptionValue = None
    """What a new study is offered first, where that differs from the default."""

    @property
    def flag(self) -> str:
        return "--" + (self.keyword or self.name).replace("_", "-")

    def parse(self, value: object) -> OptionValue:
        """Convert text or a number to a valid value of this option."""
        if value is None or (value == "" and self.kind is not str):
            return self.default
        if self.kind is not str:
            return self._parse_number(value)
        if self.choices and str(value) not in self.choices:
            raise self._error(f"{value!r}; allowed: {', '.join(self.choices)}")
        return str(value)

    def describe(self, value: OptionValue) -> str:
        if isinstance(value, str):
            return self.choices.get(value, value)
        return "" if value is None else f"{value:g}"

    def _parse_number(self, value: object) -> int | float:
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (self.kind is int and not number.is_integer()):
            raise self._error(f"{value!r}; give a {'whole ' * (self.kind is int)}number")
        if not self.minimum <= number <= self.maximum:
            raise self._error(f"{number:g}; allowed: {self.minimum:g} to {self.maximum:g}")
        return int(number) if self.kind is int else number

    def _error(self, problem: str) -> InputError:
        keyword = self.keyword or self.name
        return InputError(f"{keyword} is {problem}", setting=keyword)


@dataclass(frozen=True)
class GradingOptions(Jsonable):
    cuffs: tuple[CuffRange, ...] = ()
    edition: str = "2018"
    population: str = "general"
    general_study: str = ""
    """For a special population or pregnancy: the general study that the device has passed."""
    bhs_pairing: str = "study"
    heart_rate_drift_percent: float = 10.0
    pressure_drift_percent: float = 10.0
    calibration: str = ""
    """For central pressure: how the device was calibrated."""
    limits: tuple[Limit, ...] = ()
    least_subjects: int | None = None
    """For `own-limits`: the sample size that the protocol fixes."""
    checked_rules: tuple[str, ...] = ()
    """Ids of unconfirmed rules that the investigator has checked against a licensed copy."""
    extra: Mapping[str, OptionValue] = field(default_factory=dict)
    """The values of options that have no field above, by name."""

    def value_of(self, option: Option) -> OptionValue:
        if option.name in self.extra:
            return option.parse(self.extra[option.name])
        return getattr(self, option.name, option.default)

    def __post_init__(self) -> None:
        choices = {"edition": EDITIONS, "population": POPULATIONS, "bhs_pairing": BHS_PAIRINGS}
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise InputError(
                    f"{name} is {getattr(self, name)!r}; allowed: {', '.join(allowed)}"
                )
        for drift in (self.heart_rate_drift_percent, self.pressure_drift_percent):
            if not (math.isfinite(drift) and 0 < drift <= 100):
                raise InputError(f"a drift limit is {drift:g}%; give one above 0, up to 100")
        if self.least_subjects is not None and self.least_subjects < 2:
            raise InputError(f"the sample size is {self.least_subjects}; give 2 or more")
        _refuse_twice("cuff", [f"{cuff.low_cm:g}-{cuff.high_cm:g}" for cuff in self.cuffs])
        _refuse_twice("cuff", [cuff.name.casefold() for cuff in self.cuffs if cuff.name])
        _refuse_twice("limit on", [limit.measure for limit in self.limits])


def _refuse_twice(what: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{what} {name} is given twice; give it once")
