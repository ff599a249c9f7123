"""From a study's record to the data that every standard grades for one test device.

Nothing is chosen here: `validation.standards.selection` decides what counts, as it does for files.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from validation.snapshot import parts
from validation.snapshot._subjects import SessionMemo as SessionMemo
from validation.snapshot._subjects import prepared_subjects
from validation.snapshot._subjects import subject_input as subject_input
from validation.snapshot.characteristics import characteristics_of
from validation.snapshot.cuffless import CufflessLines
from validation.snapshot.record import DeviceRow, StudyRecord
from validation.snapshot.settings import options_for
from validation.standards import (
    GradingOptions,
    Pair,
    ResultTable,
    Standard,
    StudyData,
    SubjectInput,
    standard_named,
)
from validation.standards.inputs import SessionReadings, by_session
from validation.standards.notes import SubjectNotes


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
    cuffless = CufflessLines(record, device, notes)
    pairs: tuple[Pair, ...] = _from_features("pairs", record, device)
    subjects: list[SubjectInput] = []
    sessions: list[SessionReadings] = []
    for subject, own, remarks in prepared_subjects(record, device, memo, with_readings=not pairs):
        notes.add_all(remarks)
        if cuffless.applies:
            subject, estimated = cuffless.apply(subject, list(chain.from_iterable(own)))
            own = by_session(estimated)
        subjects.append(subject)
        sessions += own
    definition, came_paired = record.definition, _came_paired(record)
    data = StudyData(
        tuple(subjects),
        pairs=pairs,
        pairing="epochs" if pairs else "pre-paired" if came_paired else definition.pairing,
        two_observers=definition.two_observers and not came_paired,
        characteristics=characteristics_of(record),
    ).with_sessions(sessions)
    sentences = (*_amendment_notes(record), *notes.sentences())
    sentences += _from_features("notes", record, device)
    tables = (*cuffless.tables(), *_from_features("tables", record, device))
    return GradingInput(data, options_for(record, device), sentences, tables)


def under_standard(given: GradingInput, record: StudyRecord, standard: Standard) -> GradingInput:
    notes = (
        (*_pairing_notes(record, standard), *given.notes) if given.data.readings else given.notes
    )
    return GradingInput(given.data, given.options, notes, given.tables)


def _from_features(name: str, record: StudyRecord, device: DeviceRow) -> tuple[Any, ...]:
    hooks = (parts.hook_of(feature, name) for feature in record.parts)
    return tuple(each for hook in hooks if hook for each in hook(record, device))


def _came_paired(record: StudyRecord) -> bool:
    """Whether every reading was imported from a pre-paired table."""
    paired = [each.is_paired for each in record.imports if each.readings_added]
    if not (paired and all(paired)) or record.definition.pairing == "sequence":
        return False
    return all(row.origin == "imported" for row in record.readings)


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
