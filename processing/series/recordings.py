"""A series from a recording, beat by beat or one cuff deflation at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from common.errors import InputError
from processing.dsp import registry
from processing.dsp.channel_names import likely_roles
from processing.dsp.cuff import find_deflations
from processing.dsp.findings import UnusableError
from processing.dsp.roles import channels_named
from processing.dsp.signals import Signal, clock_problem, explain_unusable
from processing.formats import RecordingData
from processing.series import beats as find
from processing.series.columns import measure_name, names_measure
from processing.series.data import PRESSURES, Kind, SeriesData, Stretch
from processing.series.options import SOURCES, TABLE, SeriesOptions
from studies.measures import MEASURES
from studies.tables.numbers import KPA_IN_MMHG

MIN_WAVEFORM_RATE_HZ = 10.0

_ROLES = {
    "arterial": "pulse",
    "ecg": "ecg",
    "pulse": "pulse",
    "heart-sounds": "pcg",
    "cuff": "cuff",
    "pat": "pulse",
    "rs2": "pcg",
}
_SOURCES_OF = {
    **dict.fromkeys(PRESSURES, ("arterial", "cuff", "pat", "rs2")),
    "pulse": ("ecg", "pulse", "heart-sounds", "arterial", "cuff"),
    "pat": ("pat",),
    "rs2": ("rs2",),
}
_FINDERS: dict[str, find.Finder] = {
    "ecg": find.ecg_beats,
    "pulse": find.pulse_wave_beats,
    "heart-sounds": find.heart_sound_beats,
    "pat": find.arrival_beats,
    "rs2": find.heart_sound_beats,
}
_MMHG_PER_UNIT = {"mmhg": 1.0, "torr": 1.0, "kpa": KPA_IN_MMHG}
_PRESSURE_NAMES = ("abp", "art", "bp", "pressure", "fiap", "rebap", "radial", "brachial", "femoral")


def series_from_recording(
    recording: RecordingData, name: str, measures: Sequence[str], options: SeriesOptions
) -> SeriesData:
    channels = recording.channels
    listed = ", ".join(each.label for each in channels)
    chosen = channels_named(channels, options.channel) if options.channel else []
    if options.channel and not chosen:
        cause = f"{name}: there is no channel {options.channel!r}; found: {listed}"
        raise InputError(cause, setting="channel")
    kind: Kind = "values"
    notes: list[str] = []
    if trends := _trend_channels(channels, chosen, measures, options.source):
        source, used = TABLE, list(trends.values())
        found = _trends(channels, trends, name)
    else:
        source, used = _choose(channels, chosen, measures, options.source, name)
        signals = [channels[index] for index in used]
        kind = "measurements" if source == "cuff" else "beats"
        try:
            found = _analyse(source, signals, notes)
        except UnusableError as error:
            cause = explain_unusable(str(error), signals)
            raise InputError(f"{name}, channel {signals[0].label}: {cause}") from None
    lead = channels[used[0]]
    # A time column that does not start from zero gives the file's own times.
    zero_s = 0.0 if recording.clock else recording.clock_s or 0.0
    labels = " and ".join(channels[index].label for index in used)
    return SeriesData(
        name,
        kind,
        found.times_s + zero_s,
        found.durations_s,
        found.values,
        zero_s + lead.start_s,
        zero_s + lead.start_s + lead.duration_s,
        f"{SOURCES[source]}; channel{'s' * (len(used) > 1)} {labels}",
        recording.clock if recording.clock_s is not None else "",
        (recording.clock_s or 0.0) - zero_s,
        tuple(used),
        zero_s,
        is_beat_timed=kind == "beats",
        is_simulated=recording.simulated,
        rejected=tuple(
            Stretch(each.start_s + zero_s, each.end_s + zero_s, each.label)
            for each in found.rejected
        ),
        notes=tuple(f"{name}: {each}" for each in (*recording.warnings, *notes, *found.warnings)),
    )


def _choose(
    channels: Sequence[Signal], chosen: list[int], measures: Sequence[str], source: str, name: str
) -> tuple[str, list[int]]:
    """The first source that gives the measures and that the channels allow."""
    leading = next((key for key in measures if key in PRESSURES), measures[0])
    possible = _SOURCES_OF.get(leading, ())
    if source and source not in possible:
        raise InputError(
            f"{name}: {measure_name(leading)} cannot come from the source {source!r} in a "
            f"recording; allowed: {', '.join(possible) or 'exported values only'}",
            setting="source",
        )
    ecgs = [index for index, each in enumerate(channels) if "ecg" in likely_roles(each)]
    candidates = chosen[:1] or list(range(len(channels)))
    for each in (source,) if source else possible:
        fitting = [index for index in candidates if _suits(channels[index], each)]
        if each == "pat":  # An arterial line beside the pulse sensor is the reference's.
            fitting.sort(key=lambda index: _is_pressure(channels[index]))
        if source and not fitting and len(candidates) == 1:
            fitting = candidates
        if fitting and each not in ("pat", "rs2"):
            is_line = each == "pulse" and _is_pressure(channels[fitting[0]])
            return "arterial" if is_line else each, fitting[:1]
        if fitting and ecgs:
            return each, [fitting[0], ecgs[0]]
    wanted = SOURCES[source].lower() if source else measure_name(leading)
    raise InputError(
        f"{name}: no channel could be recognised that gives {wanted}; choose the source and the "
        f"channel from: {', '.join(each.label for each in channels)}",
        setting="source",
    )


def _suits(channel: Signal, source: str) -> bool:
    roles = likely_roles(channel)
    if source == "cuff" and roles != {"cuff"}:
        return False
    return _ROLES[source] in roles and (source != "arterial" or _is_pressure(channel))


def _unit_of(channel: Signal) -> str:
    return "".join(filter(str.isalnum, channel.unit.lower()))


def _is_pressure(channel: Signal) -> bool:
    if _unit_of(channel):
        return _unit_of(channel) in _MMHG_PER_UNIT
    return any(word in channel.name.lower() for word in _PRESSURE_NAMES)


def _analyse(source: str, signals: Sequence[Signal], notes: list[str]) -> find.BeatValues:
    if source == "cuff":
        return _deflations(signals[0])
    if source == "arterial":
        return find.arterial_beats(_in_mmhg(signals[0], notes))
    if problem := clock_problem(*signals):
        raise UnusableError(problem)
    return find.beats_in_windows(_FINDERS[source], signals)


def _in_mmhg(channel: Signal, notes: list[str]) -> Signal:
    unit = _unit_of(channel)
    if unit and unit not in _MMHG_PER_UNIT:
        raise UnusableError(f"its unit is {channel.unit}, but a pressure must be in mmHg or kPa")
    if unit == "kpa":
        notes.append(f"{channel.label} was converted from kPa to mmHg")
        return replace(channel, samples=channel.samples * KPA_IN_MMHG, unit="mmHg")
    known = channel.samples[np.isfinite(channel.samples)]
    if not unit and len(known):
        if not 30 < (high := float(np.percentile(known, 90))) < 320:
            raise UnusableError(
                f"it has no unit, and values around {high:.3g} cannot be mmHg; if they are kPa, "
                "name the unit in the file"
            )
        notes.append(f"{channel.label} has no unit, and was read as mmHg")
    return replace(channel, unit="mmHg")


def _deflations(cuff: Signal) -> find.BeatValues:
    """Each measurement lasts from the cuff's passing SBP until its passing DBP."""
    rows, rejected = [], []
    for deflation in find_deflations(cuff):
        piece = find.cut(cuff, deflation.start_s - 3, deflation.end_s + 3)
        found = registry.analyze("oscillometric", [piece], roles={"cuff": 0}).findings
        if not found.usable:
            rejected.append(Stretch(deflation.start_s, deflation.end_s, found.reason or ""))
            rows.append([deflation.start_s, deflation.end_s, *[np.nan] * 4])
            continue
        values = [found.values[MEASURES[key].analysis_value] for key in (*PRESSURES, "pulse")]
        falling_mmhg, times_s = found.per_beat["cuff_mmhg"], found.per_beat["time_s"]
        rows.append([*np.interp(-np.array(values[:2]), -falling_mmhg, times_s), *values])
    if len(rejected) == len(rows):
        raise UnusableError(rejected[0].label)
    starts_s, ends_s, *columns = np.array(rows).T
    by_measure = dict(zip((*PRESSURES, "pulse"), columns, strict=True))
    return find.BeatValues(starts_s, ends_s - starts_s, by_measure, tuple(rejected))


