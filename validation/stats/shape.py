"""What the differences look like beyond their mean and SD, and each device's repeatability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from validation.stats.jsonable import Jsonable
from validation.stats.limits import Limits, t_quantile
from validation.stats.sample import (
    Indices,
    Interval,
    NotEstimableError,
    Replicates,
    Sample,
    around,
    column,
    subject_indices,
)

_MAX_FOR_SHAPIRO = 5000


@dataclass(frozen=True)
class Ratio(Jsonable):
    """Test over reference, from the limits of agreement of their logarithms."""

    mean: float
    limits: Interval
    log: Limits


@dataclass(frozen=True)
class ProportionalBias(Jsonable):
    """difference = intercept + slope × the mean of the two devices."""

    slope: float
    intercept: float
    slope_ci: Interval
    p_value: float


@dataclass(frozen=True)
class Normality(Jsonable):
    test: str
    statistic: float
    p_value: float
    skewness: float


@dataclass(frozen=True)
class Repeatability(Jsonable):
    subjects: int
    """Those with two values or more."""
    within_sd: float
    coefficient: float
    """1.96 √2 SD: two readings of one subject differ by less in 95 % of cases."""
    cv_percent: float | None
    """None unless every value is above zero."""


def percentile_limits(sample: Sample, coverage: float = 0.95) -> Interval:
    least = math.ceil(round(2 / (1 - coverage), 9)) - 1
    if len(sample) < least:
        raise NotEstimableError(f"it needs {least} pairs; found {len(sample)}")
    tails = [(1 - coverage) / 2, (1 + coverage) / 2]
    low, high = np.quantile(sample.differences, tails, method="weibull")
    return float(low), float(high)


def proportional_bias(sample: Sample, level: float = 0.95) -> ProportionalBias:
    """Least squares; where pairs repeat, with a standard error clustered by subject."""
    n, subjects = len(sample), sample.subjects
    if subjects < 3:
        raise NotEstimableError(f"it needs three subjects; found {subjects}")
    _require_varied_differences(sample)
    sizes = (sample.reference + sample.test) / 2
    if np.ptp(sizes) <= sample.noise:
        raise NotEstimableError("the means of the two devices are all the same")
    x, y = sizes - sizes.mean(), sample.differences - sample.differences.mean()
    slope = float(x @ y / (x @ x))
    residuals = y - slope * x
    if sample.repeated:
        scores, freedom = np.bincount(sample.subject, x * residuals), subjects - 1
        error = math.sqrt(subjects / freedom * (n - 1) / (n - 2) * (scores @ scores)) / (x @ x)
    else:
        freedom = n - 2
        error = math.sqrt(residuals @ residuals / freedom / (x @ x))
    p_value = float(2 * stats.t.sf(abs(slope) / error, freedom)) if error else float(slope == 0)
    intercept = float(sample.differences.mean() - slope * sizes.mean())
    slope_ci = around(slope, t_quantile(level, freedom) * error)
    return ProportionalBias(slope, intercept, slope_ci, p_value)


def normality(sample: Sample) -> Normality:
    if len(sample) < 3:
        raise NotEstimableError(f"it needs three pairs; found {len(sample)}")
    _require_varied_differences(sample)
    scaled = (sample.differences - sample.differences.mean()) / sample.differences.std()
    if len(sample) <= _MAX_FOR_SHAPIRO:
        name, result = "Shapiro-Wilk", stats.shapiro(scaled)
    else:
        name, result = "D'Agostino-Pearson", stats.normaltest(scaled)
    return Normality(name, float(result.statistic), float(result.pvalue), float(np.mean(scaled**3)))


def repeatability(values: ArrayLike, subjects: Sequence[str] | Indices) -> Repeatability:
    """Of one device, from its replicates."""
    numbers = column(values, "the replicates")
    known = ~np.isnan(numbers)
    numbers, subject = numbers[known], subject_indices(np.asarray(subjects)[known])
    if len(np.unique(subject)) == len(numbers):
        raise NotEstimableError("no subject has two values")
    replicates = Replicates.of(numbers, subject)
    sd = math.sqrt(replicates.within_variance)
    cv_percent = float(100 * sd / numbers.mean()) if numbers.min() > 0 else None
    return Repeatability(
        int((replicates.counts > 1).sum()), sd, 1.96 * math.sqrt(2) * sd, cv_percent
    )


def _require_varied_differences(sample: Sample) -> None:
    if np.ptp(sample.differences) <= sample.noise:
        raise NotEstimableError("the differences are all the same")
