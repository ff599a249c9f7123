"""From a study's record to the data that every standard grades for one test device.

Nothing is chosen here: `validation.standards.selection` decides what counts, as it does for files.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from studies.measures import SUBJECT_MEASURES, body_mass_index
from validation.snapshot import parts
from validation.snapshot.characteristics import characteristics_of
from validation.snapshot.cuffless import CufflessLines
from validation.snapshot.readings import IMPLAUSIBLE, StoredSession
from validation.snapshot.record import DeviceRow, ReadingRow, StudyRecord, SubjectRow
from validation.snapshot.settings import options_for
from validation.standards import (
    GradingOptions,
    Pair,
    ReadingInput,
    ResultTable,
    Standard,
    StudyData,
    SubjectInput,
    standard_named,
)
from validation.standards.exclusions import BY_THE_INVESTIGATOR
from validation.standards.notes import SubjectNotes

SessionMemo = dict[tuple[int, int], list[tuple[StoredSession, Sequence[ReadingInput]]]]
"""By device and session, the readings as they stand and as first recorded.

Reusing the same objects lets the standards skip the sessions that they have already read.
"""


@dataclass(frozen=True)
class GradingInput:
    data: StudyData
    options: GradingOptions
    notes: tuple[str, ...]
    """What a reader should know of how the data was prepared."""
    tables: tuple[ResultTable, ...] = ()


def grading_input(record: StudyRecord, device: DeviceRow, standard: str) -> GradingInput:
    """`device_input`, with the notes on how the protocol suits the standard."""
    return under_standard(device_input(record, device), record, standard_named(standard))


def device_input(
    record: StudyRecord, device: DeviceRow, memo: SessionMemo | None = None
) -> GradingInput:
    """Every subject and every attempt. It is the same for all standards."""
    notes, memo = SubjectNotes(), {} if memo is None else memo
    sessions, cuffless = _sessions_by_subject(record, device), CufflessLines(record, device, notes)
    pairs: tuple[Pair, ...] = _from_features("pairs", record, device)
    subjects, readings = [], []
    for row in record.subjects:
        own: list[ReadingInput] = []
        for stored in () if pairs else sessions[row.id]:
            own += _readings_of(stored, memo.setdefault((device.id, stored.session.id), []))
            _note_session(stored, record, notes)
        if IMPLAUSIBLE in [reading.invalid for reading in own]:
            notes.add("A stored reading is implausible and does not count; edit it", row.code)
        subject, own = cuffless.apply(subject_input(row, sessions[row.id], device, notes), own)
        subjects.append(subject)
        readings += own
    definition, came_paired = record.definition, _came_paired(record)
    data = StudyData(
        tuple(subjects),
        tuple(readings),
        pairs,
        pairing="epochs" if pairs else "pre-paired" if came_paired else definition.pairing,
        two_observers=definition.two_observers and not came_paired,
        characteristics=characteristics_of(record),
    )
    sentences = (*_amendment_notes(record), *notes.sentences())
    sentences += _from_features("notes", record, device)
    tables = (*cuffless.tables(), *_from_features("tables", record, device))
    return GradingInput(data, options_for(record, device), sentences, tables)


def under_standard(given: GradingInput, record: StudyRecord, standard: Standard) -> GradingInput:
    notes = (
        (*_pairing_notes(record, standard), *given.notes) if given.data.readings else given.notes
    )
    return GradingInput(given.data, given.options, notes, given.tables)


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


def _sessions_by_subject(record: StudyRecord, device: DeviceRow) -> dict[int, list[StoredSession]]:
    """Those with readings, oldest first."""
    continued = {r.session: r.continues_session for r in record.readings if r.continues_session}
    rows: dict[int, list[ReadingRow]] = defaultdict(list)
    for row in record.readings:
        if row.device == device.id or row.step[0] == "R":
            first = continued.get(row.session, row.session)
            rows[first if first in record.sessions_by_id else row.session].append(row)
    reference = record.reference_device
    units = {unit.id: unit for unit in (reference.units if reference else ()) if unit.calibrations}
    definitions = {protocol.id: protocol.definition for protocol in record.protocols}
    zones = {site.name: site.time_zone for site in record.sites}
    subjects = {subject.id: subject for subject in record.subjects}
    found: dict[int, list[StoredSession]] = defaultdict(list)
    for session in sorted(record.sessions, key=lambda session: session.number):
        subject, definition = subjects[session.subject], definitions[session.protocol]
        if own := rows.get(session.id):
            zone = zones.get(subject.site_name, "UTC")
            found[subject.id].append(
                StoredSession(subject.code, session, definition, own, units, zone)
            )
    return found


def _readings_of(
    stored: StoredSession, known: list[tuple[StoredSession, Sequence[ReadingInput]]]
) -> Sequence[ReadingInput]:
    found = next((each for each in known if each[0] == stored), None) or (stored, stored.readings())
    known[:] = [found, *(each for each in known if each is not found)][:2]
    return found[1]


def _from_features(name: str, record: StudyRecord, device: DeviceRow) -> tuple[Any, ...]:
    hooks = (parts.hook_of(feature, name) for feature in record.parts)
    return tuple(each for hook in hooks if hook for each in hook(record, device))


def _note_session(stored: StoredSession, record: StudyRecord, notes: SubjectNotes) -> None:
    if stored.session.closed_at is None:
        notes.add("A session that is still open counts as far as it goes", stored.code)
    if stored.definition.pairing != record.definition.pairing:
        text = (
            "A session followed an earlier protocol version, which paired the readings differently"
        )
        notes.add(text, stored.code)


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


def _came_paired(record: StudyRecord) -> bool:
    """Whether every reading was imported from a pre-paired table."""
    if any(row.origin != "imported" for row in record.readings):
        return False
    paired = [each.is_paired for each in record.imports if each.readings_added]
    return bool(paired) and all(paired) and record.definition.pairing != "sequence"


def _pairing_notes(record: StudyRecord, standard: Standard) -> Iterator[str]:
    definition, pairing = record.definition, standard.pairing
    in_sequence = definition.pairing == "sequence"
    if in_sequence and pairing.method != "sequence" and not pairing.follows_protocol:
        yield "The protocol measures in sequence, but this standard compares Ti with Ri alone."
    if not in_sequence and pairing.method == "sequence":
        observers = "" if definition.two_observers else " or with two observers"
        yield (
            f"The protocol does not measure in sequence{observers}, as this standard requires. "
            "Its readings are graded as pre-paired data."
        )


def _amendment_notes(record: StudyRecord) -> Iterator[str]:
    definition, followed = record.definition, {session.protocol for session in record.sessions}
    first = next((protocol for protocol in record.protocols if protocol.id in followed), None)
    planned = first.definition if first else definition
    if first and (planned.standards, planned.grading) != (definition.standards, definition.grading):
        yield (
            "The standards, their options or the acceptance limits were changed after measuring "
            f"began under protocol version {first.version}. Those of version "
            f"{record.protocols[-1].version} are applied to all subjects."
        )
