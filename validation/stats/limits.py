"""Bland-Altman limits of agreement (Bland and Altman 1986, 1999, 2007; MOVER after Zou 2013)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from validation.stats.jsonable import Jsonable
from validation.stats.sample import (
    Floats,
    Indices,
    Interval,
    NotEstimableError,
    Replicates,
    around,
    subject_indices,
)

DESIGNS = {
    "independent": "independent pairs",
    "varying": "repeated measures, true value varying",
    "constant": "repeated measures, true value constant",
}


@dataclass(frozen=True)
class Spread:
    """The variance of one difference, as a sum of independent mean squares."""

    design: str
    subjects: int
    bias: float
    bias_variance: float
    terms: Sequence[tuple[float, int]]
    """Each one's contribution and degrees of freedom."""
    components: dict[str, float]


@dataclass(frozen=True)
class Limits(Jsonable):
    bias: float
    bias_ci: Interval
    sd: float
    limits: Interval
    limits_ci: tuple[Interval, Interval]
    limits_ci_mover: tuple[Interval, Interval]


def normal_quantile(level: float) -> float:
    """Two-sided."""
    return float(stats.norm.ppf((1 + level) / 2))


def t_quantile(level: float, freedom: int) -> float:
    """Two-sided."""
    return float(stats.t.ppf((1 + level) / 2, freedom))


def coverage_factor(coverage: float) -> float:
    """The customary 1.96 for 95 %."""
    return 1.96 if coverage == 0.95 else normal_quantile(coverage)


def paired_spread(differences: Floats, subject: Indices) -> Spread:
    """One-way analysis of variance of the differences; with no repeats, their variance."""
    pairs = len(differences)
    if pairs < 2:
        raise NotEstimableError(f"it needs two pairs; found {pairs}")
    by_subject = Replicates.of(differences, subject)
    subjects, bias = len(by_subject.counts), float(differences.mean())
    _require_subjects(subjects)
    between = float(by_subject.counts @ (by_subject.means - bias) ** 2) / (subjects - 1)
    if subjects == pairs:
        return Spread("independent", subjects, bias, between / pairs, [(between, pairs - 1)], {})
    within, squares = by_subject.within_variance, float(by_subject.counts @ by_subject.counts)
    divisor = (pairs**2 - squares) / ((subjects - 1) * pairs)
    heterogeneity = max((between - within) / divisor, 0.0)
    terms = [(within, pairs - subjects)]
    if heterogeneity:
        terms = [(between / divisor, subjects - 1), (within * (1 - 1 / divisor), pairs - subjects)]
    components = {"between_mean_square": between, "within_mean_square": within, "divisor": divisor}
    bias_variance = (squares * heterogeneity + pairs * within) / pairs**2
    return Spread("varying", subjects, bias, bias_variance, terms, components)


def constant_spread(reference: Floats, test: Floats, subject: Indices) -> Spread:
    """Replicates of an unchanging quantity. They need not be paired: NaN marks a missing one."""
    present = [~np.isnan(values) for values in (reference, test)]
    on_both = np.isin(subject, np.intersect1d(subject[present[0]], subject[present[1]]))
    _require_subjects(len(np.unique(subject[on_both])))
    devices = [
        Replicates.of(values[known & on_both], subject_indices(subject[known & on_both]))
        for values, known in zip((reference, test), present, strict=True)
    ]
    differences = devices[1].means - devices[0].means
    subjects, between = len(differences), float(differences.var(ddof=1))
    terms = [(between, subjects - 1)] + [
        ((1 - float(np.mean(1 / device.counts))) * device.within_variance, device.within_freedom)
        for device in devices
        if device.within_freedom
    ]
    components = {
        "variance_of_mean_differences": between,
        "reference_within_variance": devices[0].within_variance,
        "test_within_variance": devices[1].within_variance,
    }
    bias = float(differences.mean())
    return Spread("constant", subjects, bias, between / subjects, terms, components)


def limits_of(spread: Spread, *, level: float = 0.95, coverage: float = 0.95) -> Limits:
    """`coverage` is the share of differences between the limits, `level` that of intervals."""
    z = coverage_factor(coverage)
    variance = sum(term for term, _ in spread.terms)
    sd, t = math.sqrt(variance), t_quantile(level, spread.subjects - 1)
    low, high = around(spread.bias, z * sd)
    sd_variance = sum(term**2 / freedom for term, freedom in spread.terms) / (2 * variance or 1)
    if spread.design == "constant":  # as published in 1999, section 5.1
        half = normal_quantile(level) * math.sqrt(variance / spread.subjects + z**2 * sd_variance)
    else:
        half = t * math.sqrt(spread.bias_variance + z**2 * sd_variance)
    inward, outward = _mover_margins(spread, variance, z, level)
    return Limits(
        bias=spread.bias,
        bias_ci=around(spread.bias, t * math.sqrt(spread.bias_variance)),
        sd=sd,
        limits=(low, high),
        limits_ci=(around(low, half), around(high, half)),
        limits_ci_mover=((low - outward, low + inward), (high - inward, high + outward)),
    )


def _mover_margins(spread: Spread, variance: float, z: float, level: float) -> Interval:
    margins = []
    for sign, tail in ((-1, (1 + level) / 2), (1, (1 - level) / 2)):
        moves = (term * (df / stats.chi2.ppf(tail, df) - 1) for term, df in spread.terms)
        bound = math.sqrt(max(variance + sign * math.hypot(*moves), 0))
        of_bias = normal_quantile(level) * math.sqrt(spread.bias_variance)
        margins.append(math.hypot(of_bias, z * (bound - math.sqrt(variance))))
    return margins[0], margins[1]


def _require_subjects(subjects: int) -> None:
    if subjects < 2:
        raise NotEstimableError(f"it needs two subjects; found {subjects}")
