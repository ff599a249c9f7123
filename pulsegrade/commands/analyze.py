"""`pulsegrade analyze`: run one method on a recording."""

import argparse
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from common.errors import InputError
from devices.wire.loader import load_profile
from devices.wire.profile import Profile
from processing.dsp.method import ExcludedStretch, Method, Parameter
from processing.dsp.parameters import check_parameters
from processing.dsp.registry import METHODS, analyze, find_method
from processing.dsp.result import Result
from processing.dsp.roles import channels_named
from processing.dsp.signals import Signal
from processing.formats import RecordingData, read_recording
from pulsegrade.commands._text import print_columns, print_json, print_list

_SIMULATED = "the recording is simulated"
_LONGEST_DELAY_MS = 1000.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "\n\n".join(map(_describe, METHODS.values()))
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="a recording, or its several files")
    add("--method", required=True, metavar="NAME", help=", ".join(METHODS))
    add(
        "--rate",
        dest="rate_hz",
        type=float,
        metavar="HZ",
        help="the sampling rate, if the file states none",
    )
    add("--path-mm", metavar="N", help="pwv: the path length, used as it is given")
    add("--profile", metavar="NAME", help="take sensors, delays and roles from a device profile")
    naming = "NAME is a channel's name, FILE:NAME, or its index from 0; may be repeated"
    add(
        "--channel",
        dest="roles",
        action="append",
        nargs="+",
        default=[],
        metavar="ROLE=NAME",
        help=naming,
    )
    for option, form, text in (
        ("--set", "NAME=VALUE", "a parameter of the method, as listed below"),
        ("--delay", "NAME=MS", "a channel's measured front-end delay, in place of any other"),
        ("--exclude", "START-END", "seconds to leave out"),
    ):
        add(option, action="append", default=[], metavar=form, help=f"{text}; may be repeated")
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    method = find_method(args.method)
    parameters = _parameters(args, method)
    files, roles = _files_and_roles(args)
    excluded = [_stretch(text) for text in args.exclude]
    recording = read_recording(files, rate_hz=args.rate_hz)
    channels = list(recording.channels)
    if args.profile:
        profile = load_profile(args.profile)
        channels = _as_in_profile(recording, profile)
        roles = _profile_roles(profile, method, channels, roles) | roles
    for name, delay_ms in _assignments(args.delay, "--delay", "NAME=MS"):
        _set_delay(channels, name, delay_ms)
    result = analyze(method.name, channels, roles=roles, parameters=parameters, excluded=excluded)
    warnings = (_SIMULATED,) * recording.simulated + recording.warnings + result.findings.warnings
    result = replace(result, findings=replace(result.findings, warnings=warnings))
    if args.json:
        print_json(result.as_json() | {"simulated": recording.simulated})
    else:
        _print_summary(method, result)
    return 0


def _files_and_roles(args: argparse.Namespace) -> tuple[list[Path], dict[str, list[str]]]:
    """One `--channel` takes several roles, so it also swallows any files that follow it."""
    files, texts = list(args.files), []
    for first, *rest in args.roles:
        texts += [first, *(word for word in rest if "=" in word)]
        files += [Path(word) for word in rest if "=" not in word]
    if not files:
        raise InputError("no recording is named; give its FILE first, before the options")
    roles: dict[str, list[str]] = {}
    for role, name in _assignments(texts, "--channel", "ROLE=NAME"):
        roles.setdefault(role, []).append(name)
    return files, roles


def _assignments(texts: Sequence[str], option: str, form: str) -> list[tuple[str, str]]:
    parts = [text.partition("=") for text in texts]
    for text, (name, _, value) in zip(texts, parts, strict=True):
        if not (name.strip() and value.strip()):
            raise InputError(f"{option} is {text!r}; write it as {form}")
    return [(name.strip(), value.strip()) for name, _, value in parts]


def _parameters(args: argparse.Namespace, method: Method) -> dict[str, str]:
    """Checked before a long file is read."""
    given = _assignments(args.set, "--set", "NAME=VALUE")
    if args.path_mm is not None:
        given.append(("path_mm", args.path_mm))
    for name, count in Counter(name for name, _ in given).items():
        if count > 1:
            raise InputError(f"{name} is given {count} times; give it once")
    check_parameters(method, dict(given))
    return dict(given)


