"""Values for each beat of a waveform.

A long recording is analysed in overlapping windows, so that the memory needed stays small and a
useless stretch costs only its own values.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from processing.dsp import registry
from processing.dsp.ecg import find_r_peaks
from processing.dsp.findings import Findings, UnusableError
from processing.dsp.gaps import with_gaps
from processing.dsp.pulse.arrival import arrival_times
from processing.dsp.pulse.beats import pulse_beats
from processing.dsp.pulse.feet import (
    TANGENT,
    count_pulse_beats,
    locate_feet,
    smoothing_s,
    with_all_beats,
)
from processing.dsp.shapes import nearest, running_median
from processing.dsp.signals import Signal
from processing.series.arterial import find_artefacts
from processing.series.data import Floats, Stretch, merged, overlaps
from studies.measures import MEASURES

NO_BEATS = "no usable beats"
MISSHAPEN = "distorted or ectopic beats"

_WINDOW_S = 600.0
_OVERLAP_S = 10.0
_SHORTEST_WINDOW_S = 60.0
_MIN_REPORTED_S = 3.0
_DIASTOLE_REACH_S = 0.12


@dataclass(frozen=True, eq=False)
class BeatValues:
    times_s: Floats
    durations_s: Floats
    values: dict[str, Floats]
    rejected: tuple[Stretch, ...] = ()
    warnings: tuple[str, ...] = ()


Finder = Callable[..., BeatValues]


def ecg_beats(ecg: Signal) -> BeatValues:
    found = _usable(registry.analyze("ecg", [ecg], roles={"ecg": 0}).findings)
    durations_s = np.append(found.per_beat["rr_ms"][1:] / 1000, np.nan)
    return _with_rate(found.per_beat["time_s"], durations_s, found.warnings)


def pulse_wave_beats(pulse: Signal) -> BeatValues:
    counted = count_pulse_beats(pulse)
    return _with_rate(counted.feet_s, counted.intervals_s, counted.warnings)


def heart_sound_beats(pcg: Signal, ecg: Signal | None = None) -> BeatValues:
    """With an ECG, each beat also has the time from its R peak to S2."""
    channels, roles = ([pcg, ecg], {"pcg": 0, "ecg": 1}) if ecg else ([pcg], {"pcg": 0})
    # Outliers are kept, because a true change of pressure would look like one.
    result = registry.analyze("heart-sounds", channels, roles=roles, parameters={"outlier_sd": 0})
    found = _usable(result.findings)
    times_s = found.events["s1"]
    intervals_s = np.diff(times_s)
    ratio = intervals_s / running_median(intervals_s, 15)
    durations_s = np.append(np.where(ratio < 1.6, intervals_s, np.nan), np.nan)
    beats = _with_rate(times_s, durations_s, found.warnings)
    if ecg:
        if "rs2_ms" not in found.per_beat:
            raise UnusableError("the heart sounds do not follow the ECG")
        beats.values["rs2"] = _placed(times_s, found.per_beat["time_s"], found.per_beat["rs2_ms"])
    return beats


def arrival_beats(pulse: Signal, ecg: Signal) -> BeatValues:
    """The ECG's beats, each with the time from its R peak to the foot of its pulse."""
    beats = ecg_beats(ecg)
    waves = pulse_beats(pulse)
    feet = locate_feet(waves, TANGENT, smoothing_s(waves))
    counted = with_all_beats(feet)
    feet_s = counted.feet_s[counted.well_formed]
    arrival = arrival_times(ecg, find_r_peaks(ecg).times_s, feet, feet_s)
    beats.values["pat"] = _placed(beats.times_s, arrival.times_s, 1000 * arrival.delays_s)
    return beats


def pressure_beats(pressure: Signal) -> BeatValues:
    """SBP is a beat's peak, DBP the trough before it, and MAP its area over its duration."""
    counted = count_pulse_beats(pressure)
    beats = _with_rate(counted.feet_s, counted.intervals_s, counted.warnings)
    ends_s = np.append(counted.feet_s[1:], np.nan)
    whole = np.isfinite(counted.intervals_s) & (ends_s > counted.feet_s)
    figures = np.full((3, len(whole)), np.nan)
    reach = round(_DIASTOLE_REACH_S * pressure.rate_hz)
    for beat in np.flatnonzero(whole & counted.well_formed):
        first, last = (
            round((time_s + pressure.delay_s) * pressure.rate_hz)
            for time_s in (counted.feet_s[beat], ends_s[beat])
        )
        if len(cycle := pressure.samples[first:last]):
            trough = pressure.samples[max(first - reach, 0) : first + 2].min()
            figures[:, beat] = cycle.max(), trough, cycle.mean()
    figures[:, ~np.isfinite(figures).all(axis=0)] = np.nan
    beats.values.update(zip(("sbp", "dbp", "map"), figures, strict=True))
    distorted = whole & ~counted.well_formed
    distorted[0] = False  # It is merely cut by the start.
    bounds_s = zip(counted.feet_s[distorted].tolist(), ends_s[distorted].tolist(), strict=True)
    return replace(beats, rejected=merged(Stretch(*each, MISSHAPEN) for each in bounds_s))


