"""A protocol's own acceptance limits, for a quantity that no standard covers."""

from fractions import Fraction

from studies.measures import MEASURES
from validation.standards import quotas
from validation.standards.context import GradingContext, Standard, by_subject, errors_of, label
from validation.standards.criteria import check_mean, check_size, check_uncomputable
from validation.standards.inputs import keyword
from validation.standards.options import Limit, Option
from validation.standards.results import Rule
from validation.standards.simultaneous import simultaneous_pairs
from validation.stats.exact import Errors, exact, show_beside

LIMITS = Rule(
    "own-limits/limits", "The errors keep the limits that the protocol fixes, on unrounded values."
)
SAMPLE = Rule("own-limits/sample", "The study has the number of subjects that the protocol fixes.")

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
_Z = Fraction("1.96")


def _assess(sheet: GradingContext) -> None:
    sheet.pairs = [p for p in simultaneous_pairs(sheet) if keyword(p.phase) != "calibration"]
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
        sheet.note(f"The protocol fixes no sample size, so {DEFAULT_SUBJECTS} is demanded.")
    sheet.note("These limits are the protocol's own. Meeting them is conformity to no standard.")


def _check_limit(sheet: GradingContext, limit: Limit) -> None:
    measure = limit.measure
    errors, unit = sheet.errors(measure), MEASURES[measure].unit
    if limit.mean is not None:
        check_mean(sheet, f"mean.{measure}", LIMITS, measure, limit.mean)
    if limit.sd is not None:
        what, square = f"{label(measure)} SD of errors", errors.variance if errors else None
        check_size(sheet, f"sd.{measure}", LIMITS, what, square, limit.sd, unit=unit)
    if limit.mean_absolute is not None:
        what = f"{label(measure)} mean absolute error"
        square = errors.mean_absolute**2 if errors else None
        id = f"mean-absolute.{measure}"
        check_size(sheet, id, LIMITS, what, square, limit.mean_absolute, unit=unit)
        sheet.record(measure, mean_absolute=float(errors.mean_absolute) if errors else None)
    if limit.agreement is not None:
        _check_agreement(sheet, measure, exact(limit.agreement))


def _check_agreement(sheet: GradingContext, measure: str, limit: Fraction) -> None:
    id, what = f"agreement.{measure}", f"{label(measure)} 95 % limits of agreement"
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


STANDARD = Standard(
    "own-limits",
    "The protocol's own acceptance limits",
    (),
    (LIMITS, SAMPLE),
    _assess,
    options=(SAMPLE_SIZE,),
)
