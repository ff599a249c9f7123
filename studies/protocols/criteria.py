"""Inclusion criteria that state a numeric limit, and so can be checked against a subject's data.

The criterion's text is the only definition, so the words and the check cannot disagree. Only a
sentence that matches one of the patterns in full is checked; the protocol's page marks those.
"""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    field: str
    """The subject's attribute."""
    label: str
    unit: str
    names: str
    units: str


_AGE = Quantity("age", "age", "years", r"aged?", r"years?(?: old| of age)?")
_QUANTITIES = (
    _AGE,
    Quantity("bmi", "BMI", "kg/m²", r"bmi|body mass index", r"kg/m[2²]"),
    Quantity("arm_cm", "limb circumference", "cm", r"(?:arm|wrist|limb) circumference", "cm"),
    Quantity("height_cm", "height", "cm", r"height", "cm"),
    Quantity("weight_kg", "weight", "kg", r"(?:body )?weight", "kg"),
    Quantity("screening_sbp", "systolic pressure", "mmHg", r"sbp|systolic pressure", "mmhg"),
    Quantity("screening_dbp", "diastolic pressure", "mmHg", r"dbp|diastolic pressure", "mmhg"),
)

_NUMBER = r"\d{1,3}(?:\.\d+)?"
# Each pattern with whether its bounds are inclusive. {unit} is optional wherever it appears.
_COMPARISONS = (
    (r"(?:over|above|more than|greater than|older than|>) ?{low}{unit}", False),
    (r"(?:under|below|less than|younger than|<) ?{high}{unit}", False),
    (r"(?:at least|>=|≥) ?{low}{unit}", True),
    (r"(?:at most|no more than|up to|<=|≤) ?{high}{unit}", True),
    (r"{low}{unit} (?:or|and) (?:older|more|over|above)", True),
    (r"{high}{unit} (?:or|and) (?:younger|less|under|below)", True),
    (r"(?:between |from )?{low}(?: ?[-–] ?| to | and ){high}{unit}", True),
)


@dataclass(frozen=True)
class CriterionLimit:
    quantity: Quantity
    minimum: float | None
    maximum: float | None
    is_inclusive: bool

    @property
    def field(self) -> str:
        return self.quantity.field

    def is_met(self, value: float) -> bool:
        if self.quantity is _AGE and self.is_inclusive:
            value = int(value)  # someone aged 65.5 is still "65 or younger"
        if value in (self.minimum, self.maximum):
            return self.is_inclusive
        return (self.minimum is None or value > self.minimum) and (
            self.maximum is None or value < self.maximum
        )

    def __str__(self) -> str:
        if self.minimum is not None and self.maximum is not None:
            bounds = f"{self.minimum:g} to {self.maximum:g}"
        elif self.minimum is not None:
            bounds = f"{'≥' if self.is_inclusive else '>'} {self.minimum:g}"
        else:
            bounds = f"{'≤' if self.is_inclusive else '<'} {self.maximum:g}"
        return f"{self.quantity.label} {bounds} {self.quantity.unit}"


def parse_limit(criterion: str) -> CriterionLimit | None:
    """The limit in a criterion such as "Older than 12 years" or "BMI of 30 or less"."""
    text = " ".join(criterion.lower().split()).rstrip(".")
    for quantity in _QUANTITIES:
        name = rf"(?:{quantity.names}):?(?: of| is)? ?"
        if quantity is _AGE and re.search(r"year|older|younger", text):
            name = f"(?:{name})?"
        for pattern, is_inclusive in _COMPARISONS:
            comparison = pattern.format(
                low=f"(?P<low>{_NUMBER})",
                high=f"(?P<high>{_NUMBER})",
                unit=f"(?: ?(?:{quantity.units}))?",
            )
            if match := re.fullmatch(name + comparison, text):
                bounds = {key: float(number) for key, number in match.groupdict().items()}
                return CriterionLimit(quantity, bounds.get("low"), bounds.get("high"), is_inclusive)
    return None
