"""The ARTERY Society's guidelines of 2010 for devices that measure pulse wave velocity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from studies.measures import CONDITIONS
from validation.standards import pwv_pairing, quotas
from validation.standards.context import GradingContext, label
from validation.standards.criteria import MeasureGrade, check_grade
from validation.standards.drift import QUANTITIES, drifts_of
from validation.standards.options import GradingOptions, Option
from validation.standards.pwv_pairing import CountedMeasurements
from validation.standards.simulated import size_and_sd
from validation.standards.sources import WILKINSON_2010, rules_from
from validation.standards.standard import (
    PlanningModel,
    SessionData,
    SessionOutlook,
    Standard,
)
from validation.standards.traits import Trait
from validation.stats.exact import exact, root_half_up, round_half_up, show_beside

if TYPE_CHECKING:
    from validation.standards.standard import Outcomes, Simulated

_rule = rules_from(WILKINSON_2010)
GRADING = _rule(
    "artery2010/grades",
    "On unrounded values, a mean difference within ±0.5 m/s with an SD of at most 0.8 is "
    "excellent, and a mean difference under 1.0 with an SD of at most 1.5 is acceptable. Anything "
    "else is poor, and fails.",
)
PROCEDURE = _rule(
    "artery2010/procedure",
    "Each device measures three times, in turn, and each subject's means are compared. The "
    "protocol limits the drift of heart rate and pressure between measurements.",
)
AGES = _rule("artery2010/ages", "At least 25 subjects each aged under 30, 30 to 60, and over 60.")
SAMPLE = _rule(
    "artery2010/sample", "At least 83 analysable subjects, 40% of each sex.", confirmed=False
)
EXCLUSIONS = _rule(
    "artery2010/exclusions",
    "Subjects with a non-sinus rhythm, a pacemaker, pregnancy, a BMI over 30, or carotid or "
    "femoral stenosis are excluded.",
    confirmed=False,
)

SUBJECTS = 83
SEX_PERCENT = 40
IN_EACH_AGE_BAND = 25
AGE_BANDS = (Trait("age", below=30), Trait("age", at_least=30, at_most=60), Trait("age", above=60))
MAX_BMI = 30
EXCELLENT_MEAN, EXCELLENT_SD = Fraction("0.5"), Fraction("0.8")
ACCEPTABLE_MEAN, ACCEPTABLE_SD = Fraction("1.0"), Fraction("1.5")
DRIFT_LIMITS = tuple(
    Option(
        f"{keyword}_percent",
        f"Maximum drift of {quantity} (%)",
        10.0,
        f"A subject is excluded if {quantity} changes by more than this between measurements.",
        kind=float,
        minimum=0.001,
        maximum=100,
        keyword=keyword,
    )
    for keyword, quantity in (("heart_rate_drift", "heart rate"), ("pressure_drift", "pressure"))
)


def artery_grade(mean: Fraction, variance: Fraction) -> str:
    if abs(mean) <= EXCELLENT_MEAN and variance <= EXCELLENT_SD**2:
        return "excellent"
    if abs(mean) < ACCEPTABLE_MEAN and variance <= ACCEPTABLE_SD**2:
        return "acceptable"
    return "poor"


def _assess(sheet: GradingContext) -> None:
    _exclude_ineligible(sheet)
    series = pwv_pairing.subject_series(sheet)
    _exclude_unsteady(sheet, series)
    kept = pwv_pairing.pair_complete_series(sheet, series)
    required = "excellent or acceptable: mean between −1.0 and 1.0, and SD ≤ 1.5 m/s"
    check_grade(sheet, GRADING, "pwv", required, _mark(sheet))
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS)
    quotas.check_sex_shares(sheet, SAMPLE, SEX_PERCENT)
    for trait in AGE_BANDS:
        quotas.check_count(sheet, AGES, trait, quotas.subject_facts(sheet), IN_EACH_AGE_BAND)
    pwv_pairing.check_procedure(sheet, PROCEDURE, kept)
    _note_unseen_drift(sheet, kept)
    if without_bmi := sum(subject.bmi is None for subject in sheet.subjects):
        sheet.mark_unverifiable(
            "screening by BMI",
            f"BMI is not recorded for {without_bmi} of {len(kept)} subjects. That they were "
            "screened for it is not verifiable from the data.",
        )


def _exclude_ineligible(sheet: GradingContext) -> None:
    sheet.rely_on(EXCLUSIONS)
    pwv_pairing.exclude_conditions(sheet, CONDITIONS)
    for subject in sheet.everyone.values():
        if subject.bmi is not None and exact(subject.bmi) > MAX_BMI:
            sheet.exclude(subject.code, "BMI over 30", show_beside(subject.bmi, MAX_BMI, 1))


def _exclude_unsteady(sheet: GradingContext, series: Mapping[str, CountedMeasurements]) -> None:
    for code, own in series.items():
        for drift in drifts_of(own.values, sheet.options):
            if drift.exceeded:
                limit = drift.limit_percent
                category = f"{label(drift.measure)} drifted by more than {limit:g}%"
                sheet.exclude(code, category, f"{show_beside(drift.percent, limit, 1)}%")


def _note_unseen_drift(sheet: GradingContext, kept: Sequence[CountedMeasurements]) -> None:
    seen = [{drift.quantity for drift in drifts_of(own.values, sheet.options)} for own in kept]
    for quantity in QUANTITIES:
        if unseen := sum(quantity not in own for own in seen):
            sheet.mark_unverifiable(
                f"drift of {quantity}",
                f"The measurements of {unseen} of {len(kept)} subjects have fewer than two values "
                f"of {quantity}, so its drift was not checked for them.",
            )


def _review(session: SessionData) -> SessionOutlook:
    references, tests = pwv_pairing.measurements(session.sequence)
    values = [step.values for step in pwv_pairing.as_taken(references + tests)]
    drifts = drifts_of(values, session.options)
    states = dict.fromkeys(QUANTITIES, "unchecked") | {each.quantity: "kept" for each in drifts}
    broken = {each.quantity: "broken" for each in drifts if each.exceeded}
    outlook = replace(pwv_pairing.review_session(session), drifts=states | broken)
    if not broken:
        return outlook
    problem = f"The {' and the '.join(broken)} drifted beyond the protocol's limit"
    return replace(outlook, usable=0, can_improve=False, problem=problem)


def _judge(errors: "Simulated", _: GradingOptions) -> "Outcomes":
    size, sd = size_and_sd(errors)
    return {"Mean": size < float(ACCEPTABLE_MEAN), "SD": sd <= float(ACCEPTABLE_SD)}


def _mark(sheet: GradingContext) -> MeasureGrade | None:
    errors = sheet.errors("pwv")
    if not errors or errors.variance is None or errors.sd is None:
        return None
    grade = artery_grade(errors.mean, errors.variance)
    rounded = artery_grade(round_half_up(errors.mean, 1), root_half_up(errors.variance, 1) ** 2)
    if rounded != grade:
        sheet.note(
            f"Rounding decides the grade: it is {grade} on the unrounded figures, which count, "
            f"and would be {rounded} on figures rounded to 0.1 m/s."
        )
    if grade == "excellent" and abs(errors.mean) == EXCELLENT_MEAN:
        sheet.note(
            "The mean difference is exactly 0.5 m/s. One source prints the limit for excellent as "
            "< 0.5, under which the grade would be acceptable."
        )
    mean = max((show_beside(errors.mean, x, 2) for x in (EXCELLENT_MEAN, ACCEPTABLE_MEAN)), key=len)
    sd = max((show_beside(errors.sd, x, 2) for x in (EXCELLENT_SD, ACCEPTABLE_SD)), key=len)
    return MeasureGrade(grade, f"{mean} ± {sd} m/s", grade != "poor", rounded != grade)


STANDARD = Standard(
    "artery2010",
    "ARTERY Society guidelines for pulse wave velocity, 2010",
    ("pwv",),
    (GRADING, PROCEDURE, AGES, SAMPLE, EXCLUSIONS),
    _assess,
    version=2,
    pairing=replace(pwv_pairing.PAIRING, review=_review),
    options=DRIFT_LIMITS,
    planning=PlanningModel(_judge),
    procedure=(
        "The two devices measure pulse wave velocity in turn, three times each. The mean of each "
        "device's first three valid measurements gives one pair for each subject, and the mean "
        "and SD of the differences decide the grade."
    ),
    references=(WILKINSON_2010,),
)
