"""Estimating the offset and drift between two clocks from the heart's rhythm.

No value under test is compared. The fluctuations of the beat intervals are cross-correlated to
find candidate offsets. Where both series have beat times, each candidate is then judged by how
steady the delay between matched beats is. An offset is accepted only if it is clearly better
than every rival that lies more than `TOLERANCE_S` away.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import fftconvolve, find_peaks
from scipy.stats import rankdata

from common.errors import InputError
from processing.series.data import Floats, SeriesData

TOLERANCE_S = 1.5
RATE_TOLERANCE_S = 5.0

_GRID_HZ = 4.0
_MIN_OVERLAP_S = 30.0
_WINDOW_S = 480.0
_MAX_WINDOWS = 16
_CANDIDATES = 12
_NEIGHBOURHOOD_S = 4.0
_BLOCK_BEATS = 8
_ANCHOR_BEATS = 120
_WANDER_BEATS = 61
_MIN_CORRELATION = 0.2
_MIN_RATE_CORRELATION = 0.6
_MIN_MARGIN = 2.0  # standard errors
_MIN_LEAD = 10.0
_CLOSE_SCATTER_S = 0.025  # A looser match can arise by chance, so it must win by more.
_MAX_SCATTER_S = 0.08
_MAX_DRIFT = 0.005
_MIN_DRIFT_SHIFT_S = 0.2  # Less can be a change in the pulse's transit time.


class NoMatchError(InputError):
    """The two rhythms cannot be matched."""


@dataclass(frozen=True)
class Match:
    """The reference's time is `shift_s` + (1 + `drift`) × the test's time."""

    shift_s: float
    drift: float
    uncertainty_s: float
    correlation: float
    uses_beats: bool
    windows: int = 1
    matched_windows: int = 1


@dataclass(frozen=True)
class _Local:
    centre_s: float
    shift_s: float
    slope: float
    uncertainty_s: float
    correlation: float


@dataclass(frozen=True, eq=False)
class _Rhythm:
    start_s: float
    fluctuation: Floats
    """On an even grid; NaN where there is no interval."""
    beats_s: Floats | None


def match_rhythms(reference: SeriesData, test: SeriesData) -> Match:
    uses_beats = reference.is_beat_timed and test.is_beat_timed
    fixed, moving = (_rhythm(each, uses_beats) for each in (reference, test))
    duration_s = len(moving.fluctuation) / _GRID_HZ
    window_s = _WINDOW_S if uses_beats else 4 * _WINDOW_S
    if duration_s < 3 * window_s:
        windows = [moving]
    else:
        count = min(int(duration_s / window_s), _MAX_WINDOWS)
        starts_s = np.linspace(0, duration_s - window_s, count)
        windows = [_part(moving, start_s, window_s) for start_s in starts_s]
    found, problems = [], []
    for window in windows:
        try:
            found.append(_match_window(fixed, window))
        except NoMatchError as error:
            problems.append(error)
    if not found:
        raise problems[0]
    return _combined(found, len(windows), duration_s, uses_beats)


def _rhythm(series: SeriesData, uses_beats: bool) -> _Rhythm:
    if series.is_beat_timed:
        intervals_s = np.append(np.diff(series.times_s), np.nan)
        intervals_s[(intervals_s > 3) | (intervals_s <= 0)] = np.nan
        lengths_s = intervals_s
    elif "pulse" in series.values and series.kind != "measurements":
        intervals_s, lengths_s = 60 / series.values["pulse"], 1.5 * series.durations_s
    else:
        raise NoMatchError(
            f"{series.name} has neither beat times nor a heart rate, so its offset cannot be "
            "estimated; use the clocks, or set the offset from a marker"
        )
    grid_s = np.arange(series.times_s[0], series.times_s[-1], 1 / _GRID_HZ)
    latest = np.searchsorted(series.times_s, grid_s, side="right") - 1
    is_known = grid_s - series.times_s[latest] <= lengths_s[latest]
    values = np.where(is_known, np.log(intervals_s[latest]), np.nan)
    if np.isfinite(values).sum() < _MIN_OVERLAP_S * _GRID_HZ:
        raise NoMatchError(
            f"{series.name} has less than {_MIN_OVERLAP_S:g} s of heartbeats, which is too little "
            "to estimate an offset"
        )
    if not uses_beats:  # A displayed rate is an average over several seconds.
        values = _smoothed(values, 4)
    values -= _smoothed(values, 10 if uses_beats else 90)
    # A missed or an ectopic beat should count, but not outweigh everything else.
    limit = 3 * max(float(np.nanpercentile(np.abs(values), 75)), 0.003)
    beats_s = series.times_s if uses_beats else None
    return _Rhythm(float(grid_s[0]), np.clip(values, -limit, limit), beats_s)


def _smoothed(values: Floats, width_s: float) -> Floats:
    known, size = np.isfinite(values), round(width_s * _GRID_HZ) | 1
    total = uniform_filter1d(np.where(known, values, 0.0), size)
    return np.where(known, total / uniform_filter1d(known * 1.0, size).clip(1e-9), np.nan)


def _part(rhythm: _Rhythm, after_s: float, length_s: float) -> _Rhythm:
    first = round(after_s * _GRID_HZ)
    start_s, beats_s = rhythm.start_s + first / _GRID_HZ, rhythm.beats_s
    if beats_s is not None:
        beats_s = beats_s[(beats_s >= start_s) & (beats_s < start_s + length_s)]
    return _Rhythm(start_s, rhythm.fluctuation[first : first + round(length_s * _GRID_HZ)], beats_s)


def _correlations(fixed: _Rhythm, moving: _Rhythm) -> tuple[Floats, Floats, Floats]:
    """Each shift, the correlation over the samples that both have, and their number."""
    a, b = fixed.fluctuation, moving.fluctuation[::-1]
    has_a, has_b = np.isfinite(a) * 1.0, np.isfinite(b) * 1.0
    a, b = np.nan_to_num(a), np.nan_to_num(b)
    count = fftconvolve(has_a, has_b)
    power = fftconvolve(a**2, has_b).clip(0) * fftconvolve(has_a, b**2).clip(0)
    enough = count >= max(_MIN_OVERLAP_S * _GRID_HZ, 0.2 * min(has_a.sum(), has_b.sum())) - 0.5
    enough &= power > 1e-12
    correlation = np.where(enough, fftconvolve(a, b) / np.sqrt(power.clip(1e-12)), 0)
    shifts_s = (np.arange(len(count)) - len(b) + 1) / _GRID_HZ + fixed.start_s - moving.start_s
    return shifts_s, correlation, count.clip(0)


def _match_window(fixed: _Rhythm, moving: _Rhythm) -> _Local:
    shifts_s, correlation, count = _correlations(fixed, moving)
    evidence = np.arctanh(correlation.clip(-0.995, 0.995)) * np.sqrt(count)
    peaks = find_peaks(evidence, height=1e-9)[0]
    peaks = peaks[np.argsort(-evidence[peaks])][:_CANDIDATES]
    if not len(peaks):
        raise _unrelated(0)
    if fixed.beats_s is not None and moving.beats_s is not None:
        return _match_beats(fixed.beats_s, moving.beats_s, shifts_s[peaks])
    top = peaks[0]
    # Successive rates are far from independent: about one value in 15 s is.
    scores = evidence / np.sqrt(15 * _GRID_HZ)
    if correlation[top] < _MIN_RATE_CORRELATION or scores[top] < 5:
        raise _unrelated(float(correlation[top]))
    rivals_s = np.abs(shifts_s - shifts_s[top])[scores > scores[top] - 1]
    if rivals_s.max() > RATE_TOLERANCE_S:
        raise _ambiguous(float(rivals_s.max()))
    centre_s = moving.start_s + len(moving.fluctuation) / _GRID_HZ / 2
    uncertainty_s = max(float(rivals_s.max()), 1 / _GRID_HZ)
    return _Local(centre_s, float(shifts_s[top]), 0.0, uncertainty_s, float(correlation[top]))


def _match_beats(fixed_s: Floats, moving_s: Floats, candidates_s: Floats) -> _Local:
    centre_s = float(np.median(moving_s))
    fits, tried = [], set()
    for candidate_s in candidates_s:
        shared_s = moving_s[
            np.abs(moving_s + candidate_s - (fixed_s[0] + fixed_s[-1]) / 2) < np.ptp(fixed_s) / 2
        ]
        anchor_s = float(np.median(shared_s)) if len(shared_s) else centre_s
        # Drift would blur the coincidences, so they are counted near one moment only.
        near_s = moving_s[np.argsort(np.abs(moving_s - anchor_s))[:_ANCHOR_BEATS]]
        for start_s in _beat_shifts(fixed_s, np.sort(near_s), candidate_s):
            if round(start_s, 1) not in tried:
                tried.add(round(start_s, 1))
                shift_s, slope, residuals_s = _fit_delay(fixed_s, moving_s, anchor_s, start_s)
                fits.append((shift_s + slope * (centre_s - anchor_s), slope, residuals_s))
    fits = [fit for fit in fits if np.isfinite(fit[2]).sum() >= 3 * _BLOCK_BEATS]
    if not fits:
        raise _unrelated(0)
    shifts_s, slopes, residuals_s = (np.array(column) for column in zip(*fits, strict=True))
    costs = _block_costs(residuals_s)
    best = int(costs.sum(axis=1).argmin())
    scatter_s = float(np.nanmedian(np.abs(residuals_s[best])))
    correlation = _interval_correlation(moving_s, residuals_s[best])
    if scatter_s > _MAX_SCATTER_S or not correlation >= _MIN_CORRELATION:
        raise _unrelated(correlation if correlation < _MIN_CORRELATION else 0)
    margin = _MIN_MARGIN * (2 if scatter_s > _CLOSE_SCATTER_S else 1)
    leads = costs - costs[best]
    errors = leads.std(axis=1, ddof=1) * np.sqrt(leads.shape[1])
    is_rival = leads.sum(axis=1) <= np.maximum(margin * errors, _MIN_LEAD)
    if (spread_s := float(np.abs(shifts_s - shifts_s[best])[is_rival].max())) > TOLERANCE_S:
        raise _ambiguous(spread_s)
    uncertainty_s = max(spread_s, 3 * scatter_s, 0.01)
    return _Local(centre_s, float(shifts_s[best]), float(slopes[best]), uncertainty_s, correlation)


def _block_costs(residuals_s: Floats) -> Floats:
    """For each candidate, a robust measure of how unsteady the delay is in each run of beats."""
    # The pulse's transit time wanders, which says nothing about the offset.
    wander_s = np.array([median_filter(row, _WANDER_BEATS) for row in np.nan_to_num(residuals_s)])
    misses_s = np.minimum(np.abs(residuals_s - wander_s), 0.3)
    width_s = max(1.5 * float(np.nanpercentile(misses_s, 60, axis=1).min()), 0.002)
    costs = np.log1p((misses_s / width_s) ** 2)
    # A beat outside the other series counts neither for nor against a candidate.
    costs = np.where(np.isnan(costs), np.median(np.nanmean(costs, axis=1)), costs)
    usable = costs.shape[1] // _BLOCK_BEATS * _BLOCK_BEATS
    return costs[:, :usable].reshape(len(costs), -1, _BLOCK_BEATS).sum(axis=2)


def _interval_correlation(moving_s: Floats, residuals_s: Floats) -> float:
    """The rank correlation between the intervals of matched beats."""
    known = np.isfinite(np.diff(residuals_s))
    own_s, other_s = np.diff(moving_s)[known], np.diff(moving_s + residuals_s)[known]
    if min(np.ptp(own_s), np.ptp(other_s)) < 1e-4:
        return 0.0
    return float(np.corrcoef(rankdata(own_s), rankdata(other_s))[0, 1])


def _beat_shifts(fixed_s: Floats, moving_s: Floats, around_s: float) -> list[float]:
    """The shifts near a candidate at which many beats coincide. They lie one beat apart."""
    step_s = 0.04
    edges_s = np.arange(-_NEIGHBOURHOOD_S, _NEIGHBOURHOOD_S, step_s)
    first = np.searchsorted(fixed_s, moving_s + around_s - _NEIGHBOURHOOD_S)
    partners = (first[:, np.newaxis] + np.arange(30)).clip(max=len(fixed_s) - 1)
    delays_s = fixed_s[partners] - (moving_s + around_s)[:, np.newaxis]
    counts = np.histogram(delays_s[partners < len(fixed_s) - 1], edges_s)[0]
    smooth = np.convolve(counts, [1, 2, 1], "same")
    apart = max(0.7 * np.median(np.diff(moving_s)) / step_s, 1)
    return (around_s + edges_s[find_peaks(smooth, distance=apart)[0]] + step_s / 2).tolist()


def _fit_delay(
    fixed_s: Floats, moving_s: Floats, centre_s: float, shift_s: float
) -> tuple[float, float, Floats]:
    """The delay as a line in time, and each beat's residual; NaN outside the other series."""
    slope, elapsed_s = 0.0, moving_s - centre_s
    midpoints_s = (fixed_s[:-1] + fixed_s[1:]) / 2
    order = np.argsort(np.argsort(np.abs(elapsed_s)))
    # The line is extended outwards, so that drift never carries a beat past its partner.
    for reach in (_ANCHOR_BEATS, 2 * _ANCHOR_BEATS, 4 * _ANCHOR_BEATS, np.inf, np.inf, 0):
        mapped_s = moving_s + shift_s + slope * elapsed_s
        residuals_s = fixed_s[np.searchsorted(midpoints_s, mapped_s)] - mapped_s
        inside = np.abs(residuals_s) < 2
        if (used := inside & (order < reach)).sum() < _BLOCK_BEATS:
            continue
        x, y = elapsed_s[used], residuals_s[used]
        weights = 1 / (1 + (y / max(2 * np.median(np.abs(y)), 0.003)) ** 2)
        mean_x, mean_y = np.average(x, weights=weights), np.average(y, weights=weights)
        tilt = np.sum(weights * (x - mean_x) * y) / np.sum(weights * (x - mean_x) ** 2)
        tilt = float(np.clip(slope + tilt, -_MAX_DRIFT, _MAX_DRIFT)) - slope
        slope, shift_s = slope + tilt, shift_s + float(mean_y - tilt * mean_x)
    return shift_s, slope, np.where(inside, residuals_s, np.nan)


