"""The rows that a previewed import stores: prepared without a lock, and then saved quickly."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace

from django.utils import timezone

from common.errors import InputError
from devices.models import DeviceUnit
from studies.access import Access
from studies.changes import BulkChange, Change, scope_of
from studies.equipment.calibration import check_use
from studies.imports.choices import Choices
from studies.imports.people import Person
from studies.imports.preview import Preview
from studies.imports.session_assignment import AssignedSession
from studies.imports.source import Source
from studies.models import Consent, Import, ImportedReading, Reading, Session, Subject
from studies.oversight.services import note_deviation
from studies.protocols.definition import REFERENCE, TEST
from studies.tables import Problem, TableError
from studies.tables.rows import cell_text


class ImportWriter:
    """Writes the same entries to the trail as the services for subjects and readings do."""

    def __init__(self, access: Access, preview: Preview, source: Source, choices: Choices) -> None:
        self.access, self.preview = access, preview
        self.header = source.table.header
        self.rows = {row.number: row for row in source.table.rows}
        self.now = timezone.now()
        self.protocol = access.study.current_protocol()
        self.consent_form = access.study.consent_forms.latest("pk")
        self.units = list(access.units().prefetch_related("calibrations"))
        self.bulk = BulkChange()
        self.record = _record(access, preview, source, choices, self.now)
        self.bulk.add(self.record, "imported", access.member.site or access.study)
        self.uses: dict[tuple[Person, DeviceUnit, dt.date], None] = {}
        self.unsuitable_cuffs: list[Session] = []

    def prepare(self, progress: Callable[[float], None]) -> None:
        """`progress` is told the fraction that is done."""
        for person in self.preview.people:
            with self._at_row(person.row.row):
                self._add_subject(person)
        sessions = self.preview.visits
        last = {assigned.person: assigned for assigned in sessions}
        for done, assigned in enumerate(sessions):
            progress(done / len(sessions))
            if not assigned.session:
                # One device's list leaves the other device's steps still to be entered.
                stays_open = self.preview.layout == "list" and assigned is last[assigned.person]
                with self._at_row(assigned.person.row.row):
                    self._add_session(assigned, stays_open)
            self._add_readings(assigned)
        for person in self.preview.people:
            if reason := person.exclusion_to_record:
                values = {"exclusion_reason": reason}
                self.bulk.update(person.record, "excluded", person.record, values, reason)

    def save(self, change: Change) -> Import:
        def about(subject: Subject) -> Change:
            return replace(change, scope=scope_of(subject))

        self.bulk.save(change)
        for person, unit, day in self.uses:
            check_use(change, person.record, unit, day)
        for session in self.unsuitable_cuffs:
            subject = session.subject
            text = f"Cuff {session.cuff} was used on an arm of {subject.arm_cm:g} cm."
            note_deviation(about(subject), subject, text)
        for extra in self.preview.extra_records:
            extra.save(about(extra.subject))
        return self.record

    @contextmanager
    def _at_row(self, number: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise TableError([Problem(self.record.file_name, str(error), number)]) from error

    def _reason(self, row: int) -> str:
        return f"Imported from {self.record.file_name}, row {row}"

    def _add_subject(self, person: Person) -> None:
        subject = person.record
        if person.subject is None:
            self.bulk.add(subject, "screened", subject.site)
        elif person.details:
            reason = self._reason(person.row.row)
            self.bulk.update(subject, "corrected", subject, person.details, reason)
        if day := person.consent_to_record:
            consent = Consent(subject=subject, form=self.consent_form, signed_on=day)
            self.bulk.add(consent, "consent", subject)
            self.bulk.update(subject, "enrolled", subject, {"status": Subject.Status.ENROLLED})

    def _add_session(self, assigned: AssignedSession, stays_open: bool) -> None:
        """The visit is over, so no starting device is drawn, and nobody observes it."""
        session, subject = assigned.record, assigned.person.record
        entries = [entry for _, entry in assigned.added]
        operators = {entry.device.role: entry.operator for entry in entries}
        if stays_open and subject.pk:
            stays_open = not subject.sessions.filter(closed_at=None).exists()
        session.protocol, session.opened_by = self.protocol, self.access.user
        session.opened_at = min((e.moment for e in entries if e.moment), default=self.now)
        session.closed_at = None if stays_open else self.now
        session.cuff = assigned.person.cuff
        session.reference_operator = operators.get(REFERENCE, "")
        session.test_operator = operators.get(TEST, "")
        action = "session continued" if assigned.continues else "session imported"
        self.bulk.add(session, action, subject, self._reason(entries[0].row.row))
        if session.cuff and subject.arm_cm and not session.cuff.fits(subject.arm_cm):
            self.unsuitable_cuffs.append(session)

    def _add_readings(self, assigned: AssignedSession) -> None:
        subject, attempts = assigned.person.record, assigned.attempts()
        units = {unit.pk: unit for unit in self.units}
        last_used = {r.device_id: units.get(r.unit_id) for r in assigned.stored if r.unit_id}
        for step, entry in assigned.added:
            row, device = entry.row, entry.device
            own = [unit for unit in self.units if unit.model_id == device.model_id]
            usual = own[0] if len(own) == 1 else last_used.get(device.pk)
            unit = last_used[device.pk] = units[entry.unit.pk] if entry.unit else usual
            reading = Reading(
                session=assigned.record,
                step=step,
                device=device,
                unit=unit,
                observer=entry.observer,
                attempt=attempts[entry],
                values=dict(row.values),
                failure=row.failure,
                invalid_reason=row.invalid,
                phase=row.extras.get("phase", "")[:100],
                origin=Reading.Origin.IMPORTED,
                is_simulated=self.access.study.is_simulated,
                taken_at=entry.taken_at,
                entered_by=self.access.user,
                entered_at=self.now,
            )
            cells = zip(self.header, map(cell_text, self.rows[row.row].cells), strict=True)
            link = ImportedReading(
                reading=reading,
                source=self.record,
                row=row.row,
                cells=[[header, text] for header, text in cells if text],
                visit=entry.visit,
                fingerprint=entry.fingerprint,
                pair_number=assigned.pair_numbers.get(entry),
                continues_session=assigned.continues.record if assigned.continues else None,
                measured_on=entry.day,
                time_s=None if entry.taken_at else row.time_s,
                operator=entry.operator,
            )
            with self._at_row(row.row):
                self.bulk.add(reading, "reading entered", subject, self._reason(row.row))
                self.bulk.add(link, "row kept", subject)
            if unit and entry.day:
                self.uses[assigned.person, unit, entry.day] = None


def _record(
    access: Access, preview: Preview, source: Source, choices: Choices, now: dt.datetime
) -> Import:
    return Import(
        study=access.study,
        site=access.member.site,
        file_name=preview.messages.file,
        sha256=preview.sha256,
        format=source.format.name,
        layout=preview.layout,
        mapping=dict(source.mapping),
        options={key: value for key, value in asdict(choices.options).items() if value},
        dropped_columns=[column.header for column in source.columns if not column.stored],
        notes=preview.messages.notes,
        subjects_added=preview.new_subjects,
        readings_added=preview.new_readings,
        imported_by=access.user,
        imported_at=now,
    )