def _trend_channels(
    channels: Sequence[Signal], chosen: list[int], measures: Sequence[str], source: str
) -> dict[str, int]:
    """A monitor may store its own values as slow channels beside the waveforms."""
    slow = [i for i in chosen or range(len(channels)) if channels[i].rate_hz < MIN_WAVEFORM_RATE_HZ]
    if source not in ("", TABLE) or not slow:
        return {}
    if chosen and len(measures) == 1:
        return {measures[0]: slow[0]}
    named = {m: [i for i in slow if names_measure(channels[i].name, m)] for m in measures}
    return {measure: found[0] for measure, found in named.items() if found}


def _trends(channels: Sequence[Signal], trends: dict[str, int], name: str) -> find.BeatValues:
    lead = channels[next(iter(trends.values()))]
    times_s = np.arange(len(lead.samples)) / lead.rate_hz - lead.delay_s
    values = {}
    for key, index in trends.items():
        channel, limits = channels[index], MEASURES[key]
        if (channel.rate_hz, len(channel.samples)) != (lead.rate_hz, len(lead.samples)):
            raise InputError(f"{name}: {channel.label} and {lead.label} differ in rate or length")
        samples = channel.samples * _MMHG_PER_UNIT.get(_unit_of(channel), 1.0)
        values[key] = np.where(samples > 0, np.clip(samples, limits.lowest, limits.highest), np.nan)
        if np.count_nonzero((values[key] != samples) & (samples > 0)) > np.sum(samples > 0) / 2:
            raise InputError(
                f"{name}, channel {channel.label}: most values are outside {limits.lowest:g}-"
                f"{limits.highest:g} {limits.unit}; check the channel and its unit"
            )
    return find.BeatValues(times_s, np.full(len(times_s), 1 / lead.rate_hz), values)
