"""A simulated subject: beats, and the waveforms that they cause, at any instant."""

from dataclasses import dataclass

import numpy as np

from common.errors import InputError
from devices.wire.profile import Floats

ARRIVAL_S = 0.11
"""From the R peak to the start of the carotid upstroke."""
_BEATS_A_LOOP = 128
_BEATS_A_BREATH = 4
_PULSE_TAIL_BEATS = 4
_LIMITS = {
    "heart_rate_bpm": (30, 200),
    "transit_ms": (-300, 300),
    "sbp_mmhg": (50, 250),
    "dbp_mmhg": (20, 150),
    "noise": (0, 10),
    "seed": (0, 2**64),
}


@dataclass(frozen=True)
class SimulatedSubject:
    heart_rate_bpm: float = 70.0
    transit_ms: float = 67.0
    """Negative when the probes are swapped."""
    sbp_mmhg: float = 120.0
    dbp_mmhg: float = 80.0
    noise: float = 0.003
    """The SD of white noise, as a fraction of each signal's height."""
    seed: int = 0

    def __post_init__(self) -> None:
        for name, (lowest, highest) in _LIMITS.items():
            if not lowest <= (value := getattr(self, name)) <= highest:
                raise InputError(f"{name} is {value:g}; it must be from {lowest} to {highest}")
        if self.sbp_mmhg < self.dbp_mmhg + 10:
            raise InputError(
                f"the pressures are {self.sbp_mmhg:g}/{self.dbp_mmhg:g} mmHg; "
                "systolic must be at least 10 above diastolic"
            )


class Heart:
    """Noise-free waveforms, about 1 high. The rhythm sways with breathing, and repeats."""

    def __init__(self, subject: SimulatedSubject) -> None:
        self._period_s = 60 / subject.heart_rate_bpm
        sway = 0.015 * np.sin(2 * np.pi * np.arange(_BEATS_A_LOOP) / _BEATS_A_BREATH)
        jitter = np.random.default_rng(subject.seed).normal(0, 0.004, _BEATS_A_LOOP)
        self._offsets = sway + jitter
        # Weissler's regression for men, less the pre-ejection period.
        self._ejection_s = max(0.413 - 0.0017 * subject.heart_rate_bpm, 0.14)
        one_beat = self._raw_pulse(np.linspace(0, self._period_s, 400))
        self._pulse_floor, self._pulse_height = one_beat.min(), np.ptp(one_beat)

    def r_peak_s(self, beat: np.ndarray) -> Floats:
        return (beat + 0.5 + self._offsets[beat % _BEATS_A_LOOP]) * self._period_s

    def ecg(self, time_s: Floats) -> Floats:
        since = self._since_beats(time_s, earlier=1)
        stretch = np.sqrt(self._period_s)
        waves = (
            (0.12, -0.17 * stretch, 0.022),
            (-0.1, -0.028, 0.007),
            (1.0, 0.0, 0.009),
            (-0.1, 0.028, 0.007),
            (0.25, 0.28 * stretch, 0.04 * stretch),
        )
        return np.sum([size * _bump(since, at, width) for size, at, width in waves], axis=(0, 1))

    def pulse(self, time_s: Floats) -> Floats:
        """The carotid pulse, from 0 to 1. Other sites see the same wave later."""
        return (self._raw_pulse(time_s) - self._pulse_floor) / self._pulse_height

    def pulse_slope(self, time_s: Floats) -> Floats:
        return (self.pulse(time_s + 0.001) - self.pulse(time_s - 0.001)) * 30

    def sounds(self, time_s: Floats, s2_height: float) -> Floats:
        since = self._since_beats(time_s, earlier=1)
        bursts = ((1.0, 0.06, 0.016, 45), (s2_height, 0.06 + self._ejection_s, 0.011, 70))
        return np.sum(
            [
                size * _bump(since, at, width) * np.cos(2 * np.pi * hz * (since - at))
                for size, at, width, hz in bursts
            ],
            axis=(0, 1),
        )

    def _since_beats(self, time_s: Floats, earlier: int) -> Floats:
        """Seconds since each nearby R peak: one row a beat."""
        nearest = np.floor(time_s / self._period_s).astype(int)
        return time_s - self.r_peak_s(nearest + np.arange(-earlier, 2)[:, None])

    def _raw_pulse(self, time_s: Floats) -> Floats:
        since = np.maximum(self._since_beats(time_s, _PULSE_TAIL_BEATS) - ARRIVAL_S, 0)
        ejection_s = self._ejection_s
        upstroke = np.sin(np.pi / 2 * np.minimum(since / (0.36 * ejection_s), 1)) ** 2
        shape = (
            np.exp(-since / (0.55 * self._period_s))
            + 0.2 * _bump(since, 0.68 * ejection_s, 0.15 * ejection_s)
            - 0.07 * _bump(since, ejection_s, 0.05 * ejection_s)
            + 0.06 * _bump(since, 1.2 * ejection_s, 0.12 * ejection_s)
        )
        return (upstroke * shape).sum(axis=0)


def _bump(time_s: Floats, at_s: float, width_s: float) -> Floats:
    return np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2)


@dataclass(frozen=True, eq=False)
class TwoSiteSignals:
    carotid_mmhg: Floats
    femoral_mmhg: Floats
    ecg_mv: Floats
    pulse_rate_hz: float
    ecg_rate_hz: float


def simulate_two_sites(
    subject: SimulatedSubject,
    seconds: float,
    *,
    pulse_rate_hz: float = 170,
    ecg_rate_hz: float = 680,
) -> TwoSiteSignals:
    """Carotid and femoral pressure with an ECG, free of front-end delays."""
    heart, random = Heart(subject), np.random.default_rng(subject.seed)
    pulse_time_s = np.arange(round(seconds * pulse_rate_hz)) / pulse_rate_hz
    ecg_time_s = np.arange(round(seconds * ecg_rate_hz)) / ecg_rate_hz

    def noisy(wave: Floats) -> Floats:
        return wave + random.normal(0, subject.noise, len(wave))

    carotid, femoral = (
        subject.dbp_mmhg
        + (subject.sbp_mmhg - subject.dbp_mmhg) * noisy(heart.pulse(pulse_time_s - delay_s))
        for delay_s in (0, subject.transit_ms / 1000)
    )
    ecg = noisy(heart.ecg(ecg_time_s))
    return TwoSiteSignals(carotid, femoral, ecg, pulse_rate_hz, ecg_rate_hz)
