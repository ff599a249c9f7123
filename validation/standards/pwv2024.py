"""The recommendations of 2024 for validating devices that measure pulse wave velocity."""

from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

from validation.standards import pwv_pairing, quotas
from validation.standards.context import GradingContext
from validation.standards.criteria import MeasureGrade, check_grade
from validation.standards.options import GradingOptions
from validation.standards.results import Rule
from validation.standards.simulated import size_and_sd
from validation.standards.sources import SPRONCK_2024
from validation.standards.standard import PlanningModel, Standard
from validation.standards.traits import Trait
from validation.stats.exact import Errors, exact, show_beside

if TYPE_CHECKING:
    from validation.standards.standard import Outcomes, Simulated

_rule = partial(Rule, confirmed=False, source=SPRONCK_2024)
GRADING = _rule(
    "pwv2024/grades",
    "Assuming normal differences with the observed mean and SD, a device is good if the "
    "probability of a difference within 1.0 m/s is at least 85%, and acceptable if that is so "
    "within 1.5 m/s. Otherwise it fails.",
)
SAMPLE = _rule("pwv2024/sample", "At least 85 adults, 40% of each sex.")
SHARES = _rule(
    "pwv2024/shares", "Reference PWV: at least 5% at ≤ 6, 20% at ≥ 8 and 5% at ≥ 10 m/s."
)
PROCEDURE = _rule(
    "pwv2024/procedure",
    "Each device measures three times, in turn, and each subject's means are compared.",
)
EXCLUSIONS = _rule(
    "pwv2024/exclusions", "Subjects with a non-sinus rhythm or a pacemaker are excluded."
)

SUBJECTS = 85
SEX_PERCENT = 40
MIN_CHANCE = 0.85
GRADE_LIMITS_M_S = {"good": 1.0, "acceptable": 1.5}
PWV_SHARES = (
    (Trait("pwv", at_most=6), 5),
    (Trait("pwv", at_least=8), 20),
    (Trait("pwv", at_least=10), 5),
)


def chance_within(limit: float, mean: float, sd: float) -> float:
    if sd == 0:
        return float(abs(exact(mean)) <= exact(limit))
    errors = NormalDist(mean, sd)
    return errors.cdf(limit) - errors.cdf(-limit)


def _assess(sheet: GradingContext) -> None:
    sheet.rely_on(EXCLUSIONS)
    pwv_pairing.exclude_conditions(sheet, ("non-sinus-rhythm", "pacemaker"))
    kept = pwv_pairing.pair_complete_series(sheet, pwv_pairing.subject_series(sheet))
    required = "good or acceptable: ≥ 85% within 1.5 m/s"
    check_grade(sheet, GRADING, "pwv", required, _mark(sheet.errors("pwv")))
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS)
    quotas.check_ages(sheet, SAMPLE, Trait("age", at_least=18))
    quotas.check_sex_shares(sheet, SAMPLE, SEX_PERCENT)
    quotas.check_reference_shares(sheet, SHARES, PWV_SHARES)
    pwv_pairing.check_procedure(sheet, PROCEDURE, kept)


def _mark(errors: Errors) -> MeasureGrade | None:
    if not errors or errors.sd is None:
        return None
    chances = {
        name: chance_within(limit, float(errors.mean), errors.sd)
        for name, limit in GRADE_LIMITS_M_S.items()
    }
    grade = next((name for name, chance in chances.items() if chance >= MIN_CHANCE), "fail")
    shown = ", ".join(
        f"{show_beside(100 * chance, 100 * MIN_CHANCE, 1)}% within {GRADE_LIMITS_M_S[name]}"
        for name, chance in chances.items()
    )
    return MeasureGrade(grade, f"{shown} m/s", grade != "fail")


def _judge(errors: "Simulated", _: GradingOptions) -> "Outcomes":
    import numpy as np  # Imported late, because a grading does not need it.

    chance = np.vectorize(chance_within)(GRADE_LIMITS_M_S["acceptable"], *size_and_sd(errors))
    return {"Good or acceptable": chance >= MIN_CHANCE}


STANDARD = Standard(
    "pwv2024",
    "Recommendations for pulse wave velocity devices, 2024",
    ("pwv",),
    (GRADING, SAMPLE, SHARES, PROCEDURE, EXCLUSIONS),
    _assess,
    version=2,
    pairing=pwv_pairing.PAIRING,
    planning=PlanningModel(_judge),
    procedure=(
        "The two devices measure pulse wave velocity in turn, three times each. The mean of each "
        "device's first three valid measurements gives one pair for each subject, and the "
        "probability of a difference within 1.0 or 1.5 m/s decides the grade."
    ),
    references=(SPRONCK_2024,),
)
