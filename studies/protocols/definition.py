"""The definition of a protocol: its measures, steps, pairing and criteria."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from common.errors import FieldsError
from studies.measures import MEASURES
from studies.protocols.criteria import CriterionLimit, parse_limit

REFERENCE = "reference"
TEST = "test"
STEP_NAME = re.compile(r"[RT](0|[1-9][0-9]?)")
LONGEST_REST_S = 24 * 3600
MAX_SUBJECTS = 100_000

PHASES = ("", "rest", "exercise", "recovery", "calibration", "static", "induced", "later")
PAIRINGS = {
    "sequence": "In sequence: T1 is compared with R1 and R2, and so on",
    "same-number": "By number: T1 is compared with R1, and so on",
}
PATH_RULES = {
    "direct": "0.8 × the direct carotid-femoral distance",
    "subtracted": "Notch to femoral − notch to carotid",
    "given": "Entered for each subject",
}


def role_of(step_name: str) -> str:
    return REFERENCE if step_name.startswith("R") else TEST


@dataclass(frozen=True)
class ProtocolStep:
    """One measurement: R0, R1... on the reference, T0, T1... on the test devices."""

    name: str
    label: str = ""
    rest_s: int = 0
    """The wait after the step before it."""
    phase: str = ""
    """One of `PHASES`; the standards for exercise and cuffless devices read it."""
    load_w: int | None = None
    optional: bool = False

    @property
    def role(self) -> str:
        return role_of(self.name)

    @property
    def number(self) -> int:
        return int(self.name[1:])


@dataclass(frozen=True)
class Definition:
    name: str
    measures: tuple[str, ...]
    steps: tuple[ProtocolStep, ...]
    pairing: str = "same-number"
    two_observers: bool = False
    random_start: bool = False
    swap_operators: bool = False
    path_rule: str = "direct"
    hide_results_until_lock: bool = False
    criteria: tuple[str, ...] = ()
    """Statements that must all be true of an enrolled subject."""
    standards: tuple[str, ...] = ()
    grading: Mapping[str, Any] = field(default_factory=dict)
    """The standards' options and the study's own limits; the validation app reads them."""
    analysis: Mapping[str, Any] = field(default_factory=dict)
    """Each device's method and parameters; the processing app reads them."""
    sections: Mapping[str, Any] = field(default_factory=dict)
    """JSON values that other features version with the protocol, by the feature's name."""
    target_subjects: int | None = None
    """The planned enrolment, where it differs from what the standards require."""

    def __post_init__(self) -> None:
        if problems := dict(self._problems()):
            raise FieldsError(problems)

    def _problems(self) -> Iterator[tuple[str, str]]:
        if not self.measures or not set(self.measures) <= set(MEASURES):
            yield "measures", f"Choose one or more of {', '.join(MEASURES)}."
        if self.pairing not in PAIRINGS:
            yield "pairing", f"Choose one of {', '.join(PAIRINGS)}."
        if self.path_rule not in PATH_RULES:
            yield "path_rule", f"Choose one of {', '.join(PATH_RULES)}."
        if self.two_observers and not {"sbp", "dbp"} <= set(self.measures):
            yield (
                "two_observers",
                "Observers read systolic and diastolic pressure, so choose both measures.",
            )
        if self.random_start and self.pairing == "sequence":
            yield "random_start", "A sequence always starts with the reference."
        if self.target_subjects is not None and not 1 <= self.target_subjects <= MAX_SUBJECTS:
            yield "target_subjects", f"Enter a number from 1 to {MAX_SUBJECTS}."
        if problem := self._problem_with_steps():
            yield "steps", problem

    def _problem_with_steps(self) -> str | None:
        names = Counter(step.name for step in self.steps)
        for step in self.steps:
            if not STEP_NAME.fullmatch(step.name):
                return f"{step.name!r} is not a step name; use R0 to R99 and T0 to T99."
            if names[step.name] > 1:
                return f"{step.name} appears twice."
            if step.phase not in PHASES:
                return f"The phase of {step.name} must be one of {', '.join(PHASES[1:])}."
            if not 0 <= step.rest_s <= LONGEST_REST_S:
                return f"The rest before {step.name} must be 0 to {LONGEST_REST_S} s."
        tests = [step for step in self.steps if step.role == TEST]
        for step in tests:
            offsets = (0, 1) if self.pairing == "sequence" else (0,)
            for needed in (f"R{step.number + offset}" for offset in offsets):
                if needed not in names:
                    return f"{step.name} needs the reference step {needed}."
        return None if tests else "Add at least one reference and one test step."

    @property
    def needs_path(self) -> bool:
        return "pwv" in self.measures

    @property
    def criterion_limits(self) -> dict[str, CriterionLimit]:
        """The criteria that can be checked against a subject's data, by their text."""
        return {text: limit for text in self.criteria if (limit := parse_limit(text))}

    def sections_with(self, name: str, value: Any) -> dict[str, Any]:
        """`sections` with one of them replaced. An empty value removes it."""
        return {key: each for key, each in {**self.sections, name: value}.items() if each}

    def step(self, name: str) -> ProtocolStep | None:
        return next((step for step in self.steps if step.name == name), None)

    def steps_starting_with(self, role: str) -> list[ProtocolStep]:
        """The steps in order, each Ri and Ti changing places where the start is drawn as `role`."""
        if not self.random_start:
            return list(self.steps)
        numbers = list(dict.fromkeys(step.number for step in self.steps))
        return sorted(self.steps, key=lambda step: (numbers.index(step.number), step.role != role))

    def to_json(self) -> dict[str, Any]:
        # Newer fields are left out while empty, so that older protocols keep their fingerprints.
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
            if value or name not in ("sections", "target_subjects")
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        fields: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in stored.items()
        }
        fields["steps"] = tuple(
            step if isinstance(step, ProtocolStep) else ProtocolStep(**step)
            for step in fields["steps"]
        )
        return cls(**fields)
