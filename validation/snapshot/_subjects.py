"""Each subject of a record as the input of a grading, prepared again only when they change."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from studies.measures import SUBJECT_MEASURES, body_mass_index
from studies.protocols.definition import Definition
from validation.snapshot.readings import IMPLAUSIBLE, StoredSession
from validation.snapshot.record import (
    DeviceRow,
    ReadingRow,
    SessionRow,
    StudyRecord,
    SubjectRow,
    UnitRow,
)
from validation.standards import SubjectInput
from validation.standards.exclusions import BY_THE_INVESTIGATOR
from validation.standards.inputs import SessionReadings, by_session
from validation.standards.notes import SubjectNotes

Found = TypeVar("Found")

SessionMemo = dict[Hashable, list[tuple[Any, Any]]]
"""The last results for each subject and session, each with all that it was made from.

Reusing the same objects lets the standards skip the sessions that they have already read.
"""
_VERSIONS_KEPT = 3
"""As the data stands, as it was first recorded, and without the open sessions."""

_Sessions = list[tuple[SessionRow, Sequence[ReadingRow]]]


class PreparedSubject(NamedTuple):
    subject: SubjectInput
    sessions: list[SessionReadings]
    notes: SubjectNotes


class _Circumstances(NamedTuple):
    """Everything that bears on a subject's input, apart from their own rows."""

    device: DeviceRow
    pairing: str
    definitions: Mapping[int, Definition]
    calibrated_units: Mapping[int, UnitRow]
    time_zones: Mapping[str, str]
    with_readings: bool


def prepared_subjects(
    record: StudyRecord, device: DeviceRow, memo: SessionMemo, *, with_readings: bool
) -> Iterator[PreparedSubject]:
    reference = record.reference_device
    found = _Circumstances(
        device,
        record.definition.pairing,
        {protocol.id: protocol.definition for protocol in record.protocols},
        {unit.id: unit for unit in (reference.units if reference else ()) if unit.calibrations},
        {site.name: site.time_zone for site in record.sites},
        with_readings,
    )
    # The earlier object, if it is equal, is then recognised at once for each subject.
    circumstances = _recall(memo, device.id, found, lambda same: same)
    sessions: dict[int, _Sessions] = defaultdict(list)
    for session in record.sessions:
        sessions[session.subject].append((session, record.readings_by_session.get(session.id, ())))

    def prepare(basis: tuple[_Circumstances, SubjectRow, _Sessions]) -> PreparedSubject:
        return _prepare(*basis, memo)

    for row in record.subjects:
        basis = circumstances, row, sessions[row.id]
        yield _recall(memo, (device.id, "subject", row.id), basis, prepare)


def _recall(memo: SessionMemo, key: Hashable, basis: Any, compute: Callable[[Any], Found]) -> Found:
    versions = memo.get(key, [])
    for earlier, found in versions:
        if earlier == basis:
            return found
    found = compute(basis)
    memo[key] = [(basis, found), *versions[: _VERSIONS_KEPT - 1]]
    return found


def _prepare(
    circumstances: _Circumstances, row: SubjectRow, sessions: _Sessions, memo: SessionMemo
) -> PreparedSubject:
    device, notes = circumstances.device, SubjectNotes()
    stored = list(_stored_sessions(circumstances, row, sessions))
    readings: list[SessionReadings] = []
    for each in stored if circumstances.with_readings else ():
        key = device.id, "session", each.session.id
        readings += _recall(memo, key, each, lambda session: by_session(session.readings()))
        _note_session(each, circumstances.pairing, notes)
    if any(reading.invalid == IMPLAUSIBLE for own in readings for reading in own):
        notes.add("A stored reading is implausible and does not count; edit it", row.code)
    return PreparedSubject(subject_input(row, stored, device, notes), readings, notes)


def _stored_sessions(
    circumstances: _Circumstances, subject: SubjectRow, sessions: _Sessions
) -> Iterator[StoredSession]:
    """Those with readings, oldest first. A session that continues another is joined to it."""
    ids = {session.id for session, _ in sessions}
    rows: dict[int, list[ReadingRow]] = defaultdict(list)
    for session, own in sessions:
        continued = [row.continues_session for row in own if row.continues_session]
        first = continued[-1] if continued and continued[-1] in ids else session.id
        rows[first] += [r for r in own if r.device == circumstances.device.id or r.step[0] == "R"]
    zone = circumstances.time_zones.get(subject.site_name, "UTC")
    for session, _ in sorted(sessions, key=lambda each: each[0].number):
        if own := rows.get(session.id, ()):
            definition = circumstances.definitions[session.protocol]
            units = circumstances.calibrated_units
            yield StoredSession(subject.code, session, definition, own, units, zone)


def _note_session(stored: StoredSession, pairing: str, notes: SubjectNotes) -> None:
    if stored.session.closed_at is None:
        notes.add("A session that is still open counts as far as it goes", stored.code)
    if stored.definition.pairing != pairing:
        text = (
            "A session followed an earlier protocol version, which paired the readings differently"
        )
        notes.add(text, stored.code)


def subject_input(
    row: SubjectRow, sessions: Sequence[StoredSession], device: DeviceRow, notes: SubjectNotes
) -> SubjectInput:
    """An implausible number counts as not recorded, so that it cannot hold up other subjects."""

    def plausible(name: str, value: float | None) -> float | None:
        measure = SUBJECT_MEASURES[name]
        if value is None or not measure.problem_with(value):
            return value
        notes.add(f"{measure.label} is implausible and counts as not recorded; edit it", row.code)
        return None

    names = {cuff.id: cuff.name for cuff in device.cuffs}
    cuffs = {
        str(s.session.number): names[s.session.cuff] for s in sessions if s.session.cuff in names
    }
    cuff = next(iter(cuffs.values()), "")
    entry = {
        "entry_sbp": row.screening_sbp,
        "entry_dbp": row.screening_dbp,
        "entry_pulse": row.screening_pulse,
    }
    return SubjectInput(
        code=row.code,
        sex=row.sex,
        age=plausible("age", row.age),
        arm_cm=plausible("arm_cm", row.arm_cm),
        cuff=cuff,
        site=row.site_name,
        group=row.group,
        bmi=plausible("bmi", body_mass_index(row.height_cm, row.weight_kg, row.stated_bmi)),
        conditions=row.conditions,
        attributes={name: value for name, value in entry.items() if value is not None},
        excluded=_exclusion(row),
        session_cuffs={label: name for label, name in cuffs.items() if name != cuff},
    )


def _exclusion(row: SubjectRow) -> str:
    """Why the study leaves a subject out: a category, then a colon and the detail."""
    if row.status == "screen-failure":
        return f"Screen failure: {row.status_reason}"
    if row.status == "candidate":
        return "Screened, but gave no consent"
    if row.is_withheld:
        return row.exclusion_reason
    if row.exclusion_reason:
        return f"{BY_THE_INVESTIGATOR}: {row.exclusion_reason}"
    if missed := sorted(text for text, met in row.criteria.items() if not met):
        return f"Found ineligible after enrolment: {'; '.join(missed)}"
    return ""
