"""Pulse wave analysis of one site: the averaged beat, its landmarks and augmentation.

No transfer function is applied, so every value describes the site that was recorded. The
reflection point is an upward bend between the early and the late systolic wave. It is found on the
second derivative, which tolerates noise better than the fourth that is often used.
"""

from dataclasses import replace

import numpy as np

from common.errors import InputError
from processing.dsp.clocks import with_clock_check
from processing.dsp.ecg import find_r_peaks
from processing.dsp.filters import resampled, smoothed
from processing.dsp.findings import Findings, RejectedBeat, UnusableError
from processing.dsp.marks import move_marks
from processing.dsp.method import ChannelRole, Inputs, Method, Parameter
from processing.dsp.piezo import RESET_LEAD_S, RESET_LEADS_S, integrate_beats
from processing.dsp.pulse.arrival import arrival_times
from processing.dsp.pulse.average import FOOT, calibrated, diastolic_level, whole_beats
from processing.dsp.pulse.beats import MIN_BEATS, has_pressure_shape, pulse_beats
from processing.dsp.pulse.feet import TANGENT, Feet, locate_feet, smoothing_s, with_all_beats
from processing.dsp.pulse.landmarks import Landmarks, find_landmarks
from processing.dsp.pulse.trace import RATE_HZ, SENSOR, is_clipped, with_sensor
from processing.dsp.rates import mean_rate_bpm, rate_warnings
from processing.dsp.signals import Floats, Signal, clock_problem

_SHAPE_SIGMA_S = 0.006
_TYPE_A_PERCENT = 12.0  # Murgo et al. 1980
_NO_AVERAGE = (
    f"fewer than {MIN_BEATS} well-formed beats have a similar length, so there is no averaged "
    "beat and there are no values of its shape"
)
_NO_PRESSURE = (
    "the beat is shaped like a derivative or a flow, not a pressure, so its landmarks may mean "
    "nothing; for a piezo probe, set sensor=piezo"
)


def _run(inputs: Inputs) -> Findings:
    pulse = with_sensor(inputs.channels["pulse"][0], inputs.parameters["sensor"])
    cuff_mmhg = _cuff_pressures(inputs)
    if pulse.sensor == "microphone":
        raise InputError("a microphone does not give the pulse's shape; use it with pwv")
    beats = pulse_beats(pulse)
    pulse = replace(pulse, sensor=beats.trace.signal.sensor)
    if is_clipped(pulse, -1 if beats.trace.inverted else 1):
        raise UnusableError("the pulse's peaks are clipped; lower the gain or the probe's pressure")
    feet = locate_feet(beats, TANGENT, smoothing_s(beats))
    counted = with_all_beats(feet)
    all_feet_s = move_marks(counted.feet_s, "feet", inputs.moved_marks)
    feet_s = all_feet_s[counted.well_formed]
    lengths_s = beats.intervals_s[np.isfinite(feet.times_s)]
    rows, averaged = whole_beats(_waveform(inputs, pulse, feet), feet_s, lengths_s)
    if len(rows) >= MIN_BEATS:
        shape = _shape(rows, feet_s[averaged], _unit(pulse), cuff_mmhg)
    else:
        shape, averaged = Findings(warnings=(_NO_AVERAGE,)), np.zeros_like(averaged)
    uneven = tuple(
        RejectedBeat(time_s, "left out of the average: of unusual length, or no good beat follows")
        for time_s in feet_s[~averaged].tolist()
    )
    misshapen = not pulse.sensor and not has_pressure_shape(beats)
    counts = {"beats": int(averaged.sum()), "beats_counted": len(all_feet_s)}
    findings = replace(
        shape,
        values={"heart_rate_bpm": beats.heart_rate_bpm, **counts, **shape.values},
        events={"feet": all_feet_s, **shape.events},
        rejected=tuple(sorted(beats.rejected + uneven, key=lambda each: each.time_s)),
        warnings=beats.warnings + shape.warnings + (_NO_PRESSURE,) * misshapen,
    )
    return _with_arrival(findings, inputs, feet, feet_s)