def _stretch(text: str) -> ExcludedStretch:
    source, _, span = text.rpartition(":")
    try:
        start_s, end_s = map(float, span.split("-"))
    except ValueError:
        raise InputError(f"--exclude is {text!r}; write it in seconds, such as 10-12.5") from None
    return ExcludedStretch(start_s, end_s, source)


def _as_in_profile(recording: RecordingData, profile: Profile) -> list[Signal]:
    known = {channel.name.casefold(): channel for channel in profile.channels}
    if not any(channel.name.casefold() in known for channel in recording.channels):
        raise InputError(
            f"the profile {profile.name} has the channels {', '.join(known)}, and the recording "
            f"{', '.join(each.name for each in recording.channels)}; rename them or use --delay"
        )
    # A channel whose sensor is known came through a profile, so its delay is already that unit's.
    return [
        replace(channel, sensor=spec.sensor, delay_s=channel.delay_s + spec.delay_ms / 1000)
        if (spec := known.get(channel.name.casefold())) and not (channel.sensor and channel.delay_s)
        else channel
        for channel in recording.channels
    ]


def _profile_roles(
    profile: Profile, method: Method, channels: Sequence[Signal], chosen: dict[str, list[str]]
) -> dict[str, list[str]]:
    """The profile's choices, as far as the method, the file and the user's own choices allow."""
    taken = {
        i for names in chosen.values() for name in names for i in channels_named(channels, name)
    }
    return {
        role.name: [
            name
            for name in profile.roles.get(role.name, ())
            if len(set(channels_named(channels, name)) - taken) == 1
        ]
        for role in method.roles
    }


def _set_delay(channels: list[Signal], name: str, text: str) -> None:
    try:
        delay_ms = float(text)
    except ValueError:
        raise InputError(f"--delay for {name} is {text!r}; it must be a number of ms") from None
    if not abs(delay_ms) <= _LONGEST_DELAY_MS:
        raise InputError(f"--delay for {name} is {text} ms; allowed: ±{_LONGEST_DELAY_MS:g}")
    if not (indices := channels_named(channels, name)):
        found = ", ".join(channel.label for channel in channels)
        raise InputError(f"--delay names no channel: {name!r}; found {found}")
    for index in indices:
        channels[index] = replace(channels[index], delay_s=delay_ms / 1000)


def _print_summary(method: Method, result: Result) -> None:
    findings = result.findings
    print(f"{method.title} ({result.method}, version {result.version})")
    print("Usable" if findings.usable else f"Unusable: {findings.reason}")
    values = {name: f"{round(value, 2):g}" for name, value in findings.values.items()}
    reasons = Counter(beat.reason for beat in findings.rejected).most_common()
    sections: dict[str, list[tuple[str, ...]]] = {
        "Values": [*values.items(), *findings.notes.items()],
        "Channels": [
            (role, each.name, f"chosen by {each.chosen_by}", f"delay {1000 * each.delay_s:g} ms")
            for role, used in result.channels.items()
            for each in used
        ],
        "Events (--json lists their times)": [
            (name, str(len(times_s))) for name, times_s in findings.events.items()
        ],
        "Rejected beats": [(str(count), reason) for reason, count in reasons],
    }
    for title, rows in sections.items():
        if rows:
            print_columns(title, rows)
    print_list("Warnings", findings.warnings)


def _describe(method: Method) -> str:
    roles = " ".join(role.name if role.required else f"[{role.name}]" for role in method.roles)
    lines = [f"{method.name}: {method.title}", f"  roles: {roles}"]
    return "\n".join(lines + [f"  {_usage(parameter)}" for parameter in method.parameters])


def _usage(parameter: Parameter) -> str:
    default = parameter.default
    allowed = "|".join(parameter.choices) or "N"
    if isinstance(default, bool):
        allowed, default = "yes|no", "yes" if default else "no"
    usual = "" if default is None else f"; default {default}"
    return f"{parameter.name}={allowed}  {parameter.label}{usual}"
