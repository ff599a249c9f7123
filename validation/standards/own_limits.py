"""A protocol's own acceptance limits, for a quantity that no standard covers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from common.errors import InputError
from studies.measures import MEASURES
from studies.protocols.continuous import continuous_protocol
from studies.protocols.definition import Definition, ProtocolStep
from validation.standards import quotas
from validation.standards.context import GradingContext, by_subject, errors_of, label
from validation.standards.criteria import check_mean, check_size, check_uncomputable
from validation.standards.inputs import Pair
from validation.standards.integrity import check_balance, equal_weights
from validation.standards.options import GradingOptions, Limit, Option
from validation.standards.simulated import size_and_sd
from validation.standards.simultaneous import simultaneous_pairs
from validation.standards.sources import rules_from
from validation.standards.standard import SESSIONS, Pairing, PlanningModel, Standard, Template
from validation.standards.tables import NO_VALUE, mean_and_sd
from validation.standards.trend_options import EXCLUSION_ZONE
from validation.stats.exact import Errors, exact, show, show_beside

if TYPE_CHECKING:
    from validation.standards.standard import Outcomes, Simulated

_rule = rules_from("The study's protocol")
LIMITS = _rule(
    "own-limits/limits", "The unrounded differences are within the limits that the protocol sets."
)
SAMPLE = _rule(
    "own-limits/sample", "The study has the number of subjects that the protocol requires."
)

DEFAULT_SUBJECTS = 10
SAMPLE_SIZE = Option(
    "least_subjects",
    "Minimum number of subjects",
    None,
    f"The sample size that the protocol requires. Without one, it is {DEFAULT_SUBJECTS}.",
    kind=int,
    minimum=2,
    maximum=100_000,
)
_MIN_CONTINUOUS_PAIRS = 12
_Z = Fraction("1.96")


def _assess(sheet: GradingContext) -> None:
    sheet.pairs = simultaneous_pairs(sheet)
    for limit in sheet.options.limits:
        sheet.record(limit.measure)
        _check_limit(sheet, limit)
    bounded = sum(limit != Limit(limit.measure) for limit in sheet.options.limits)
    sheet.check(
        "design",
        "limits",
        LIMITS,
        "Measures with acceptance limits in the protocol",
        required="≥ 1",
        observed=str(bounded),
        met=bounded > 0,
    )
    quotas.check_subjects(sheet, SAMPLE, sheet.options.least_subjects or DEFAULT_SUBJECTS)
    if sheet.options.least_subjects is None:
        sheet.note(
            f"The protocol sets no sample size, so {DEFAULT_SUBJECTS} subjects are required."
        )
    sheet.note(
        "These limits are the protocol's own. Meeting them does not show conformity to a standard."
    )
    limits = {limit.measure: limit for limit in sheet.options.limits}
    check_balance(sheet, lambda key, subjects: _passes_with_equal_weights(limits[key], subjects))
    _add_phase_table(sheet)
    if sheet.selection.calibrations or _is_continuous(sheet):
        from validation.standards.trends import add_trend_analyses  # It loads NumPy.

        add_trend_analyses(sheet)


def _is_continuous(context: GradingContext) -> bool:
    is_dense = len(context.pairs) >= _MIN_CONTINUOUS_PAIRS * len(context.subjects) > 0
    return is_dense and context.is_pre_paired and context.pairs[0].time_s is not None


def _check_limit(sheet: GradingContext, limit: Limit) -> None:
    measure = limit.measure
    errors, unit = sheet.errors(measure), MEASURES[measure].unit
    if limit.mean is not None:
        check_mean(sheet, f"mean.{measure}", LIMITS, measure, limit.mean)
    if limit.sd is not None:
        what, square = f"{label(measure)} SD of differences", errors.variance if errors else None
        check_size(sheet, f"sd.{measure}", LIMITS, what, square, limit.sd, unit=unit)
    if limit.mean_absolute is not None:
        what = f"{label(measure)} mean absolute difference"
        square = errors.mean_absolute**2 if errors else None
        id = f"mean-absolute.{measure}"
        check_size(sheet, id, LIMITS, what, square, limit.mean_absolute, unit=unit)
        sheet.record(measure, mean_absolute=float(errors.mean_absolute) if errors else None)
    if limit.agreement is not None:
        _check_agreement(sheet, measure, exact(limit.agreement))
    if limit.mean_absolute_percent is not None:
        percent = _mean_absolute_percent(sheet.pairs, measure)
        id = f"mean-absolute-percent.{measure}"
        what = f"{label(measure)} mean absolute percentage error"
        square = None if percent is None else exact(percent) ** 2
        check_size(sheet, id, LIMITS, what, square, limit.mean_absolute_percent, unit="%")
        sheet.record(measure, mean_absolute_percent=percent)
        if errors and percent is None:
            sheet.note(f"{what} cannot be calculated, because a reference value is zero.")


def _mean_absolute_percent(pairs: Sequence[Pair], measure: str) -> float | None:
    values = [
        (pair.reference[measure], pair.test[measure]) for pair in pairs if pair.holds(measure)
    ]
    if not values or any(reference == 0 for reference, _ in values):
        return None
    total = math.fsum(abs((test - reference) / reference) for reference, test in values)
    return 100 * total / len(values)


def _passes_with_equal_weights(limit: Limit, subjects: Sequence[Sequence[Pair]]) -> bool:
    found = equal_weights(subjects, limit.measure)
    size, sd = abs(float(found.mean)), math.sqrt(found.variance)
    percents = [_mean_absolute_percent(pairs, limit.measure) or 0 for pairs in subjects]
    bounds = (
        (size, limit.mean),
        (sd, limit.sd),
        (float(found.mean_absolute), limit.mean_absolute),
        (size + float(_Z) * sd, limit.agreement),
        (math.fsum(percents) / len(percents), limit.mean_absolute_percent),
    )
    return all(bound is None or exact(figure) <= exact(bound) for figure, bound in bounds)


def _add_phase_table(context: GradingContext) -> None:
    phases: dict[str, list[Pair]] = {}
    for pair in context.pairs:
        phases.setdefault(pair.phase or "no phase", []).append(pair)
    rows = []
    for measure in context.measures if len(phases) > 1 else ():
        decimals = max(MEASURES[measure].decimals, 1)
        for phase, pairs in phases.items():
            if errors := errors_of(pairs, measure):
                percent = _mean_absolute_percent(pairs, measure)
                name = f"{label(measure)} ({MEASURES[measure].unit}): {phase}"
                shown = NO_VALUE if percent is None else show(percent, 1)
                rows.append((name, len(errors), mean_and_sd(errors, decimals), shown))
    columns = ("Phase", "Pairs", "Mean ± SD", "Mean absolute percentage error (%)")
    context.table("phases", "Differences by phase or activity", columns, rows)


def _check_agreement(sheet: GradingContext, measure: str, limit: Fraction) -> None:
    id, what = f"agreement.{measure}", f"{label(measure)} 95% limits of agreement"
    unit = MEASURES[measure].unit
    required = f"within ±{float(limit):g} {unit}"
    groups = [own for p in by_subject(sheet.pairs).values() if (own := errors_of(p, measure))]
    if len(groups) < 2:
        check_uncomputable(sheet, id, LIMITS, what, required)
        return
    mean = sheet.errors(measure).mean
    variance = _single_pair_variance(groups, mean)
    room, half = limit - abs(mean), float(_Z) * float(variance) ** 0.5
    low, high = (show_beside(float(mean) + sign * half, limit, 2) for sign in (-1, 1))
    sheet.check(
        "accuracy",
        id,
        LIMITS,
        what,
        required=required,
        observed=f"{low} to {high} {unit}",
        met=room >= 0 and _Z**2 * variance <= room**2,
    )


def _single_pair_variance(groups: list[Errors], mean: Fraction) -> Fraction:
    """As `validation.stats.limits` has it for a varying true value, in fractions."""
    subjects, pairs = len(groups), sum(map(len, groups))
    between = sum((len(g) * (g.mean - mean) ** 2 for g in groups), Fraction()) / (subjects - 1)
    if pairs == subjects:
        return between
    within = sum(((len(g) - 1) * (g.variance or Fraction()) for g in groups), Fraction())
    within /= pairs - subjects
    divisor = Fraction(pairs**2 - sum(len(g) ** 2 for g in groups), (subjects - 1) * pairs)
    return within + max((between - within) / divisor, Fraction())


def _judge(errors: "Simulated", options: GradingOptions) -> "Outcomes":
    """Plans for the first of the limits."""
    if all(limit == Limit(limit.measure) for limit in options.limits[:1]):
        raise InputError("own-limits needs an acceptance limit to plan for", setting="limit")
    (size, sd), limit, each = size_and_sd(errors), options.limits[0], errors.shape[2]
    if limit.mean_absolute_percent is not None:
        raise InputError(
            "a limit on the percentage error cannot be planned for, because it depends on the "
            "reference values; plan with the equivalent mean absolute difference"
        )
    between = errors.mean(axis=2).var(axis=1, ddof=1)
    within = errors.var(axis=2, ddof=1).mean(axis=1) if each > 1 else 0
    single = (between + (1 - 1 / each) * within).clip(min=within) ** 0.5
    figures = {
        "Mean": (size, limit.mean),
        "SD": (sd, limit.sd),
        "Mean absolute error": (abs(errors).mean(axis=(1, 2)), limit.mean_absolute),
        "Limits of agreement": (size + float(_Z) * single, limit.agreement),
    }
    return {name: found <= bound for name, (found, bound) in figures.items() if bound is not None}


_ACTIVITIES = (
    ("Sitting", "rest"),
    ("Walking", "exercise"),
    ("Running", "exercise"),
    ("Recovery", "recovery"),
)
_HEART_RATE_PROTOCOL = Definition(
    name="Heart rate during activities, with a limit on the percentage error",
    measures=("pulse",),
    steps=tuple(
        ProtocolStep(f"{side}{number}", activity, phase=phase)
        for number, (activity, phase) in enumerate(_ACTIVITIES, 1)
        for side in "RT"
    ),
    criteria=("Cleared for exercise by a physician",),
    grading={"limits": [{"measure": "pulse", "mean_absolute_percent": 10}], "least_subjects": 20},
)
_WEARABLE_PROTOCOL = replace(
    continuous_protocol("Continuous heart rate against an ECG", ("pulse",), epoch_s=5),
    grading=_HEART_RATE_PROTOCOL.grading,
)
_CUFFLESS_PROTOCOL = replace(
    continuous_protocol(
        "Continuous cuffless pressure against an arterial line, with the study's own limits",
        ("sbp", "dbp"),
        epoch_s=5,
        calibration_s=120,
    ),
    grading={"limits": [{"measure": key, "mean": 5, "sd": 8} for key in ("sbp", "dbp")]},
)

STANDARD = Standard(
    "own-limits",
    "The protocol's own acceptance limits",
    (),
    (LIMITS, SAMPLE),
    _assess,
    version=2,
    pairing=Pairing(sessions="first-per-phase", follows_protocol=True),
    options=(SAMPLE_SIZE, SESSIONS, EXCLUSION_ZONE),
    planning=PlanningModel(_judge),
    procedure=(
        "Each test reading is compared with its reference as the protocol specifies, and the "
        "differences are judged against the acceptance limits that the protocol sets."
    ),
    templates=(
        Template("heart-rate-percent", _HEART_RATE_PROTOCOL),
        Template("wearable-heart-rate", _WEARABLE_PROTOCOL),
        Template("continuous-cuffless", _CUFFLESS_PROTOCOL),
    ),
)