def _shape(
    rows: Floats, feet_s: Floats, unit: str, cuff_mmhg: tuple[float, float] | None
) -> Findings:
    beat = Signal(rows.mean(axis=0), RATE_HZ, "averaged beat", unit)
    beat = calibrated(beat, *cuff_mmhg) if cuff_mmhg else beat
    marks = find_landmarks(beat, FOOT, beat.duration_s)
    values = _shape_values(beat, marks) | _pressures(beat, marks, bool(cuff_mmhg))
    notes = {"calibration": "cuff mean and diastolic pressure" if cuff_mmhg else "none"}
    if (index := values.get("augmentation_index_percent")) is not None:
        notes["wave_type"] = "A" if index > _TYPE_A_PERCENT else "C" if index < 0 else "B"
    return Findings(
        values,
        _events(feet_s, marks),
        {"time_s": feet_s, "height": np.ptp(rows, axis=1)},
        warnings=_missing(marks),
        notes=notes,
        curves={"averaged_beat": beat},
    )


def _cuff_pressures(inputs: Inputs) -> tuple[float, float] | None:
    mean, diastolic = inputs.number("cuff_map_mmhg"), inputs.number("cuff_dbp_mmhg")
    if mean is None and diastolic is None:
        return None
    if mean is None or diastolic is None or mean <= diastolic:
        raise InputError("calibration needs both cuff_map_mmhg and a lower cuff_dbp_mmhg")
    return mean, diastolic


def _unit(pulse: Signal) -> str:
    if pulse.sensor == "piezo":
        return ""
    return "mmHg" if "mmhg" in f"{pulse.unit} {pulse.name}".lower() else pulse.unit


def _waveform(inputs: Inputs, pulse: Signal, feet: Feet) -> Signal:
    """The upright pulse without the high-pass, which would bend its shape."""
    if pulse.sensor == "piezo":
        reset_lead_s = (inputs.number("reset_lead_ms") or 0.0) / 1000
        pulse = integrate_beats(pulse, feet.beats, reset_lead_s)
    elif feet.beats.trace.inverted:
        pulse = replace(pulse, samples=-pulse.samples)
    even = resampled(pulse, RATE_HZ)
    # Smoothing the residue back in keeps the height of a narrow early peak.
    smooth = smoothed(even, _SHAPE_SIGMA_S)
    residue = replace(even, samples=even.samples - smooth)
    return replace(even, samples=smooth + np.nan_to_num(smoothed(residue, _SHAPE_SIGMA_S)))


def _shape_values(beat: Signal, marks: Landmarks) -> dict[str, float]:
    early, late = marks.systolic_peaks or (None, None)
    indices = {
        "upstroke_ms": marks.peak,
        "early_peak_ms": early,
        "late_peak_ms": late,
        "reflection_ms": marks.reflection,
        "ejection_ms": marks.notch,
        "dicrotic_peak_ms": marks.dicrotic_peak,
    }
    values = {name: 1000 * (i - FOOT) / RATE_HZ for name, i in indices.items() if i is not None}
    if marks.systolic_peaks:
        first, second = (beat.samples[[*marks.systolic_peaks]] - diastolic_level(beat)).tolist()
        values["augmentation_index_percent"] = 100 * (second - first) / max(first, second)
        values["peripheral_augmentation_index_percent"] = 100 * second / first
    return values


