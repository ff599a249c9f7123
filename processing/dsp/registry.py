"""The table of methods, and the one way in for the command line and the worker."""

import math
from collections.abc import Mapping, Sequence

from common.errors import InputError
from processing.dsp import (
    ecg,
    heart_sounds,
    korotkoff,
    oscillometric,
    pulse_wave,
    pwv,
)
from processing.dsp.findings import Findings, UnusableError
from processing.dsp.gaps import with_gaps
from processing.dsp.method import ExcludedStretch, Inputs, Method, MovedMark
from processing.dsp.parameters import check_parameters
from processing.dsp.result import Result
from processing.dsp.roles import RoleChoices, assign_roles
from processing.dsp.signals import Signal

METHODS: Mapping[str, Method] = {
    method.name: method
    for method in (
        ecg.METHOD,
        heart_sounds.METHOD,
        korotkoff.METHOD,
        oscillometric.METHOD,
        pwv.METHOD,
        pulse_wave.METHOD,
    )
}  # fmt: skip


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}; allowed: {', '.join(METHODS)}")
    return METHODS[name]


def analyze(
    method_name: str,
    channels: Sequence[Signal],
    *,
    roles: RoleChoices | None = None,
    parameters: Mapping[str, object] | None = None,
    excluded: Sequence[ExcludedStretch] = (),
    moved_marks: Sequence[MovedMark] = (),
) -> Result:
    """Run a method on a recording's channels.

    A wrong request raises `InputError`; a poor recording gives findings that are not usable.
    """
    method = find_method(method_name)
    checked = check_parameters(method, parameters or {})
    used = assign_roles(method, channels, roles or {})
    duration_s = max(channel.duration_s - min(channel.delay_s, 0) for channel in channels)
    _check_exclusions(excluded, channels, duration_s)
    _check_marks(moved_marks, method, duration_s)
    by_role = {
        role: [_without(channels[each.index], excluded) for each in chosen]
        for role, chosen in used.items()
    }
    try:
        findings = method.run(Inputs(by_role, checked, tuple(moved_marks)))
    except UnusableError as error:
        findings = Findings(reason=str(error))
    return Result(method.name, method.version, findings, used, checked)


def _without(channel: Signal, excluded: Sequence[ExcludedStretch]) -> Signal:
    spans_s = [
        (each.start_s + channel.delay_s, each.end_s + channel.delay_s)
        for each in excluded
        if each.source in ("", channel.source)
    ]
    return with_gaps(channel, spans_s) if spans_s else channel


def _check_exclusions(
    excluded: Sequence[ExcludedStretch], channels: Sequence[Signal], duration_s: float
) -> None:
    for each in excluded:
        if not -math.inf < each.start_s < each.end_s < math.inf:
            raise InputError(
                f"an excluded stretch runs from {each.start_s:g} to {each.end_s:g} s; "
                "it must end after it starts"
            )
        if each.end_s <= 0 or each.start_s >= duration_s:
            raise InputError(
                f"the excluded stretch from {each.start_s:g} to {each.end_s:g} s lies outside "
                f"the recording, which runs from 0 to {duration_s:g} s"
            )
        if each.source and all(channel.source != each.source for channel in channels):
            raise InputError(f"an excluded stretch names {each.source!r}, which is no file here")


def _check_marks(marks: Sequence[MovedMark], method: Method, duration_s: float) -> None:
    movable = [event for event in method.event_roles if event not in method.fixed_events]
    for mark in marks:
        if mark.event not in movable:
            raise InputError(
                f"{method.name} cannot move marks of the kind {mark.event!r}; "
                f"allowed: {', '.join(movable) or 'none'}"
            )
        if not 0 <= mark.to_s <= duration_s:
            raise InputError(
                f"a mark is moved to {mark.to_s:g} s; the recording runs from 0 to {duration_s:g} s"
            )
