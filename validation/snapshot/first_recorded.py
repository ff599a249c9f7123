"""A study's record as it was first recorded, for the sensitivity analysis."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from common.errors import InputError
from processing.dsp.paths import path_length, restate_pwv
from validation.snapshot import parts
from validation.snapshot.history import ChangeRow, History
from validation.snapshot.record import (
    AnalysisRow,
    CuffRow,
    DeviceRow,
    ProtocolRow,
    ReadingRow,
    SessionRow,
    StudyRecord,
    SubjectRow,
)

# These are taken as they stood at the first measurement, and everything else as first entered.
_PLAN_TYPES = {"studies.protocol", "devices.cuff", "devices.calibration"}
_KEPT_FIELDS = {"code", "name", "status", "status_reason", "closed_at", "criteria"}
_CAN_EXCLUDE = {"failure", "height_cm", "stated_bmi", "taken_at", "weight_kg"}
_DISTANCES = {
    "path_mm": "given_path_mm",
    "direct_mm": "direct_mm",
    "notch_femoral_mm": "notch_to_femoral_mm",
    "notch_carotid_mm": "notch_to_carotid_mm",
}


def first_recorded(record: StudyRecord) -> StudyRecord:
    """The record itself, if nothing differs."""
    history = record.history or History()
    first = _FirstValues(history)
    subjects = tuple(_subject(row, first) for row in record.subjects)
    sessions = tuple(first.restore("studies.session", row) for row in record.sessions)
    readings = tuple(_readings(record, subjects, first))
    kept = {reading.id for reading in readings} if record.analyses else set()
    restored = replace(
        record,
        protocols=_protocols(record.protocols, first),
        devices=tuple(_device(device, sessions, first) for device in record.devices),
        subjects=subjects,
        sessions=sessions,
        readings=readings,
        analyses=tuple(each for each in record.analyses if each.reading in kept),
        parts={name: _part(name, part, first, history) for name, part in record.parts.items()},
    )
    return record if restored == record else restored


class _FirstValues:
    def __init__(self, history: History) -> None:
        self.values: dict[tuple[str, int], dict[str, Any]] = defaultdict(dict)
        self.added_later: set[tuple[str, int]] = set()
        for change in history.changes:
            row = change.record_type, change.record_id
            if change.timing == "set-up" and change.record_type in _PLAN_TYPES:
                continue
            if change.is_new:
                self.added_later.add(row)
                continue
            for name, (old, _) in change.fields.items():
                if not _is_first_entry(change, name):
                    self.values[row].setdefault(name, old)

    def of(self, kind: str, id: int) -> Mapping[str, Any]:
        return self.values.get((kind, id), {})

    def restore(self, kind: str, row: Any) -> Any:
        if (kind, row.id) not in self.values:
            return row
        values = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in self.of(kind, row.id).items()
            if name in row.__dataclass_fields__ and name not in _KEPT_FIELDS
        }
        return replace(row, **values) if values else row


def _is_first_entry(change: ChangeRow, name: str) -> bool:
    """Filling in a blank is no correction, unless it can exclude data or results were known."""
    is_judgement = name.endswith("reason") or name in _CAN_EXCLUDE
    is_blank = change.fields[name][0] in (None, "")
    return is_blank and not is_judgement and change.timing != "after-results"


def _subject(row: SubjectRow, first: _FirstValues) -> SubjectRow:
    if row.is_withheld:
        return row
    row = first.restore("studies.subject", row)
    was_enrolled = row.status in ("enrolled", "withdrawn")
    if was_enrolled and "criteria" in first.of("studies.subject", row.id):
        row = replace(row, criteria=dict.fromkeys(row.criteria, True))  # as enrolment demanded
    return replace(row, exclusion_reason="") if row.exclusion_reason else row


def _protocols(rows: Iterable[ProtocolRow], first: _FirstValues) -> tuple[ProtocolRow, ...]:
    """The version in force at the first measurement goes last, where it grades the study."""
    restored = [first.restore("studies.protocol", row) for row in rows]
    return tuple(
        sorted(restored, key=lambda row: ("studies.protocol", row.id) not in first.added_later)
    )


def _device(device: DeviceRow, sessions: Iterable[SessionRow], first: _FirstValues) -> DeviceRow:
    """A cuff that was registered later stays if it was used, or if the device had none before."""
    used = {session.cuff for session in sessions}
    later = {cuff.id for cuff in device.cuffs if ("devices.cuff", cuff.id) in first.added_later}
    dropped = later - used if len(later) < len(device.cuffs) else set()
    restored = (first.restore("devices.cuff", c) for c in device.cuffs if c.id not in dropped)
    # Two cuffs with one range cannot be graded, and fixing that mistake must not block the study.
    cuffs: dict[tuple[float, float], CuffRow] = {}
    for cuff in restored:
        cuffs.setdefault((cuff.lowest_cm, cuff.highest_cm), cuff)
    units = (
        replace(
            unit,
            calibrations=tuple(first.restore("devices.calibration", c) for c in unit.calibrations),
        )
        for unit in device.units
    )
    return replace(device, cuffs=tuple(cuffs.values()), units=tuple(units))


def _readings(
    record: StudyRecord, subjects: Iterable[SubjectRow], first: _FirstValues
) -> Iterator[ReadingRow]:
    """Nothing is void, and without its reason no repeat replaces a valid first attempt."""
    analyses = {analysis.reading: analysis for analysis in record.analyses}
    remeasured = {
        subject.id: subject
        for subject in subjects
        if first.of("studies.subject", subject.id).keys() & set(_DISTANCES.values())
    }
    recordings = set()
    edited = {id for kind, id in first.values if kind == "studies.reading"}
    for reading in record.readings:
        if analysis := analyses.get(reading.id):
            is_manual = analysis.number > 1 and (analysis.excluded or analysis.moved_marks)
            if is_manual or analysis.recording in recordings:
                continue
            recordings.add(analysis.recording)
            if subject := remeasured.get(record.sessions_by_id[reading.session].subject):
                reading = _on_first_path(reading, analysis, subject)
        if reading.id in edited:
            reading = first.restore("studies.reading", reading)
        if reading.void_reason or reading.repeat_reason:
            reading = replace(reading, void_reason="", repeat_reason="")
        yield reading


def _on_first_path(reading: ReadingRow, analysis: AnalysisRow, subject: SubjectRow) -> ReadingRow:
    """A recording that was analysed after the path length was edited gets the first length."""
    rule = analysis.parameters.get("path_rule")
    try:
        used = path_length(rule=rule, **{key: analysis.parameters.get(key) for key in _DISTANCES})
        first = path_length(rule=rule, **{k: getattr(subject, v) for k, v in _DISTANCES.items()})
    except InputError:  # The distance was blank at first, so there is no earlier length.
        return reading
    if not (used and first and "pwv" in reading.values) or used == first:
        return reading
    pwv = restate_pwv(reading.values["pwv"], used, first)
    return replace(reading, values={**reading.values, "pwv": pwv})


def _part(feature: str, part: parts.Part, first: _FirstValues, history: History) -> parts.Part:
    restored = dict(part)
    for kind, rows in parts.tracked_rows(part):
        restored[kind] = [
            {name: first.of(kind, row["id"]).get(name, value) for name, value in row.items()}
            for row in rows
        ]
    hook = parts.hook_of(feature, "as_first_recorded")
    return hook(restored, history) if hook else restored
