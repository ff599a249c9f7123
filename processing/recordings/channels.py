"""A stored recording's samples, with what is known of the device that made them."""

from collections.abc import Mapping
from dataclasses import replace

from devices.wire.profile import Profile
from processing import formats, storage
from processing.analyses.settings import profile_of
from processing.dsp.signals import Signal
from processing.models import Analysis, Recording


def load_channels(recording: Recording, analysis: Analysis | None = None) -> tuple[Signal, ...]:
    """The channels as `analysis` saw them, or else as the next one would. Not cached."""
    if analysis:
        return read_files(recording, analysis.rate_hz, analysis.unit_delays_ms).channels
    return read_files(recording, recording.settings.get("rate_hz"), unit_delays(recording)).channels


def unit_delays(recording: Recording) -> dict[str, float]:
    return dict(recording.unit.delays_ms) if recording.unit else {}


def read_files(
    recording: Recording, rate_hz: float | None, unit_delays_ms: Mapping[str, float]
) -> formats.RecordingData:
    with storage.local_copies(recording.files.filter(is_attachment=False)) as paths:
        content = formats.read_recording(paths, rate_hz)
    profile = profile_of(recording.device)
    delays_ms = {name.casefold(): delay for name, delay in unit_delays_ms.items()}
    channels = tuple(_with_device(each, profile, delays_ms) for each in content.channels)
    return replace(content, channels=channels)


def _with_device(
    channel: Signal, profile: Profile | None, unit_delays_ms: Mapping[str, float]
) -> Signal:
    """The unit's delay goes before one that the file states, and that before the profile's."""
    name = channel.name.casefold()
    specs = profile.channels if profile else ()
    spec = next((each for each in specs if each.name.casefold() == name), None)
    if channel.sensor and channel.delay_s:
        delay_s = unit_delays_ms[name] / 1000 if name in unit_delays_ms else channel.delay_s
    else:
        # Any delay that the reader gave is the channel's place in time, not its front end's.
        delay_s = channel.delay_s + unit_delays_ms.get(name, spec.delay_ms if spec else 0) / 1000
    return replace(channel, delay_s=delay_s, sensor=channel.sensor or (spec.sensor if spec else ""))
