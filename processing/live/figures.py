"""The numbers that a technician watches, from the latest seconds of signal."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from common.errors import InputError
from devices.simulator.subject import SimulatedSubject, simulate_two_sites
from processing.dsp.ecg import find_r_peaks
from processing.dsp.findings import UnusableError
from processing.dsp.gaps import crosses_gap
from processing.dsp.pulse.feet import pulse_feet
from processing.dsp.pwv_live import LivePwv, live_pwv
from processing.dsp.registry import analyze, find_method
from processing.dsp.roles import RoleChoices, assign_roles
from processing.dsp.signals import Signal

_SHORTEST_S = 3.0
_RATE_BEATS = 10
_DEFLATION_FIT_S = 3.0
_CUFF_MEAN_S = 0.1
_CUFF_RHYTHM_S = 8.0
_CUFF_RHYTHM_HZ = 100
_PULSE_SENSORS = ("tonometer", "ppg", "graphene", "piezo")


@dataclass(frozen=True)
class CuffState:
    pressure_mmhg: float
    deflation_mmhg_s: float
    """Negative while the cuff fills."""


@dataclass(frozen=True)
class LiveValues:
    heart_rate_bpm: float | None = None
    pwv: LivePwv | None = None
    cuff: CuffState | None = None


def live_figures(
    signals: Sequence[Signal], method: str, roles: RoleChoices, path_mm: float | None
) -> LiveValues:
    by_sensor = {signal.sensor: signal for signal in reversed(signals)}
    cuff = cuff_state(by_sensor["cuff"]) if "cuff" in by_sensor else None
    if signals[0].duration_s < _SHORTEST_S:
        return LiveValues(cuff=cuff)
    pwv = _pwv(signals, roles, path_mm) if method == "pwv" else None
    rate = _heart_rate_bpm(by_sensor) or (pwv.heart_rate_bpm if pwv else None)
    if rate is None and method == "heart-sounds":
        rate = _rate_from_sounds(by_sensor)
    if rate is None and cuff:
        rate = _rate_from_cuff(by_sensor["cuff"])
    return LiveValues(rate, pwv, cuff)


def cuff_state(cuff: Signal) -> CuffState | None:
    """The slope is fitted over several beats, whose oscillations would swamp a shorter fit."""
    recent = cuff.samples[-round(_DEFLATION_FIT_S * cuff.rate_hz) :]
    known = np.flatnonzero(~np.isnan(recent))
    if len(known) < 2:
        return None
    slope = np.polyfit(known / cuff.rate_hz, recent[known], 1)[0]
    latest = recent[known[-max(1, round(_CUFF_MEAN_S * cuff.rate_hz)) :]]
    return CuffState(float(latest.mean()), float(-slope))


def _pwv(signals: Sequence[Signal], roles: RoleChoices, path_mm: float | None) -> LivePwv:
    try:
        used = assign_roles(find_method("pwv"), signals, roles)
    except InputError as error:
        return LivePwv(reason=str(error))
    proximal, distal = (signals[used[role][0].index] for role in ("proximal", "distal"))
    return live_pwv(proximal, distal, path_mm)


def _heart_rate_bpm(by_sensor: Mapping[str, Signal]) -> float | None:
    """From the ECG, or else from the first pulse that shows beats."""
    for signal in (by_sensor[name] for name in ("ecg", *_PULSE_SENSORS) if name in by_sensor):
        signal = replace(signal, delay_s=0)
        try:
            times_s = (find_r_peaks if signal.sensor == "ecg" else pulse_feet)(signal).times_s
        except UnusableError:
            continue
        times_s = times_s[np.isfinite(times_s)][-_RATE_BEATS - 1 :]
        intervals_s = np.diff(times_s)[~crosses_gap(signal, times_s[:-1], times_s[1:])]
        if len(intervals_s) and signal.duration_s - times_s[-1] < 3 * np.median(intervals_s):
            return float(60 / np.median(intervals_s))
    return None


def _rate_from_sounds(by_sensor: Mapping[str, Signal]) -> float | None:
    if "microphone" not in by_sensor:
        return None
    result = analyze("heart-sounds", [by_sensor["microphone"]], roles={"pcg": 0})
    return result.findings.values.get("heart_rate_bpm")


def _rate_from_cuff(cuff: Signal) -> float | None:
    """From the autocorrelation of the cuff's oscillations, once they repeat clearly."""
    step = max(1, round(cuff.rate_hz / _CUFF_RHYTHM_HZ))
    rate_hz = cuff.rate_hz / step
    count = round(_CUFF_RHYTHM_S * rate_hz) * step
    if len(cuff.samples) < count:
        return None
    pressure = cuff.samples[-count:].reshape(-1, step).mean(axis=1)
    slope = gaussian_filter1d(np.diff(pressure), 0.04 * rate_hz)
    if not np.ptp(slope) > 0:  # flat, or with a gap
        return None
    slope -= slope.mean()
    likeness = np.correlate(slope, slope, "full")[len(slope) - 1 :] / (slope @ slope)
    lags, _ = find_peaks(likeness[: round(2 * rate_hz)], height=0.5, prominence=0.5)
    return float(60 * rate_hz / lags[0]) if len(lags) else None


@cache
def warm_up() -> None:
    """Compile the kernels in the background, which on a first run outlasts a short capture."""

    def compute() -> None:
        made = simulate_two_sites(SimulatedSubject(), 10)
        signals = [
            Signal(made.carotid_mmhg, made.pulse_rate_hz, "carotid", sensor="tonometer"),
            Signal(made.femoral_mmhg, made.pulse_rate_hz, "femoral", sensor="tonometer"),
            Signal(made.ecg_mv, made.ecg_rate_hz, "ecg", sensor="ecg"),
        ]
        live_figures(signals, "pwv", {}, None)

    threading.Thread(target=compute, daemon=True).start()
