"""Combinations of a subject's details that are impossible, or unlikely enough to be confirmed."""

from collections.abc import Iterator
from dataclasses import dataclass

from studies.measures import SUBJECT_MEASURES
from studies.models import Subject

ADULT_AGE = 18
MAX_LIKELY_AGE = 100
LIKELY_BMI = (12, 55)
LIKELY_IN_ADULTS = {
    "height_cm": (135, 210),
    "weight_kg": (35, 200),
    "arm_cm": (12, 55),
    "direct_mm": (400, 850),
}
"""The range of limb sizes includes wrists."""


@dataclass(frozen=True)
class Concern:
    fields: tuple[str, ...]
    """The fields involved. The first is where a form shows the text."""
    text: str


def impossible_details(subject: Subject) -> Iterator[Concern]:
    bmi, limits = subject.bmi, SUBJECT_MEASURES["bmi"]
    if bmi is not None and limits.problem_with(bmi):
        problem = f"outside {limits.lowest:g}-{limits.highest:g} {limits.unit}"
        if subject.height_cm and subject.weight_kg:
            text = f"{_bmi_sentence(subject)}, which is {problem}. Check that they are not swapped."
            yield Concern(("weight_kg", "height_cm"), text)
        else:
            yield Concern(("stated_bmi",), f"A BMI of {bmi:g} is {problem}.")
    if subject.sex == "M" and (subject.group or "pregnancy" in subject.conditions):
        text = "A pregnancy is recorded for a male subject."
        yield Concern(("sex", "group", "conditions"), text)


def unlikely_details(subject: Subject) -> Iterator[Concern]:
    bmi, age = subject.bmi, subject.age
    if bmi and subject.height_cm and subject.weight_kg:
        if not LIKELY_BMI[0] <= bmi <= LIKELY_BMI[1]:
            yield Concern(("weight_kg", "height_cm"), f"{_bmi_sentence(subject)}.")
        if subject.stated_bmi and abs(subject.stated_bmi - bmi) > 1:
            text = f"{_bmi_sentence(subject)}, which is used in place of {subject.stated_bmi:g}."
            yield Concern(("stated_bmi", "weight_kg", "height_cm"), text)
    if age is None:
        return
    if age > MAX_LIKELY_AGE:
        yield Concern(("age",), f"The age is {age:g} years.")
    # Well above the tallest children of each age.
    if subject.height_cm and age < ADULT_AGE and subject.height_cm > 100 + 7.5 * age:
        text = f"A height of {subject.height_cm:g} cm is unusual at {age:g} years."
        yield Concern(("height_cm", "age"), text)
    for name, (lowest, highest) in LIKELY_IN_ADULTS.items():
        value, measure = getattr(subject, name), SUBJECT_MEASURES[name]
        if age >= ADULT_AGE and value is not None and not lowest <= value <= highest:
            text = f"{measure.label} {value:g} {measure.unit} is unusual for an adult."
            yield Concern((name, "age"), text)


def _bmi_sentence(subject: Subject) -> str:
    return (
        f"A height of {subject.height_cm:g} cm and a weight of {subject.weight_kg:g} kg "
        f"give a BMI of {subject.bmi:.1f}"
    )
