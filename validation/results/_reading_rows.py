"""Stored readings as the rows of a study's record."""

from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

from django.db.models import QuerySet

from studies.counting import counted
from studies.models import Import, ImportedReading, Reading
from validation.snapshot import record

_READING_COLUMNS = (
    "id", "session", "step", "device", "unit", "observer", "attempt", "values", "origin",
    "is_simulated", "taken_at", "void_reason", "revision", "failure", "invalid_reason",
    "repeat_reason", "phase", "entered_at", "imported__pair_number", "imported__continues_session",
    "imported__time_s", "imported__measured_on", "imported__operator", "analysis__recording",
    "analysis__recording__uploaded_at",
)  # fmt: skip


def as_text(value: Any) -> Any:
    """Times as the trail writes them."""
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    return value.isoformat() if isinstance(value, date) else value


def reading_rows(readings: QuerySet[Reading]) -> tuple[record.ReadingRow, ...]:
    """Pass whole sessions. Tuples are fetched, because model instances take three times as long."""
    rows = tuple(
        record.ReadingRow(
            id, session, step, device, unit, observer, attempt,
            {key: float(values[key]) for key in sorted(values)},
            origin, is_simulated, as_text(taken_at), void_reason, revision, True,
            failure, invalid_reason, repeat_reason, phase,
            as_text(uploaded_at or entered_at), recording,
            pair_number, continues_session, time_s, as_text(measured_on), operator or "",
        )
        for (
            id, session, step, device, unit, observer, attempt, values, origin, is_simulated,
            taken_at, void_reason, revision, failure, invalid_reason, repeat_reason, phase,
            entered_at, pair_number, continues_session, time_s, measured_on, operator,
            recording, uploaded_at,
        ) in readings.values_list(*_READING_COLUMNS)
    )  # fmt: skip
    if any(r.attempt > 1 or r.failure or r.invalid_reason or r.void_reason for r in rows):
        uncounted = _uncounted_ids(readings)
        rows = tuple(replace(row, counts=False) if row.id in uncounted else row for row in rows)
    if any(row.origin == Reading.Origin.IMPORTED for row in rows):
        return _with_early_pairs_numbered(rows, readings)
    return rows


def _with_early_pairs_numbered(
    rows: tuple[record.ReadingRow, ...], readings: QuerySet[Reading]
) -> tuple[record.ReadingRow, ...]:
    """Release 0.1.0 spread a long list of pairs over sessions, without recording that it had."""
    early = readings.filter(imported__source__layout="", imported__pair_number=None)
    if not early.exists():
        return rows
    links = ImportedReading.objects.filter(reading__in=early.order_by()).order_by("source", "row")
    paired = [
        each.pk for each in Import.objects.filter(pk__in=links.values("source")) if each.is_paired
    ]
    columns = ("reading", "reading__session", "reading__session__subject", "source", "visit", "row")
    first_sessions: dict[tuple[object, ...], int] = {}
    numbers: dict[int, dict[tuple[int, int], int]] = {}
    added: dict[int, dict[str, Any]] = {}
    for id, session, subject, source, visit, row in links.filter(source__in=paired).values_list(
        *columns
    ):
        first = first_sessions.setdefault((subject, source, visit), session)
        own = numbers.setdefault(subject, {})
        number = own.setdefault((source, row), len(own) + 1)
        added[id] = {
            "pair_number": number,
            "continues_session": None if first == session else first,
        }
    return tuple(replace(row, **added[row.id]) if row.id in added else row for row in rows)


def _uncounted_ids(readings: QuerySet[Reading]) -> set[int]:
    """Only a session with a repeated, failed, invalid or void reading can have any."""
    irregular = readings.exclude(attempt=1, failure="", invalid_reason="", void_reason="")
    doubtful = list(readings.filter(session__in=irregular.order_by().values("session")))
    return {each.pk for each in doubtful} - {each.pk for each in counted(doubtful)}
