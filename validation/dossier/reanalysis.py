"""Analysing a dossier's raw recordings again, and comparing the readings."""

import math
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from common.errors import InputError
from devices.wire.loader import builtin_profiles
from processing.dsp.method import ExcludedStretch, MovedMark
from processing.dsp.registry import METHODS, analyze
from processing.dsp.signals import Signal
from processing.formats import ReadOptions, read_recording
from studies.measures import MEASURES
from validation.dossier import layout
from validation.dossier.trail_checks import State
from validation.snapshot.record import RawFileRow, ReadingRow, StudyRecord

Stored = Mapping[str, Any]
"""A row as the audit trail recorded it."""

# Filters round differently from one machine to the next.
_TOLERANCE = 1e-6


class Reanalysis:
    """Covers the readings that stand, and the first of each recording, which was graded too."""

    def __init__(
        self, record: StudyRecord, state: State, open_member: Callable[[str], IO[bytes]]
    ) -> None:
        self.record, self.state, self.open_member = record, state, open_member
        self.compared = 0
        self.skipped: Counter[str] = Counter()

    def problems(self) -> Iterator[str]:
        recordings = set()
        for row in self.record.analyses:
            reading = self.record.readings_by_id[row.reading]
            if reading.void_reason and row.recording in recordings:
                continue
            recordings.add(row.recording)
            analysis = self.state["processing.analysis"][row.id]
            if obstacle := self._obstacle(analysis, reading):
                self.skipped[obstacle] += 1
                continue
            self.compared += 1
            where = f"reading {reading.id} (recording {row.recording})"
            try:
                values = self._analyse(analysis, reading)
            except InputError as error:
                yield f"{where} could not be analysed again: {error}"
            else:
                yield from (f"{where}: {text}" for text in _differences(reading, values))

    def notes(self) -> Iterator[str]:
        if self.compared:
            yield f"Readings computed again from their raw recordings: {self.compared}."
        for obstacle, count in self.skipped.items():
            yield f"Readings checked by their files' hashes only, because {obstacle}: {count}."

    def _obstacle(self, analysis: Stored, reading: ReadingRow) -> str | None:
        name, version = analysis["method"], analysis["version"]
        if name not in METHODS:
            return f"the method {name} is not installed here"
        if METHODS[name].version != version:
            return f"they come from {name} version {version}, and this is {METHODS[name].version}"
        profile = self._profile_name(reading)
        has_sensors = all("sensor" in each for each in _used_channels(analysis))
        if profile and profile not in builtin_profiles() and not has_sensors:
            return f"they depend on the site's own device profile {profile}"
        return None

    def _profile_name(self, reading: ReadingRow) -> str:
        model = self.state["studies.studydevice"][reading.device]["model"]
        return str(self.state["devices.devicemodel"][model]["profile"])

    def _analyse(self, analysis: Stored, reading: ReadingRow) -> Mapping[str, float]:
        files = [
            file
            for file in self.record.raw_files
            if file.recording == analysis["recording"]
            and not self.state["processing.recordingfile"][file.id]["is_attachment"]
        ]
        options = ReadOptions.from_json(analysis["settings"].get("read_options", {}))
        with tempfile.TemporaryDirectory() as folder:
            paths = [self._extract(file, Path(folder)) for file in files]
            channels = read_recording(paths, analysis["rate_hz"], options).channels
            result = analyze(
                analysis["method"],
                self._as_analysed(channels, analysis, reading),
                roles={
                    role: [each["index"] for each in used]
                    for role, used in analysis["channels"].items()
                },
                parameters={k: v for k, v in analysis["parameters"].items() if v is not None},
                excluded=[ExcludedStretch(**each) for each in analysis["excluded"]],
                moved_marks=[MovedMark(**each) for each in analysis["moved_marks"]],
            )
            return result.findings.values

    def _extract(self, file: RawFileRow, folder: Path) -> Path:
        """Under its own name, since files refer to each other, but never outside the folder."""
        path = folder / PureWindowsPath(f"./{file.name}").name
        with self.open_member(layout.recording_path(file)) as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
        return path

    def _as_analysed(
        self, channels: Sequence[Signal], analysis: Stored, reading: ReadingRow
    ) -> list[Signal]:
        """With the delays and sensors that the device's unit and profile gave them."""
        profile = builtin_profiles().get(self._profile_name(reading))
        sensors = (
            {spec.name.casefold(): spec.sensor for spec in profile.channels} if profile else {}
        )
        found = list(channels)
        for used in _used_channels(analysis):
            channel = found[used["index"]]
            sensor = used.get("sensor", channel.sensor or sensors.get(channel.name.casefold(), ""))
            found[used["index"]] = replace(channel, delay_s=used["delay_s"], sensor=sensor)
        return found


def _used_channels(analysis: Stored) -> list[Stored]:
    return [each for used in analysis["channels"].values() for each in used]


def _differences(reading: ReadingRow, values: Mapping[str, float]) -> Iterator[str]:
    for key, stated in reading.values.items():
        found = values.get(MEASURES[key].analysis_value)
        if found is None or not math.isclose(stated, found, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            given = "none" if found is None else repr(float(found))
            yield f"{key} is stated as {stated!r}, but the recording gives {given}"
