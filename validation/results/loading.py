"""Reading a whole study from the database into its record."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields
from datetime import UTC, date, datetime
from typing import Any, TypeVar

from django.db.models import F, Min, QuerySet

from audit.models import User
from processing.models import Analysis, RecordingFile
from studies.counting import counted
from studies.models import Query, Reading, Session, Study, StudyDevice
from validation.models import RuleCheck
from validation.snapshot import record
from validation.snapshot.record import StudyRecord
from validation.standards import STANDARDS, Rule

Row = TypeVar("Row")


def read_study(study: Study) -> StudyRecord:
    """Children are read before their parents, so a concurrent writer leaves no orphan."""
    own = {"recording__session__subject__study": study}
    analyses = rows_of(record.AnalysisRow, Analysis.objects.filter(**own).exclude(reading=None))
    readings = tuple(_readings(study))
    incidents = rows_of(record.IncidentRow, study.incidents.order_by("occurred_on", "pk"))
    sessions = rows_of(
        record.SessionRow, Session.objects.filter(subject__study=study).order_by("pk")
    )
    subjects = study.subjects.annotate(
        site_name=F("site__name"), consented_on=Min("consents__signed_on")
    )
    statuses = Query.objects.filter(subject__study=study).values_list("status", flat=True)
    return StudyRecord(
        study=rows_of(record.StudyFacts, Study.objects.filter(pk=study.pk))[0],
        # Sorted here, since databases collate text differently.
        subjects=tuple(sorted(rows_of(record.SubjectRow, subjects), key=_natural_order)),
        protocols=rows_of(record.ProtocolRow, study.protocols.all()),
        members=members_of(study),
        devices=tuple(map(_device, study.devices.select_related("model"))),
        sessions=sessions,
        readings=readings,
        incidents=incidents,
        analyses=analyses,
        raw_files=rows_of(record.RawFileRow, RecordingFile.objects.filter(**own)),
        imports=rows_of(record.ImportRow, study.imports.order_by("pk")),
        checked_rules=rows_of(record.CheckedRule, standing_checks(study)),
        queries=dict(sorted(Counter(statuses).items())),
        sites=rows_of(record.SiteRow, study.sites.all()),
    )


def members_of(study: Study) -> tuple[record.MemberRow, ...]:
    return tuple(
        record.MemberRow(printed_name(member.user), tuple(member.roles), str(member.site or ""))
        for member in study.members.select_related("user", "site")
        if member.roles
    )


def printed_name(user: User) -> str:
    return f"{user} ({user.username})" if user.get_full_name() else user.username


def unconfirmed_rules() -> dict[str, Rule]:
    rules = (rule for standard in STANDARDS.values() for rule in standard.rules)
    return {rule.id: rule for rule in rules if not rule.confirmed}


def standing_checks(study: Study) -> QuerySet[RuleCheck]:
    """Those that are not withdrawn, of rules as they are worded today."""
    texts = [rule.text for rule in unconfirmed_rules().values()]
    return study.rule_checks.filter(is_withdrawn=False, rule_text__in=texts)


def as_text(value: Any) -> Any:
    """Times as the trail writes them."""
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    return value.isoformat() if isinstance(value, date) else value


def rows_of(kind: type[Row], found: QuerySet) -> tuple[Row, ...]:
    """A field with a default keeps it where the query has no column of that name."""
    columns = {each.name for each in found.model._meta.fields} | set(found.query.annotations)
    names = [each.name for each in fields(kind) if each.name in columns]  # type: ignore[arg-type]
    return tuple(
        kind(**dict(zip(names, map(as_text, values), strict=True)))
        for values in found.values_list(*names)
    )


def _natural_order(subject: record.SubjectRow) -> tuple[str, int, str]:
    """S2 comes before S10."""
    stem = subject.code.rstrip("0123456789")
    return stem, int(subject.code[len(stem) :] or 0), subject.code


def _readings(study: Study) -> Iterator[record.ReadingRow]:
    readings = list(Reading.objects.filter(session__subject__study=study).defer("entered_at"))
    counting = {reading.pk for reading in counted(readings)}
    for reading in readings:
        yield record.ReadingRow(
            id=reading.pk,
            session=reading.session_id,
            step=reading.step,
            device=reading.device_id,
            unit=reading.unit_id,
            observer=reading.observer,
            attempt=reading.attempt,
            values={key: float(reading.values[key]) for key in sorted(reading.values)},
            origin=reading.origin,
            is_simulated=reading.is_simulated,
            taken_at=as_text(reading.taken_at),
            void_reason=reading.void_reason,
            revision=reading.revision,
            counts=reading.pk in counting,
            failure=reading.failure,
            invalid_reason=reading.invalid_reason,
            repeat_reason=reading.repeat_reason,
            phase=reading.phase,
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