def _combined(found: list[_Local], windows: int, duration_s: float, uses_beats: bool) -> Match:
    """One line through the windows' offsets, on which nearly all of them must lie."""
    centres_s, shifts_s = np.array([(each.centre_s, each.shift_s) for each in found]).T
    drift = found[0].slope
    if len(found) > 1:
        first, second = np.triu_indices(len(found), 1)
        slopes = (shifts_s[second] - shifts_s[first]) / (centres_s[second] - centres_s[first])
        drift = float(np.median(slopes))
    elif windows > 1:
        drift = 0.0
    if abs(drift) * duration_s < (_MIN_DRIFT_SHIFT_S if uses_beats else RATE_TOLERANCE_S / 2):
        drift = 0.0
    shift_s = float(np.median(shifts_s - drift * centres_s))
    misses_s = np.abs(shifts_s - shift_s - drift * centres_s)
    agrees = misses_s <= (TOLERANCE_S if uses_beats else RATE_TOLERANCE_S)
    if abs(drift) > _MAX_DRIFT or agrees.mean() < 0.85:
        raise NoMatchError(
            f"the offset changes by {np.ptp(shifts_s):.1f} s in the course of the recording, in a "
            "way that no steady drift explains; a clock may have been reset, or samples lost"
        )
    kept = [each for each, is_kept in zip(found, agrees, strict=True) if is_kept]
    uncertainty_s = max(np.median([each.uncertainty_s for each in kept]), misses_s[agrees].max())
    correlation = float(np.median([each.correlation for each in kept]))
    return Match(shift_s, drift, float(uncertainty_s), correlation, uses_beats, windows, len(kept))


def _unrelated(correlation: float) -> NoMatchError:
    best = f" (their best correlation is {correlation:.2f})" if correlation > 0 else ""
    return NoMatchError(
        f"the two rhythms cannot be matched{best}; check that both were recorded from the same "
        "person at the same time"
    )


def _ambiguous(spread_s: float) -> NoMatchError:
    return NoMatchError(
        f"the two rhythms cannot be matched, because offsets {spread_s:.0f} s apart fit about "
        "equally well; the rhythm may be too even, as under a pacemaker, or the recordings may "
        "not belong together"
    )
