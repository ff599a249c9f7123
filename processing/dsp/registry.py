"""The table of methods, and the one way in for the command line and the worker."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from common.errors import InputError
from common.plugins import Registry
from processing.dsp._plugin_checks import check_findings, check_method
from processing.dsp.findings import Findings, UnusableError
from processing.dsp.gaps import with_gaps
from processing.dsp.method import ExcludedStretch, Inputs, Method, MovedMark
from processing.dsp.parameters import check_parameters
from processing.dsp.result import Result
from processing.dsp.roles import RoleChoices, assign_roles
from processing.dsp.signals import Signal, explain_unusable

# Where several methods give a measure, the earlier one is tried first.
_BUILT_IN = {
    "ecg": "processing.dsp.ecg:METHOD",
    "heart-sounds": "processing.dsp.heart_sounds:METHOD",
    "korotkoff": "processing.dsp.korotkoff:METHOD",
    "oscillometric": "processing.dsp.oscillometric:METHOD",
    "pwv": "processing.dsp.pwv:METHOD",
    "pulse-wave": "processing.dsp.pulse_wave:METHOD",
}

METHODS = Registry("pulsegrade.methods", Method, _BUILT_IN, lambda each: each.name, check_method)


def find_method(name: str) -> Method:
    if name not in METHODS:
        missing = f"there is no method {name!r}; allowed: {', '.join(METHODS)}"
        raise InputError(". ".join([missing, *METHODS.problems()]))
    return METHODS[name]


def methods_for(measure: str) -> list[str]:
    """The methods that are tried when none is chosen.

    A plug-in is among them only where no built-in method gives the measure, so that installing
    one never changes the results of a study that did not ask for it.
    """
    names = [name for name, method in METHODS.items() if measure in method.measures]
    return [name for name in names if name in _BUILT_IN] or names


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
    findings = _run(method, Inputs(by_role, checked, tuple(moved_marks)))
    if findings.reason:
        analysed = [channel for own in by_role.values() for channel in own]
        findings = replace(findings, reason=explain_unusable(findings.reason, analysed))
    package = str(METHODS.package_of(method.name) or "")
    return Result(method.name, method.version, findings, used, checked, package)


def _run(method: Method, inputs: Inputs) -> Findings:
    is_plugin = METHODS.package_of(method.name) is not None
    try:
        findings = method.run(inputs)
        return check_findings(findings) if is_plugin else findings
    except UnusableError as error:
        return Findings(reason=str(error))
    except (Exception, SystemExit) as error:
        if is_plugin and not isinstance(error, InputError):
            raise METHODS.crash(method.name, error) from error
        raise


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
