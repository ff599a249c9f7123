"""Statistics for continuous devices: repeated differences, changes, and the error grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

ZONES = {
    "A": "no risk",
    "B": "low risk",
    "C": "moderate risk",
    "D": "significant risk",
    "E": "dangerous risk",
}
_GRID_STARTS = {"sbp": (0, 0, 0, 20, 35, 70), "map": (0, 0, 0, 10, 20, 30)}
# Saugel et al. 2018, as x and y in turn: the reference across, and the device up.
# fmt: off
_GRID_VERTICES = {
    "sbp": (
        (65, 70, 190, 220, 190, 300, 300, 300, 300, 190, 220, 190, 140, 90, 115, 90, 80, 65, 80, 0),
        (35, 78, 65, 78, 160, 215, 160, 300, 300, 300, 300, 160, 210, 160, 145, 70, 100, 70,
         100, 0),
        (35, 85, 60, 85, 110, 210, 110, 300, 300, 300, 300, 140, 210, 140, 150, 60, 150, 0),
        (35, 110, 60, 110, 80, 180, 80, 300, 300, 300, 300, 85, 210, 85, 180, 65, 180, 0),
    ),
    "map": (
        (20, 50, 48, 50, 120, 140, 120, 300, 300, 300, 300, 120, 140, 120, 50, 35, 50, 0),
        (20, 55, 45, 55, 100, 150, 100, 300, 300, 300, 300, 100, 145, 100, 65, 35, 65, 0),
        (20, 60, 40, 60, 75, 150, 75, 300, 300, 300, 300, 85, 145, 85, 90, 45, 90, 0),
        (20, 70, 35, 70, 60, 130, 60, 300, 300, 300, 300, 60, 140, 60, 120, 50, 120, 0),
    ),
}
# fmt: on
GRID_MEASURES = tuple(_GRID_VERTICES)
_RESAMPLES = 4000
_SEED = 81060
_TOLERANCE = 1e-9  # so that 80.1 − 65.1 counts as a change of 15


@dataclass(frozen=True)
class RepeatedDifferences:
    """The figures of ISO 81060-3, which allow for several pairs from each subject."""

    pairs: int
    subjects: int
    mean: float
    corrected_sd: float
    icc: float
    independent_n: float


def repeated_differences(by_subject: Sequence[ArrayLike]) -> RepeatedDifferences | None:
    """By one-way analysis of variance. None for fewer than two subjects."""
    groups = [group for each in by_subject if len(group := np.asarray(each, float))]
    if (subjects := len(groups)) < 2:
        return None
    sizes = np.array([len(group) for group in groups], float)
    means, pairs = np.array([group.mean() for group in groups]), sizes.sum()
    mean = float(sizes @ means / pairs)
    size = (pairs**2 - sizes @ sizes) / ((subjects - 1) * pairs)
    between_square = sizes @ (means - mean) ** 2 / (subjects - 1)
    within = sum(group.var() * len(group) for group in groups) / max(pairs - subjects, 1)
    between = max(0.0, (between_square - within) / size)
    icc = float(between / (between + within)) if between + within > 1e-18 else 0.0
    independent = float(subjects * (1 + (1 - icc) * (size - 1)))
    corrected_sd = float(np.sqrt(between + within))
    return RepeatedDifferences(int(pairs), subjects, mean, corrected_sd, icc, independent)


def large_changes(
    times_s: Floats, reference: Floats, test: Floats, interval_s: float, threshold: float
) -> tuple[Floats, Floats]:
    """Every change between two pairs within the interval that either device shows as large.

    Returns the reference's changes, and the percentage error of each. Times must be in order.
    """
    changes, errors = [np.empty(0)], [np.empty(0)]
    reach = np.searchsorted(times_s, times_s + interval_s + 1e-6, side="right")
    for lag in range(1, int((reach - np.arange(len(reach))).max(initial=0))):
        own, other = reference[lag:] - reference[:-lag], test[lag:] - test[:-lag]
        larger = np.maximum(np.abs(own), np.abs(other))
        counts = larger >= threshold - _TOLERANCE
        counts &= times_s[lag:] - times_s[:-lag] <= interval_s + 1e-6
        changes.append(own := own[counts])
        errors.append(100 * np.abs(other[counts] - own) / larger[counts])
    return np.concatenate(changes), np.concatenate(errors)


def concordance(reference: ArrayLike, test: ArrayLike, zone: float) -> tuple[int, int]:
    """Of the changes outside the central zone: how many agree in direction, and their number."""
    x, y = np.round(np.asarray(reference, float), 9), np.round(np.asarray(test, float), 9)
    outside = (np.abs(x) >= zone) | (np.abs(y) >= zone)
    return int((outside & (x * y > 0)).sum()), int(outside.sum())


def grid_polygons(measure: str) -> list[Floats]:
    """The outlines of zones A to D, each of which contains those before it."""
    start = _GRID_STARTS[measure]
    return [np.array((*start, *rest), float).reshape(-1, 2) for rest in _GRID_VERTICES[measure]]


def grid_zones(measure: str, reference: ArrayLike, test: ArrayLike) -> NDArray[np.str_]:
    """The letter of each point's zone. A point on an edge belongs to the safer zone."""
    x, y = np.asarray(reference, float), np.asarray(test, float)
    inside = [_contains(polygon, x, y) for polygon in grid_polygons(measure)]
    return np.select(inside, list("ABCD"), "E")


