"""Applying what the user said about a recording's rate, channel names and units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from common.errors import InputError
from processing.dsp.signals import Signal
from processing.formats.options import ReadOptions
from processing.formats.recording import RecordingData

GIVEN = "given by the user"


def with_given_rate(recording: RecordingData, rate_hz: float | None, force: bool) -> RecordingData:
    """The file's own rate is used unless the user overrides it. Either way, a warning says so."""
    rates = [channel.rate_hz for channel in recording.channels]
    if not (rate_hz and rates):
        return recording
    own_hz = max(rates)
    if force and own_hz != rate_hz:
        # Slower channels keep their ratio to the fastest.
        channels = tuple(
            replace(each, rate_hz=rate_hz * (each.rate_hz / own_hz)) for each in recording.channels
        )
        note = f"the {rate_hz:g} Hz given was used in place of its own rate of {own_hz:g} Hz"
        warnings = (*recording.warnings, note)
        return replace(recording, channels=channels, warnings=warnings, rate_origin=GIVEN)
    if any(math.isclose(rate, rate_hz, rel_tol=1e-3) for rate in rates):
        return recording
    doubt = (
        f"its own rate of {own_hz:g} Hz was used, not the {rate_hz:g} Hz given; "
        "if the file is wrong, override its rate"
    )
    return replace(recording, doubts=(*recording.doubts, doubt))


def with_names_and_units(recording: RecordingData, options: ReadOptions) -> RecordingData:
    """Only the labels change. A method that needs mmHg converts the samples itself."""
    names = _by_index(recording.channels, options.names)
    units = _by_index(recording.channels, options.units)
    channels = []
    for index, channel in enumerate(recording.channels):
        name, unit = names.get(index, channel.name), units.get(index, channel.unit)
        sensor = "" if index in names else channel.sensor
        channels.append(replace(channel, name=name, unit=unit, sensor=sensor))
    return replace(recording, channels=tuple(channels))


def _by_index(channels: Sequence[Signal], chosen: Mapping[str, str]) -> dict[int, str]:
    found: dict[int, str] = {}
    for key, text in chosen.items():
        indices = [i for i, each in enumerate(channels) if key in (each.label, each.name)]
        if not (indices := indices or [i for i in range(len(channels)) if str(i) == key]):
            labels = ", ".join(each.label for each in channels)
            raise InputError(f"there is no channel {key!r}; the channels are: {labels}")
        found |= dict.fromkeys(indices, text)
    return found
