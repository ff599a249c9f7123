"""Store a previewed import: all of it, or nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

from django.utils import timezone

from audit import trail
from audit.models import User
from common.errors import ConflictError, InputError
from studies.access import access_to
from studies.changes import Change, changing
from studies.equipment.calibration import check_use
from studies.imports.choices import Choices
from studies.imports.people import Person
from studies.imports.preview import Preview, preview_import
from studies.imports.session_assignment import AssignedSession
from studies.imports.source import Source
from studies.models import Import, ImportedReading, Reading, Session, Study, Subject
from studies.oversight.services import note_deviation
from studies.protocols.definition import REFERENCE, TEST
from studies.readings.services import store_reading
from studies.roles import Action
from studies.subjects import services as subject_services
from studies.tables import Problem, TableError
from studies.tables.table import cell_text


def import_file(
    user: User, study: Study, name: str, data: bytes, choices: Choices, digest: str = ""
) -> Import | None:
    """Import a file, or raise TableError with all of its problems. None: it held nothing new.

    `digest` is that of the preview which the user saw, if they saw one.
    """
    with trail.origin("import"), changing(user, study, Action.IMPORT) as change:
        access = access_to(user, study.pk)
        preview = preview_import(access, name, data, choices)
        if preview.remarks.problems or preview.source is None:
            raise TableError(preview.remarks.problems)
        if not preview.changes_something:
            return None
        if digest and digest != preview.digest:
            raise ConflictError(
                "The file, the choices or the study changed. Check the new preview."
            )
        record = Import(
            study=study,
            site=access.member.site,
            file_name=preview.remarks.file,
            sha256=preview.sha256,
            format=preview.source.format.name,
            mapping=dict(preview.source.mapping),
            options={key: value for key, value in asdict(choices.options).items() if value},
            dropped_columns=[c.header for c in preview.source.columns if not c.stored],
            notes=preview.remarks.notes,
            subjects_added=preview.new_subjects,
            readings_added=preview.new_readings,
            imported_by=user,
            imported_at=timezone.now(),
        )
        _Writer(user, change.save(record, "imported"), preview.source).write(preview)
        return record


class _Writer:
    def __init__(self, user: User, record: Import, source: Source) -> None:
        self.user, self.record = user, record
        self.header = source.table.header
        self.rows = {row.number: row for row in source.table.rows}

    def write(self, preview: Preview) -> None:
        stored = {}
        for person in preview.people:
            with self._at_row(person.row.row):
                stored[person] = self._subject(person)
        last = {visit.person: visit for visit in preview.visits}
        for visit in preview.visits:
            subject = stored[visit.person]
            with changing(self.user, subject, Action.IMPORT) as change:
                with self._at_row(visit.person.row.row):
                    subject_services.require_consent(subject)
                    # One device's list leaves the other device's steps still to be entered.
                    waits = preview.layout == "list" and visit is last[visit.person]
                    session = visit.session or self._session(change, subject, visit, waits)
                self._readings(change, session, visit)

    @contextmanager
    def _at_row(self, number: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise TableError([Problem(self.record.file_name, str(error), number)]) from error

    def _reason(self, row: int) -> str:
        return f"Imported from {self.record.file_name}, row {row}"

    def _subject(self, person: Person) -> Subject:
        subject = person.subject
        if subject is None:
            assert person.site  # a preview without problems has one
            details = {"code": person.row.code, **person.details}
            subject = subject_services.screen_subject(self.user, person.site, **details)
        elif person.details:
            reason = self._reason(person.row.row)
            subject = subject_services.correct_subject(self.user, subject, person.details, reason)
        if person.consent_to_record:
            subject_services.record_consent(self.user, subject, person.consent_to_record)
        return subject

    def _session(
        self, change: Change, subject: Subject, visit: AssignedSession, waits: bool
    ) -> Session:
        """A visit that is over: no starting device is drawn, and nobody observes it."""
        entries = [entry for _, entry in visit.added]
        operators = {entry.device.role: entry.row.extras.get("operator", "") for entry in entries}
        waits = waits and not subject.sessions.filter(closed_at=None).exists()
        session = Session(
            subject=subject,
            number=subject.sessions.count() + 1,
            protocol=change.study.current_protocol(),
            opened_by=self.user,
            opened_at=min((e.moment for e in entries if e.moment), default=timezone.now()),
            closed_at=None if waits else timezone.now(),
            cuff=visit.person.cuff,
            reference_operator=operators.get(REFERENCE, ""),
            test_operator=operators.get(TEST, ""),
        )
        change.save(session, "session imported", self._reason(entries[0].row.row))
        if session.cuff and subject.arm_cm and not session.cuff.fits(subject.arm_cm):
            text = f"Cuff {session.cuff} was used on an arm of {subject.arm_cm:g} cm."
            note_deviation(change, subject, text)
        return session

    def _readings(self, change: Change, session: Session, visit: AssignedSession) -> None:
        for step, entry in visit.added:
            number = entry.row.row
            with self._at_row(number):
                reading = store_reading(
                    change,
                    session,
                    step,
                    entry.row.values,
                    origin=Reading.Origin.IMPORTED,
                    device=entry.device,
                    unit=entry.unit,
                    observer=entry.observer,
                    taken_at=entry.taken_at,
                    reason=self._reason(number),
                    failure=entry.row.failure,
                    invalid_reason=entry.row.invalid,
                )
            if reading.unit and entry.day and not entry.taken_at:
                check_use(change, session.subject, reading.unit, entry.day)
            cells = zip(self.header, map(cell_text, self.rows[number].cells), strict=True)
            link = ImportedReading(
                reading=reading,
                source=self.record,
                row=number,
                cells=[[header, text] for header, text in cells if text],
                visit=entry.visit,
                fingerprint=entry.fingerprint,
            )
            change.save(link, "row kept")
