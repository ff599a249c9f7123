"""The recommendations of 2024 for validating devices that measure pulse wave velocity."""

from statistics import NormalDist

from validation.standards import quotas
from validation.standards.context import GradingContext, Standard
from validation.standards.criteria import MeasureGrade, check_grade
from validation.standards.pwv_pairing import subject_series
from validation.standards.results import Rule
from validation.standards.traits import Trait
from validation.stats.exact import Errors, exact, show_beside

GRADING = Rule(
    "pwv2024/grades",
    "With normal errors of the observed mean and SD, a device is good if the chance of an error "
    "within 1.0 m/s is at least 85 %, acceptable if so within 1.5 m/s; otherwise it fails.",
    confirmed=False,
)
SAMPLE = Rule("pwv2024/sample", "At least 85 subjects, 40 % of each sex.", confirmed=False)
SHARES = Rule(
    "pwv2024/shares",
    "Reference PWV: at least 5 % at ≤ 6, 20 % at ≥ 8 and 5 % at ≥ 10 m/s.",
    confirmed=False,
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
    sheet.pairs = [own.pair for own in subject_series(sheet).values()]
    required = "good or acceptable: ≥ 85 % within 1.5 m/s"
    check_grade(sheet, GRADING, "pwv", required, _mark(sheet.errors("pwv")))
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS)
    quotas.check_sex_shares(sheet, SAMPLE, SEX_PERCENT)
    quotas.check_reference_shares(sheet, SHARES, PWV_SHARES)


def _mark(errors: Errors) -> MeasureGrade | None:
    if not errors or errors.sd is None:
        return None
    chances = {
        name: chance_within(limit, float(errors.mean), errors.sd)
        for name, limit in GRADE_LIMITS_M_S.items()
    }
    grade = next((name for name, chance in chances.items() if chance >= MIN_CHANCE), "fail")
    shown = ", ".join(
        f"{show_beside(100 * chance, 100 * MIN_CHANCE, 1)} % within {GRADE_LIMITS_M_S[name]}"
        for name, chance in chances.items()
    )
    return MeasureGrade(grade, f"{shown} m/s", grade != "fail")


STANDARD = Standard(
    "pwv2024",
    "Recommendations for pulse wave velocity devices, 2024",
    ("pwv",),
    (GRADING, SAMPLE, SHARES),
    _assess,
)
