"""From a study's record to what one standard grades for one test device."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from studies.protocols.definition import REFERENCE, role_of
from validation.snapshot.cuffless import CufflessLines
from validation.snapshot.notes import SubjectNotes
from validation.snapshot.record import DeviceRow, ReadingRow, SessionRow, StudyRecord, SubjectRow
from validation.snapshot.settings import CALIBRATION, OWN_LIMITS, options_for
from validation.standards import (
    GradingOptions,
    Pair,
    ReadingInput,
    ResultTable,
    StudyData,
    SubjectInput,
)
from validation.standards.grading import standard_named
from validation.standards.sequence import ReadingSequence

IN_SEQUENCE = ("iso81060-2", "aami-sp10", "bhs", "esh-ip2010")
"""Given readings, these standards compare Ti with both Ri and Ri+1."""
BY_SUBJECT_MEAN = ("artery2010", "pwv2024")
PAIRS_A_SESSION = 3


@dataclass(frozen=True)
class GradingInput:
    data: StudyData
    options: GradingOptions
    notes: tuple[str, ...]
    """What was left out on the way, and why."""
    tables: tuple[ResultTable, ...] = ()


def grading_input(record: StudyRecord, device: DeviceRow, standard: str) -> GradingInput:
    """Every subject is listed, and whatever does not count is named in an exclusion or a note."""
    standard_named(standard)
    remarks, options = SubjectNotes(), options_for(record, device)
    came_paired = standard in BY_SUBJECT_MEAN and _came_paired(record)
    last_only = record.definition.pairing == "sequence" or (
        standard in BY_SUBJECT_MEAN and not came_paired
    )
    rows = _rows_by_session(record, device)
    sessions = defaultdict(list)
    for session in sorted(record.sessions, key=lambda session: session.number):
        sessions[session.subject].append(session)
    cuffless = CufflessLines(record, device, remarks)
    subjects, readings = [], []
    for row in record.subjects:
        measured = [session for session in sessions[row.id] if rows[session.id]]
        used = _sessions_used(measured, rows, last_only, row.code, remarks)
        own = list(_readings(record, row.code, used, rows, remarks))
        subject, own = cuffless.apply(_subject(row, used, device), own)
        subjects.append(subject)
        readings += [r for r in own if r.phase != CALIBRATION or role_of(r.step) == REFERENCE]
    data = StudyData(tuple(subjects), tuple(readings))
    if _needs_pairs(record, standard, came_paired):
        data = _paired(record, data, standard, options, remarks)
    notes = (*_study_notes(record, standard), *remarks.sentences())
    return GradingInput(data, options, notes, cuffless.tables())


def _rows_by_session(record: StudyRecord, device: DeviceRow) -> dict[int, list[ReadingRow]]:
    rows = defaultdict(list)
    for reading in record.readings:
        if reading.counts and (reading.device == device.id or role_of(reading.step) == REFERENCE):
            rows[reading.session].append(reading)
    return rows


def _sessions_used(
    measured: list[SessionRow],
    rows: dict[int, list[ReadingRow]],
    last_only: bool,
    code: str,
    remarks: SubjectNotes,
) -> list[SessionRow]:
    if len(measured) < 2:
        return measured
    if not last_only:
        remarks.add("The pairs of several sessions all count, numbered on through them", code)
        return measured
    remarks.add("Of several sessions, only the last of the most complete counts", code)
    return [max(reversed(measured), key=lambda session: _completeness(rows[session.id]))]


def _completeness(rows: Sequence[ReadingRow]) -> int:
    """So that a session which was broken off never replaces a whole one."""
    steps = {row.step for row in rows}
    tests = (step[1:] for step in steps if role_of(step) != REFERENCE and step != "T0")
    return min(sum(f"R{number}" in steps for number in tests), PAIRS_A_SESSION)


def _subject(row: SubjectRow, sessions: Sequence[SessionRow], device: DeviceRow) -> SubjectInput:
    cuffs = {cuff.id: cuff.name for cuff in device.cuffs}
    used = [cuffs[session.cuff] for session in sessions if session.cuff in cuffs]
    entry = {"entry_sbp": row.screening_sbp, "entry_dbp": row.screening_dbp}
    return SubjectInput(
        code=row.code,
        sex=row.sex,
        age=row.age,
        arm_cm=row.arm_cm,
        cuff=used[-1] if used else "",
        site=row.site_name,
        group=row.group,
        bmi=row.weight_kg * 10_000 / row.height_cm**2 if row.weight_kg and row.height_cm else None,
        attributes={name: value for name, value in entry.items() if value is not None},
        excluded=_exclusion(row),
    )


def _exclusion(row: SubjectRow) -> str:
    """Why the study leaves a subject out: a category, then a colon and the detail."""
    if row.status == "screen-failure":
        return f"Screen failure: {row.status_reason}"
    if row.status == "candidate":
        return "Screened, but gave no consent"
    if row.exclusion_reason.startswith("Withdrew, ") and row.status == "withdrawn":
        return row.exclusion_reason
    if row.exclusion_reason:
        return f"Excluded by the investigator: {row.exclusion_reason}"
    if missed := sorted(text for text, met in row.criteria.items() if not met):
        return f"Found ineligible after enrolment: {'; '.join(missed)}"
    return ""


def _readings(
    record: StudyRecord,
    code: str,
    sessions: Iterable[SessionRow],
    rows: dict[int, list[ReadingRow]],
    remarks: SubjectNotes,
) -> Iterator[ReadingInput]:
    """A later session's steps are numbered on, so that no pair spans two sessions."""
    protocols = {protocol.id: protocol for protocol in record.protocols}
    offset = 0
    for place, session in enumerate(sessions):
        protocol = protocols[session.protocol]
        phases = {step.name: step.phase for step in protocol.definition.steps}
        if session.closed_at is None:
            remarks.add("A session that is still open counts as far as it goes", code)
        if protocol.definition.pairing != record.definition.pairing:
            text = f"Measured under protocol version {protocol.version}, which paired differently"
            remarks.add(text, code)
        for row in rows[session.id]:
            number, is_reference = int(row.step[1:]), role_of(row.step) == REFERENCE
            if place and not number:
                remarks.add("R0 and T0 of a later session are not analysed", code)
                continue
            yield ReadingInput(
                subject=code,
                step=f"{row.step[0]}{number + offset}",
                values=row.values,
                observer=row.observer,
                time_s=datetime.fromisoformat(row.taken_at).timestamp() if row.taken_at else None,
                operator=session.reference_operator if is_reference else session.test_operator,
                phase=phases.get(row.step, ""),
                id=str(row.id),
            )
        offset += max(int(row.step[1:]) for row in rows[session.id])


