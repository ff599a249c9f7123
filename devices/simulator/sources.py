"""What a device's converters would read: from a simulated subject, or from a recording."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from devices.simulator.deflation import Scenario, SimulatedDeflation, simulate_deflation
from devices.simulator.subject import Heart, SimulatedSubject
from devices.wire.profile import Channel, Floats, Profile

Source = Callable[[int, int], list[Floats]]
"""From a first tick and a number of ticks to each channel's codes."""

BATTERY_V = 3.7
_AMBIENT_HPA = 1013.0
_HPA_A_MMHG_AT_THE_SKIN = 0.2
_MAX_CODES_HIGH = 20_000
_PULSE_SENSORS = ("tonometer", "ppg", "graphene", "piezo")


class SubjectSource:
    """Any profile's channels on a subject, each late by its front end's delay."""

    def __init__(self, profile: Profile, subject: SimulatedSubject) -> None:
        self._profile, self._subject = profile, subject
        self._heart = Heart(subject)
        self._has_cuff = profile.method in ("korotkoff", "oscillometric")

    def __call__(self, tick: int, ticks: int) -> list[Floats]:
        random = np.random.default_rng([self._subject.seed, tick])
        codes = []
        for channel in self._profile.channels:
            time_s = _times_s(self._profile, channel, tick, ticks) - channel.delay_ms / 1000
            noise = random.normal(0, self._subject.noise, len(time_s))
            codes.append(_quantise(channel, self._codes(channel, time_s, noise)))
        return codes

    @cached_property
    def _deflation(self) -> SimulatedDeflation:
        subject = self._subject
        scenario = Scenario(
            sbp_mmhg=subject.sbp_mmhg,
            dbp_mmhg=subject.dbp_mmhg,
            heart_rate_bpm=subject.heart_rate_bpm,
            noise=max(subject.noise, 0.01),
        )
        return simulate_deflation(scenario, rate_hz=self._profile.rate_hz, seed=subject.seed)

    def _looped(self, samples: Floats, time_s: Floats) -> Floats:
        return samples[np.rint(time_s * self._profile.rate_hz).astype(int) % len(samples)]

    def _codes(self, channel: Channel, time_s: Floats, noise: Floats) -> Floats:
        subject = self._subject
        if channel.sensor == "battery":
            return _to_codes(channel, np.full(len(time_s), BATTERY_V))
        if channel.sensor == "cuff":
            return _to_codes(channel, self._looped(self._deflation.cuff_mmhg, time_s))
        wave = self._wave(channel, time_s) + noise
        pressure_mmhg = subject.dbp_mmhg + (subject.sbp_mmhg - subject.dbp_mmhg) * wave
        if channel.unit == "hPa":
            return _to_codes(channel, _AMBIENT_HPA + _HPA_A_MMHG_AT_THE_SKIN * pressure_mmhg)
        if channel.unit == "mmHg":
            return _to_codes(channel, pressure_mmhg)
        if channel.word == "f32":
            return _to_codes(channel, wave)
        lowest, highest = channel.code_range
        height = min(0.3 * (highest - lowest), _MAX_CODES_HIGH)
        has_room = lowest + height <= channel.zero <= highest - height
        rest = channel.zero if has_room else (lowest + highest + 1) / 2
        return rest + np.sign(channel.scale) * height * wave

    def _wave(self, channel: Channel, time_s: Floats) -> Floats:
        if channel.sensor == "ecg":
            if self._has_cuff:
                return self._looped(self._deflation.ecg_mv, time_s)
            return self._heart.ecg(time_s)
        if channel.sensor in _PULSE_SENSORS or self._profile.method == "pwv":
            if self._is_distal(channel):
                time_s = time_s - self._subject.transit_ms / 1000
            if channel.sensor == "piezo":
                return self._heart.pulse_slope(time_s)
            return self._heart.pulse(time_s)
        if self._has_cuff:
            return self._looped(self._deflation.sound, time_s)
        room = 0.03 * np.sin(2 * np.pi * 100 * time_s)
        if channel.name in self._profile.roles.get("ambient", ("ambient",)):
            return room
        s2_height = 0.9 - 0.1 * (self._profile.channels.index(channel) % 4)
        return self._heart.sounds(time_s, s2_height) + 0.3 * room

    def _is_distal(self, channel: Channel) -> bool:
        distal = self._profile.roles.get("distal", ())
        return channel.name in distal or channel.name.endswith(("femoral", "distal"))


class ReplaySource:
    """Recorded channels, by the profile's channel names, looped. Other channels stay flat."""

    def __init__(self, profile: Profile, recorded: Mapping[str, tuple[Floats, float, str]]) -> None:
        """`recorded` contains samples, their rate in hertz, and their unit."""
        self._profile = profile
        self._loop_s = min(len(samples) / rate_hz for samples, rate_hz, _ in recorded.values())
        self._tracks = {}
        for channel in profile.channels:
            if channel.name in recorded:
                samples, rate_hz, unit = recorded[channel.name]
                codes = _fit(channel, samples, unit)
                self._tracks[channel.name] = (np.arange(len(codes)) / rate_hz, codes)

    def __call__(self, tick: int, ticks: int) -> list[Floats]:
        codes = []
        for channel in self._profile.channels:
            time_s = _times_s(self._profile, channel, tick, ticks) % self._loop_s
            flat = (np.zeros(1), np.full(1, sum(channel.code_range) / 2))
            track = self._tracks.get(channel.name, flat)
            codes.append(_quantise(channel, np.interp(time_s, *track)))
        return codes


def _fit(channel: Channel, samples: Floats, unit: str) -> Floats:
    """Keep the values where the units agree; otherwise fill half of the converter's range."""
    if channel.word == "f32" or (unit and unit == channel.unit) or channel.sensor == "cuff":
        return _to_codes(channel, samples)
    lowest, highest = channel.code_range
    low, high = np.nanmin(samples), np.nanmax(samples)
    height = min((highest - lowest) / 2, 2 * _MAX_CODES_HIGH)
    return (lowest + highest) / 2 + height * ((samples - low) / ((high - low) or 1) - 0.5)


def _times_s(profile: Profile, channel: Channel, tick: int, ticks: int) -> Floats:
    return np.arange(tick, tick + ticks, channel.every) / profile.rate_hz


def _to_codes(channel: Channel, values: Floats) -> Floats:
    return values / channel.scale + channel.zero


def _quantise(channel: Channel, codes: Floats) -> Floats:
    whole = np.round(codes, 6 if channel.word == "f32" else 0)
    return np.clip(whole, *channel.code_range)
