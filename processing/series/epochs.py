"""Pairs: each device's mean over the same epoch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from processing.series.alignment import TimeMap, require_overlap
from processing.series.data import Floats, Mask, SeriesData, Stretch, overlaps
from studies.measures import MEASURES

DEFAULT_EPOCH_S = 5.0
MEASUREMENT_EPOCH_S = 30.0
EPOCH_RANGE_S = (0.1, 3600.0)
MAX_EPOCHS = 2_000_000
STAMPS = {
    "start": "The start of its period",
    "middle": "The middle of its period",
    "end": "The end of its period",
}
"""What the time of an exported value marks."""

_MIN_BEAT_COVERAGE = 0.5
_STAMP_FRACTIONS = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True, eq=False)
class Epochs:
    """Every epoch, paired or not. Times are the reference's, and NaN means no value."""

    starts_s: Floats
    ends_s: Floats
    phases: NDArray[np.object_]
    excluded: Mask
    reference: dict[str, Floats]
    test: dict[str, Floats]
    reference_sd: dict[str, Floats]
    """This and the range are given only where the test is a series of separate measurements."""
    reference_range: dict[str, Floats]

    def paired(self, measure: str) -> Mask:
        has_both = np.isfinite(self.reference[measure]) & np.isfinite(self.test[measure])
        return has_both & ~self.excluded

    def coverage(self, measure: str, within: Mask | None = None) -> "Coverage":
        lengths_s = (self.ends_s - self.starts_s) * (1 if within is None else within)
        kept = ~self.excluded
        masks = (
            np.ones(len(kept), dtype=bool),
            self.excluded,
            kept & np.isnan(self.reference[measure]),
            kept & np.isnan(self.test[measure]),
            self.paired(measure),
        )
        return Coverage(*(round(float(lengths_s[mask].sum()), 3) for mask in masks))


@dataclass(frozen=True)
class Coverage:
    """Seconds of the reference's recording. The two devices' missing times can overlap."""

    total_s: float
    excluded_s: float
    reference_missing_s: float
    test_missing_s: float
    paired_s: float

    @property
    def percent(self) -> float | None:
        """Of the time for which the reference has a value, that for which the test has one too."""
        available_s = self.total_s - self.excluded_s - self.reference_missing_s
        return min(100 * self.paired_s / available_s, 100.0) if available_s > 1e-3 else None


def default_epoch_s(reference: SeriesData, test: SeriesData) -> float:
    """The slower device's output period, and at least 5 s where there are beats to average."""
    usual = {"beats": DEFAULT_EPOCH_S, "measurements": MEASUREMENT_EPOCH_S}
    return max(usual.get(each.kind) or each.period_s for each in (reference, test))


def cut_epochs(
    reference: SeriesData,
    test: SeriesData,
    times: TimeMap,
    measures: Sequence[str],
    epoch_s: float,
    *,
    stamp: str = "",
    phases: Sequence[Stretch] = (),
    excluded: Sequence[Stretch] = (),
) -> Epochs:
    """Stretches are on the reference's timeline. Where phases overlap, the last wins."""
    _check_count(reference, epoch_s)
    require_overlap(reference, test, times)
    placed = _on_reference_timeline(test, times, stamp, epoch_s)
    starts_s, ends_s = _bounds(reference, placed, epoch_s)
    is_separate = test.kind == "measurements"
    nothing = np.full(len(starts_s), np.nan)
    own, other, sd, span = {}, {}, {}, {}
    for key in measures:
        own[key] = _means(reference, key, starts_s, ends_s) if key in reference.values else nothing
        if key not in placed.values:
            other[key] = nothing
        elif is_separate:
            other[key] = placed.values[key]
        else:
            other[key] = _means(placed, key, starts_s, ends_s)
        if is_separate and key in reference.values:
            sd[key], span[key] = _spread(reference, key, starts_s, ends_s)
    labels = np.full(len(starts_s), "", dtype=object)
    middles_s = (starts_s + ends_s) / 2
    for phase in (*placed.phases, *reference.phases, *phases):
        labels[slice(*np.searchsorted(middles_s, (phase.start_s, phase.end_s)))] = phase.label
    is_excluded = overlaps(excluded, starts_s, ends_s)
    return Epochs(starts_s, ends_s, labels, is_excluded, own, other, sd, span)


def _check_count(reference: SeriesData, epoch_s: float) -> None:
    if (reference.end_s - reference.start_s) / epoch_s > MAX_EPOCHS:
        raise InputError(
            f"{reference.name} would give over {MAX_EPOCHS:,} epochs of {epoch_s:g} s; check its "
            "unit of time and its last row, or choose a longer epoch"
        )


def _on_reference_timeline(
    test: SeriesData, times: TimeMap, stamp: str, epoch_s: float
) -> SeriesData:
    """Each value then starts at its time, and has a duration."""
    times_s, durations_s = times.to_reference(test.times_s), test.durations_s * times.scale
    if test.kind == "measurements":
        is_instant = np.isnan(durations_s)
        times_s = times_s - is_instant * epoch_s * _STAMP_FRACTIONS[stamp or "middle"]
        durations_s = np.where(is_instant, epoch_s, durations_s)
    elif test.kind == "values":
        times_s = times_s - durations_s * _STAMP_FRACTIONS[stamp or "start"]
    phases = tuple(
        Stretch(times.to_reference(each.start_s), times.to_reference(each.end_s), each.label)
        for each in test.phases
    )
    return replace(test, times_s=times_s, durations_s=durations_s, phases=phases)


