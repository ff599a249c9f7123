"""IEEE 1708a-2019 and IEEE 1708-2025, for cuffless blood pressure devices."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from studies.protocols.templates import TEMPLATES
from validation.standards import ieee_editions as editions
from validation.standards import quotas
from validation.standards.context import GradingContext, by_subject, errors_of, label
from validation.standards.criteria import MeasureGrade, check_grade
from validation.standards.ieee_phases import (
    LEVELS,
    Calibrations,
    baseline_of,
    calibrations_of,
    level_of,
    pairs_by_class,
    pairs_by_level,
)
from validation.standards.inputs import Pair
from validation.standards.integrity import DifferenceSummary, check_balance, equal_weights
from validation.standards.options import GradingOptions
from validation.standards.sequence import PRESSURES
from validation.standards.simulated import size_and_sd
from validation.standards.simultaneous import simultaneous_pairs
from validation.standards.sources import CUFFLESS_PAPER_2024, rules_from
from validation.standards.standard import SESSIONS, Pairing, PlanningModel, Standard, Template
from validation.standards.tables import NO_VALUE, add_within_table, mean_and_sd
from validation.standards.traits import Trait
from validation.standards.trend_options import EXCLUSION_ZONE
from validation.stats.exact import Errors, round_half_up, show, show_beside

if TYPE_CHECKING:
    from validation.standards.standard import Outcomes, Simulated

_rule = rules_from(CUFFLESS_PAPER_2024)
GRADING = _rule(
    "ieee1708/grades",
    "By mean absolute difference, the grade is A up to 5 mmHg, B up to 6 and C up to 7. Anything "
    "more is D, which fails.",
)
PHASES = _rule(
    "ieee1708/phases",
    "Static readings, induced change and time since calibration are reported separately. "
    "Calibration readings are never counted as pairs.",
)
WORST_PHASE = _rule(
    "ieee1708/worst-phase",
    "Each of the three phases is graded separately, on the full number of subjects, and the worst "
    "grade stands.",
    confirmed=False,
)
CHANGES = _rule(
    "ieee1708/changes",
    "Changes from calibration: at least 13.6, 34.1, 34.1 and 13.6% between SBP −30, −15, 0, 15 "
    "and 30 mmHg, and between DBP −20, −10, 0, 10 and 20.",
    confirmed=False,
)

GRADE_LIMITS_MMHG = {"A": 5, "B": 6, "C": 7}
CHANGE_EDGES_MMHG = {"sbp": (-30, -15, 0, 15, 30), "dbp": (-20, -10, 0, 10, 20)}

Levels = Mapping[str, Sequence[Pair]]


def ieee_grade(mean_absolute: Fraction) -> str:
    limits = GRADE_LIMITS_MMHG.items()
    return next((name for name, limit in limits if mean_absolute <= limit), "D")


def _grade(errors: Errors | DifferenceSummary, options: GradingOptions) -> str:
    is_biased = editions.is_2025(options) and abs(errors.mean) > editions.MAX_MEAN_MMHG
    return "D" if is_biased else ieee_grade(errors.mean_absolute)


def _assess(context: GradingContext) -> None:
    options = context.options
    context.title = (
        f"{editions.EDITION.describe(options.value_of(editions.EDITION))}, cuffless devices"
    )
    context.pairs = simultaneous_pairs(context)
    levels, calibrations = pairs_by_level(context.pairs), calibrations_of(context)
    classes = pairs_by_class(context, calibrations)
    context.rely_on(PHASES, WORST_PHASE)
    required = "A, B or C in every phase: ≤ 7 mmHg"
    if editions.is_2025(options):
        required += f", with a mean difference within ±{editions.MAX_MEAN_MMHG} mmHg"
    for measure in context.required_measures:
        mark, by = _mark(context, measure, levels), ", by mean absolute difference"
        check_grade(context, GRADING, measure, required, mark, by=by)
    editions.check_classes(context, classes)
    sample = editions.check_sample(context)
    _check_phases(context, levels, sample.subjects)
    _check_changes(context, levels["induced"] or context.pairs, calibrations, sample.changes)
    check_balance(
        context,
        lambda measure, subjects: _grade(equal_weights(subjects, measure), options) != "D",
        [pairs for pairs in levels.values() if pairs],
    )
    add_within_table(context)
    _add_phase_table(context, calibrations)
    editions.add_class_table(context, classes)
    from validation.standards.trends import add_trend_analyses  # It loads NumPy.

    add_trend_analyses(context, calibrations)


def _check_phases(context: GradingContext, levels: Levels, minimum: int) -> None:
    for name, pairs in levels.items():
        present = by_subject(pairs)
        context.check(
            "design",
            f"phase.{name}",
            WORST_PHASE,
            f"Subjects with pairs in the phase “{name}” ({LEVELS[name].lower()})",
            required=f"≥ {minimum}",
            observed=str(len(present)),
            met=len(present) >= minimum,
            subjects=(subject.code for subject in context.subjects if subject.code not in present),
        )
    # A pair in any other phase could be a calibration reading.
    known = [level_of(p.phase) is not None if p.phase else None for p in context.pairs]
    what, codes = (
        f"Pairs in a known phase ({', '.join(LEVELS)})",
        [p.subject for p in context.pairs],
    )
    quotas.check_all(context, "phases-known", PHASES, what, known, codes=codes)


def _mark(context: GradingContext, measure: str, levels: Levels) -> MeasureGrade | None:
    """The grade of the worst phase, since easy static readings would dilute the others."""
    if not (overall := context.errors(measure)):
        return None
    context.record(measure, within=overall.within, mean_absolute=float(overall.mean_absolute))
    parts = {LEVELS[name].lower(): errors_of(pairs, measure) for name, pairs in levels.items()}
    name, worst = max(
        (part for part in [*parts.items(), ("all pairs", overall)] if part[1]),
        key=lambda part: (_grade(part[1], context.options), part[1].mean_absolute),
    )
    size, grade = worst.mean_absolute, _grade(worst, context.options)
    rounded = ieee_grade(round_half_up(size, 1)) if grade == ieee_grade(size) else grade
    if rounded != grade:
        context.note(
            f"Rounding decides the {label(measure)} grade: it is {grade} on the unrounded figure, "
            f"which counts, and would be {rounded} on one rounded to 0.1 mmHg."
        )
    shown = max((show_beside(size, limit, 2) for limit in GRADE_LIMITS_MMHG.values()), key=len)
    figures = f"{name}: {shown} mmHg"
    if grade != ieee_grade(size):
        figures += f", mean difference {show_beside(worst.mean, editions.MAX_MEAN_MMHG, 2)} mmHg"
    return MeasureGrade(grade, figures, grade != "D", rounded != grade)


def _check_changes(
    context: GradingContext,
    pairs: Sequence[Pair],
    calibrations: Calibrations,
    percents: Sequence[Fraction],
) -> None:
    baseline = baseline_of(pairs, calibrations)
    rule = editions.QUOTAS_2025 if editions.is_2025(context.options) else CHANGES
    for measure, edges in CHANGE_EDGES_MMHG.items():
        fact = f"{measure}_change"
        rows = [{fact: -float(p.error(measure)) if p.holds(measure) else None} for p in baseline]
        for (low, high), percent in zip(pairwise(edges), percents, strict=True):
            if high == edges[-1]:
                trait = Trait(fact, at_least=low, at_most=high)
            else:
                trait = Trait(fact, at_least=low, below=high)
            quotas.check_pair_share(context, rule, trait, rows, percent)


def _add_phase_table(context: GradingContext, calibrations: Calibrations) -> None:
    groups: dict[str, list[Pair]] = {"All": context.pairs}
    for pair in context.pairs:
        name = LEVELS.get(level_of(pair.phase) or "") or f"Other: {pair.phase or 'no phase'}"
        groups.setdefault(name, []).append(pair)
    baselines = {name: baseline_of(pairs, calibrations) for name, pairs in groups.items()}
    rows, no_better = [], []
    for measure in context.measures:
        for name, pairs in groups.items():
            if not (errors := errors_of(pairs, measure)):
                continue
            baseline, size = errors_of(baselines[name], measure), errors.mean_absolute
            is_known = len(baseline) == len(errors)
            figures = mean_and_sd(errors), show(size, 2), _grade(errors, context.options)
            repeated = show(baseline.mean_absolute, 2) if is_known else NO_VALUE
            rows.append((f"{label(measure)}: {name}", len(errors), *figures, repeated))
            if is_known and baseline.mean_absolute <= size:
                what = f"{label(measure)} ({name.lower()})"
                context.note(
                    f"{what}: the device does no better than repeating its calibration value."
                )
                # At rest the pressure hardly changes, so no device can beat the baseline there.
                no_better += [] if name == LEVELS["static"] else [what]
    if no_better:
        context.warn(
            "The device does no better than repeating its calibration value: "
            f"{', '.join(no_better)}."
        )
    context.table(
        "phases",
        "Differences by phase (mmHg)",
        ("Phase", "Pairs", "Mean ± SD", "Mean absolute", "Grade", "Baseline"),
        rows,
        "The baseline is the mean absolute difference of a device that repeats its calibration "
        "value.",
    )


def _judge(errors: "Simulated", options: GradingOptions) -> "Outcomes":
    outcomes = {"Grade A, B or C": abs(errors).mean(axis=(1, 2)) <= GRADE_LIMITS_MMHG["C"]}
    if editions.is_2025(options):
        outcomes["Mean"] = size_and_sd(errors)[0] <= editions.MAX_MEAN_MMHG
        quarter = abs(errors[:, : max(errors.shape[1] // 4, 1) * 3]).mean(axis=2)
        classes = (quarter[:, first::3].mean(axis=1) for first in range(min(3, quarter.shape[1])))
        outcomes["Each pressure class"] = sum(c > editions.MAX_IN_CLASS_MMHG for c in classes) == 0
    return outcomes


_PROTOCOL_2025 = replace(
    TEMPLATES["cuffless"],
    name="Cuffless calibration, IEEE 1708-2025",
    grading={editions.EDITION.name: "2025"},
)

STANDARD = Standard(
    "ieee1708",
    "IEEE 1708a-2019, cuffless devices",
    PRESSURES,
    (GRADING, editions.SAMPLE, PHASES, WORST_PHASE, CHANGES, *editions.FURTHER_RULES),
    _assess,
    version=2,
    pairing=Pairing(sessions="first-per-phase", phase_of=lambda phase: level_of(phase) or phase),
    options=(*editions.OPTIONS, SESSIONS, EXCLUSION_ZONE),
    planning=PlanningModel(_judge, note="This is for one phase. Each of the three must pass."),
    procedure=(
        "After calibration, the device is compared with the reference at rest, during an induced "
        "change in pressure, and after time has passed. Each phase is graded by its mean absolute "
        "difference, and the worst grade stands."
    ),
    references=(
        "IEEE 1708a-2019. IEEE Standard for Wearable, Cuffless Blood Pressure Measuring Devices, "
        "Amendment 1",
        CUFFLESS_PAPER_2024,
    ),
    templates=(Template("cuffless-2025", _PROTOCOL_2025),),
)
