"""Least-squares and Deming lines of the test on the reference."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from validation.stats.jsonable import Jsonable
from validation.stats.limits import t_quantile
from validation.stats.sample import (
    Floats,
    Interval,
    Moments,
    NotEstimableError,
    Sample,
    around,
    percentile_interval,
)

BY_SUBJECT = "resampled by subject"

Fit = Callable[[Moments], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Line(Jsonable):
    """test = intercept + slope × reference; or else the reason why it is not estimable."""

    slope: float | None = None
    intercept: float | None = None
    slope_ci: Interval | None = None
    intercept_ci: Interval | None = None
    intervals: str = ""
    """How the intervals were found."""
    reason: str | None = None


def least_squares(sample: Sample, level: float = 0.95) -> Line:
    sample.require_spread()
    if sample.repeated:
        return _resampled(sample, _least_squares, level)
    m, n = sample.moments, len(sample)
    slope, intercept = map(float, _least_squares(m))
    residuals = sample.test - intercept - slope * sample.reference
    half = t_quantile(level, n - 2) * math.sqrt(residuals @ residuals / ((n - 2) * n * m.xx))
    intercept_ci = around(intercept, half * math.sqrt(m.xx + m.x**2))
    return Line(slope, intercept, around(slope, half), intercept_ci, "Student's t")


def deming(sample: Sample, level: float = 0.95, *, error_ratio: float = 1.0) -> Line:
    """`error_ratio` is the test's error variance over the reference's (Linnet 1990)."""
    sample.require_spread()
    m, n = sample.moments, len(sample)
    if abs(m.xy) <= 1e-12 * math.sqrt(m.xx * m.yy):
        raise NotEstimableError("the reference and the test are uncorrelated")

    def fit(m: Moments) -> tuple[Floats, Floats]:
        gap = m.yy - error_ratio * m.xx
        root = np.sqrt(gap**2 + 4 * error_ratio * m.xy**2)
        # Two forms of one root; each loses its digits where the other keeps them.
        slope = np.where(gap > 0, (gap + root) / (2 * m.xy), 2 * error_ratio * m.xy / (root - gap))
        return slope, m.y - slope * m.x

    with np.errstate(divide="ignore", invalid="ignore"):
        if sample.repeated:
            return _resampled(sample, fit, level)
        slope, intercept = map(float, fit(m))
        left_out = fit(sample.jackknife_moments)
    if not np.isfinite(left_out).all():
        return Line(slope, intercept)
    halves = [t_quantile(level, n - 2) * math.sqrt((n - 1) * each.var()) for each in left_out]
    return Line(
        slope, intercept, around(slope, halves[0]), around(intercept, halves[1]), "jackknife"
    )


def _least_squares(m: Moments) -> tuple[Floats, Floats]:
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = m.xy / m.xx
        return slope, m.y - slope * m.x


def _resampled(sample: Sample, fit: Fit, level: float) -> Line:
    slope, intercept = map(float, fit(sample.moments))
    if sample.resampled_moments is None:
        return Line(slope, intercept)
    slope_ci, intercept_ci = (percentile_interval(e, level) for e in fit(sample.resampled_moments))
    return Line(slope, intercept, slope_ci, intercept_ci, BY_SUBJECT)
