"""Profiles to and from plain data, with every field checked."""

import json
import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from functools import cache
from pathlib import Path
from typing import Any

from common.errors import InputError
from devices.wire import profile as spec
from devices.wire.profile import Channel, FixedLayout, FramedLayout, Profile, TextLayout

MAX_FRAME_BYTES = 1024
MAX_CHANNELS = 16

# A rule is a tuple of choices, a pattern with its description, or a type with its limits.
_LABEL = (re.compile(r"[!-~]([ -~]{0,14}[!-~])?"), "1 to 16 ASCII characters")
_NAME = (re.compile(r"[a-z0-9][a-z0-9-]{0,39}"), "up to 40 lower-case letters, digits and hyphens")
_LINE = (re.compile(r"[ -~]{0,40}"), "up to 40 ASCII characters")
_RULES: dict[type, dict[str, tuple[Any, ...]]] = {
    Profile: {
        "name": _NAME,
        "title": (
            re.compile(r"[^\x00-\x1f\ud800-\udfff]{1,100}"),
            "one line of 1 to 100 characters",
        ),
        "method": (re.compile(r"[\w.-]{1,40}"), "the name of a method"),
        "rate_hz": (float, 1, 50_000),
        "wire": spec.WIRES,
        "baud": (int, 300, 12_000_000),
    },
    Channel: {
        "name": _LABEL,
        "sensor": spec.SENSORS,
        "unit": (re.compile(r"[ -~]{0,8}"), "up to 8 ASCII characters, such as uV"),
        "word": spec.WORDS,
        "bits": (int, 4, 32),
        "every": (int, 1, 1000),
        "zero": (float, -(2**32), 2**32),
        "scale": (float, -1e6, 1e6),
        "delay_ms": (float, -500, 500),
        "low_below": (float, 0, 1e6),
    },
    FramedLayout: {"id": (int, 1, 255), "ticks_per_frame": (int, 1, 1000)},
    FixedLayout: {
        "ticks_per_frame": (int, 1, 1000),
        "sync": (re.compile(r"([0-9A-Fa-f]{2} ?){0,8}"), "up to 8 bytes in hex, such as AA 55"),
        "counter_bytes": (int, 0, 4),
        "checksum": tuple(spec.CHECKSUM_BYTES),
        "byte_order": ("little", "big"),
    },
    TextLayout: {"time_unit": spec.TIME_UNITS, "start": _LINE, "stop": _LINE},
}
_LAYOUTS = {"framed": FramedLayout, "fixed": FixedLayout, "text": TextLayout}


@cache
def builtin_profiles() -> Mapping[str, Profile]:
    paths = sorted((Path(__file__).parent / "profiles").glob("*.toml"))
    return {path.stem: stored_profile(_read(path), path.name) for path in paths}


def load_profile(name: str) -> Profile:
    """A built-in profile by name, or the profile in a .toml or .json file."""
    if name in builtin_profiles():
        return builtin_profiles()[name]
    if Path(name).suffix.lower() in (".toml", ".json"):
        return profile_from_dict(_read(Path(name)), Path(name).name)
    raise InputError(
        f"there is no profile {name!r}; choose {', '.join(builtin_profiles())}, "
        "or give a .toml or .json file"
    )


def profile_to_dict(profile: Profile) -> dict[str, Any]:
    """Data for JSON, which `profile_from_dict` reads back."""
    return json.loads(json.dumps(asdict(profile)))


def profile_from_dict(data: object, where: str = "profile") -> Profile:
    profile = stored_profile(data, where)
    _check_method(profile, where)
    return profile


def stored_profile(data: object, where: str = "profile") -> Profile:
    """A profile that was accepted earlier. It opens even if its method has been uninstalled."""
    values = _checked_fields(Profile, data, where)
    rows = values["channels"]
    if not isinstance(rows, list) or not 1 <= len(rows) <= MAX_CHANNELS:
        raise InputError(f"{where}: list between 1 and {MAX_CHANNELS} channels")
    values["channels"] = tuple(
        Channel(**_checked_fields(Channel, row, f"{where}, channel {number}"))
        for number, row in enumerate(rows, 1)
    )
    for wire, layout in _LAYOUTS.items():
        if wire in values or wire == values["wire"]:
            table = _checked_fields(layout, values.get(wire, {}), f"{where}, {wire}")
            values[wire] = layout(**table)
    values["roles"] = _checked_roles(values.get("roles", {}), values["channels"], where)
    profile = Profile(**values)
    _check_channels(profile, where)
    _check_layouts(profile, where)
    return profile


