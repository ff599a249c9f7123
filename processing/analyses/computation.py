"""Reading and analysing a recording: the part of its job that changes no row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from common.errors import InputError
from common.plugins import PluginError
from processing.analyses.settings import (
    AnalysisSettings,
    profile_of,
    subject_parameters,
    usual_methods,
)
from processing.dsp.method import Method
from processing.dsp.registry import analyze, find_method
from processing.dsp.roles import RoleChoices, assign_roles
from processing.dsp.signals import Signal
from processing.formats import MissingRateError, RecordingData
from processing.jobs import Progress
from processing.models import Recording
from processing.recordings.channels import read_files, unit_delays
from processing.storage import LostFileError


@dataclass(frozen=True)
class AnalysisOutcome:
    """A result, or the state and the problem that stand in its place."""

    state: Recording.State
    problem: str = ""
    content: RecordingData | None = None
    result: Mapping[str, Any] = field(default_factory=dict)
    unit_delays_ms: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()


def analyse(recording: Recording, progress: Progress) -> AnalysisOutcome:
    settings, delays_ms = AnalysisSettings.from_json(recording.settings), unit_delays(recording)
    progress(10, "Reading the file")
    try:
        content = read_files(recording, settings.rate_hz, delays_ms, settings.read_options)
    except MissingRateError as error:
        return AnalysisOutcome(Recording.State.NEEDS_RATE, str(error))
    except LostFileError as error:
        return AnalysisOutcome(Recording.State.FAILED, str(error))
    except InputError as error:
        return AnalysisOutcome(Recording.State.UNREADABLE, str(error))
    progress(50, "Analysing")
    try:
        method, roles = _method_and_roles(recording, settings, content.channels)
        result = analyze(
            method.name,
            content.channels,
            roles=roles,
            parameters={**settings.parameters, **subject_parameters(method, recording.session)},
            excluded=settings.excluded,
            moved_marks=settings.moved_marks,
        ).as_json()
    except PluginError as error:
        return AnalysisOutcome(Recording.State.FAILED, f"{recording.name}: {error}", content)
    except InputError as error:
        problem = f"{recording.name}: {error}"
        return AnalysisOutcome(Recording.State.NEEDS_SETTINGS, problem, content)
    if settings.read_options:
        result["read_options"] = dict(settings.read_options)
    state = Recording.State.ANALYSED if result["usable"] else Recording.State.UNUSABLE
    warnings = [*result["warnings"], *_unapplied_delays(recording, content, result, delays_ms)]
    return AnalysisOutcome(state, result["reason"] or "", content, result, delays_ms, warnings)


def _method_and_roles(
    recording: Recording, settings: AnalysisSettings, channels: Sequence[Signal]
) -> tuple[Method, RoleChoices]:
    usual = usual_methods(recording.session.protocol.definition, recording.device)
    refusals, possible = [], []
    for method in map(find_method, [settings.method] if settings.method else usual):
        roles = settings.roles or _profile_roles(recording, method, channels)
        try:
            used = assign_roles(method, channels, roles)
        except InputError as error:
            refusals.append(error)
            continue
        possible.append((method, roles))
        if all(each.chosen_by != "elimination" for role in used.values() for each in role):
            break
    if len(possible) > 1:
        raise InputError("its channels' names do not tell what was recorded; choose the method")
    if not possible:
        raise refusals[0]
    return possible[0]


def _profile_roles(recording: Recording, method: Method, channels: Sequence[Signal]) -> RoleChoices:
    """The profile's roles, where the file bears its channel names."""
    profile = profile_of(recording.device)
    if profile is None or profile.method != method.name:
        return {}
    present = [channel.name.casefold() for channel in channels]
    return {
        role: names
        for role, names in profile.roles.items()
        if all(present.count(name.casefold()) == 1 for name in names)
    }


def _unapplied_delays(
    recording: Recording,
    content: RecordingData,
    result: Mapping[str, Any],
    unit: Mapping[str, float],
) -> list[str]:
    profile = profile_of(recording.device)
    delays_ms = {each.name: each.delay_ms for each in profile.channels} if profile else {}
    delays_ms |= unit
    known = {name.casefold() for name in delays_ms}
    used = [
        content.channels[each["index"]] for role in result["channels"].values() for each in role
    ]
    unknown = [channel.label for channel in used if channel.name.casefold() not in known]
    if not (unknown and any(delays_ms.values())):
        return []
    return [
        f"no front-end delay was applied to {', '.join(unknown)}: "
        f"the device has delays for {', '.join(delays_ms)}"
    ]
