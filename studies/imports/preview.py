"""Everything that an import would do, worked out without storing anything."""

import hashlib
from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from django.db.models import Q

from studies.access import Access
from studies.imports import formats
from studies.imports.choices import Choices, ImportMessages
from studies.imports.entries import Entries, Item, suits_protocol
from studies.imports.extra_columns import extra_fields, extra_records
from studies.imports.hooks import ExtraRecord
from studies.imports.people import People, Person
from studies.imports.session_assignment import AssignedSession, SessionAssigner
from studies.imports.source import Source, open_source, understand
from studies.models import Import, Reading
from studies.protocols.definition import REFERENCE, TEST, Definition
from studies.roles import Action
from studies.tables import Readings, TableError

MAX_BYTES = 16 * 2**20
MAX_ROWS = 20_000
MAPPINGS_TRIED = 50
PATH_TOLERANCE = 0.02
SESSIONS_IN_A_QUERY = 500
NAMES_LISTED = 10


@dataclass(frozen=True)
class OpenedFile:
    """A file's storable columns, before they are compared with the study."""

    sha256: str
    choices: Choices
    messages: ImportMessages
    source: Source | None = None


@dataclass
class Preview:
    sha256: str
    messages: ImportMessages
    source: Source | None = None
    layout: str = ""
    people: list[Person] = field(default_factory=list)
    visits: list[AssignedSession] = field(default_factory=list)
    readings_in_file: int = 0
    extra_records: list[ExtraRecord] = field(default_factory=list)

    @property
    def remarks(self) -> ImportMessages:
        """The name that `messages` had in release 0.1.0."""
        return self.messages

    @property
    def new_subjects(self) -> int:
        return sum(person.subject is None for person in self.people)

    @property
    def new_readings(self) -> int:
        return sum(len(visit.added) for visit in self.visits)

    @property
    def known_readings(self) -> int:
        return 0 if self.messages.problems else self.readings_in_file - self.new_readings

    @property
    def changes_something(self) -> bool:
        people = (person.changes_something for person in self.people)
        return bool(self.visits or self.extra_records or any(people))

    @property
    def digest(self) -> str:
        """Changes with anything that would be stored, so that only what was seen is imported."""
        people = [
            (p.row, p.site, p.details, p.consent_to_record, p.exclusion_to_record, not p.subject)
            for p in self.people
        ]
        readings = [
            (visit.number, step, entry.row, entry.device.pk, str(entry.moment))
            for visit in self.visits
            for step, entry in visit.added
        ]
        extras = [(extra.subject.code, extra.summary) for extra in self.extra_records]
        return hashlib.sha256(repr((self.sha256, people, readings, extras)).encode()).hexdigest()


def preview_import(access: Access, name: str, data: bytes, choices: Choices) -> Preview:
    return plan_import(access, open_file(access, name, data, choices))


def open_file(access: Access, name: str, data: bytes, choices: Choices) -> OpenedFile:
    access.require(Action.IMPORT)
    messages = ImportMessages(PureWindowsPath(name).name[-200:] or "the file")
    sha256 = hashlib.sha256(data).hexdigest()
    if len(data) > MAX_BYTES:
        messages.add_error(f"an import may have at most {MAX_BYTES // 2**20} MB; split the file")
        return OpenedFile(sha256, choices, messages)
    earlier = Import.objects.filter(Q(study=access.study) | Q(imported_by=access.user))
    earlier = earlier.filter(format=formats.TABLE.name)
    mappings = earlier.values_list("mapping", flat=True)[:MAPPINGS_TRIED]
    codes = {code.casefold() for code in access.subjects().values_list("code", flat=True)}
    extra = {key: label for group in extra_fields(access).values() for key, label in group.items()}
    try:
        source = open_source(data, choices, mappings, codes, messages, extra)
    except TableError as error:
        messages.problems += error.problems
        return OpenedFile(sha256, choices, messages)
    if len(source.table.rows) > MAX_ROWS:
        messages.add_error(f"an import may have at most {MAX_ROWS:,} rows; split the file")
    return OpenedFile(sha256, choices, messages, source)


def plan_import(access: Access, file: OpenedFile) -> Preview:
    access.require(Action.IMPORT)
    messages, source = deepcopy(file.messages), file.source
    preview = Preview(file.sha256, messages, source)
    definition = access.study.current_protocol().definition
    measure = definition.measures[0] if len(definition.measures) == 1 else ""
    if source is None or messages.problems:
        return preview
    if found := understand(source, file.choices, measure, messages):
        preview.layout = found.layout
        if len(found.readings) > MAX_ROWS:
            messages.add_error(f"an import may have at most {MAX_ROWS:,} readings; split the file")
        else:
            _plan(preview, source, access, found, definition, file.choices)
    messages.problems = sorted(dict.fromkeys(messages.problems), key=lambda each: each.row or 0)
    return preview


