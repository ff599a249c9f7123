"""Reading a whole study from the database into its record."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import fields, replace
from operator import attrgetter
from typing import IO, Any, NamedTuple, TypeVar

from django.db.models import F, Min, QuerySet

from audit.models import TrailEntry, User
from processing.models import Analysis, RecordingFile
from studies.models import (
    Member,
    Query,
    Reading,
    Session,
    Study,
    StudyDevice,
    Subject,
)
from studies.oversight.amendments import automatic_incident_ids
from studies.oversight.consent import usable, withheld_incident_fields, withholding_for
from studies.trail.withholding import Withholding
from validation.disclosure.history import read_history
from validation.models import RuleCheck
from validation.results._reading_rows import as_text as as_text
from validation.results._reading_rows import reading_rows as reading_rows
from validation.rules.earlier_wordings import is_earlier_wording
from validation.snapshot import record
from validation.snapshot.history import History
from validation.snapshot.parts import part_modules
from validation.snapshot.record import StudyRecord
from validation.standards import STANDARDS, Rule

Row = TypeVar("Row")

_MAX_SUBJECTS_REREAD = 200
# A change to one of these that names no subject can alter any subject's rows.
_OF_SUBJECTS = {
    "processing.analysis", "processing.recording", "studies.consent", "studies.importedreading",
    "studies.protocol", "studies.reading", "studies.session", "studies.site",
}  # fmt: skip


def read_study(study: Study) -> StudyRecord:
    """Children are read before their parents, so a concurrent writer leaves no orphan.

    A subject who forbade the use of their data is listed, but without any value or file.
    """
    return _read(study, lambda: _subjects_rows(study, study.subjects.all()))


def read_changes(study: Study, earlier: StudyRecord, position: int) -> StudyRecord:
    """As `read_study`, given the record at a position of the trail.

    The subjects whom no later entry names keep their rows, which saves most of the time.
    """

    def rows() -> _SubjectsRows:
        changes = _changes_since(study, position)  # Again: what was read since may name a subject.
        ids = {id for _, id in changes if id}
        if len(ids) > _MAX_SUBJECTS_REREAD or any(k in _OF_SUBJECTS for k, id in changes if not id):
            return _subjects_rows(study, study.subjects.all())
        return _merged(earlier, _subjects_rows(study, study.subjects.filter(pk__in=ids)))

    changes = _changes_since(study, position)
    usable_ids = earlier.codes.keys() - earlier.withholding.codes.keys()
    are_readings = all(kind == "studies.reading" and id in usable_ids for kind, id in changes)
    if are_readings and 0 < len(changes) <= _MAX_SUBJECTS_REREAD:
        return _with_current_readings(earlier, study, {id for _, id in changes})
    return _read(study, rows)


def _changes_since(study: Study, position: int) -> set[tuple[str, int | None]]:
    """The type of each changed row, with the id of its subject."""
    later = TrailEntry.objects.filter(chain=study.pk, position__gt=position).order_by()
    columns = later.exclude(changes_json="{}").values_list("target_type", "target_id", "subject_id")
    # The entry that creates a subject cannot yet name them as its scope.
    return {(kind, int(row) if kind == "studies.subject" else id) for kind, row, id in columns}


def _with_current_readings(
    earlier: StudyRecord, study: Study, subjects: Collection[int | None]
) -> StudyRecord:
    sessions = {session.id for session in earlier.sessions if session.subject in subjects}
    kept = [reading for reading in earlier.readings if reading.session not in sessions]
    new = reading_rows(Reading.objects.filter(session__in=sessions).order_by("pk"))
    return with_current_history(replace(earlier, readings=_by_id(kept, new)), study)


def _by_id(kept: Iterable[Row], added: Iterable[Row]) -> tuple[Row, ...]:
    return tuple(sorted((*kept, *added), key=attrgetter("id")))


class _SubjectsRows(NamedTuple):
    analyses: tuple[record.AnalysisRow, ...]
    readings: tuple[record.ReadingRow, ...]
    raw_files: tuple[record.RawFileRow, ...]
    sessions: tuple[record.SessionRow, ...]
    subjects: tuple[record.SubjectRow, ...]


def _read(study: Study, read_subjects: Callable[[], _SubjectsRows]) -> StudyRecord:
    withholding = withholding_for(study)
    withheld = frozenset(withholding.codes)
    features = {name: m.read(study, withheld) for name, m in part_modules("record_part").items()}
    incidents = _incidents(study)
    statuses = Query.objects.filter(subject__study=study).values_list("status", flat=True)
    found = StudyRecord(
        **read_subjects()._asdict(),
        study=rows_of(record.StudyFacts, Study.objects.filter(pk=study.pk))[0],
        protocols=rows_of(record.ProtocolRow, study.protocols.all()),
        devices=tuple(map(_device, study.devices.select_related("model"))),
        incidents=incidents,
        imports=_imports(study, withholding),
        checked_rules=rows_of(record.CheckedRule, standing_checks(study)),
        queries=dict(sorted(Counter(statuses).items())),
        sites=rows_of(record.SiteRow, study.sites.all()),
        parts={name: part for name, part in features.items() if part},
    )
    return with_current_history(found, study)


def _subjects_rows(study: Study, subjects: QuerySet[Subject]) -> _SubjectsRows:
    """Raw files are few and small, and are always read for the whole study."""
    analyses, files = Analysis.objects.exclude(reading=None), RecordingFile.objects.all()
    of_recording = "recording__session__subject"
    return _SubjectsRows(
        rows_of(record.AnalysisRow, _of(analyses, of_recording, subjects)),
        reading_rows(_of(Reading.objects.all(), "session__subject", subjects)),
        rows_of(record.RawFileRow, _of(files, of_recording, study.subjects.all())),
        rows_of(record.SessionRow, _of(Session.objects.all(), "subject", subjects)),
        _subjects(subjects),
    )


def _merged(earlier: StudyRecord, new: _SubjectsRows) -> _SubjectsRows:
    """The earlier rows, with those of the subjects in `new` replaced."""
    subjects = {subject.id for subject in new.subjects}
    sessions = {session.id for session in earlier.sessions if session.subject in subjects}
    readings = {reading.id for reading in earlier.readings if reading.session in sessions}

    others = (subject for subject in earlier.subjects if subject.id not in subjects)
    return _SubjectsRows(
        _by_id((each for each in earlier.analyses if each.reading not in readings), new.analyses),
        _by_id((each for each in earlier.readings if each.id not in readings), new.readings),
        new.raw_files,
        _by_id((each for each in earlier.sessions if each.id not in sessions), new.sessions),
        tuple(sorted((*others, *new.subjects), key=_natural_order)),
    )


def with_current_history(found: StudyRecord, study: Study) -> StudyRecord:
    """Cached results outlive changes of the team and viewings of results, which this adds."""
    history = read_history(study, found.withholding)
    team = list(study.members.select_related("user", "site"))
    return replace(
        found,
        members=_present_members(team),
        former_members=_former_members(team, history),
        history=history,
    )


def open_part_file(feature: str, file: Mapping[str, Any]) -> AbstractContextManager[IO[bytes]]:
    """Open one of the files that a feature has added to the record."""
    return part_modules("record_part")[feature].open_file(file)


def members_of(study: Study) -> tuple[record.MemberRow, ...]:
    return _present_members(study.members.select_related("user", "site"))


def _present_members(team: Iterable[Member]) -> tuple[record.MemberRow, ...]:
    return tuple(_member(each, each.roles) for each in team if each.roles)


def _former_members(team: Iterable[Member], history: History) -> tuple[record.MemberRow, ...]:
    last_roles = {
        change.record_id: change.fields["roles"][0]
        for change in history.changes_to("studies.member")
        if "roles" in change.fields
    }
    return tuple(_member(each, last_roles.get(each.pk) or ()) for each in team if not each.roles)


def _member(member: Member, roles: Sequence[str]) -> record.MemberRow:
    user = member.user
    return record.MemberRow(printed_name(user), tuple(roles), str(member.site or ""), user.username)


def printed_name(user: User) -> str:
    return f"{user} ({user.username})" if user.get_full_name() else user.username


def unconfirmed_rules() -> dict[str, Rule]:
    rules = (rule for standard in STANDARDS.values() for rule in standard.rules)
    return {rule.id: rule for rule in rules if not rule.confirmed}


def standing_checks(study: Study) -> QuerySet[RuleCheck]:
    """Those that are not withdrawn, of rules whose meaning has not changed since."""
    texts = {rule.id: rule.text for rule in unconfirmed_rules().values()}
    checks = study.rule_checks.filter(is_withdrawn=False)
    standing = [
        pk
        for pk, id, text in checks.values_list("pk", "rule_id", "rule_text")
        if text == texts.get(id) or is_earlier_wording(id, text)
    ]
    return checks.filter(pk__in=standing)


def rows_of(kind: type[Row], found: QuerySet) -> tuple[Row, ...]:
    """A field with a default keeps it where the query has no column of that name."""
    columns = {each.name for each in found.model._meta.fields} | set(found.query.annotations)
    names = [each.name for each in fields(kind) if each.name in columns]  # type: ignore[arg-type]
    return tuple(
        kind(**dict(zip(names, map(as_text, values), strict=True)))
        for values in found.values_list(*names)
    )


def _of(rows: QuerySet, subject: str, subjects: QuerySet[Subject]) -> QuerySet:
    """`subject` is the path from a row to its subject."""
    return usable(rows.filter(**{f"{subject}__in": subjects.order_by()}), subject).order_by("pk")


def _subjects(subjects: QuerySet[Subject]) -> tuple[record.SubjectRow, ...]:
    subjects = subjects.annotate(site_name=F("site__name"), consented_on=Min("consents__signed_on"))
    rows = (
        _without_values(row) if row.is_withheld else replace(row, conditions=tuple(row.conditions))
        for row in rows_of(record.SubjectRow, subjects)
    )
    return tuple(sorted(rows, key=_natural_order))  # Databases collate text differently.


def _without_values(row: record.SubjectRow) -> record.SubjectRow:
    """Built from what may stay, so that a field added later is withheld too."""
    return record.SubjectRow(
        row.id, row.code, row.site_name, "", None, None, None, None, None, None, "", {},
        row.status, row.status_reason, row.exclusion_reason, row.consented_on,
    )  # fmt: skip


def _natural_order(subject: record.SubjectRow) -> tuple[str, int, str]:
    """S2 comes before S10."""
    stem = subject.code.rstrip("0123456789")
    return stem, int(subject.code[len(stem) :] or 0), subject.code


def _incidents(study: Study) -> tuple[record.IncidentRow, ...]:
    automatic, withheld = automatic_incident_ids(study), withheld_incident_fields(study)
    return tuple(
        replace(row, is_automatic=row.id in automatic, **withheld.get(row.id, {}))
        for row in rows_of(record.IncidentRow, study.incidents.order_by("occurred_on", "pk"))
    )


def _imports(study: Study, withholding: Withholding) -> tuple[record.ImportRow, ...]:
    paired = {each.pk for each in study.imports.all() if each.is_paired}
    return tuple(
        replace(
            row,
            notes=[note for note in row.notes if not withholding.is_named_in(note)],
            is_paired=row.id in paired,
        )
        for row in rows_of(record.ImportRow, study.imports.order_by("pk"))
    )


def _device(device: StudyDevice) -> record.DeviceRow:
    units = (
        record.UnitRow(
            unit.pk,
            unit.serial_number,
            unit.firmware_version,
            rows_of(record.CalibrationRow, unit.calibrations.all()),
        )
        for unit in device.model.units.all()
    )
    cuffs = rows_of(record.CuffRow, device.model.cuffs.all())
    return record.DeviceRow(device.pk, device.role, str(device), tuple(units), cuffs)
