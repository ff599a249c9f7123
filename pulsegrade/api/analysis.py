"""`pulsegrade.analyze`: run one method on a recording."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from common.errors import InputError
from devices.wire.loader import load_profile
from devices.wire.profile import Profile
from processing.dsp import registry
from processing.dsp.method import ExcludedStretch, Method
from processing.dsp.parameters import check_parameters
from processing.dsp.result import Result
from processing.dsp.roles import RoleChoices, channels_named
from processing.dsp.signals import Signal
from processing.formats import ReadOptions, RecordingData
from pulsegrade.api._display import Displayed, Part, Records, TextList, TextTable
from pulsegrade.api._plots import plot_signals
from pulsegrade.api.recordings import RecordingSource, read_recording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIMULATED = "the recording is simulated"
_MAX_DELAY_MS = 1000.0


class AnalysisResult(Displayed, Result):
    """Its DataFrames are `values`, `beats` (accepted), `rejected` and `events`."""

    _recording: RecordingData

    @property
    def usable(self) -> bool:
        return self.findings.usable

    def to_json(self) -> dict[str, Any]:
        """The object that `pulsegrade analyze --json` prints."""
        return self.as_json() | {"simulated": self._recording.simulated}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the channels that were used, with the events that were found in them."""
        roles = registry.find_method(self.method).event_roles
        channels, events = [], []
        for role, used in self.channels.items():
            own = {name: at for name, at in self.findings.events.items() if roles.get(name) == role}
            channels += [self._recording.channels[each.index] for each in used]
            events += [own, *[{}] * (len(used) - 1)]
        return plot_signals(ax, channels, events)

    def _tables(self) -> Mapping[str, Callable[[], Any]]:
        found = self.findings
        return {
            "values": lambda: {"name": [*found.values], "value": [*found.values.values()]},
            "beats": lambda: dict(found.per_beat),
            "rejected": lambda: self.as_json()["rejected"],
            "events": self._events,
        }

    def _events(self) -> Records:
        events = self.findings.events.items()
        return [{"event": name, "time_s": time_s} for name, times in events for time_s in times]

    def _parts(self) -> Iterator[Part]:
        findings, title = self.findings, registry.find_method(self.method).title
        origin = f", from the plug-in package {self.package}" if self.package else ""
        yield f"{title} ({self.method}, version {self.version}{origin})"
        yield "Usable" if findings.usable else f"Unusable: {findings.reason}"
        values = [(name, f"{round(value, 2):g}") for name, value in findings.values.items()]
        yield TextTable("Values", [*values, *findings.notes.items()])
        channels = [
            (role, each.name, f"chosen by {each.chosen_by}", f"delay {1000 * each.delay_s:g} ms")
            for role, used in self.channels.items()
            for each in used
        ]
        yield TextTable("Channels", channels)
        counts = [(name, str(len(times_s))) for name, times_s in findings.events.items()]
        yield TextTable("Events found", counts)
        reasons = Counter(beat.reason for beat in findings.rejected).most_common()
        yield TextTable("Rejected beats", [(str(count), reason) for reason, count in reasons])
        yield TextList("Warnings", findings.warnings)


def analyze(
    recording: RecordingSource,
    method: str,
    *,
    rate_hz: float | None = None,
    roles: RoleChoices | None = None,
    profile: str | Path | None = None,
    delays_ms: Mapping[str, float | str] | None = None,
    excluded: Iterable[ExcludedStretch | tuple[float, float]] = (),
    parameters: Mapping[str, object] | None = None,
    **more: Any,
) -> AnalysisResult:
    """Analyse anything that `read_recording` takes.

    Further arguments are the method's parameters, such as `direct_mm=600`, or the options of
    `read_recording`. `roles` chooses channels by name or index, as in {"ecg": "II"}. `profile`
    takes sensors, delays and roles from a device profile, and `delays_ms` replaces a channel's
    front-end delay. `excluded` lists stretches to leave out, in seconds.

    A wrong request raises `InputError`. A poor recording gives a result that is not `usable`.
    """
    reading = {each.name: more.pop(each.name) for each in fields(ReadOptions) if each.name in more}
    chosen, given = registry.find_method(method), {**(parameters or {}), **more}
    check_parameters(chosen, given)  # before a long file is read
    data: RecordingData = read_recording(recording, rate_hz, **reading)
    channels, roles = list(data.channels), roles or {}
    if profile:
        device = load_profile(str(profile))
        channels = _as_in_profile(data, device)
        roles = {**_profile_roles(device, chosen, channels, roles), **roles}
    for name, delay_ms in (delays_ms or {}).items():
        _set_delay(channels, name, delay_ms)
    stretches = [_stretch(each) for each in excluded]
    result = registry.analyze(method, channels, roles=roles, parameters=given, excluded=stretches)
    warnings = (*[_SIMULATED] * data.simulated, *data.warnings, *result.findings.warnings)
    result = replace(result, findings=replace(result.findings, warnings=warnings))
    return AnalysisResult._of(result, _recording=replace(data, channels=tuple(channels)))


def _stretch(given: ExcludedStretch | tuple[float, float]) -> ExcludedStretch:
    if isinstance(given, ExcludedStretch):
        return given
    try:
        start_s, end_s = map(float, given)
    except (TypeError, ValueError):
        raise InputError(
            f"{given!r} is not a pair of times in seconds, such as (10, 12.5)"
        ) from None
    return ExcludedStretch(start_s, end_s)


def _as_in_profile(recording: RecordingData, profile: Profile) -> list[Signal]:
    known = {channel.name.casefold(): channel for channel in profile.channels}
    if not any(channel.name.casefold() in known for channel in recording.channels):
        raise InputError(
            f"the profile {profile.name} has the channels {', '.join(known)}, and the recording "
            f"{', '.join(each.name for each in recording.channels)}; "
            "rename them, or give each channel's delay",
            setting="delays_ms",
        )
    # A channel whose sensor is known came through a profile, so its delay is already that unit's.
    return [
        replace(channel, sensor=spec.sensor, delay_s=channel.delay_s + spec.delay_ms / 1000)
        if (spec := known.get(channel.name.casefold()))
        and not (channel.sensor and channel.front_end_delay_s)
        else channel
        for channel in recording.channels
    ]


def _profile_roles(
    profile: Profile, method: Method, channels: Sequence[Signal], chosen: RoleChoices
) -> dict[str, list[str]]:
    """The profile's choices, as far as the method, the file and the user's own choices allow."""
    lists = ([each] if isinstance(each, str | int) else each for each in chosen.values())
    taken = {i for names in lists for name in names for i in channels_named(channels, name)}
    return {
        role.name: [
            name
            for name in profile.roles.get(role.name, ())
            if len(set(channels_named(channels, name)) - taken) == 1
        ]
        for role in method.roles
    }


def _set_delay(channels: list[Signal], name: str, text: float | str) -> None:
    try:
        delay_ms = float(text)
    except (TypeError, ValueError):
        raise InputError(f"the delay of {name} is {text!r}; it must be a number of ms") from None
    if not abs(delay_ms) <= _MAX_DELAY_MS:
        raise InputError(f"the delay of {name} is {text} ms; allowed: ±{_MAX_DELAY_MS:g}")
    if not (indices := channels_named(channels, name)):
        found = ", ".join(channel.label for channel in channels)
        raise InputError(f"the delay names no channel: {name!r}; found {found}")
    for index in indices:
        channels[index] = channels[index].with_front_end_delay(delay_ms / 1000)
