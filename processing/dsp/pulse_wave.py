"""Pulse wave analysis of one site: the averaged beat, its landmarks and augmentation.

No transfer function is applied, so every value describes the site that was recorded. The
reflection point is the most prominent upward bend in systole, found on the second derivative,
which bears noise better than the fourth that is often used.
"""

from dataclasses import replace

import numpy as np

from common.errors import InputError
from processing.dsp.ecg import find_r_peaks
from processing.dsp.filters import resampled, smoothed
from processing.dsp.findings import Findings, RejectedBeat, UnusableError
from processing.dsp.marks import move_marks
from processing.dsp.method import ChannelRole, Inputs, Method, Parameter
from processing.dsp.piezo import RESET_LEAD_S, RESET_LEADS_S, integrate_beats
from processing.dsp.pulse.arrival import arrival_times
from processing.dsp.pulse.beats import MIN_BEATS, has_pressure_shape, pulse_beats
from processing.dsp.pulse.feet import TANGENT, Feet, locate_feet, smoothing_s
from processing.dsp.pulse.landmarks import Landmarks, find_landmarks
from processing.dsp.pulse.trace import RATE_HZ, SENSOR, is_clipped, with_sensor
from processing.dsp.shapes import cut
from processing.dsp.signals import Floats, Signal

_BEFORE_FOOT_S = 0.08
_SHAPE_SIGMA_S = 0.004
_USUAL_LENGTH = 0.2  # a beat's length may differ from the median by this share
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
    feet_s = move_marks(feet.times_s, "feet", inputs.moved_marks)
    rows, averaged = _whole_beats(_waveform(inputs, pulse, feet), feet, feet_s)
    foot = round(_BEFORE_FOOT_S * RATE_HZ)
    beat = Signal(rows.mean(axis=0), RATE_HZ, "averaged beat", _unit(pulse))
    beat = _calibrated(beat, foot, *cuff_mmhg) if cuff_mmhg else beat
    marks = find_landmarks(beat, foot, beats.period_s)
    values = {"heart_rate_bpm": beats.heart_rate_bpm, "beats": len(rows)}
    values |= _shape_values(beat, foot, marks) | _pressures(beat, foot, marks, bool(cuff_mmhg))
    events = {"feet": feet_s[np.isfinite(feet_s)]} | _events(feet_s[averaged], foot, marks)
    uneven = tuple(
        RejectedBeat(time_s, "left out of the average: of unusual length, or no good beat follows")
        for time_s in feet_s[~averaged & np.isfinite(feet_s)].tolist()
    )
    misshapen = not pulse.sensor and not has_pressure_shape(beats)
    findings = Findings(
        values,
        events,
        {"time_s": feet_s[averaged], "height": np.ptp(rows, axis=1)},
        tuple(sorted(beats.rejected + uneven, key=lambda each: each.time_s)),
        beats.trace.warnings + _missing(marks) + (_NO_PRESSURE,) * misshapen,
        notes={"calibration": "cuff mean and diastolic pressure" if cuff_mmhg else "none"},
        curves={"averaged_beat": beat},
    )
    return _with_arrival(findings, inputs, feet)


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
    return replace(even, samples=smoothed(even, _SHAPE_SIGMA_S))


def _whole_beats(waveform: Signal, feet: Feet, feet_s: Floats) -> tuple[Floats, np.ndarray]:
    """One row for each beat of usual length, levelled from foot to foot; and which those are."""
    lengths_s = feet.beats.intervals_s
    period_s = 60 / feet.beats.heart_rate_bpm
    usual = np.abs(lengths_s - period_s) <= _USUAL_LENGTH * period_s
    starts_s = feet_s + waveform.delay_s
    offsets_s = np.arange(round(period_s * RATE_HZ)) / RATE_HZ - _BEFORE_FOOT_S
    # After the notch a beat is stretched to the mean length, so no early upstroke is averaged in.
    systole_s = 0.6 * period_s
    late = np.maximum(offsets_s - systole_s, 0) / (offsets_s[-1] - systole_s)
    rows = cut(waveform, starts_s, offsets_s + np.outer(lengths_s - period_s, late))
    usual &= np.isfinite(rows).all(axis=1)
    if usual.sum() < MIN_BEATS:
        raise UnusableError(
            f"the pulse holds {usual.sum()} whole beats of like length; "
            f"at least {MIN_BEATS} are needed for an average"
        )
    rows = rows[usual]
    return rows - np.outer(rows[:, -1] - rows[:, 0], np.linspace(0, 1, rows.shape[1])), usual


