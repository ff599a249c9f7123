"""Accuracy checks on the mean and SD of the differences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from studies.measures import MEASURES
from validation.standards.context import (
    GradingContext,
    by_subject,
    difference_steps,
    errors_of,
    label,
)
from validation.standards.inputs import Pair, keyword
from validation.standards.results import Rule
from validation.stats.exact import (
    GRID,
    Errors,
    exact,
    root_half_up,
    round_half_up,
    show,
    show_beside,
)

MEAN_LIMIT_MMHG = 5
SD_LIMIT_MMHG = 8

# The maximum SD of the subjects' mean differences, in 0.01 mmHg, for |mean| = 0.0, 0.1 ... 5.0.
_SUBJECT_SD_LIMITS = (
    *(695, 695, 695, 695, 693, 692, 691, 690, 689, 688),
    *(687, 686, 684, 682, 680, 678, 676, 673, 671, 668),
    *(665, 662, 658, 655, 651, 647, 643, 639, 634, 630),
    *(625, 620, 614, 609, 603, 597, 589, 583, 577, 570),
    *(564, 556, 549, 541, 533, 525, 516, 508, 501, 490),
    479,
)


def subject_sd_limit(mean: Fraction) -> Fraction | None:
    """The cell of ISO 81060-2's table for criterion 2; None beyond its end."""
    cell = int(round_half_up(abs(mean), 1) * 10)
    return Fraction(_SUBJECT_SD_LIMITS[cell], 100) if cell < len(_SUBJECT_SD_LIMITS) else None


def check_uncomputable(
    sheet: GradingContext, id: str, rule: Rule, what: str, required: str
) -> None:
    sheet.check("accuracy", id, rule, what, required=required, observed="too few pairs", met=False)


@dataclass(frozen=True)
class MeasureGrade:
    """A measure's grade, with the figures behind it."""

    grade: str
    figures: str
    passes: bool
    rounding_decides: bool = False


def check_grade(
    sheet: GradingContext,
    rule: Rule,
    measure: str,
    required: str,
    mark: MeasureGrade | None,
    *,
    by: str = "",
) -> None:
    """`mark` is None where there are too few pairs."""
    id, what = f"grade.{measure}", f"{label(measure)} grade{by}"
    sheet.record(measure, grade=mark.grade if mark else None)
    if mark is None:
        check_uncomputable(sheet, id, rule, what, required)
        return
    sheet.check(
        "accuracy",
        id,
        rule,
        what,
        required=required,
        observed=f"{mark.grade} ({mark.figures})",
        met=mark.passes,
        rounding_decides=mark.rounding_decides,
    )


def check_size(
    sheet: GradingContext,
    id: str,
    rule: Rule,
    what: str,
    square: Fraction | None,
    limit: float | Fraction,
    *,
    unit: str,
    negative: bool = False,
    decimals: int | None = None,
    rounded: bool = False,
    signed: bool = False,
) -> None:
    """Compare a figure with an inclusive limit. It is given squared, so that an SD is exact.

    The rounded figure decides if `rounded`. Either way, with `decimals`, it is flagged when
    the other would decide differently.
    """
    edge, suffix = exact(float(limit)), unit if unit == "%" else f" {unit}"
    shown = show(edge, decimals) if rounded and decimals else f"{float(edge):g}"
    required = f"{'within ±' if signed else '≤ '}{shown}{suffix}"
    if square is None:
        check_uncomputable(sheet, id, rule, what, required)
        return
    sign = -1 if negative else 1
    observed = show_beside(sign * math.sqrt(square), edge, (decimals or 1) + 1)
    met = square <= edge**2
    differs = False
    if decimals is not None:
        short = root_half_up(square, decimals)
        differs = met != (short <= edge)
        # Printing 5.047 as 5.05 would suggest that it rounds to 5.1.
        halfway = short + Fraction(1, 2 * 10**decimals)
        beside_halfway = show_beside(sign * math.sqrt(square), halfway, decimals + 1)
        observed = max(observed, beside_halfway, key=len)
        if differs:
            sheet.note(
                f"Rounding decides “{what}”: {observed} rounds to {show(sign * short, decimals)}, "
                f"against {required}. The {'' if rounded else 'un'}rounded figure counts."
            )
        if rounded:
            met = short <= edge
            observed = show(sign * short, decimals) + (f" ({observed})" if differs else "")
    sheet.check(
        "accuracy",
        id,
        rule,
        what,
        required=required,
        observed=f"{observed}{suffix}",
        met=met,
        rounding_decides=differs,
    )


