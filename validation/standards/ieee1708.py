"""IEEE 1708a-2019, for cuffless blood-pressure devices."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from validation.standards import quotas
from validation.standards.context import GradingContext, Standard, by_subject, errors_of, label
from validation.standards.criteria import MeasureGrade, check_grade
from validation.standards.inputs import Pair, keyword
from validation.standards.results import Rule
from validation.standards.sequence import PRESSURES, mean_values
from validation.standards.simultaneous import simultaneous_pairs
from validation.standards.tables import NO_VALUE, add_within_table, mean_and_sd
from validation.standards.traits import Trait
from validation.stats.exact import Errors, round_half_up, show, show_beside

GRADING = Rule(
    "ieee1708/grades",
    "By mean absolute error: A up to 5 mmHg, B up to 6, C up to 7; otherwise D, which fails.",
)
SAMPLE = Rule("ieee1708/sample", "At least 85 subjects.")
PHASES = Rule(
    "ieee1708/phases",
    "Static readings, induced change and time since calibration are reported apart. Calibration "
    "readings never count as test pairs.",
)
CHANGES = Rule(
    "ieee1708/changes",
    "Changes from calibration: at least 13.6, 34.1, 34.1 and 13.6 % between SBP −30, −15, 0, 15 "
    "and 30 mmHg, and between DBP −20, −10, 0, 10 and 20.",
    confirmed=False,
)

SUBJECTS = 85
GRADE_LIMITS_MMHG = {"A": 5, "B": 6, "C": 7}
CHANGE_EDGES_MMHG = {"sbp": (-30, -15, 0, 15, 30), "dbp": (-20, -10, 0, 10, 20)}
CHANGE_PERCENTS = tuple(map(Fraction, ("13.6", "34.1", "34.1", "13.6")))
LEVELS = {"static": "Static", "induced": "Induced change", "elapsed": "Time since calibration"}
# How a phase's name may begin.
_BEGINNINGS = {
    "calibration": ("calib", "recalib"),
    "static": ("static", "rest"),
    "induced": ("induced", "change", "exercise", "run", "afterrun"),
    "elapsed": ("elapsed", "later", "timesince", "recovery"),
}

Calibrations = Mapping[str, Mapping[str, float]]


def ieee_grade(mean_absolute: Fraction) -> str:
    return next((name for name, most in GRADE_LIMITS_MMHG.items() if mean_absolute <= most), "D")


def _level(phase: str) -> str | None:
    word = keyword(phase)
    return next((level for level, starts in _BEGINNINGS.items() if word.startswith(starts)), None)


def _assess(sheet: GradingContext) -> None:
    every = simultaneous_pairs(sheet)
    sheet.pairs = [pair for pair in every if _level(pair.phase) != "calibration"]
    calibrations = _calibrations(sheet, every)
    for measure in sheet.required_measures:
        mark, by = _mark(sheet, measure), ", by mean absolute error"
        check_grade(sheet, GRADING, measure, "A, B or C: ≤ 7 mmHg", mark, by=by)
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS)
    levels = {name: [p for p in sheet.pairs if _level(p.phase) == name] for name in LEVELS}
    for name, pairs in levels.items():
        sheet.check(
            "design",
            f"phase.{name}",
            PHASES,
            f"Pairs in the phase “{name}” ({LEVELS[name].lower()})",
            required="≥ 1",
            observed=str(len(pairs)),
            met=bool(pairs),
        )
    _check_phases_known(sheet)
    _note_partial_phases(sheet, levels)
    _check_changes(sheet, levels["induced"] or sheet.pairs, calibrations)
    add_within_table(sheet)
    _add_phase_table(sheet, calibrations)


def _check_phases_known(sheet: GradingContext) -> None:
    """A pair in any other phase could be a calibration reading."""
    known = [_level(p.phase) is not None if p.phase else None for p in sheet.pairs]
    what = f"Pairs in a known phase ({', '.join(LEVELS)})"
    quotas.check_all(sheet, "phases-known", PHASES, what, known)


def _note_partial_phases(sheet: GradingContext, levels: Mapping[str, Sequence[Pair]]) -> None:
    everyone = len(sheet.subjects)
    for name, pairs in levels.items():
        if 0 < (count := len(by_subject(pairs))) < everyone:
            sheet.note(f"Only {count} of {everyone} subjects have pairs in the phase “{name}”.")


def _calibrations(sheet: GradingContext, every: Sequence[Pair]) -> Calibrations:
    """Each subject's mean reference in the calibration phase, or else the entry values."""
    found = {}
    visits = sheet.visits
    for code, pairs in by_subject(every).items():
        rows = [pair.reference for pair in pairs if _level(pair.phase) == "calibration"]
        if code in visits:
            steps = visits[code].references.values()
            rows = [s.values for s in steps if _level(s.readings[0].phase) == "calibration"] or rows
        entry = {m: v for m in sheet.measures if (v := sheet.entry_value(code, m)) is not None}
        found[code] = mean_values(rows) if rows else entry
    return found


