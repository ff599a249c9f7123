"""Pulse wave velocity from a proximal and a distal pulse, in one step or two.

Feet are found by intersecting tangents (Chiu et al. 1991). Departures from the published
prototypes: beats are found by slope and screened by shape, not on a 2 Hz low-pass; the working
rate is 500 Hz with interpolation, not 2040 Hz; smoothing is Gaussian and widens with the noise;
in noisy traces the lag of the whole upstroke steadies the feet (`pulse.transit`); and correlation
windows lose their tilt as well as their mean.
"""

import math
from dataclasses import replace

import numpy as np

from common.errors import InputError
from processing.dsp.clocks import with_clock_check
from processing.dsp.findings import Findings, UnusableError
from processing.dsp.method import ChannelRole, Inputs, Method, Parameter
from processing.dsp.paths import PathLength, normal_pwv_m_s, path_length
from processing.dsp.pulse.beats import PulseBeats
from processing.dsp.pulse.feet import (
    EAR,
    SECOND_DERIVATIVE,
    TANGENT,
    Feet,
    locate_feet,
    smoothing_s,
)
from processing.dsp.pulse.steps import (
    CORRELATIONS,
    CROSS_CORRELATION,
    UPSTROKE_CORRELATION,
    Timing,
    one_step,
    site_pulse,
    two_steps,
)
from processing.dsp.pulse.trace import SENSOR
from processing.dsp.pulse.transit import (
    check_direction,
    site_feet,
)
from processing.dsp.signals import Floats, Signal, clock_problem

VALID_BELOW_PERCENT = 6.0
VALID_UNCERTAINTY_PERCENT = 5.0  # 0.5 m/s at the risk threshold of 10 m/s
MIN_BEATS_FOR_UNCERTAINTY = 30

_DISTANCES = ("path_mm", "direct_mm", "notch_femoral_mm", "notch_carotid_mm")
_LARGEST_STANDARD_ERROR = 0.2  # of the transit time
_TIMINGS_DIFFER = 0.1
_PLAUSIBLE_M_S = (2.0, 30.0)


def _run(inputs: Inputs) -> Findings:
    rule = inputs.parameters["path_rule"]
    path = path_length(
        rule=None if rule == "auto" else str(rule),
        **{name: inputs.number(name) for name in _DISTANCES},
    )
    steps, foot = inputs.parameters["steps"], str(inputs.parameters["foot"])
    in_two_steps = steps == "two" or (steps == "auto" and _look_like_two_steps(inputs))
    _check_request(inputs, in_two_steps, foot)
    first, second = (site_pulse(inputs, role) for role in ("proximal", "distal"))
    if in_two_steps:
        return _measure(inputs, first, second, path, in_two_steps)
    problem = clock_problem(first, second)
    if problem and inputs.parameters["require_valid"]:
        raise UnusableError(problem)
    try:
        return with_clock_check(_measure(inputs, first, second, path, in_two_steps), first, second)
    except UnusableError as error:
        raise UnusableError(f"{error}. Also, {problem}" if problem else str(error)) from error


def _measure(
    inputs: Inputs, first: Signal, second: Signal, path: PathLength | None, in_two_steps: bool
) -> Findings:
    foot = str(inputs.parameters["foot"])
    proximal, distal = site_feet(first, second, TANGENT if foot in CORRELATIONS else foot)
    timing = _timing(inputs, proximal, distal, in_two_steps)
    check_direction(timing.transit_ms / 1000)
    _check_precision(timing, bool(inputs.parameters["require_valid"]))
    if foot != TANGENT:
        timing = _beside_tangent(timing, inputs, (proximal.beats, distal.beats))
    warnings = proximal.beats.warnings + distal.beats.warnings + timing.warnings
    return _findings(inputs, timing, path, warnings)


def _timing(inputs: Inputs, proximal: Feet, distal: Feet, in_two_steps: bool) -> Timing:
    if in_two_steps:
        return two_steps(inputs, proximal, distal)
    return one_step(inputs, proximal, distal, str(inputs.parameters["foot"]))


