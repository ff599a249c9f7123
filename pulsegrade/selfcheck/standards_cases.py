"""Studies built to have a given mean and SD: published ones, and ones on a limit."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

from pulsegrade.selfcheck.case import Answers, Case
from validation.standards import (
    CuffRange,
    GradingOptions,
    Limit,
    Pair,
    ReadingInput,
    StudyData,
    SubjectInput,
    grade,
)

_ARMS_CM = (23, 26, 28, 30, 33, 35, 38, 41)
_REFERENCES = (
    {"sbp": 95, "dbp": 55, "pwv": 5.9},
    {"sbp": 120, "dbp": 75, "pwv": 7.1},
    {"sbp": 130, "dbp": 80, "pwv": 7.8},
    {"sbp": 145, "dbp": 90, "pwv": 8.3},
    {"sbp": 165, "dbp": 105, "pwv": 10.4},
)
_OPTIONS = GradingOptions(
    cuffs=(CuffRange(22, 42),),
    calibration="cuff mean and diastolic",
    limits=(Limit("pwv", sd=0.5),),
)
_PUBLISHED = "A study published with these figures and this outcome."
_BY_RULE = "The standard's own limit."


def _spread(mean: float, sd: float) -> list[float]:
    """85 values with exactly this mean and SD."""
    return [mean - sd, mean + sd] * 42 + [mean]


def _threes(mean: float, sd: float, subject_sd: float) -> list[float]:
    """Three errors for each of 85 subjects, with this SD overall and of the subjects' means."""
    step = ((254 * sd**2 - 252 * subject_sd**2) / 170) ** 0.5
    return [own + k * step for own in _spread(mean, subject_sd) for k in (-1, 0, 1)]


def _counts(five: int, ten: int, fifteen: int, total: int) -> list[float]:
    return (
        [5.0] * five
        + [-10.0] * (ten - five)
        + [15.0] * (fifteen - ten)
        + [16.0] * (total - fifteen)
    )


def _outcome(
    data: StudyData, standard: str, measure: str, options: GradingOptions = _OPTIONS
) -> Answers:
    grading = grade(data, standard, options)
    return asdict(grading.measures[measure]) | {
        "verdict": grading.verdict,
        "accuracy": "met" if grading.accuracy_met else "not met",
        "excluded": " ".join(each.subject for each in grading.excluded),
        "first_mean": grading.sensitivity and grading.sensitivity.measures[measure].mean,
    }


