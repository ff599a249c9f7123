"""Pulse wave velocity from a proximal and a distal pulse, in one step or two.

Feet are found by intersecting tangents (Chiu et al. 1991). Departures from the published
prototypes: beats are found by slope and screened by shape, not on a 2 Hz low-pass; the working
rate is 500 Hz with interpolation, not 2040 Hz; smoothing is Gaussian and widens with the noise;
in noisy traces the lag of the whole upstroke steadies the feet (`pulse.transit`); and correlation
windows lose their tilt as well as their mean.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from common.errors import InputError
from processing.dsp.ecg import find_r_peaks
from processing.dsp.findings import Findings, UnusableError
from processing.dsp.gaps import with_gaps
from processing.dsp.marks import move_marks
from processing.dsp.method import Inputs, Method, Parameter, Role
from processing.dsp.paths import PathLength, normal_pwv_m_s, path_length
from processing.dsp.pulse.arrival import arrival_times
from processing.dsp.pulse.delays import Delays
from processing.dsp.pulse.feet import EAR, SECOND_DERIVATIVE, TANGENT, Feet
from processing.dsp.pulse.trace import SENSOR, with_sensor
from processing.dsp.pulse.transit import (
    by_cross_correlation,
    check_direction,
    foot_to_foot,
    site_feet,
)
from processing.dsp.signals import Floats, Signal

VALID_BELOW_PERCENT = 6.0

_CROSS_CORRELATION = "cross-correlation"
_DISTANCES = ("path_mm", "direct_mm", "notch_femoral_mm", "notch_carotid_mm")
_FINAL_WINDOW_S = (12.0, 2.0)  # before the end
_FINAL_MARGIN_S = 1.0  # lets the window's first and last beats be whole
_RATES_DIFFER = 0.1
_LARGEST_STANDARD_ERROR = 0.2  # of the transit time
_PLAUSIBLE_M_S = (2.0, 30.0)


@dataclass(frozen=True, eq=False)
class _Timing:
    """The transit time is the mean of `distal`, less that of `proximal` if there are two steps."""

    distal: Delays
    proximal: Delays | None
    events: Mapping[str, Floats]
    values: Mapping[str, float]
    warnings: tuple[str, ...] = field(default=())

    @property
    def steps(self) -> list[Delays]:
        return [self.distal] if self.proximal is None else [self.proximal, self.distal]

    @property
    def transit_ms(self) -> float:
        return 1000 * (self.distal.mean_s - (self.proximal.mean_s if self.proximal else 0.0))

    @property
    def sd_ms(self) -> float:
        return 1000 * math.hypot(*(step.sd_s for step in self.steps))

    def trimmed(self) -> "_Timing":
        proximal = self.proximal.trimmed() if self.proximal else None
        return _Timing(self.distal.trimmed(), proximal, self.events, self.values)


def _run(inputs: Inputs) -> Findings:
    rule = inputs.parameters["path_rule"]
    path = path_length(
        rule=None if rule == "auto" else str(rule),
        **{name: inputs.number(name) for name in _DISTANCES},
    )
    steps, foot = inputs.parameters["steps"], str(inputs.parameters["foot"])
    in_two_steps = steps == "two" or (steps == "auto" and _look_like_two_steps(inputs))
    _check_request(inputs, in_two_steps, foot)
    sites = (_site(inputs, role) for role in ("proximal", "distal"))
    foot_rule = TANGENT if foot == _CROSS_CORRELATION else foot
    proximal, distal = site_feet(*sites, rule=foot_rule)
    if in_two_steps:
        timing = _two_steps(inputs, proximal, distal)
    else:
        timing = _one_step(inputs, proximal, distal, foot_rule)
    check_direction(timing.transit_ms / 1000)
    _check_precision(timing, bool(inputs.parameters["require_valid"]))
    warnings = proximal.beats.trace.warnings + distal.beats.trace.warnings + timing.warnings
    return _findings(inputs, timing, path, warnings)


def _look_like_two_steps(inputs: Inputs) -> bool:
    proximal, distal = (inputs.channels[role][0] for role in ("proximal", "distal"))
    ecg = inputs.channel("ecg")
    apart = ecg is not None and ecg.source == proximal.source != distal.source
    return apart or "distal_ecg" in inputs.channels


def _check_request(inputs: Inputs, in_two_steps: bool, foot: str) -> None:
    if in_two_steps and "ecg" not in inputs.channels:
        raise InputError("two-step PWV needs an ECG with each pulse: choose ecg and distal_ecg")
    if foot == _CROSS_CORRELATION and in_two_steps:
        raise InputError("cross-correlation needs both pulses at once; use foot=tangent")
    if foot == _CROSS_CORRELATION and inputs.moved_marks:
        raise InputError("cross-correlation uses no marks; exclude a stretch, or use foot=tangent")
    if not in_two_steps and any("r_peaks" in mark.event for mark in inputs.moved_marks):
        raise InputError("one-step PWV uses no R peaks, so they cannot be moved")


def _site(inputs: Inputs, role: str) -> Signal:
    pulse = with_sensor(inputs.channels[role][0], inputs.parameters["sensor"])
    if inputs.parameters["window"] == "all":
        return pulse
    start_s, end_s = (pulse.duration_s - before_s for before_s in _FINAL_WINDOW_S)
    outside_s = [(0.0, start_s - _FINAL_MARGIN_S), (end_s + _FINAL_MARGIN_S, pulse.duration_s)]
    return with_gaps(pulse, outside_s)


def _in_window(inputs: Inputs, delays: Delays, role: str) -> Delays:
    if inputs.parameters["window"] == "all":
        return delays
    start_s, end_s = (inputs.channels[role][0].duration_s - each for each in _FINAL_WINDOW_S)
    inside = (delays.times_s >= start_s) & (delays.times_s <= end_s)
    return delays.keeping(inside, "outside the final window").without_outliers("the channels")


def _one_step(inputs: Inputs, proximal: Feet, distal: Feet, foot_rule: str) -> _Timing:
    transit = foot_to_foot(proximal, distal, foot_rule, inputs.moved_marks)
    delays = _in_window(inputs, transit.delays, "proximal")
    if inputs.parameters["foot"] == _CROSS_CORRELATION:
        delays = by_cross_correlation(proximal, distal, delays)
    first, second = (feet.beats.trace.signal.source for feet in (proximal, distal))
    apart = f"{first} and {second} were taken to start together; two steps need an ECG in each"
    return _Timing(
        delays,
        None,
        {"proximal_feet": transit.proximal_s, "distal_feet": transit.distal_s},
        {"heart_rate_bpm": proximal.beats.heart_rate_bpm},
        (apart,) if first != second else (),
    )


def _two_steps(inputs: Inputs, proximal: Feet, distal: Feet) -> _Timing:
    events: dict[str, Floats] = {}
    values: dict[str, float] = {}
    arrivals, polarities = {}, set()
    for site, feet, prefix in (("proximal", proximal, ""), ("distal", distal, "distal_")):
        ecg = inputs.channel(f"{prefix}ecg") or inputs.channels["ecg"][0]
        if ecg.source != feet.beats.trace.signal.source:
            raise InputError(f"the {site} pulse needs an ECG from its own file: choose {prefix}ecg")
        peaks = find_r_peaks(ecg)
        if peaks.problem:
            raise UnusableError(f"in the {site} step, {peaks.problem}")
        polarities.add(peaks.inverted)
        found = {
            f"{prefix}r_peaks": peaks.times_s,
            f"{site}_feet": feet.times_s[np.isfinite(feet.times_s)],
        }
        moved = {name: move_marks(found[name], name, inputs.moved_marks) for name in found}
        r_peaks_s, feet_s = moved.values()
        arrivals[site] = _in_window(inputs, arrival_times(ecg, r_peaks_s, feet, feet_s), site)
        events |= moved
        values[f"{site}_pat_ms"] = 1000 * arrivals[site].mean_s
        values[f"{site}_heart_rate_bpm"] = feet.beats.heart_rate_bpm
    first_bpm, second_bpm = proximal.beats.heart_rate_bpm, distal.beats.heart_rate_bpm
    values["heart_rate_bpm"] = (first_bpm + second_bpm) / 2
    warnings = []
    if abs(second_bpm - first_bpm) > _RATES_DIFFER * first_bpm:
        warnings.append(
            f"heart rate differs by over 10 % between the steps ({first_bpm:.0f} and "
            f"{second_bpm:.0f} bpm), which changes the time from R to ejection"
        )
    if len(polarities) > 1:
        warnings.append("the ECG's polarity differs between the steps; use the same lead for both")
    return _Timing(arrivals["distal"], arrivals["proximal"], events, values, tuple(warnings))


def _check_precision(timing: _Timing, require_valid: bool) -> None:
    error_s = math.hypot(*(step.sd_s / math.sqrt(len(step.delays_s)) for step in timing.steps))
    if 1000 * error_s > _LARGEST_STANDARD_ERROR * timing.transit_ms:
        raise UnusableError("the transit time varies too much for so few beats; record for longer")
    if require_valid and (problem := _quality_problem(timing)):
        raise UnusableError(problem)


def _quality_problem(timing: _Timing) -> str | None:
    percent = 100 * timing.sd_ms / timing.transit_ms
    if percent < VALID_BELOW_PERCENT:
        return None
    if math.isnan(percent):
        return "one correlation window cannot show the quality; record at least 12 s"
    return (
        f"the transit time's SD is {percent:.1f} % of its mean; "
        f"a valid measurement has under {VALID_BELOW_PERCENT:g} %"
    )


def _findings(
    inputs: Inputs, timing: _Timing, path: PathLength | None, warnings: tuple[str, ...]
) -> Findings:
    trimmed = timing.trimmed()
    reported = trimmed if inputs.parameters["trim"] else timing
    problem = _quality_problem(timing)
    values = {}
    for suffix, each in (("", reported), ("_untrimmed", timing), ("_trimmed", trimmed)):
        if path:
            values[f"pwv{suffix}_m_s"] = path.velocity_m_s(each.transit_ms)
        values[f"ptt{suffix}_ms"] = each.transit_ms
        values[f"beats{suffix}"] = sum(len(step.delays_s) for step in each.steps)
    if not math.isnan(timing.sd_ms):
        values |= {
            "ptt_sd_ms": timing.sd_ms,
            "ptt_sd_percent": 100 * timing.sd_ms / timing.transit_ms,
        }
    notes = {
        "steps": "two" if timing.proximal else "one",
        "quality": "poor" if problem else "valid",
    }
    if path:
        values["path_mm"], notes["path_rule"] = path.length_mm, path.rule
    if (age_years := inputs.number("age_years")) is not None:
        values["normal_pwv_m_s"] = normal_pwv_m_s(age_years)
    warnings += tuple(filter(None, (problem, _velocity_problem(values.get("pwv_m_s")))))
    rejected = sorted(
        (beat for step in reported.steps for beat in step.rejected), key=lambda beat: beat.time_s
    )
    return Findings(
        values | dict(timing.values),
        timing.events,
        _per_beat(reported),
        tuple(rejected),
        warnings,
        notes=notes,
    )


def _velocity_problem(pwv_m_s: float | None) -> str | None:
    if pwv_m_s is None:
        return "no path length was given, so there is a transit time but no velocity"
    if not _PLAUSIBLE_M_S[0] <= pwv_m_s <= _PLAUSIBLE_M_S[1]:
        return f"{pwv_m_s:.1f} m/s is implausible for an artery; check that the path is in mm"
    return None


def _per_beat(timing: _Timing) -> dict[str, Floats]:
    if timing.proximal is None:
        return {"time_s": timing.distal.times_s, "ptt_ms": 1000 * timing.distal.delays_s}
    return {
        "time_s": np.concatenate([step.times_s for step in timing.steps]),
        "step": np.repeat([1.0, 2.0], [len(step.times_s) for step in timing.steps]),
        "pat_ms": 1000 * np.concatenate([step.delays_s for step in timing.steps]),
    }


METHOD = Method(
    name="pwv",
    version="1",
    title="Pulse wave velocity",
    roles=(
        Role("proximal"),
        Role("distal"),
        Role("ecg", required=False, beside="proximal"),
        Role("distal_ecg", required=False, beside="distal"),
    ),
    run=_run,
    parameters=(
        Parameter("path_mm", "Path length as given (mm)", None, lowest=1, highest=3000),
        Parameter("direct_mm", "Carotid to femoral distance (mm)", None, lowest=100, highest=1500),
        Parameter(
            "notch_femoral_mm", "Notch to femoral distance (mm)", None, lowest=100, highest=1500
        ),
        Parameter(
            "notch_carotid_mm", "Notch to carotid distance (mm)", None, lowest=10, highest=400
        ),
        Parameter("path_rule", "Path rule", "auto", ("auto", "direct", "subtracted", "given")),
        Parameter(
            "foot", "Timing point", TANGENT, (TANGENT, SECOND_DERIVATIVE, _CROSS_CORRELATION, EAR)
        ),
        Parameter("steps", "Steps", "auto", ("auto", "one", "two")),
        SENSOR,
        Parameter("trim", "Keep only beats within 0.9 SD of the mean", False),
        Parameter("require_valid", "Unusable unless the SD is under 6 %", False),
        Parameter("window", "Part of the recording", "all", ("all", "final")),
        Parameter("age_years", "Age, for the normal value (years)", None, lowest=0, highest=120),
    ),
    event_roles={
        "proximal_feet": "proximal",
        "distal_feet": "distal",
        "r_peaks": "ecg",
        "distal_r_peaks": "distal_ecg",
    },
)
