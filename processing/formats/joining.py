"""Several files as one recording: which of them share a clock, and where each starts on it."""

from dataclasses import dataclass, replace
from pathlib import Path

from common.errors import InputError
from processing.formats.clock_text import DAY_S
from processing.formats.options import SAME_CLOCK, START_TOGETHER
from processing.formats.recording import LOCAL_CLOCK, TIME_OF_DAY, UTC_CLOCK, RecordingData

Named = tuple[Path, RecordingData]

SMALLEST_ZONE_STEP_S = 900

_WALL_CLOCKS = (UTC_CLOCK, LOCAL_CLOCK, TIME_OF_DAY)


@dataclass(frozen=True)
class _Placement:
    start_s: float = 0.0
    clock: str = ""
    note: str = ""


def joined(found: list[Named], alignment: str = "") -> RecordingData:
    recordings = [recording for _, recording in found]
    placements = _placements(found, alignment)
    parts = []
    for (path, recording), source, place in zip(
        found, _sources(found, placements), placements, strict=True
    ):
        channels = tuple(
            replace(
                channel,
                source=source,
                clock=place.clock,
                start_s=channel.start_s + place.start_s,
                delay_s=channel.delay_s - place.start_s,
                doubts=(*channel.doubts, *(f"{path.name}: {text}" for text in recording.doubts)),
            )
            for channel in recording.channels
        )
        warnings = (*recording.warnings, *filter(None, [place.note]))
        parts.append((path.name, replace(recording, channels=channels, warnings=warnings)))
    first = min(zip(recordings, placements, strict=True), key=lambda pair: pair[1].start_s)[0]
    return RecordingData(
        tuple(channel for _, part in parts for channel in part.channels),
        ", ".join(dict.fromkeys(recording.format for recording in recordings)),
        tuple(f"{name}: {text}" for name, part in parts for text in part.warnings),
        any(recording.identifying for recording in recordings),
        any(recording.simulated for recording in recordings),
        clock_s=first.clock_s,
        clock=first.clock,
        clock_is_exact=first.clock_is_exact,
        rate_origin="; ".join(dict.fromkeys(recording.rate_origin for recording in recordings)),
        doubts=tuple(f"{name}: {text}" for name, part in parts for text in part.doubts),
        parts=tuple(parts),
    )


def _sources(found: list[Named], placements: list[_Placement]) -> list[str]:
    """The signals of one device's session need no prefix, as long as their names differ."""
    names = [channel.name for _, recording in found for channel in recording.channels]
    clocks = {place.clock for place in placements}
    is_one_clock = len(clocks) == 1 and "" not in clocks
    is_one_session = is_one_clock and all(each.is_one_signal_of_session for _, each in found)
    if len(found) == 1 or (is_one_session and len(set(names)) == len(names)):
        return [""] * len(found)
    stems = [path.stem for path, _ in found]
    return [s if stems.count(s) == 1 else f"{s}-{index}" for index, s in enumerate(stems, 1)]


def _placements(found: list[Named], alignment: str) -> list[_Placement]:
    recordings = [recording for _, recording in found]
    if len(found) == 1:
        return [_Placement()]
    if alignment == START_TOGETHER:
        return [_stated_start(each, recordings[0]) for each in recordings]
    if alignment == SAME_CLOCK:
        if untimed := [path.name for path, each in found if each.clock_s is None]:
            raise InputError(f"{untimed[0]}: it has no times, so it cannot share a clock")
        starts_s = [_lead_s(recordings[0], each) for each in recordings]
        return [_Placement(start_s - min(starts_s), SAME_CLOCK) for start_s in starts_s]
    placements = [_Placement()] * len(found)
    for number, group in enumerate(_simultaneous_groups(recordings), 1):
        starts_s = [_lead_s(recordings[group[0]], recordings[index]) for index in group]
        for index, start_s in zip(group, starts_s, strict=True) if len(group) > 1 else ():
            placements[index] = _on_clock(recordings[index], start_s - min(starts_s), number)
    return placements


def _stated_start(recording: RecordingData, first: RecordingData) -> _Placement:
    timed = recording.clock_s is not None and first.clock_s is not None
    if not timed or recording.clock != first.clock or not (lead_s := _lead_s(first, recording)):
        return _Placement(0.0, START_TOGETHER)
    note = (
        "it was taken to start together with the first file, as stated, "
        f"although its own times begin {abs(lead_s):.6g} s {'later' if lead_s > 0 else 'earlier'}"
    )
    return _Placement(0.0, START_TOGETHER, note)


def _on_clock(recording: RecordingData, start_s: float, number: int) -> _Placement:
    if recording.clock_is_exact:
        return _Placement(start_s, f"clock {number}")
    note = f"its start time puts it {start_s:.6g} s after the earliest file, but only roughly"
    return _Placement(start_s, "", note if start_s else "")


def _simultaneous_groups(recordings: list[RecordingData]) -> list[list[int]]:
    """Files that were recorded in turn do not overlap, so each keeps its own time zero."""
    groups: list[list[int]] = []
    for index, recording in enumerate(recordings):
        touched = [g for g in groups if any(_overlap(recordings[i], recording) for i in g)]
        groups = [group for group in groups if group not in touched]
        groups.append(sorted([index, *(i for group in touched for i in group)]))
    return groups


def _overlap(first: RecordingData, second: RecordingData) -> bool:
    clocks = {first.clock, second.clock}
    if "" in clocks or first.clock_s is None or second.clock_s is None:
        return False
    if len(clocks) == 1 and not clocks & set(_WALL_CLOCKS):
        return True  # one session of one device
    first_s, second_s = (max(c.duration_s for c in each.channels) for each in (first, second))
    if len(clocks) > 1:
        # Short recordings cannot overlap by an accident of time zones, but long ones can.
        zone_matters = UTC_CLOCK in clocks and first_s + second_s >= SMALLEST_ZONE_STEP_S
        if zone_matters or not clocks <= set(_WALL_CLOCKS):
            return False
    return -second_s < _lead_s(first, second) < first_s


def _lead_s(first: RecordingData, second: RecordingData) -> float:
    """How long after the first recording the second one starts, to the microsecond."""
    lead_s = (second.clock_s or 0.0) - (first.clock_s or 0.0)
    if TIME_OF_DAY in (first.clock, second.clock):
        lead_s = (lead_s + DAY_S / 2) % DAY_S - DAY_S / 2
    return round(float(lead_s), 6)