def _diastolic(beat: Signal, foot: int) -> float:
    return float(beat.samples[: foot + 1].min())


def _calibrated(beat: Signal, foot: int, mean_mmhg: float, diastolic_mmhg: float) -> Signal:
    above = beat.samples - _diastolic(beat, foot)
    if above.mean() < 0.1 * above.max():
        raise UnusableError(
            "the pulse's mean is too near its foot to calibrate; is it high-passed?"
        )
    gain = (mean_mmhg - diastolic_mmhg) / above.mean()
    return replace(beat, samples=diastolic_mmhg + gain * above, unit="mmHg")


def _augmentation(beat: Signal, marks: Landmarks) -> float | None:
    """Positive where the reflected wave makes the peak; negative where it comes after it."""
    if marks.shoulder is None:
        return None
    rise = float(beat.samples[marks.peak] - beat.samples[marks.shoulder])
    return rise if marks.shoulder < marks.peak else -rise


def _shape_values(beat: Signal, foot: int, marks: Landmarks) -> dict[str, float]:
    indices = {
        "upstroke_ms": marks.peak,
        "reflection_ms": marks.reflection,
        "ejection_ms": marks.notch,
        "dicrotic_peak_ms": marks.dicrotic_peak,
    }
    values = {name: 1000 * (i - foot) / RATE_HZ for name, i in indices.items() if i is not None}
    if (augmentation := _augmentation(beat, marks)) is not None:
        height = float(beat.samples[marks.peak]) - _diastolic(beat, foot)
        values["augmentation_index_percent"] = 100 * augmentation / height
    return values


def _pressures(beat: Signal, foot: int, marks: Landmarks, calibrated: bool) -> dict[str, float]:
    diastolic, systolic = _diastolic(beat, foot), float(beat.samples[marks.peak])
    if beat.unit != "mmHg":
        return {}
    values = {"pulse_pressure_mmhg": systolic - diastolic}
    if (augmentation := _augmentation(beat, marks)) is not None:
        values["augmentation_pressure_mmhg"] = augmentation
    if calibrated:  # its mean and diastolic only repeat the cuff, so they must not become readings
        return values | {"sbp_mmhg": systolic}
    if diastolic <= 0:  # inverted, or with no zero
        return values
    mean = float(beat.samples.mean())
    return values | {"sbp_mmhg": systolic, "dbp_mmhg": diastolic, "map_mmhg": mean}


def _events(feet_s: Floats, foot: int, marks: Landmarks) -> dict[str, Floats]:
    """The averaged beat's landmarks, laid on each beat that went into it."""
    indices = {
        "systolic_peaks": marks.peak,
        "reflection_points": marks.reflection,
        "dicrotic_notches": marks.notch,
        "dicrotic_peaks": marks.dicrotic_peak,
    }
    return {name: feet_s + (i - foot) / RATE_HZ for name, i in indices.items() if i is not None}


def _missing(marks: Landmarks) -> tuple[str, ...]:
    absent = {
        "the beat shows no reflection point, so there is no augmentation index": marks.reflection,
        "the beat shows no dicrotic notch, so there is no ejection time": marks.notch,
    }
    return tuple(text for text, index in absent.items() if index is None)


def _with_arrival(findings: Findings, inputs: Inputs, feet: Feet) -> Findings:
    """Add the pulse arrival time. A poor ECG costs only that value."""
    ecg = inputs.channel("ecg")
    if ecg is None:
        return findings
    peaks = find_r_peaks(ecg)
    try:
        if peaks.problem:
            raise UnusableError(peaks.problem)
        r_peaks_s = move_marks(peaks.times_s, "r_peaks", inputs.moved_marks)
        arrival = arrival_times(ecg, r_peaks_s, feet, findings.events["feet"])
    except UnusableError as error:
        return replace(findings, warnings=(*findings.warnings, f"no pulse arrival time: {error}"))
    return replace(
        findings,
        values={
            **findings.values,
            "pat_ms": 1000 * arrival.mean_s,
            "pat_sd_ms": 1000 * arrival.sd_s,
        },
        events={**findings.events, "r_peaks": r_peaks_s},
        rejected=tuple(
            sorted(
                {*findings.rejected, *arrival.rejected}, key=lambda each: (each.time_s, each.reason)
            )
        ),
    )


_DERIVED_EVENTS = ("systolic_peaks", "reflection_points", "dicrotic_notches", "dicrotic_peaks")

METHOD = Method(
    name="pulse-wave",
    version="2",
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
