"""Pearson's r, Lin's concordance (1989) and intraclass correlations (Shrout and Fleiss 1979)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from validation.stats.jsonable import Jsonable
from validation.stats.limits import normal_quantile
from validation.stats.sample import (
    Floats,
    Interval,
    Moments,
    NotEstimableError,
    Sample,
    percentile_interval,
)


@dataclass(frozen=True)
class Coefficient(Jsonable):
    value: float
    ci: Interval | None = None


@dataclass(frozen=True)
class Intraclass(Jsonable):
    """For single measurements."""

    one_way: Coefficient
    """ICC(1,1)."""
    agreement: Coefficient
    """ICC(2,1): two-way, absolute agreement."""
    consistency: Coefficient
    """ICC(3,1)."""


def pearson(sample: Sample, level: float = 0.95) -> Coefficient:
    sample.require_spread()
    r, n = float(_pearson(sample.moments)), len(sample)
    if sample.repeated:
        return Coefficient(r, _resampled(sample, _pearson, level))
    return Coefficient(r, _fisher_interval(r, 1 / (n - 3), level) if n > 3 else None)


def concordance(sample: Sample, level: float = 0.95) -> Coefficient:
    sample.require_spread()
    m = sample.moments
    c, r = float(_concordance(m)), float(_pearson(m))
    if sample.repeated:
        return Coefficient(c, _resampled(sample, _concordance, level))
    if r == 0 or abs(c) == 1:
        return Coefficient(c)
    shift, rest = float((m.y - m.x) ** 2 / math.sqrt(m.xx * m.yy)), 1 - c**2
    variance = (
        (1 - r**2) * c**2 / (rest * r**2)
        + 2 * c**3 * (1 - c) * shift / (r * rest**2)
        - c**4 * shift**2 / (2 * r**2 * rest**2)
    ) / (len(sample) - 2)
    return Coefficient(c, _fisher_interval(c, variance, level))


def intraclass(ratings: ArrayLike, level: float = 0.95) -> Intraclass:
    """One row a subject, one column a rater or device."""
    table = np.asarray(ratings, dtype=np.float64)
    n, k = table.shape
    if n < 3 or k < 2:
        raise NotEstimableError(f"it needs three subjects and two raters; found {n} and {k}")
    table = table - table.mean()
    row_means, column_means = table.mean(axis=1, keepdims=True), table.mean(axis=0)
    rows, columns = k * row_means.var(ddof=1), n * column_means.var(ddof=1)
    error = ((table - row_means - column_means) ** 2).sum() / ((n - 1) * (k - 1))
    if rows <= 1e-20 * table.var():
        raise NotEstimableError("the subjects do not differ")
    one_way, agreement, consistency = map(float, _intraclass(rows, columns, error, n, k))
    if error <= 1e-20 * rows:
        return Intraclass(Coefficient(one_way), Coefficient(agreement), Coefficient(consistency))
    within = (columns + (n - 1) * error) / n
    return Intraclass(
        Coefficient(one_way, _f_interval(rows / within, n - 1, n * (k - 1), k, level)),
        Coefficient(agreement, _agreement_interval(agreement, rows, columns, error, n, k, level)),
        Coefficient(consistency, _f_interval(rows / error, n - 1, (n - 1) * (k - 1), k, level)),
    )


def intraclass_of_pairs(sample: Sample, level: float = 0.95) -> Intraclass:
    sample.require_spread()
    found = intraclass(np.column_stack([sample.reference, sample.test]), level)
    if not sample.repeated:
        return found
    intervals: list[Interval | None] = [None, None, None]
    if (m := sample.resampled_moments) is not None:
        scale = m.n / (2 * (m.n - 1))
        rows, error = scale * (m.xx + m.yy + 2 * m.xy), scale * (m.xx + m.yy - 2 * m.xy)
        with np.errstate(divide="ignore", invalid="ignore"):
            estimates = _intraclass(rows, m.n * (m.y - m.x) ** 2 / 2, error, m.n, 2)
        intervals = [percentile_interval(each, level) for each in estimates]
    values = (found.one_way.value, found.agreement.value, found.consistency.value)
    return Intraclass(*map(Coefficient, values, intervals))


def _pearson(m: Moments) -> Floats:
    return np.clip(m.xy / np.sqrt(m.xx * m.yy), -1, 1)


def _concordance(m: Moments) -> Floats:
    return np.clip(2 * m.xy / (m.xx + m.yy + (m.y - m.x) ** 2), -1, 1)


def _intraclass(
    rows: Floats, columns: Floats, error: Floats, n: Floats | int, k: int
) -> tuple[Floats, Floats, Floats]:
    """From the mean squares of a two-way analysis of variance."""
    within = (columns + (n - 1) * error) / n
    return (
        (rows - within) / (rows + (k - 1) * within),
        (rows - error) / (rows + (k - 1) * error + k * (columns - error) / n),
        (rows - error) / (rows + (k - 1) * error),
    )


def _resampled(
    sample: Sample, statistic: Callable[[Moments], Floats], level: float
) -> Interval | None:
    if sample.resampled_moments is None:
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        return percentile_interval(statistic(sample.resampled_moments), level)


def _fisher_interval(value: float, variance: float, level: float) -> Interval | None:
    if abs(value) == 1 or variance < 0:
        return None
    half = normal_quantile(level) * math.sqrt(variance)
    return math.tanh(math.atanh(value) - half), math.tanh(math.atanh(value) + half)


def _f_interval(ratio: float, above: int, below: int, k: int, level: float) -> Interval:
    low, high = (ratio / stats.f.ppf((1 + s * level) / 2, above, below) for s in (1, -1))
    return float((low - 1) / (low + k - 1)), float((high - 1) / (high + k - 1))


def _agreement_interval(
    icc: float, rows: float, columns: float, error: float, n: int, k: int, level: float
) -> Interval | None:
    """With Satterthwaite's degrees of freedom."""
    a, b = k * icc * columns, (n * (1 + (k - 1) * icc) - k * icc) * error
    rest = k * columns + (k * n - k - n) * error
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        freedom = (a + b) ** 2 / (a**2 / (k - 1) + b**2 / ((n - 1) * (k - 1)))
        f = stats.f.ppf([(1 + level) / 2, (1 - level) / 2], n - 1, freedom)
        low, high = n * (rows - f * error) / (f * rest + n * rows)
    return (float(low), float(high)) if np.isfinite([low, high]).all() else None