def arterial_beats(pressure: Signal) -> BeatValues:
    """As `pressure_beats` over a whole recording, without the artefacts of an arterial line."""
    artefacts = find_artefacts(pressure)
    masked = with_gaps(pressure, ((each.start_s, each.end_s) for each in artefacts))
    shift_s = pressure.delay_s
    rejected = [Stretch(a.start_s - shift_s, a.end_s - shift_s, a.label) for a in artefacts]
    try:
        return beats_in_windows(pressure_beats, [masked], rejected)
    except UnusableError as error:
        if not artefacts:
            raise
        reasons = ", ".join(dict.fromkeys(each.label for each in artefacts))
        raise UnusableError(f"after artefacts were rejected ({reasons}), {error}") from None


def beats_in_windows(
    find: Finder, channels: Sequence[Signal], rejected: Sequence[Stretch] = ()
) -> BeatValues:
    """Raise `UnusableError` only if no window is usable."""
    start_s = -channels[0].delay_s
    end_s = start_s + channels[0].duration_s
    count = max(round((end_s - start_s) / _WINDOW_S), 1)
    edges_s = np.linspace(start_s, end_s, count + 1).tolist()
    problems: list[str] = []
    parts = [
        part
        for window_s in pairwise(edges_s)
        for part in _window(find, channels, *window_s, problems)
    ]
    if not parts:
        raise UnusableError(problems[0])
    times_s, first = np.unique(np.concatenate([part.times_s for part in parts]), return_index=True)
    durations_s = np.concatenate([part.durations_s for part in parts])[first]
    spoiled = overlaps(rejected, times_s, times_s + np.nan_to_num(durations_s))
    values = {}
    for key in parts[0].values:
        column = np.concatenate([part.values[key] for part in parts])[first]
        is_plausible = (column >= MEASURES[key].lowest) & (column <= MEASURES[key].highest)
        values[key] = np.where(is_plausible & ~spoiled, column, np.nan)
    known = [*rejected, *(stretch for part in parts for stretch in part.rejected)]
    covered = [
        Stretch(time_s, time_s + duration_s, "")
        for time_s, duration_s in zip(times_s.tolist(), durations_s.tolist(), strict=True)
        if duration_s > 0
    ]
    unexplained = _uncovered([*known, *covered], start_s, end_s)
    warnings = tuple(dict.fromkeys(text for part in parts for text in part.warnings))
    return BeatValues(times_s, durations_s, values, merged([*known, *unexplained]), warnings)


def _window(
    find: Finder, channels: Sequence[Signal], start_s: float, end_s: float, problems: list[str]
) -> Iterator[BeatValues]:
    """A window that is unusable as a whole is tried again in halves."""
    try:
        beats = find(*(cut(each, start_s - _OVERLAP_S, end_s + _OVERLAP_S) for each in channels))
    except UnusableError as error:
        problems.append(str(error))
        if end_s - start_s >= 2 * _SHORTEST_WINDOW_S:
            middle_s = (start_s + end_s) / 2
            yield from _window(find, channels, start_s, middle_s, problems)
            yield from _window(find, channels, middle_s, end_s, problems)
        return
    own = (beats.times_s >= start_s) & (beats.times_s < end_s)
    yield BeatValues(
        beats.times_s[own],
        beats.durations_s[own],
        {key: column[own] for key, column in beats.values.items()},
        tuple(each for each in beats.rejected if start_s <= each.start_s < end_s),
        beats.warnings,
    )


def cut(signal: Signal, start_s: float, end_s: float) -> Signal:
    """Events in the piece keep the times that they have in the whole."""
    first, last = (max(round((t + signal.delay_s) * signal.rate_hz), 0) for t in (start_s, end_s))
    delay_s = signal.delay_s - first / signal.rate_hz
    return replace(signal, samples=signal.samples[first:last], delay_s=delay_s)


def _uncovered(stretches: Sequence[Stretch], start_s: float, end_s: float) -> list[Stretch]:
    starts_s = np.append(np.sort([each.start_s for each in stretches]), end_s)
    ends_s = np.append(start_s, np.sort([each.end_s for each in stretches]))
    gaps = np.flatnonzero(starts_s - ends_s >= _MIN_REPORTED_S)
    return [Stretch(float(ends_s[gap]), float(starts_s[gap]), NO_BEATS) for gap in gaps]


def _with_rate(times_s: Floats, durations_s: Floats, warnings: tuple[str, ...]) -> BeatValues:
    return BeatValues(times_s, durations_s, {"pulse": 60 / durations_s}, warnings=warnings)


def _placed(beats_s: Floats, times_s: Floats, values: Floats) -> Floats:
    column = np.full(len(beats_s), np.nan)
    column[nearest(beats_s, times_s)] = values
    return column


def _usable(findings: Findings) -> Findings:
    if not findings.usable:
        raise UnusableError(findings.reason)
    return findings