def _contains(polygon: Floats, x: Floats, y: Floats) -> NDArray[np.bool_]:
    inside, on_edge = np.zeros(x.shape, bool), np.zeros(x.shape, bool)
    for (x0, y0), (x1, y1) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        side = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
        on_edge |= (np.abs(side) < 1e-7) & ((x - x0) * (x - x1) + (y - y0) * (y - y1) <= 1e-7)
        inside ^= ((y0 > y) != (y1 > y)) & (side * (y1 - y0) > 0)
    return inside | on_edge


@dataclass(frozen=True)
class BaselineComparison:
    rmse: float
    baseline_rmse: float
    gain_ci: tuple[float, float] | None
    """The 95% interval of the baseline's RMSE less the device's; None for a single subject."""

    @property
    def is_better(self) -> bool:
        return self.gain_ci is not None and self.gain_ci[0] > _TOLERANCE


def compare_with_baseline(
    errors: Sequence[Floats], baseline_errors: Sequence[Floats]
) -> BaselineComparison:
    """Root mean square errors, with a percentile bootstrap over subjects. One array a subject."""
    totals = np.array(
        [(len(a), a @ a, b @ b) for a, b in zip(errors, baseline_errors, strict=True)], float
    )
    count, own, other = totals.sum(axis=0)
    interval = None
    if len(totals) > 1:
        shares = np.full(len(totals), 1 / len(totals))
        drawn = np.random.RandomState(_SEED).multinomial(len(totals), shares, _RESAMPLES) @ totals
        gains = np.sqrt(drawn[:, 2] / drawn[:, 0]) - np.sqrt(drawn[:, 1] / drawn[:, 0])
        low, high = np.percentile(gains, (2.5, 97.5))
        interval = float(low), float(high)
    return BaselineComparison(float(np.sqrt(own / count)), float(np.sqrt(other / count)), interval)


def predict_leaving_out(features: Floats, values: Floats) -> Floats:
    """Each subject's value as a least-squares fit to all the other subjects predicts it."""
    design = np.column_stack([np.ones(len(values)), features - features.mean(axis=0)])
    predicted = np.empty(len(values))
    for index in range(len(values)):
        others = np.arange(len(values)) != index
        centre = design[others].mean(axis=0) * (np.arange(design.shape[1]) > 0)
        weights = np.linalg.lstsq(design[others] - centre, values[others], rcond=None)[0]
        predicted[index] = (design[index] - centre) @ weights
    return predicted