def _graded(
    standard: str,
    measure: str,
    errors: Sequence[float],
    each: int,
    options: GradingOptions = _OPTIONS,
) -> Answers:
    count = len(errors) // each
    subjects = tuple(
        SubjectInput(str(k), "FM"[k % 2], (25, 45, 70)[k % 3], _ARMS_CM[k % 8])
        for k in range(count)
    )
    pairs = []
    for k, error in enumerate(errors):
        level, turn = _REFERENCES[k // each % 5], k // each // 5
        # Subjects with identical readings would count as copies.
        reference = level | {"dbp": level["dbp"] + turn / 8}
        pairs.append(
            Pair(str(k // each), reference, reference | {measure: reference[measure] + error})
        )
    return _outcome(StudyData(subjects, pairs=tuple(pairs)), standard, measure, options)


def _in_sequence() -> Answers:
    references = {
        "steady": (120, 122, 124, 132),
        "two": (120, 122, 124, 133),
        "out": (120, 133, 120, 120),
    }
    readings = [
        ReadingInput(code, f"R{number}", {"sbp": sbp + offset, "dbp": 70}, observer)
        for code, own in references.items()
        for number, sbp in enumerate(own, 1)
        for observer, offset in (("A", -2), ("B", 2))
    ]
    readings += [
        ReadingInput(code, f"T{k}", {"sbp": 125, "dbp": 70})
        for code in references
        for k in (1, 2, 3)
    ]
    return _outcome(StudyData(readings=tuple(readings)), "iso81060-2", "sbp")


def _with_repeats() -> Answers:
    readings = [
        ReadingInput("1", f"R{number}", {"sbp": 120, "dbp": 70}, observer, session=session)
        for session in "12"
        for number in (1, 2, 3, 4)
        for observer in "AB"
    ]
    attempts = (
        ("1", "T1", 129, ""), ("1", "T1", 120, ""),
        ("1", "T2", 150, "The subject moved"), ("1", "T2", 123, ""),
        ("1", "T3", 126, ""),
        ("2", "T1", 120, ""), ("2", "T2", 120, ""), ("2", "T3", 120, ""),
    )  # fmt: skip
    readings += [
        ReadingInput("1", step, {"sbp": sbp, "dbp": 70}, invalid=invalid, session=session)
        for session, step, sbp, invalid in attempts
    ]
    return _outcome(StudyData(readings=tuple(readings)), "iso81060-2", "sbp")


def _percentage_error(limit: float) -> Answers:
    rates = ((50, 55), (100, 80), (200, 200))
    pairs = tuple(Pair(str(k), {"pulse": r}, {"pulse": t}) for k, (r, t) in enumerate(rates))
    options = GradingOptions(
        limits=(Limit("pulse", mean_absolute_percent=limit),), least_subjects=3
    )
    return _outcome(StudyData(pairs=pairs), "own-limits", "pulse", options)


def _ieee_2025(error: float, grade: str) -> Case:
    options = replace(_OPTIONS, extra={"ieee_edition": "2025"})
    return Case(
        f"ieee1708, 2025 edition: every difference is {error}",
        "Grades B and C also need a mean difference within ±5 mmHg.",
        {"grade": grade},
        partial(_graded, "ieee1708", "sbp", [error] * 90, 1, options),
    )


def _iso(mean: float, sd: float, subject_sd: float, verdict: str, origin: str = _BY_RULE) -> Case:
    return Case(
        f"iso81060-2: {mean} ± {sd}, SD of subjects' means {subject_sd}",
        origin,
        {"mean": mean, "sd": sd, "subject_sd": subject_sd, "verdict": verdict},
        partial(_graded, "iso81060-2", "sbp", _threes(mean, sd, subject_sd), 3),
    )


def _velocity(
    standard: str, mean: float, sd: float, origin: str = _BY_RULE, **expected: str
) -> Case:
    compute = partial(_graded, standard, "pwv", _spread(mean, sd), 1)
    return Case(f"{standard}: {mean} ± {sd} m/s", origin, expected, compute)


def _pressure(
    standard: str, name: str, errors: Sequence[float], each: int = 3, **expected: str
) -> Case:
    return Case(
        f"{standard}: {name}", _BY_RULE, expected, partial(_graded, standard, "sbp", errors, each)
    )


_ESH_ON_LIMITS = [0.0, 0, 0] * 19 + [0, 0, 6] * 5 + [0, 6, 12] * 6 + [6, 6, 16] * 3
_NORMAL = "85% of normal errors lie within 1.4395 SD of their mean."

CASES = (
    _iso(0.22, 7.90, 6.03, "pass", _PUBLISHED),
    _iso(-0.68, 7.36, 6.47, "pass", _PUBLISHED),
    _iso(2.4, 7.3, 6.5, "pass", _PUBLISHED),
    _iso(2.4, 7.3, 6.52, "fail"),
    _iso(5.04, 8.04, 4.79, "pass"),
    _iso(5.05, 6, 4, "fail"),
    Case(
        "iso81060-2: pairing in sequence and the 12/8 rule",
        "References that span 12 mmHg keep the differences 4, 2 and −3; a span of 13 keeps two.",
        {"n": 5, "mean": 1.8, "excluded": "out", "verdict": "incomplete"},
        _in_sequence,
    ),
    Case(
        "iso81060-2: the first valid attempt and the first session count",
        "The differences that count are 9, 3 and 6. As first recorded, they are 9, 30 and 6.",
        {"n": 3, "mean": 6, "first_mean": 15},
        _with_repeats,
    ),
    _pressure("aami-sp10", "5 ± 7.9", _threes(5, 7.9, 4), verdict="pass"),
    _pressure("aami-sp10", "5.01 ± 7.9", _threes(5.01, 7.9, 4), verdict="fail"),
    _pressure("artery2017-central", "0 ± 8", _spread(0, 8), 1, verdict="pass"),
    _pressure("artery2017-central", "0 ± 8.01", _spread(0, 8.01), 1, verdict="fail"),
    _pressure("bhs", "60, 85, 95%", _counts(60, 85, 95, 100), 1, grade="A"),
    _pressure("bhs", "60, 85, 94%", _counts(60, 85, 94, 100), 1, grade="B"),
    _pressure("bhs", "49, 85, 95%", _counts(49, 85, 95, 100), 1, grade="C", accuracy="not met"),
    _pressure("esh-ip2010", "73, 90, 96; 24 and 3 subjects", _ESH_ON_LIMITS, accuracy="met"),
    _pressure(
        "esh-ip2010", "four subjects with none", [6, 6, 6, *_ESH_ON_LIMITS[3:]], accuracy="not met"
    ),
    _pressure("ieee1708", "differences of 7", [7.0, -7.0] * 45, 1, grade="C"),
    _pressure("ieee1708", "differences of 7.01", [7.01, -7.01] * 45, 1, grade="D"),
    _ieee_2025(5.0, "A"),
    _ieee_2025(5.01, "D"),
    _velocity("artery2010", 0.15, 0.56, _PUBLISHED, grade="excellent", verdict="pass"),
    _velocity("artery2010", -0.3, 1.5, _PUBLISHED, grade="acceptable", verdict="pass"),
    _velocity("artery2010", -0.2, 1.55, _PUBLISHED, grade="poor", verdict="fail"),
    _velocity("artery2010", 0.22, 2.46, _PUBLISHED, grade="poor", verdict="fail"),
    _velocity("artery2010", 0.5, 0.8, grade="excellent"),
    _velocity("pwv2024", 0, 0.69, _NORMAL, grade="good", verdict="pass"),
    _velocity("pwv2024", 0, 1.05, _NORMAL, verdict="fail"),
    _velocity("own-limits", 0.1, 0.5, "A limit of 0.5 on the SD.", verdict="pass"),
    _velocity("own-limits", 0.1, 0.51, "A limit of 0.5 on the SD.", verdict="fail"),
    *(
        Case(
            f"own-limits: a mean absolute percentage error of 10%, against {limit}%",
            "The three percentage errors are 10, 20 and 0.",
            {"mean_absolute_percent": 10, "verdict": verdict},
            partial(_percentage_error, limit),
        )
        for limit, verdict in ((10, "pass"), (9.99, "fail"))
    ),
)