def _beside_tangent(timing: Timing, inputs: Inputs, sites: tuple[PulseBeats, PulseBeats]) -> Timing:
    """Add the tangent's transit time, and a warning if the chosen timing point disagrees."""
    foot = inputs.parameters["foot"]
    # A reviewer's moved feet belong to the chosen timing point, not to the tangent.
    plain = Inputs(inputs.channels, {**inputs.parameters, "foot": TANGENT})
    proximal, distal = (locate_feet(beats, TANGENT, smoothing_s(*sites)) for beats in sites)
    try:
        tangent_ms = _timing(plain, proximal, distal, timing.proximal is not None).transit_ms
    except UnusableError as error:
        warning = f"the {foot} timing could not be checked against the tangent: {error}"
        return replace(timing, warnings=(*timing.warnings, warning))
    timing = replace(timing, values={**timing.values, "ptt_tangent_ms": tangent_ms})
    shorter_ms, longer_ms = sorted((tangent_ms, timing.transit_ms))
    if longer_ms <= (1 + _TIMINGS_DIFFER) * shorter_ms:
        return timing
    warning = (
        f"the {foot} timing gives {timing.transit_ms:.1f} ms and the intersecting tangent "
        f"{tangent_ms:.1f} ms, a difference of over 10 %; the two pulses differ in shape, so "
        "compare this result only with others that use the same timing point"
    )
    return replace(timing, warnings=(*timing.warnings, warning))


def _look_like_two_steps(inputs: Inputs) -> bool:
    proximal, distal = (inputs.channels[role][0] for role in ("proximal", "distal"))
    ecg = inputs.channel("ecg")
    apart = ecg is not None and ecg.timeline == proximal.timeline != distal.timeline
    return apart or "distal_ecg" in inputs.channels


def _check_request(inputs: Inputs, in_two_steps: bool, foot: str) -> None:
    if in_two_steps and "ecg" not in inputs.channels:
        raise InputError("two-step PWV needs an ECG with each pulse: choose ecg and distal_ecg")
    if foot in CORRELATIONS and in_two_steps:
        raise InputError(f"{foot} needs both pulses at once; use foot=tangent")
    if foot in CORRELATIONS and inputs.moved_marks:
        raise InputError(f"{foot} uses no marks; exclude a stretch, or use foot=tangent")
    if not in_two_steps and any("r_peaks" in mark.event for mark in inputs.moved_marks):
        raise InputError("one-step PWV uses no R peaks, so they cannot be moved")


def _check_precision(timing: Timing, require_valid: bool) -> None:
    if timing.standard_error_ms > _LARGEST_STANDARD_ERROR * timing.transit_ms:
        raise UnusableError("the transit time varies too much for so few beats; record for longer")
    if require_valid and (problem := _quality_problem(timing)):
        raise UnusableError(problem)


def _quality_problem(timing: Timing) -> str | None:
    percent = 100 * timing.sd_ms / timing.transit_ms
    uncertainty = 100 * timing.uncertainty_ms / timing.transit_ms
    enough_beats = min(len(step.delays_s) for step in timing.steps) >= MIN_BEATS_FOR_UNCERTAINTY
    if percent < VALID_BELOW_PERCENT or (enough_beats and uncertainty < VALID_UNCERTAINTY_PERCENT):
        return None
    if math.isnan(percent):
        return "one correlation window cannot show the quality; record at least 12 s"
    return (
        f"the transit time's SD is {percent:.1f} % of its mean, and the mean is uncertain by "
        f"±{uncertainty:.1f} %; a valid measurement has an SD under {VALID_BELOW_PERCENT:g} %, or "
        f"at least {MIN_BEATS_FOR_UNCERTAINTY} beats and an uncertainty under "
        f"±{VALID_UNCERTAINTY_PERCENT:g} %"
    )


def _findings(
    inputs: Inputs, timing: Timing, path: PathLength | None, warnings: tuple[str, ...]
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
            "ptt_standard_error_ms": timing.standard_error_ms,
            "ptt_uncertainty_ms": timing.uncertainty_ms,
            "ptt_uncertainty_percent": 100 * timing.uncertainty_ms / timing.transit_ms,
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


def _per_beat(timing: Timing) -> dict[str, Floats]:
    if timing.proximal is None:
        return {"time_s": timing.distal.times_s, "ptt_ms": 1000 * timing.distal.delays_s}
    return {
        "time_s": np.concatenate([step.times_s for step in timing.steps]),
        "step": np.repeat([1.0, 2.0], [len(step.times_s) for step in timing.steps]),
        "pat_ms": 1000 * np.concatenate([step.delays_s for step in timing.steps]),
    }


METHOD = Method(
    name="pwv",
    version="3",
    title="Pulse wave velocity",
    measures=("pwv", "ptt"),
    roles=(
        ChannelRole("proximal"),
        ChannelRole("distal"),
        ChannelRole("ecg", required=False, beside="proximal"),
        ChannelRole("distal_ecg", required=False, beside="distal"),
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
            "foot",
            "Timing point",
            TANGENT,
            (TANGENT, SECOND_DERIVATIVE, CROSS_CORRELATION, EAR, UPSTROKE_CORRELATION),
        ),
        Parameter("steps", "Steps", "auto", ("auto", "one", "two")),
        SENSOR,
        Parameter("trim", "Keep only beats within 0.9 SD of the mean", False),
        Parameter("require_valid", "Unusable unless the quality is valid", False),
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
