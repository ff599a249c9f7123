"""Studies made by construction, so that each figure is known beforehand."""

from dataclasses import replace
from decimal import Decimal

from validation.standards import (
    CuffRange,
    GradingOptions,
    Pair,
    ReadingInput,
    StudyData,
    SubjectInput,
)

ONE_CUFF = GradingOptions(cuffs=(CuffRange(22, 42),))
ARMS_CM = (23, 26, 28, 30, 33, 35, 38, 41)
PRESSURES = ((95, 55), (120, 75), (130, 80), (145, 90), (165, 105))


def check(grading, id):
    return next(each for each in grading.checks if each.id == id)


def unmet(grading):
    return [each.id for each in grading.unmet]


def plus(value, change):
    """The sum as it would be typed."""
    return float(Decimal(str(value)) + Decimal(str(change)))


def spread(mean, sd, count):
    """An odd count of values with exactly this mean and SD."""
    return [plus(mean, -sd), plus(mean, sd)] * (count // 2) + [mean]


def people(count, **columns):
    """Conforming subjects; a column gives the first values of a field."""
    subjects = [
        SubjectInput(f"{k:03}", "FM"[k % 2], (25, 45, 70)[k % 3], ARMS_CM[k % 8])
        for k in range(count)
    ]
    for name, values in columns.items():
        for k, value in enumerate(values):
            subjects[k] = replace(subjects[k], **{name: value})
    return tuple(subjects)


def pressure_study(count=85, *, errors=None, references=None, each=3, measure="sbp", **columns):
    """Pre-paired data, subject by subject. Errors not given are 1."""
    subjects, pairs = people(count, **columns), []
    for k in range(count * each):
        sbp, dbp = PRESSURES[k // each % 5]
        # Subjects with identical readings would count as copies.
        pressures = references[k] if references else (plus(sbp, k // each // 5 / 100), dbp)
        reference = dict(zip(("sbp", "dbp"), pressures, strict=True))
        test = {key: value + 1 for key, value in reference.items()}
        if errors:
            test[measure] = plus(reference[measure], errors[k])
        pairs.append(Pair(subjects[k // each].code, reference, test))
    return StudyData(subjects, pairs=tuple(pairs))


def pwv_study(errors, references=None, **columns):
    subjects = people(len(errors), **columns)
    references = references or [(5.9, 7.8, 8.3, 10.4)[k % 4] for k in range(len(errors))]
    rows = zip(subjects, references, errors, strict=True)
    pairs = (Pair(s.code, {"pwv": value}, {"pwv": plus(value, error)}) for s, value, error in rows)
    return StudyData(subjects, pairs=tuple(pairs))


def visit(references, tests=None, code="001", gap_s=None):
    """R1 T1 R2...: a reference is an SBP, (SBP, DBP), or a list of what each observer read."""
    steps = []
    for number, reference in enumerate(references, 1):
        seen = reference if isinstance(reference, list) else [reference] * 2
        steps.append([(f"R{number}", who, value) for who, value in zip("AB", seen, strict=False)])
        if number < len(references):
            steps.append([(f"T{number}", "", tests[number - 1] if tests else 125)])
    return tuple(
        ReadingInput(
            code,
            step,
            dict(
                zip(("sbp", "dbp"), value if isinstance(value, tuple) else (value, 70), strict=True)
            ),
            who,
            time_s=None if gap_s is None else 1.8e9 + k * gap_s,
            id=step + who,
        )
        for k, rows in enumerate(steps)
        for step, who, value in rows
    )