def check_mean(
    sheet: GradingContext,
    id: str,
    rule: Rule,
    measure: str,
    limit: float,
    *,
    prefix: str = "",
    decimals: int | None = None,
    rounded: bool = False,
    errors: Errors | None = None,
) -> None:
    errors = sheet.errors(measure) if errors is None else errors
    check_size(
        sheet,
        id,
        rule,
        f"{prefix}{label(measure)} mean difference",
        errors.mean**2 if errors else None,
        limit,
        unit=MEASURES[measure].unit,
        negative=bool(errors) and errors.mean < 0,
        signed=True,
        decimals=decimals,
        rounded=rounded,
    )


def check_criterion_1(sheet: GradingContext, rule: Rule, *, rounded: bool) -> None:
    for measure in sheet.required_measures:
        errors = sheet.errors(measure)
        _check_mean_and_sd(sheet, "criterion-1", "Criterion 1: ", rule, measure, errors, rounded)
        sheet.record(measure, within=errors.within)


def check_group(context: GradingContext, rule: Rule, name: str, pairs: Sequence[Pair]) -> None:
    """Criterion 1, rounded, for one group of subjects."""
    id, prefix = f"criterion-1.{keyword(name)}", f"Criterion 1, {name}: "
    for measure in context.required_measures:
        _check_mean_and_sd(context, id, prefix, rule, measure, errors_of(pairs, measure), True)


def meets_criterion_1(mean: Fraction, variance: Fraction, *, rounded: bool = False) -> bool:
    if rounded:
        mean, variance = round_half_up(mean, 1), root_half_up(variance, 1) ** 2
    return abs(mean) <= MEAN_LIMIT_MMHG and variance <= SD_LIMIT_MMHG**2


def _check_mean_and_sd(
    context: GradingContext,
    id: str,
    prefix: str,
    rule: Rule,
    measure: str,
    errors: Errors,
    rounded: bool,
) -> None:
    check_mean(
        context,
        f"{id}.{measure}.mean",
        rule,
        measure,
        MEAN_LIMIT_MMHG,
        prefix=prefix,
        decimals=1,
        rounded=rounded,
        errors=errors,
    )
    check_size(
        context,
        f"{id}.{measure}.sd",
        rule,
        f"{prefix}{label(measure)} SD of differences",
        errors.variance if errors else None,
        SD_LIMIT_MMHG,
        unit="mmHg",
        decimals=1,
        rounded=rounded,
    )


def check_criterion_2(sheet: GradingContext, rule: Rule) -> None:
    for measure in sheet.required_measures:
        id, what = f"criterion-2.{measure}", f"Criterion 2: {label(measure)} SD of subjects' means"
        errors = sheet.errors(measure)
        means = sheet.recall(_subject_means, sheet.pairs, measure)
        variance = means.variance_about(errors.mean) if errors else None
        if variance is None:
            check_uncomputable(sheet, id, rule, what, "≤ the limit for the mean difference")
            continue
        sheet.record(measure, subject_sd=math.sqrt(variance))
        if (limit := subject_sd_limit(errors.mean)) is not None:
            check_size(
                sheet, id, rule, what, variance, limit, unit="mmHg", decimals=2, rounded=True
            )
            continue
        sheet.check(
            "accuracy",
            id,
            rule,
            what,
            required="no SD passes with a mean difference over 5.0 mmHg",
            observed=f"{show(root_half_up(variance, 2), 2)} mmHg",
            met=False,
        )


def _subject_means(pairs: Sequence[Pair], measure: str) -> Errors:
    subjects = (difference_steps(own, measure) for own in by_subject(pairs).values())
    return Errors(Fraction(sum(steps), GRID * len(steps)) for steps in subjects if steps)