def _bounds(reference: SeriesData, test: SeriesData, epoch_s: float) -> tuple[Floats, Floats]:
    if test.kind == "measurements":
        margins_s = np.maximum(epoch_s - test.durations_s, 0) / 2
        return test.times_s - margins_s, test.times_s + test.durations_s + margins_s
    if test.kind == "values" and abs(test.period_s / epoch_s - 1) < 0.05:
        starts_s = _output_periods(reference, test, epoch_s)
        return starts_s, starts_s + epoch_s
    first, last = reference.start_s / epoch_s, reference.end_s / epoch_s
    # A sliver at either end of the reference is no epoch.
    margin = 0.5 if reference.kind == "beats" else 1e-6
    first, last = np.floor(first + margin), np.ceil(last - margin)
    edges_s = np.arange(first, max(last, first + 1) + 1) * epoch_s
    return edges_s[:-1], edges_s[1:]


def _output_periods(reference: SeriesData, test: SeriesData, epoch_s: float) -> Floats:
    """One epoch for each of the device's outputs, and for each that it should have given."""
    first_s, last_s = reference.start_s - epoch_s / 2, reference.end_s - epoch_s / 2
    given_s = test.times_s[(test.times_s >= first_s) & (test.times_s < last_s)]
    given_s = given_s[np.diff(given_s, prepend=-np.inf) > epoch_s / 2]
    if not len(given_s):
        return np.arange(reference.start_s, reference.end_s, epoch_s)
    counts = np.maximum(np.round(np.diff(given_s) / epoch_s), 1).astype(int)
    counts = np.append(counts, np.ceil((last_s - given_s[-1]) / epoch_s).astype(int))
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    before = np.arange(-int((given_s[0] - first_s) / epoch_s), 0)
    return np.append(given_s[0] + before * epoch_s, np.repeat(given_s, counts) + steps * epoch_s)


def _members(
    series: SeriesData, key: str, starts_s: Floats, ends_s: Floats
) -> tuple[Floats, Floats, NDArray[np.intp], NDArray[np.intp]]:
    """The known values, their durations, and the range of them that lies in each epoch."""
    known = np.isfinite(series.values[key])
    durations_s = np.nan_to_num(series.durations_s[known])
    # A value belongs to the epoch that contains its middle.
    reach_s = np.minimum(durations_s, np.min(ends_s - starts_s)) / 2
    middles_s = np.maximum.accumulate(series.times_s[known] + reach_s - 1e-6)
    firsts, lasts = np.searchsorted(middles_s, starts_s), np.searchsorted(middles_s, ends_s)
    return series.values[key][known], durations_s, firsts, lasts


def _means(series: SeriesData, key: str, starts_s: Floats, ends_s: Floats) -> Floats:
    if series.kind == "beats" and key == "pulse":
        return _beat_rate(series, starts_s, ends_s)
    values, durations_s, firsts, lasts = _members(series, key, starts_s, ends_s)
    totals, spans_s = (np.append(0, np.cumsum(each)) for each in (values, durations_s))
    is_enough = lasts > firsts
    if series.kind == "beats":
        is_enough &= spans_s[lasts] - spans_s[firsts] >= _MIN_BEAT_COVERAGE * (ends_s - starts_s)
    means = (totals[lasts] - totals[firsts]) / np.maximum(lasts - firsts, 1)
    return np.where(is_enough, _tidy(means, key), np.nan)


def _beat_rate(series: SeriesData, starts_s: Floats, ends_s: Floats) -> Floats:
    """Beats per minute, counting a beat that an edge cuts in proportion."""
    known = np.isfinite(series.values["pulse"])
    if not known.any():
        return np.full(len(starts_s), np.nan)
    times_s, durations_s = series.times_s[known], series.durations_s[known]
    knots_s = np.maximum.accumulate(np.column_stack([times_s, times_s + durations_s]).ravel())

    def within(amounts: Floats) -> Floats:
        totals = np.cumsum(amounts)
        curve = np.column_stack([totals - amounts, totals]).ravel()
        return np.interp(ends_s, knots_s, curve) - np.interp(starts_s, knots_s, curve)

    covered_s = within(durations_s)
    rates = 60 * within(np.ones(len(times_s))) / np.maximum(covered_s, 1e-9)
    is_enough = covered_s >= _MIN_BEAT_COVERAGE * (ends_s - starts_s)
    return np.where(is_enough, _tidy(rates, "pulse"), np.nan)


def _tidy(means: Floats, key: str) -> Floats:
    """Without the noise that running sums leave in the last digits."""
    return np.clip(np.round(means, 6), MEASURES[key].lowest, MEASURES[key].highest)


def _spread(
    series: SeriesData, key: str, starts_s: Floats, ends_s: Floats
) -> tuple[Floats, Floats]:
    values, _, firsts, lasts = _members(series, key, starts_s, ends_s)
    figures = np.full((2, len(starts_s)), np.nan)
    for index in np.flatnonzero(lasts - firsts > 1):
        own = values[firsts[index] : lasts[index]]
        figures[:, index] = own.std(ddof=1), np.ptp(own)
    return np.round(figures[0], 6), np.round(figures[1], 6)
