"""The protocol's settings that bear on a grading. A standard ignores those of the others."""

import math
import re
from dataclasses import dataclass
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
    "special": "Special population",
    "pregnancy": "Pregnancy",
    "exercise": "Exercise",
}
BHS_PAIRINGS = {"study": "Chosen once for the study", "subject": "Chosen for each subject"}

_NUMBER = r"\s*(\d+(?:[.,]\d+)?)\s*"
_RANGE = re.compile(rf"{_NUMBER}[-–]{_NUMBER}(?:cm\s*)?", re.IGNORECASE)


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
    """On the size of the mean error."""
    sd: float | None = None
    mean_absolute: float | None = None
    agreement: float | None = None
    """Both 95 % limits of agreement lie within plus or minus this."""

    def __post_init__(self) -> None:
        if self.measure not in MEASURES:
            raise InputError(f"limit on {self.measure!r}: allowed are {', '.join(MEASURES)}")
        for value in (self.mean, self.sd, self.mean_absolute, self.agreement):
            if value is not None and not 0 <= value < 10_000:
                raise InputError(f"limit on {self.measure}: {value:g} is outside 0-10000")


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

    def __post_init__(self) -> None:
        choices = {"edition": EDITIONS, "population": POPULATIONS, "bhs_pairing": BHS_PAIRINGS}
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise InputError(
                    f"{name} is {getattr(self, name)!r}; allowed: {', '.join(allowed)}"
                )
        for drift in (self.heart_rate_drift_percent, self.pressure_drift_percent):
            if not (math.isfinite(drift) and 0 < drift <= 100):
                raise InputError(f"a drift limit is {drift:g} %; give one above 0, up to 100")
        if self.least_subjects is not None and self.least_subjects < 2:
            raise InputError(f"the sample size is {self.least_subjects}; give 2 or more")
        _refuse_twice("cuff", [f"{cuff.low_cm:g}-{cuff.high_cm:g}" for cuff in self.cuffs])
        _refuse_twice("cuff", [cuff.name.casefold() for cuff in self.cuffs if cuff.name])
        _refuse_twice("limit on", [limit.measure for limit in self.limits])


def _refuse_twice(what: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{what} {name} is given twice; give it once")