def _read(path: Path) -> object:
    raw = path.read_bytes()
    try:
        text = raw.decode(json.detect_encoding(raw))
        data = json.loads(text) if path.suffix.lower() == ".json" else tomllib.loads(text)
    except UnicodeError as error:
        raise InputError(f"{path.name} is not in UTF-8; save it again in that encoding") from error
    except ValueError as error:
        raise InputError(f"{path.name} is not a readable profile: {error}") from error
    return data


def _checked_fields(kind: type, data: object, where: str) -> dict[str, Any]:
    if not isinstance(data, Mapping):
        raise InputError(f"{where}: expected a table of fields, found {type(data).__name__}")
    known = {field.name: field for field in fields(kind)}
    values = {key: value for key, value in data.items() if value is not None}
    for key, value in values.items():
        if key not in known:
            raise InputError(f"{where}: unknown field {key!r}; the fields are {', '.join(known)}")
        if key in _RULES[kind] and (allowed := _unmet(_RULES[kind][key], value)):
            raise InputError(f"{where}: {key} is {value!r}; it must be {allowed}")
    for key, field in known.items():
        if key not in values and field.default is MISSING and field.default_factory is MISSING:
            raise InputError(f"{where}: {key} is missing")
    return values


def _unmet(rule: tuple[Any, ...], value: Any) -> str | None:
    """What the rule allows, if the value breaks it."""
    if isinstance(rule[0], re.Pattern):
        return None if isinstance(value, str) and rule[0].fullmatch(value) else rule[1]
    if isinstance(rule[0], str):
        return None if value in rule else f"one of {', '.join(rule)}"
    kind, lowest, highest = rule
    if type(value) in (int, kind) and lowest <= value <= highest:
        return None
    return f"a {'whole ' if kind is int else ''}number from {lowest} to {highest}"


def _checked_roles(
    roles: object, channels: tuple[Channel, ...], where: str
) -> dict[str, tuple[str, ...]]:
    names = [channel.name for channel in channels]
    if not isinstance(roles, Mapping):
        raise InputError(f"{where}: roles must be a table from role to channel names")
    for role, chosen in roles.items():
        if not isinstance(chosen, list) or not all(name in names for name in chosen):
            raise InputError(
                f"{where}: role {role} is {chosen!r}; list channels from {', '.join(names)}"
            )
    return {role: tuple(chosen) for role, chosen in roles.items()}


def _check_channels(profile: Profile, where: str) -> None:
    seen = {"edf annotations", "bdf annotations"}
    for channel in profile.channels:
        here = f"{where}, channel {channel.name}"
        if channel.name.lower() in seen:
            raise InputError(f"{here}: that name is taken; give each channel its own")
        seen.add(channel.name.lower())
        if math.isclose(channel.scale, 0, abs_tol=1e-15):
            raise InputError(f"{here}: scale is 0; give the value of one code, or 1")
        if channel.resolution_bits > 8 * channel.word_bytes:
            raise InputError(f"{here}: {channel.bits} bits do not fit a {channel.word} word")
        if channel.every > 1 and (profile.fixed or profile.text):
            raise InputError(f"{here}: every is {channel.every}; only framed allows mixed rates")


def _check_layouts(profile: Profile, where: str) -> None:
    for ticks in [layout.ticks_per_frame for layout in (profile.framed, profile.fixed) if layout]:
        if ticks % profile.cycle_ticks:
            raise InputError(
                f"{where}: ticks_per_frame is {ticks}; "
                f"it must be a multiple of {profile.cycle_ticks}, to hold every channel evenly"
            )
        size = sum(ticks // channel.every * channel.word_bytes for channel in profile.channels)
        if size > MAX_FRAME_BYTES:
            raise InputError(
                f"{where}: a frame would hold {size} bytes of samples; "
                f"lower ticks_per_frame to stay within {MAX_FRAME_BYTES}"
            )


def _check_method(profile: Profile, where: str) -> None:
    roles = spec.method_roles()
    if (allowed := roles.get(profile.method)) is None:
        raise InputError(
            f"{where}: method is {profile.method!r}; it must be one of {', '.join(roles)}"
        )
    if unknown := [role for role in profile.roles if role not in allowed]:
        raise InputError(
            f"{where}: {profile.method} has no role {unknown[0]}; it has {', '.join(allowed)}"
        )
