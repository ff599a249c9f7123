"""A stored recording's samples, with what is known of the device that made them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from devices.wire.profile import Profile
from processing import formats, storage
from processing.analyses.settings import profile_of
from processing.dsp.signals import Floats, Signal
from processing.formats.store import pieces
from processing.models import Analysis, Recording


def load_channels(recording: Recording, analysis: Analysis | None = None) -> tuple[Signal, ...]:
    """The channels as `analysis` saw them, or else as the next one would. Not cached."""
    return read_files(recording, *read_with(recording, analysis)).channels


def read_with(
    recording: Recording, analysis: Analysis | None
) -> tuple[float | None, Mapping[str, float], Mapping[str, Any]]:
    """The rate, the unit's delays and the read options of `analysis`, or else of the next one."""
    if analysis:
        return analysis.rate_hz, analysis.unit_delays_ms, analysis.result.get("read_options", {})
    settings = recording.settings
    return settings.get("rate_hz"), unit_delays(recording), settings.get("read_options", {})


def unit_delays(recording: Recording) -> dict[str, float]:
    return dict(recording.unit.delays_ms) if recording.unit else {}


def read_files(
    recording: Recording,
    rate_hz: float | None,
    unit_delays_ms: Mapping[str, float],
    read_options: Mapping[str, Any] | None = None,
) -> formats.RecordingData:
    options = formats.ReadOptions.from_json(read_options or {})
    with storage.local_copies(recording.files.filter(is_attachment=False)) as paths:
        content = formats.read_recording(paths, rate_hz, options)
    profile = profile_of(recording.device)
    delays_ms = {name.casefold(): delay for name, delay in unit_delays_ms.items()}
    channels = tuple(_with_device(each, profile, delays_ms) for each in content.channels)
    return replace(content, channels=channels)


def _with_device(
    channel: Signal, profile: Profile | None, unit_delays_ms: Mapping[str, float]
) -> Signal:
    """The unit's delay is preferred to one that the file states, and that to the profile's."""
    name = channel.name.casefold()
    specs = profile.channels if profile else ()
    spec = next((each for each in specs if each.name.casefold() == name), None)
    if name in unit_delays_ms:
        channel = channel.with_front_end_delay(unit_delays_ms[name] / 1000)
    elif spec and abs(channel.front_end_delay_s) < 1e-9:
        channel = channel.with_front_end_delay(spec.delay_ms / 1000)
    return replace(channel, sensor=channel.sensor or (spec.sensor if spec else ""))


def describe_channels(content: formats.RecordingData) -> list[dict[str, Any]]:
    """How each channel was understood, as `Recording.channels` stores it."""
    origins = [(name, part, each) for name, part in content.parts for each in part.channels]
    described = []
    for channel, (file_name, part, as_in_file) in zip(content.channels, origins, strict=True):
        gaps, missing = _count_gaps(channel.samples)
        described.append(
            {name: getattr(channel, name) for name in ("label", "unit", "rate_hz", "duration_s")}
            | {
                "name": channel.name,
                "name_in_file": as_in_file.name,
                "label_in_file": as_in_file.label,
                "unit_in_file": as_in_file.unit,
                "gaps": gaps,
                "gaps_s": missing / channel.rate_hz,
                "start_s": channel.start_s,
                "timeline": channel.timeline,
                "file": file_name,
                "format": part.format,
                "rate_origin": part.rate_origin,
                "start_time": part.start_time and part.start_time.isoformat(),
            }
        )
    return described


def _count_gaps(samples: Floats) -> tuple[int, int]:
    """The number of gaps, and of the samples in them."""
    gaps, missing, was_in_gap = 0, 0, False
    for start, stop in pieces(len(samples)):
        in_gap = np.isnan(samples[start:stop])
        gaps += int(np.count_nonzero(in_gap[1:] > in_gap[:-1])) + int(in_gap[0] > was_in_gap)
        missing += int(np.count_nonzero(in_gap))
        was_in_gap = in_gap[-1]
    return gaps, missing