def _plan(
    preview: Preview,
    source: Source,
    access: Access,
    found: Readings,
    definition: Definition,
    choices: Choices,
) -> None:
    messages = preview.messages
    matcher = People(access, found, choices, messages, strict=source.format is formats.TABLE)
    people = matcher.match()
    items: dict[str, list[Item]] = defaultdict(list)
    if found.readings and suits_protocol(found, definition, messages):
        role = REFERENCE if source.format.is_reference else ""
        zones = {code: person.time_zone for code, person in people.items()}
        for item in Entries(access, found, choices, messages, role=role, time_zones=zones).items():
            items[item[0].row.subject].append(item)
            preview.readings_in_file += len(item)
    people = {code: person for code, person in people.items() if items[code] or not choices.day}
    sessions = _sessions_so_far(access, people)
    for code, person in people.items():
        assigner = SessionAssigner(sessions[code], person, definition, choices, messages)
        if gaining := assigner.place(items[code], found.session_order(code)):
            days = {entry.day for session in gaining for _, entry in session.added if entry.day}
            matcher.check_consent(person, days)
        preview.people.append(person)
        preview.visits += gaining
    preview.extra_records = extra_records(access, source, people, sessions, messages)
    _note_what_may_not_count(preview, definition)
    _compare_paths(preview, source, definition)
    if found.layout == "subjects":
        messages.note("no column of readings was recognised, so no readings are imported")


def _sessions_so_far(access: Access, people: dict[str, Person]) -> dict[str, list[AssignedSession]]:
    """The readings of an open blinded session are not loaded, so no answer can depend on them."""
    by_id = {person.subject.pk: person for person in people.values() if person.subject}
    stored = [s for s in access.sessions().order_by("number") if s.subject_id in by_id]
    definitions = {each.pk: each.definition for each in access.study.protocols.all()}
    assigned = {
        s.pk: AssignedSession(by_id[s.subject_id], s.number, definitions[s.protocol_id], s)
        for s in stored
    }
    readable = [key for key, each in assigned.items() if not each.is_blinded]
    for start in range(0, len(readable), SESSIONS_IN_A_QUERY):
        readings = Reading.objects.filter(session__in=readable[start : start + SESSIONS_IN_A_QUERY])
        for reading in readings.select_related("imported").defer("imported__cells"):
            own = assigned[reading.session_id]
            reading.session = own.record
            own.stored.append(reading)
    sessions = defaultdict(list)
    for own in assigned.values():
        firsts = (link.continues_session_id for link in own.links if link.continues_session_id)
        own.continues = assigned.get(next(firsts, 0))
        sessions[own.person.row.code].append(own)
    return sessions


def _note_what_may_not_count(preview: Preview, definition: Definition) -> None:
    later: dict[str, None] = {}
    repeats = []
    for session in preview.visits:
        if session.number > 1 and not session.session and not session.continues:
            later[session.person.row.code] = None
        valid = {(r.step, r.device_id) for r in session.stored if _is_valid(r)}
        for step, entry in session.added:
            if entry.device.role == TEST and entry.row.values and not entry.row.invalid:
                if (step, entry.device.pk) in valid:
                    repeats.append(str(entry.row.row))
                valid.add((step, entry.device.pk))
    if later and definition.pairing == "sequence":
        preview.messages.note(
            "a further session does not replace the first one that can be analysed "
            f"(subject {_some(list(later))})"
        )
    if repeats:
        preview.messages.note(
            "a repeat of a valid device reading is stored, but the first valid attempt counts "
            f"(row {_some(repeats)})"
        )


def _is_valid(reading: Reading) -> bool:
    return not (reading.failure or reading.invalid_reason or reading.is_void)


def _some(names: list[str]) -> str:
    more = len(names) - NAMES_LISTED
    return ", ".join(names[:NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")


def _compare_paths(preview: Preview, source: Source, definition: Definition) -> None:
    """A reference that used another path length differs from the test device by that alone."""
    rows = {row.number: row for row in source.table.rows}
    for visit in preview.visits:
        subject = visit.person.subject
        ours = subject.path_mm(definition.path_rule) if subject else None
        for _, entry in visit.added if ours else ():
            theirs = formats.number_under(source.table, rows[entry.row.row], "pwvdist")
            if ours and theirs and abs(theirs / ours - 1) > PATH_TOLERANCE:
                preview.messages.note(
                    f"for {subject} the device used a path of {theirs:g} mm, and the protocol's "
                    f"rule gives {ours:g} mm; the PWV is imported as the device gave it"
                )
