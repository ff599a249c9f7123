"""A light for each channel, and the battery."""

from dataclasses import dataclass

import numpy as np

from devices.wire.profile import Channel, Floats, Profile
from devices.wire.stream import Health
from processing.live.window import Window

GOOD, TOO_SMALL, CLIPPING, LEAD_OFF = "good", "too small", "clipping", "lead off"
NO_SIGNAL = "no signal"

_JUDGED_S = 2.0
"""Holds a whole beat down to 30 a minute."""
_RAIL_MARGIN = 0.002
_CLIPPED_SAMPLES = 3
_SMALL_FRACTION = 0.01
_SMALL_CODES = 650
"""For wide converters, of whose range a good signal uses only a sliver."""


@dataclass(frozen=True)
class Battery:
    volts: float | None
    low: bool


def channel_lights(window: Window, health: Health) -> dict[str, str]:
    profile = window.profile
    pairs = enumerate(zip(profile.channels, window.latest_codes(_JUDGED_S), strict=True))
    return {
        channel.name: LEAD_OFF if health.lead_off >> index & 1 else _light(profile, channel, codes)
        for index, (channel, codes) in pairs
        if channel.sensor != "battery"
    }


def _light(profile: Profile, channel: Channel, codes: Floats) -> str:
    codes = codes[~np.isnan(codes)]
    if not len(codes):
        return NO_SIGNAL
    lowest, highest = channel.code_range
    margin = _RAIL_MARGIN * (highest - lowest)
    railed = codes >= highest - margin
    if channel.sensor == "cuff":  # an empty cuff is flat, and may read zero
        return CLIPPING if railed.any() else GOOD
    railed |= codes <= lowest + margin
    if railed.mean() > 0.5 or not np.ptp(codes):
        return LEAD_OFF
    if railed.sum() >= _CLIPPED_SAMPLES:
        return CLIPPING
    may_be_quiet = (*profile.roles.get("ambient", ()), *profile.roles.get("sound", ()))
    if channel.name not in may_be_quiet and np.ptp(codes) < _least_swing_codes(channel):
        return TOO_SMALL
    return GOOD


def _least_swing_codes(channel: Channel) -> float:
    if channel.low_below is not None:
        return channel.low_below / abs(channel.scale)
    if channel.word == "f32":
        return 0
    lowest, highest = channel.code_range
    return min(_SMALL_FRACTION * (highest - lowest), _SMALL_CODES)


def battery(window: Window, health: Health) -> Battery:
    """From a battery channel where there is one, or else as the device reports it."""
    for channel, codes in zip(window.profile.channels, window.latest_codes(1), strict=True):
        if channel.sensor == "battery" and not np.isnan(codes).all():
            volts = float(np.nanmean(channel.to_values(codes)))
            return Battery(volts, health.battery_low or volts < (channel.low_below or 0))
    return Battery(health.battery_mv and health.battery_mv / 1000, health.battery_low)