def _pressures(beat: Signal, marks: Landmarks, is_calibrated: bool) -> dict[str, float]:
    diastolic, systolic = diastolic_level(beat), float(beat.samples[marks.peak])
    if beat.unit != "mmHg":
        return {}
    values = {"pulse_pressure_mmhg": systolic - diastolic}
    if marks.systolic_peaks:
        early, late = marks.systolic_peaks
        values["augmentation_pressure_mmhg"] = float(beat.samples[late] - beat.samples[early])
    if is_calibrated:  # mean and diastolic only repeat the cuff, and must not become readings
        return values | {"sbp_mmhg": systolic}
    if diastolic <= 0:  # inverted, or with no zero
        return values
    mean = float(beat.samples.mean())
    return values | {"sbp_mmhg": systolic, "dbp_mmhg": diastolic, "map_mmhg": mean}


def _events(feet_s: Floats, marks: Landmarks) -> dict[str, Floats]:
    """The averaged beat's landmarks, laid on each beat that went into it."""
    indices = {
        "systolic_peaks": marks.peak,
        "reflection_points": marks.reflection,
        "dicrotic_notches": marks.notch,
        "dicrotic_peaks": marks.dicrotic_peak,
    }
    return {name: feet_s + (i - FOOT) / RATE_HZ for name, i in indices.items() if i is not None}


def _missing(marks: Landmarks) -> tuple[str, ...]:
    absent = {
        "the beat shows no reflection point, so there is no augmentation index": marks.reflection,
        "the beat shows no dicrotic notch, so there is no ejection time": marks.notch,
    }
    return tuple(text for text, index in absent.items() if index is None)


def _with_arrival(findings: Findings, inputs: Inputs, feet: Feet, feet_s: Floats) -> Findings:
    """Add the pulse arrival time. A poor ECG costs only that value."""
    ecg = inputs.channel("ecg")
    if ecg is None:
        return findings
    peaks, pulse = find_r_peaks(ecg), feet.beats.trace.signal
    try:
        if peaks.problem:
            raise UnusableError(peaks.problem)
        r_peaks_s = move_marks(peaks.times_s, "r_peaks", inputs.moved_marks)
        rates = {"the pulse": feet.beats.heart_rate_bpm, "the ECG": mean_rate_bpm(ecg, r_peaks_s)}
        findings = replace(findings, warnings=findings.warnings + rate_warnings(rates))
        arrival = arrival_times(ecg, r_peaks_s, feet, feet_s)
    except UnusableError as error:
        warning = f"no pulse arrival time: {peaks.problem or clock_problem(ecg, pulse) or error}"
        return replace(findings, warnings=(*findings.warnings, warning))
    rejected = {*findings.rejected, *arrival.rejected}
    findings = replace(
        findings,
        values={
            **findings.values,
            "pat_ms": 1000 * arrival.mean_s,
            "pat_sd_ms": 1000 * arrival.sd_s,
        },
        events={**findings.events, "r_peaks": r_peaks_s},
        rejected=tuple(sorted(rejected, key=lambda each: (each.time_s, each.reason))),
    )
    return with_clock_check(findings, ecg, pulse)


_DERIVED_EVENTS = ("systolic_peaks", "reflection_points", "dicrotic_notches", "dicrotic_peaks")

METHOD = Method(
    name="pulse-wave",
    version="3",
    title="Pulse wave analysis",
    measures=("pat", "aix", "pulse"),
    roles=(ChannelRole("pulse"), ChannelRole("ecg", required=False, beside="pulse")),
    run=_run,
    parameters=(
        SENSOR,
        Parameter("cuff_map_mmhg", "Cuff mean pressure (mmHg)", None, lowest=25, highest=250),
        Parameter("cuff_dbp_mmhg", "Cuff diastolic pressure (mmHg)", None, lowest=20, highest=200),
        Parameter(
            "reset_lead_ms",
            "Piezo: reset before the steepest rise (ms)",
            1000 * RESET_LEAD_S,
            lowest=1000 * RESET_LEADS_S[0],
            highest=1000 * RESET_LEADS_S[1],
        ),
    ),
    event_roles={"feet": "pulse", "r_peaks": "ecg"} | dict.fromkeys(_DERIVED_EVENTS, "pulse"),
    fixed_events=_DERIVED_EVENTS,
)
