"""Timing the pulse at two sites: at once, or in turn against an ECG."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from common.errors import InputError
from processing.dsp.ecg import find_r_peaks
from processing.dsp.findings import UnusableError
from processing.dsp.gaps import with_gaps
from processing.dsp.marks import move_marks
from processing.dsp.method import Inputs
from processing.dsp.pulse.arrival import arrival_times
from processing.dsp.pulse.delays import MIN_RUNS, Delays
from processing.dsp.pulse.feet import Feet
from processing.dsp.pulse.trace import with_sensor
from processing.dsp.pulse.transit import (
    HALF_A_BEAT,
    by_cross_correlation,
    by_upstroke_correlation,
    foot_to_foot,
)
from processing.dsp.rates import mean_rate_bpm, rate_warnings
from processing.dsp.signals import Floats, Signal

CROSS_CORRELATION = "cross-correlation"
UPSTROKE_CORRELATION = "upstroke-correlation"
CORRELATIONS = {
    CROSS_CORRELATION: by_cross_correlation,
    UPSTROKE_CORRELATION: by_upstroke_correlation,
}

_FINAL_WINDOW_S = (12.0, 2.0)  # before the end
_FINAL_MARGIN_S = 1.0  # lets the window's first and last beats be whole
_RATES_DIFFER = 0.1


@dataclass(frozen=True, eq=False)
class Timing:
    """The transit time is the mean of `distal`, less that of `proximal` if there are two steps."""

    distal: Delays
    proximal: Delays | None
    events: Mapping[str, Floats]
    values: Mapping[str, float]
    warnings: tuple[str, ...] = ()

    @property
    def steps(self) -> list[Delays]:
        return [self.distal] if self.proximal is None else [self.proximal, self.distal]

    @property
    def transit_ms(self) -> float:
        return 1000 * (self.distal.mean_s - (self.proximal.mean_s if self.proximal else 0.0))

    @property
    def sd_ms(self) -> float:
        return 1000 * math.hypot(*(step.sd_s for step in self.steps))

    @property
    def standard_error_ms(self) -> float:
        return 1000 * math.hypot(*(step.standard_error_s for step in self.steps))

    @property
    def uncertainty_ms(self) -> float:
        """Half the width of the 95% confidence interval of the transit time."""
        count = min(len(step.delays_s) for step in self.steps)
        # The standard error may come from the means of as few as √count runs of beats.
        freedom = min(count, max(math.isqrt(count), MIN_RUNS)) - 1
        return float(stdtrit(freedom, 0.975)) * self.standard_error_ms

    def trimmed(self) -> "Timing":
        proximal = self.proximal.trimmed() if self.proximal else None
        return Timing(self.distal.trimmed(), proximal, self.events, self.values)


def site_pulse(inputs: Inputs, role: str) -> Signal:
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


def one_step(inputs: Inputs, proximal: Feet, distal: Feet, foot_rule: str) -> Timing:
    transit = foot_to_foot(proximal, distal, foot_rule, inputs.moved_marks)
    delays = _in_window(inputs, transit.delays, "proximal")
    if correlation := CORRELATIONS.get(str(inputs.parameters["foot"])):
        delays = correlation(proximal, distal, delays)
    sites = (proximal.beats, distal.beats)
    warnings = rate_warnings({beats.trace.title: beats.heart_rate_bpm for beats in sites})
    if delays.mean_s > HALF_A_BEAT * proximal.beats.period_s:
        warnings += (
            "the transit time is about half a beat or more, which swapped probes can mimic",
        )
    return Timing(
        delays,
        None,
        {"proximal_feet": transit.proximal_s, "distal_feet": transit.distal_s},
        {"heart_rate_bpm": proximal.beats.heart_rate_bpm},
        warnings,
    )


def two_steps(inputs: Inputs, proximal: Feet, distal: Feet) -> Timing:
    events: dict[str, Floats] = {}
    values: dict[str, float] = {}
    warnings: list[str] = []
    arrivals, polarities = {}, set()
    for site, feet, prefix in (("proximal", proximal, ""), ("distal", distal, "distal_")):
        ecg = inputs.channel(f"{prefix}ecg") or inputs.channels["ecg"][0]
        if ecg.timeline != feet.beats.trace.signal.timeline:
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
        rates = {
            f"the {site} pulse": feet.beats.heart_rate_bpm,
            "its ECG": mean_rate_bpm(ecg, r_peaks_s),
        }
        warnings += rate_warnings(rates)
        arrivals[site] = _in_window(inputs, arrival_times(ecg, r_peaks_s, feet, feet_s), site)
        events |= moved
        values[f"{site}_pat_ms"] = 1000 * arrivals[site].mean_s
        values[f"{site}_heart_rate_bpm"] = feet.beats.heart_rate_bpm
    first_bpm, second_bpm = proximal.beats.heart_rate_bpm, distal.beats.heart_rate_bpm
    values["heart_rate_bpm"] = (first_bpm + second_bpm) / 2
    if abs(second_bpm - first_bpm) > _RATES_DIFFER * first_bpm:
        warnings.append(
            f"heart rate differs by over 10 % between the steps ({first_bpm:.0f} and "
            f"{second_bpm:.0f} bpm), which changes the time from R to ejection"
        )
    if len(polarities) > 1:
        warnings.append("the ECG's polarity differs between the steps; use the same lead for both")
    return Timing(arrivals["distal"], arrivals["proximal"], events, values, tuple(warnings))
