"""All that an import would do, worked out without storing anything."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from django.db.models import Q

from studies.access import Access
from studies.imports import formats
from studies.imports.choices import Choices, ImportMessages
from studies.imports.entries import Entries, Item, suits_protocol
from studies.imports.people import People, Person
from studies.imports.session_assignment import AssignedSession, SessionAssigner
from studies.imports.source import Source, open_source, understand
from studies.models import Import, Reading
from studies.protocols.definition import REFERENCE, Definition
from studies.roles import Action
from studies.tables import Readings, TableError

MAX_BYTES = 16 * 2**20
MAX_ROWS = 20_000
MAPPINGS_TRIED = 50
PATH_TOLERANCE = 0.02


@dataclass
class Preview:
    sha256: str
    remarks: ImportMessages
    source: Source | None = None
    layout: str = ""
    people: list[Person] = field(default_factory=list)
    visits: list[AssignedSession] = field(default_factory=list)
    readings_in_file: int = 0

    @property
    def new_subjects(self) -> int:
        return sum(person.subject is None for person in self.people)

    @property
    def new_readings(self) -> int:
        return sum(len(visit.added) for visit in self.visits)

    @property
    def known_readings(self) -> int:
        return 0 if self.remarks.problems else self.readings_in_file - self.new_readings

    @property
    def changes_something(self) -> bool:
        return bool(self.visits) or any(person.changes_something for person in self.people)

    @property
    def digest(self) -> str:
        """Changes with anything that would be stored, so that only what was seen is imported."""
        people = [
            (p.row, p.site, p.details, p.consent_to_record, not p.subject) for p in self.people
        ]
        readings = [
            (visit.number, step, entry.row, entry.device.pk)
            for visit in self.visits
            for step, entry in visit.added
        ]
        return hashlib.sha256(repr((self.sha256, people, readings)).encode()).hexdigest()


def preview_import(access: Access, name: str, data: bytes, choices: Choices) -> Preview:
    access.require(Action.IMPORT)
    remarks = ImportMessages(PureWindowsPath(name).name[-200:] or "the file")
    preview = Preview(hashlib.sha256(data).hexdigest(), remarks)
    if len(data) > MAX_BYTES:
        remarks.add_error(f"an import may have {MAX_BYTES // 2**20} MB; split the file")
        return preview
    earlier = Import.objects.filter(Q(study=access.study) | Q(imported_by=access.user))
    earlier = earlier.filter(format=formats.TABLE.name)
    mappings = earlier.values_list("mapping", flat=True)[:MAPPINGS_TRIED]
    codes = {code.casefold() for code in access.subjects().values_list("code", flat=True)}
    try:
        preview.source = source = open_source(data, choices, mappings, codes, remarks)
    except TableError as error:
        remarks.problems += error.problems
        return preview
    if len(source.table.rows) > MAX_ROWS:
        remarks.add_error(f"an import may have {MAX_ROWS:,} rows; split the file")
    definition = access.study.current_protocol().definition
    measure = definition.measures[0] if len(definition.measures) == 1 else ""
    if not remarks.problems and (found := understand(source, choices, measure, remarks)):
        preview.layout = found.layout
        if len(found.readings) > MAX_ROWS:
            remarks.add_error(f"an import may have {MAX_ROWS:,} readings; split the file")
        else:
            _plan(preview, source, access, found, definition, choices)
    remarks.problems = sorted(dict.fromkeys(remarks.problems), key=lambda each: each.row or 0)
    return preview


def _plan(
    preview: Preview,
    source: Source,
    access: Access,
    found: Readings,
    definition: Definition,
    choices: Choices,
) -> None:
    remarks = preview.remarks
    matcher = People(access, found, choices, remarks, strict=source.format is formats.TABLE)
    people = matcher.match()
    items: dict[str, list[Item]] = defaultdict(list)
    if found.readings and suits_protocol(found, definition, remarks):
        role = REFERENCE if source.format.is_reference else ""
        for item in Entries(access, found, choices, remarks, role=role).items():
            items[item[0].row.subject].append(item)
            preview.readings_in_file += len(item)
    visits = _visits_so_far(access, people)
    for code, person in people.items():
        if choices.day and not items[code]:
            continue
        preview.people.append(person)
        gaining = SessionAssigner(visits[code], person, definition, choices, remarks).place(
            items[code]
        )
        if gaining:
            days = {entry.day for visit in gaining for _, entry in visit.added if entry.day}
            matcher.check_consent(person, days)
        preview.visits += gaining
    _compare_paths(preview, source, definition)
    if found.layout == "subjects":
        remarks.note("no column of readings was recognised, so only subjects are imported")


def _visits_so_far(access: Access, people: dict[str, Person]) -> dict[str, list[AssignedSession]]:
    by_id = {person.subject.pk: person for person in people.values() if person.subject}
    readings = defaultdict(list)
    everything = access.scoped(Reading.objects.all(), "session__subject")
    for reading in everything.select_related("imported", "session__subject"):
        readings[reading.session_id].append(reading)
    visits = defaultdict(list)
    definitions = {each.pk: each.definition for each in access.study.protocols.all()}
    for session in access.sessions().order_by("number"):
        if person := by_id.get(session.subject_id):
            definition = definitions[session.protocol_id]
            visit = AssignedSession(
                person, session.number, definition, session, readings[session.pk]
            )
            visits[person.row.code].append(visit)
    return visits


def _compare_paths(preview: Preview, source: Source, definition: Definition) -> None:
    """A reference that used another path length differs from the test device by that alone."""
    rows = {row.number: row for row in source.table.rows}
    for visit in preview.visits:
        subject = visit.person.subject
        ours = subject.path_mm(definition.path_rule) if subject else None
        for _, entry in visit.added if ours else ():
            theirs = formats.number_under(source.table, rows[entry.row.row], "pwvdist")
            if ours and theirs and abs(theirs / ours - 1) > PATH_TOLERANCE:
                preview.remarks.note(
                    f"for {subject} the device used a path of {theirs:g} mm, and the protocol's "
                    f"rule gives {ours:g} mm; the PWV is imported as the device gave it"
                )
