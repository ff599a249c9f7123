"""All the statistics of one set of pairs, as one object."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from common.errors import InputError
from validation.stats import correlation, regression, shape
from validation.stats.correlation import Coefficient, Intraclass
from validation.stats.jsonable import Jsonable
from validation.stats.limits import Spread, constant_spread, limits_of, paired_spread
from validation.stats.passing_bablok import passing_bablok
from validation.stats.regression import Line
from validation.stats.sample import (
    MIN_SUBJECTS_TO_RESAMPLE,
    SEED,
    Floats,
    Indices,
    Interval,
    NotEstimableError,
    Sample,
    column,
    subject_indices,
)
from validation.stats.shape import Normality, ProportionalBias, Ratio, Repeatability

TRUE_VALUES = ("varying", "constant")
_LARGEST_LOG = 700
_COSTLY = ("ols", "deming", "passing_bablok", "pearson", "concordance", "icc")

Result = TypeVar("Result")


@dataclass(frozen=True)
class Agreement(Jsonable):
    """Differences are test − reference. What is None has its reason in `not_estimable`."""

    n: int
    """Complete pairs."""
    subjects: int
    design: str
    """A key of `DESIGNS`."""
    level: float
    """Of every interval; all are two-sided."""
    coverage: float
    """Of the limits of agreement."""
    bias: float | None
    bias_ci: Interval | None
    sd: float | None
    limits: Interval | None
    limits_ci: tuple[Interval, Interval] | None
    limits_ci_mover: tuple[Interval, Interval] | None
    components: Mapping[str, float]
    """The variances behind the SD of a repeated design."""
    percentile_limits: Interval | None
    ratio: Ratio | None
    proportional_bias: ProportionalBias | None
    normality: Normality | None
    ols: Line
    deming: Line
    passing_bablok: Line
    pearson: Coefficient | None
    concordance: Coefficient | None
    icc: Intraclass | None
    reference_repeatability: Repeatability | None
    test_repeatability: Repeatability | None
    not_estimable: Mapping[str, str]
    notes: tuple[str, ...]


def agreement(
    reference: ArrayLike,
    test: ArrayLike,
    subjects: Sequence[str] | None = None,
    *,
    true_value: str = "varying",
    level: float = 0.95,
    coverage: float = 0.95,
    error_ratio: float = 1.0,
    seed: int = SEED,
    regressions: bool = True,
) -> Agreement:
    """Compare two devices. None or NaN marks a missing value; too little data is no error.

    Subjects that repeat select the repeated-measures formulas, for a `true_value` that is
    "varying" or "constant" between their readings. `error_ratio` is Deming's. Without
    `regressions`, the lines and correlations, whose intervals are costly, are left out.
    """
    _check_settings(true_value, level, coverage, error_ratio, seed)
    sample = Sample.of(reference, test, subjects, seed)
    x, y = column(reference, "the reference"), column(test, "the test")
    subject = np.arange(len(x)) if subjects is None else subject_indices(subjects)
    constant = true_value == "constant" and len(np.unique(subject)) < len(subject)
    design = "constant" if constant else "varying" if sample.repeated else "independent"
    reasons: dict[str, str] = {}

    def attempt(name: str, compute: Callable[..., Result], *args: object) -> Result | None:
        if name in _COSTLY and not regressions:
            return None
        try:
            return compute(*args)
        except NotEstimableError as error:
            reasons[name] = str(error)
            return None

    def line(name: str, fit: Callable[[Sample, float], Line]) -> Line:
        return attempt(name, fit, sample, level) or Line(
            reason=reasons.get(name, "it was not requested")
        )

    spread = attempt("limits", _spread, x, y, subject, constant)
    found = limits_of(spread, level=level, coverage=coverage) if spread else None
    trend = attempt("proportional_bias", shape.proportional_bias, sample, level)
    normality = attempt("normality", shape.normality, sample)
    return Agreement(
        n=len(sample),
        subjects=spread.subjects if spread else sample.subjects,
        design=design,
        level=level,
        coverage=coverage,
        bias=found.bias if found else float(sample.differences.mean()) if len(sample) else None,
        bias_ci=found.bias_ci if found else None,
        sd=found.sd if found else None,
        limits=found.limits if found else None,
        limits_ci=found.limits_ci if found else None,
        limits_ci_mover=found.limits_ci_mover if found else None,
        components=spread.components if spread else {},
        percentile_limits=attempt("percentile_limits", shape.percentile_limits, sample, coverage),
        ratio=attempt("ratio", _ratio, x, y, subject, constant, level, coverage),
        proportional_bias=trend,
        normality=normality,
        ols=line("ols", regression.least_squares),
        deming=line("deming", partial(regression.deming, error_ratio=error_ratio)),
        passing_bablok=line("passing_bablok", passing_bablok),
        pearson=attempt("pearson", correlation.pearson, sample, level),
        concordance=attempt("concordance", correlation.concordance, sample, level),
        icc=attempt("icc", correlation.intraclass_of_pairs, sample, level),
        reference_repeatability=attempt("reference_repeatability", shape.repeatability, x, subject),
        test_repeatability=attempt("test_repeatability", shape.repeatability, y, subject),
        not_estimable=reasons,
        notes=tuple(_notes(sample, len(x), design, trend, normality, level)),
    )


def _check_settings(
    true_value: str, level: float, coverage: float, error_ratio: float, seed: int
) -> None:
    if true_value not in TRUE_VALUES:
        raise InputError(f"the true value is {true_value!r}; allowed: {', '.join(TRUE_VALUES)}")
    for name, share in (("confidence level", level), ("coverage", coverage)):
        if not 0.5 <= share <= 0.9999:
            raise InputError(f"the {name} is {share:g}; give one from 0.5 to 0.9999")
    if not 1e-6 <= error_ratio <= 1e6:
        raise InputError(f"the error ratio is {error_ratio:g}; give one from 1e-6 to 1e6")
    if not 0 <= seed < 2**32:
        raise InputError(f"the seed is {seed}; give one from 0 to {2**32 - 1}")


def _spread(x: Floats, y: Floats, subject: Indices, constant: bool) -> Spread:
    if constant:
        return constant_spread(x, y, subject)
    complete = ~np.isnan(y - x)
    return paired_spread((y - x)[complete], subject_indices(subject[complete]))


def _ratio(
    x: Floats, y: Floats, subject: Indices, constant: bool, level: float, coverage: float
) -> Ratio:
    if (x <= 0).any() or (y <= 0).any():
        raise NotEstimableError("some values are zero or negative")
    log = limits_of(
        _spread(np.log(x), np.log(y), subject, constant), level=level, coverage=coverage
    )
    if log.limits[1] > _LARGEST_LOG:
        raise NotEstimableError("the ratios span too many orders of magnitude")
    return Ratio(math.exp(log.bias), (math.exp(log.limits[0]), math.exp(log.limits[1])), log)


def _notes(
    sample: Sample,
    rows: int,
    design: str,
    trend: ProportionalBias | None,
    normality: Normality | None,
    level: float,
) -> list[str]:
    notes = []
    if incomplete := rows - len(sample):
        fate = (
            "count only in the limits and repeatability" if design == "constant" else "form no pair"
        )
        notes.append(f"{incomplete} of {rows} rows lack a value and {fate}.")
    if design == "varying":
        notes.append("Repeatability includes any real change between a subject's readings.")
    if sample.repeated and sample.subjects < MIN_SUBJECTS_TO_RESAMPLE:
        notes.append(
            f"Lines and correlations have no intervals: resampling needs "
            f"{MIN_SUBJECTS_TO_RESAMPLE} subjects."
        )
    if trend and trend.p_value < 1 - level:
        notes.append(
            "The difference changes with the size of the value; see the proportional bias."
        )
    if normality and normality.p_value < 1 - level:
        caveat = " (the test takes repeated pairs as independent)" if sample.repeated else ""
        notes.append(f"The differences do not look normal{caveat}; see the percentile limits.")
    return notes
