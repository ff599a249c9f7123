"""The chance that a study meets a standard's accuracy rules, by seeded simulation."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from validation.standards.grading import grade_once
from validation.standards.inputs import StudyData
from validation.standards.options import GradingOptions
from validation.standards.registry import guarded, standard_named
from validation.stats.jsonable import Jsonable

STUDIES = 10_000
MAX_SUBJECTS = 1000
MAX_PAIRS_EACH = 10
DEFAULT_CORRELATION = 0.5
_SEED = 1708
_VALUES_AT_ONCE = 2_000_000

Floats = NDArray[np.float64]
"""Simulated differences are indexed by study, subject and pair."""


@dataclass(frozen=True)
class Assumptions(Jsonable):
    """Normally distributed differences of one measure."""

    bias: float
    sd: float
    """Of one pair's difference; where subjects' means are compared, of a mean's difference."""
    subjects: int
    pairs_each: int = 3
    correlation: float = DEFAULT_CORRELATION
    """Between two differences of one subject: the subject's own proportion of the variance."""

    def __post_init__(self) -> None:
        ranges = {
            "bias": (-1000, 1000),
            "sd": (0.001, 1000),
            "subjects": (2, MAX_SUBJECTS),
            "pairs_each": (1, MAX_PAIRS_EACH),
            "correlation": (0, 1),
        }
        for name, (lowest, highest) in ranges.items():
            if not lowest <= getattr(self, name) <= highest:
                raise InputError(
                    f"{name.replace('_', ' ')} is {getattr(self, name):g}; "
                    f"allowed: {lowest:g} to {highest:g}"
                )


@dataclass(frozen=True)
class Plan(Jsonable):
    standard: str
    assumptions: Assumptions
    chance: float
    """That one measure meets every accuracy rule."""
    standard_error: float
    chances: dict[str, float]
    """Of each rule alone."""
    notes: tuple[str, ...]

    @property
    def shown(self) -> str:
        return _percent(self.chance)

    @property
    def shown_by_rule(self) -> dict[str, str]:
        return {rule: _percent(chance) for rule, chance in self.chances.items()}


def plan(standard: str, assumptions: Assumptions, options: GradingOptions | None = None) -> Plan:
    """Where the options set limits on several measures, the first is planned for."""
    chosen, options = standard_named(standard), options or GradingOptions()
    if (model := chosen.planning) is None:
        raise InputError(f"{standard} has no planning model")
    if chosen.pairing.method == "subject-means":
        assumptions = replace(assumptions, pairs_each=1)
    if model.fixed_size and model.fixed_size != (assumptions.subjects, assumptions.pairs_each):
        subjects, pairs = model.fixed_size
        raise InputError(f"{standard} has exactly {subjects} subjects with {pairs} pairs each")
    random = np.random.RandomState(_SEED)
    at_once = _VALUES_AT_ONCE // (assumptions.subjects * assumptions.pairs_each)
    with guarded(standard):
        batches = [
            model.judge(_simulate(random, min(at_once, STUDIES - done), assumptions), options)
            for done in range(0, STUDIES, at_once)
        ]
    met = {rule: np.concatenate([batch[rule] for batch in batches]) for rule in batches[0]}
    chance = float(np.all(list(met.values()), axis=0).mean())
    notes = []
    if assumptions.subjects < (least := least_subjects(standard, options)):
        notes.append(f"A verdict needs {least} subjects; with fewer the study is incomplete.")
    if len(chosen.measures) > 1:
        notes.append(
            "This is for one pressure. SBP and DBP must both pass: if their differences are "
            "independent, multiply their chances."
        )
    if model.note:
        notes.append(model.note)
    return Plan(
        standard,
        assumptions,
        chance,
        math.sqrt(chance * (1 - chance) / STUDIES),
        {rule: float(outcomes.mean()) for rule, outcomes in met.items()},
        tuple(notes),
    )


def least_subjects(standard: str, options: GradingOptions) -> int:
    return grade_once(StudyData(), standard, options).required_subjects


def _percent(chance: float) -> str:
    """No simulation can show that something is certain."""
    if 0.001 <= chance <= 0.999:
        return f"{100 * chance:.1f}%"
    return "< 0.1%" if chance < 0.001 else "> 99.9%"


def _simulate(random: np.random.RandomState, studies: int, assumed: Assumptions) -> Floats:
    own = random.standard_normal((studies, assumed.subjects, 1))
    if assumed.pairs_each == 1:
        return assumed.bias + assumed.sd * own
    each = random.standard_normal((studies, assumed.subjects, assumed.pairs_each))
    mixed = math.sqrt(assumed.correlation) * own + math.sqrt(1 - assumed.correlation) * each
    return assumed.bias + assumed.sd * mixed
