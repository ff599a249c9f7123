"""The ARTERY Society's guidelines of 2010 for devices that measure pulse wave velocity."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from studies.measures import CONDITIONS
from validation.standards import quotas
from validation.standards.context import GradingContext, Standard, label
from validation.standards.criteria import MeasureGrade, check_grade
from validation.standards.drift import QUANTITIES, drifts_of
from validation.standards.inputs import keyword
from validation.standards.options import Option
from validation.standards.pwv_pairing import MEASUREMENTS, Series, subject_series
from validation.standards.results import Rule
from validation.standards.traits import Trait
from validation.stats.exact import exact, root_half_up, round_half_up, show_beside

GRADING = Rule(
    "artery2010/grades",
    "On unrounded values: excellent is a mean error within ±0.5 m/s with an SD of at most 0.8; "
    "acceptable is a mean error under 1.0 with an SD of at most 1.5; the rest is poor and fails.",
)
PROCEDURE = Rule(
    "artery2010/procedure",
    "Three measurements a device, alternating; each subject's means are compared. The protocol "
    "limits the drift of heart rate and pressure between measurements.",
)
AGES = Rule("artery2010/ages", "At least 25 subjects each aged under 30, 30 to 60, and over 60.")
SAMPLE = Rule(
    "artery2010/sample", "At least 83 analysable subjects, 40 % of each sex.", confirmed=False
)
EXCLUSIONS = Rule(
    "artery2010/exclusions",
    "Excluded are subjects with a non-sinus rhythm, a pacemaker, pregnancy, a BMI over 30, or "
    "carotid or femoral stenosis.",
    confirmed=False,
)

SUBJECTS = 83
SEX_PERCENT = 40
IN_EACH_AGE_BAND = 25
AGE_BANDS = (Trait("age", below=30), Trait("age", at_least=30, at_most=60), Trait("age", above=60))
MAX_BMI = 30
EXCELLENT_MEAN, EXCELLENT_SD = Fraction("0.5"), Fraction("0.8")
ACCEPTABLE_MEAN, ACCEPTABLE_SD = Fraction("1.0"), Fraction("1.5")
_SYNONYMS = {
    "af": "non-sinus-rhythm",
    "atrialfibrillation": "non-sinus-rhythm",
    "arrhythmia": "non-sinus-rhythm",
    "pregnant": "pregnancy",
}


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
    series = subject_series(sheet)
    _exclude_unsteady(sheet, series)
    # Where nobody has three measurements the figures are still wanted; the design check fails.
    if not sheet.ready_made and any(own.count >= MEASUREMENTS for own in series.values()):
        for code, own in series.items():
            if own.count < MEASUREMENTS:
                sheet.exclude(code, "Fewer than three measurements a device", f"found {own.count}")
    kept = [own for code, own in series.items() if code not in sheet.excluded]
    sheet.pairs = [own.pair for own in kept]
    required = "excellent or acceptable: |mean| < 1.0 and SD ≤ 1.5 m/s"
    check_grade(sheet, GRADING, "pwv", required, _mark(sheet))
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS)
    quotas.check_sex_shares(sheet, SAMPLE, SEX_PERCENT)
    for trait in AGE_BANDS:
        quotas.check_count(sheet, AGES, trait, quotas.subject_facts(sheet), IN_EACH_AGE_BAND)
    _check_procedure(sheet, kept)
    _note_unseen_drift(sheet, kept)
    if without_bmi := sum(subject.bmi is None for subject in sheet.subjects):
        sheet.take_on_trust(
            "screening by BMI",
            f"BMI is not recorded for {without_bmi} of {len(kept)} subjects. That they were "
            "screened for it rests on the investigator's word.",
        )


def _exclude_ineligible(sheet: GradingContext) -> None:
    sheet.rely_on(EXCLUSIONS)
    known = {keyword(key): key for key in CONDITIONS} | _SYNONYMS
    others = set()
    for subject in sheet.everyone.values():
        for condition in subject.conditions:
            if key := known.get(keyword(condition)):
                sheet.exclude(subject.code, CONDITIONS[key])
            else:
                others.add(condition)
        if subject.bmi is not None and exact(subject.bmi) > MAX_BMI:
            sheet.exclude(subject.code, "BMI over 30", show_beside(subject.bmi, MAX_BMI, 1))
    if others:
        sheet.note(
            f"Nobody was excluded for these conditions: {', '.join(sorted(others))}. "
            f"Those that exclude are named {', '.join(CONDITIONS)}."
        )


def _exclude_unsteady(sheet: GradingContext, series: Mapping[str, Series]) -> None:
    for code, own in series.items():
        for drift in drifts_of(own.values, sheet.options):
            if drift.exceeded:
                limit = drift.limit_percent
                category = f"{label(drift.measure)} drifted by more than {limit:g} %"
                sheet.exclude(code, category, f"{show_beside(drift.percent, limit, 1)} %")


def _note_unseen_drift(sheet: GradingContext, kept: Sequence[Series]) -> None:
    seen = [{drift.quantity for drift in drifts_of(own.values, sheet.options)} for own in kept]
    for quantity in QUANTITIES:
        if unseen := sum(quantity not in own for own in seen):
            sheet.take_on_trust(
                f"drift of {quantity}",
                f"The measurements of {unseen} of {len(kept)} subjects carry no two values of "
                f"{quantity}, so its drift was not checked for them.",
            )


def _check_procedure(sheet: GradingContext, kept: Sequence[Series]) -> None:
    if sheet.ready_made and all(own.count == 1 for own in kept):
        sheet.take_on_trust(
            "three measurements a device",
            "Each row is taken as one subject's means of three measurements a device.",
        )
        return
    enough = [own.count >= MEASUREMENTS for own in kept]
    what = "Subjects with three measurements a device"
    quotas.check_all(sheet, "measurements", PROCEDURE, what, enough)
    timed = [o.steps for o in kept if len({s.time_s for s in o.steps} - {None}) == len(o.steps) > 0]
    if timed:
        turns = [all(a.name[0] != b.name[0] for a, b in pairwise(steps)) for steps in timed]
        quotas.check_all(sheet, "alternation", PROCEDURE, "Subjects with devices in turn", turns)
    if len(timed) < len(kept):
        sheet.take_on_trust(
            "alternation of the devices",
            f"Times do not show the order of measurement for {len(kept) - len(timed)} subjects. "
            "That the devices alternated rests on the investigator's word.",
        )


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
            "The mean error is exactly 0.5 m/s. One source prints the limit for excellent as "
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
    options=DRIFT_LIMITS,
)