def _needs_pairs(record: StudyRecord, standard: str, came_paired: bool) -> bool:
    """Whether the standard, left to itself, would not pair as the protocol says."""
    if record.definition.pairing == "sequence":
        return standard == OWN_LIMITS
    return came_paired or standard in IN_SEQUENCE


def _came_paired(record: StudyRecord) -> bool:
    """Imported from paired tables, or as one pair a subject: graded as `grade` would the file."""
    if any(row.origin != "imported" for row in record.readings if row.counts):
        return False
    paired = [bool(each.mapping.get("ref_pwv")) for each in record.imports if each.readings_added]
    return all(paired) if paired else all(row.step[1:] == "1" for row in record.readings)


def _paired(
    record: StudyRecord,
    data: StudyData,
    standard: str,
    options: GradingOptions,
    remarks: SubjectNotes,
) -> StudyData:
    readings = defaultdict(list)
    for reading in data.readings:
        readings[reading.subject].append(reading)
    exercising = standard == "iso81060-2" and options.population == "exercise"
    subjects, pairs = [], []
    for subject in data.subjects:
        visit = ReadingSequence.of(readings[subject.code])
        own = [] if subject.excluded else _pairs_of(record, visit, subject.code, remarks)
        if exercising and any(pair.phase in ("rest", "recovery") for pair in own):
            remarks.add("Pairs at rest or in recovery do not count as exercise", subject.code)
            own = [pair for pair in own if pair.phase not in ("rest", "recovery")]
        if readings[subject.code] and not own and not subject.excluded:
            subject = replace(subject, excluded="No complete pair")
        entry = visit.references[0].values if 0 in visit.references else {}
        attributes = {**subject.attributes, **{f"entry_{key}": entry[key] for key in entry}}
        subjects.append(replace(subject, attributes=attributes))
        pairs += own
    return StudyData(tuple(subjects), pairs=tuple(pairs))


def _pairs_of(
    record: StudyRecord, visit: ReadingSequence, code: str, remarks: SubjectNotes
) -> list[Pair]:
    least_readings = 2 if record.definition.two_observers else 1
    valid = {
        number: step
        for number, step in visit.references.items()
        if step.observers_agree and len(step.readings) >= least_readings
    }
    if len(valid) < len(visit.references):
        remarks.add("A reference without two observers who agree forms no pair", code)
    visit = ReadingSequence(valid, visit.tests)
    if record.definition.pairing == "sequence":
        pairs = [comparison.pair() for comparison in visit.comparisons(())]
    else:
        pairs = visit.side_by_side(record.definition.measures)
    if 0 in visit.tests:
        remarks.add("R0 and T0 are entry readings and are not analysed", code)
    if len(pairs) < len(visit.tests.keys() - {0}):
        remarks.add("A test reading without its reference forms no pair", code)
    return pairs


def _study_notes(record: StudyRecord, standard: str) -> Iterator[str]:
    definition = record.definition
    if any(step.phase == CALIBRATION for step in definition.steps):
        yield "Calibration readings never count as test pairs."
    if definition.pairing == "sequence" and standard not in (*IN_SEQUENCE, OWN_LIMITS):
        yield "The protocol measures in sequence, but this standard compares Ti with Ri alone."
    if definition.pairing != "sequence" and standard in IN_SEQUENCE:
        observers = "" if definition.two_observers else " and names no two observers"
        yield (
            f"The protocol does not measure in sequence{observers}, as this standard asks. "
            "Its readings are graded as ready-made pairs."
        )
    followed = {session.protocol for session in record.sessions}
    first = next((protocol for protocol in record.protocols if protocol.id in followed), None)
    planned = first.definition if first else definition
    if first and (planned.standards, planned.grading) != (definition.standards, definition.grading):
        yield (
            "The standards, their options or the acceptance limits were changed after measuring "
            f"began under protocol version {first.version}. Those of version "
            f"{record.protocols[-1].version} are applied to all subjects."
        )