def _mark(sheet: GradingContext, measure: str) -> MeasureGrade | None:
    errors = sheet.errors(measure)
    if not errors:
        return None
    size = errors.mean_absolute
    grade, rounded = ieee_grade(size), ieee_grade(round_half_up(size, 1))
    if rounded != grade:
        sheet.note(
            f"Rounding decides the {label(measure)} grade: it is {grade} on the unrounded figure, "
            f"which counts, and would be {rounded} on one rounded to 0.1 mmHg."
        )
    shown = max((show_beside(size, most, 2) for most in GRADE_LIMITS_MMHG.values()), key=len)
    sheet.record(measure, within=errors.within, mean_absolute=float(size))
    return MeasureGrade(grade, f"{shown} mmHg", grade != "D", rounded != grade)


def _baseline(pairs: Sequence[Pair], calibrations: Calibrations) -> list[Pair]:
    """The same pairs for a device that only repeats its calibration value."""
    return [replace(pair, test=calibrations[pair.subject]) for pair in pairs]


def _check_changes(
    sheet: GradingContext, pairs: Sequence[Pair], calibrations: Calibrations
) -> None:
    baseline = _baseline(pairs, calibrations)
    for measure, edges in CHANGE_EDGES_MMHG.items():
        fact = f"{measure}_change"
        rows = [{fact: -float(p.error(measure)) if p.holds(measure) else None} for p in baseline]
        for (low, high), percent in zip(pairwise(edges), CHANGE_PERCENTS, strict=True):
            if high == edges[-1]:
                trait = Trait(fact, at_least=low, at_most=high)
            else:
                trait = Trait(fact, at_least=low, below=high)
            quotas.check_pair_share(sheet, CHANGES, trait, rows, percent)


def _add_phase_table(sheet: GradingContext, calibrations: Calibrations) -> None:
    groups: dict[str, list[Pair]] = {"All": sheet.pairs}
    for pair in sheet.pairs:
        name = LEVELS.get(_level(pair.phase) or "") or f"Other: {pair.phase or 'no phase'}"
        groups.setdefault(name, []).append(pair)
    rows = []
    for measure in sheet.measures:
        for name, pairs in groups.items():
            if errors := errors_of(pairs, measure):
                baseline = errors_of(_baseline(pairs, calibrations), measure)
                rows.append((f"{label(measure)}: {name}", *_figures(errors, baseline)))
                _warn(sheet, f"{label(measure)} ({name.lower()})", errors, baseline)
    sheet.table(
        "phases",
        "Error by phase (mmHg)",
        ("Phase", "Pairs", "Mean ± SD", "Mean absolute", "Grade", "Baseline"),
        rows,
        "The baseline is the mean absolute error of a device that repeats its calibration value.",
    )


def _figures(errors: Errors, baseline: Errors) -> tuple[object, ...]:
    size = errors.mean_absolute
    repeated = show(baseline.mean_absolute, 2) if len(baseline) == len(errors) else NO_VALUE
    return len(errors), mean_and_sd(errors), show(size, 2), ieee_grade(size), repeated


def _warn(sheet: GradingContext, what: str, errors: Errors, baseline: Errors) -> None:
    if ieee_grade(errors.mean_absolute) == "D" and not what.endswith("(all)"):
        sheet.note(f"{what} is grade D when taken apart.")
    if len(baseline) == len(errors) and baseline.mean_absolute <= errors.mean_absolute:
        sheet.note(f"{what}: the device does no better than repeating its calibration value.")


STANDARD = Standard(
    "ieee1708",
    "IEEE 1708a-2019, cuffless devices",
    PRESSURES,
    (GRADING, SAMPLE, PHASES, CHANGES),
    _assess,
)
