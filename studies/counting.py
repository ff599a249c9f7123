"""Which stored readings count, and whether two observers agree."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from studies.attempts import (
    BY_HAND,
    entry_orders,
    in_order_recorded,
    judge_attempts,
    values_disagree,
)
from studies.attempts import OBSERVER_LIMIT_MMHG as OBSERVER_LIMIT_MMHG
from studies.models import Reading
from studies.protocols.definition import TEST

OBSERVERS = ("A", "B")


class _Measurement(NamedTuple):
    reading: Reading
    step: str
    observer: str
    values: Mapping[str, float]
    invalid: str
    repeat_reason: str
    attempt: int
    time_s: float | None
    by_hand: bool
    id: int
    origin: str
    recorded_at: str
    entry_order: int | None = None


def counted(readings: Iterable[Reading]) -> list[Reading]:
    """The readings of the first valid attempt at each step, in the order of entry.

    Pass whole sessions, because a repeat counts only if it came before the next step. Where no
    attempt at a reference is valid, the readings of observers who disagreed, or of one observer
    alone, are returned; they form no pair. A failed measurement is never returned.
    """
    sessions: dict[int, list[Reading]] = defaultdict(list)
    for reading in readings:
        sessions[reading.session_id].append(reading)
    kept = [reading for own in sessions.values() for reading in _counted_in_session(own)]
    return sorted(kept, key=lambda reading: reading.pk)


def observers_disagree(readings: Sequence[Reading]) -> bool:
    return values_disagree([reading.values for reading in readings])


def _counted_in_session(readings: list[Reading]) -> Iterable[Reading]:
    # Most sessions have nothing to decide, and then need no further query.
    if all(r.attempt == 1 and r.values and not r.invalid_reason for r in readings):
        return [reading for reading in readings if not reading.is_void]
    in_sequence = readings[0].session.protocol.definition.pairing == "sequence"
    uploads = _upload_times(readings)
    rows = in_order_recorded([_measurement(each, uploads.get(each.pk)) for each in readings])
    places = entry_orders(rows)
    rows = [row._replace(entry_order=places[row.id]) for row in rows]
    test_devices = {reading.device_id for reading in readings if reading.role == TEST}
    kept: dict[int, Reading] = {}
    for device in test_devices or {0}:
        own = (r for r in rows if r.reading.role != TEST or r.reading.device_id == device)
        for attempt in judge_attempts(own, in_sequence=in_sequence):
            if attempt.stands:
                kept |= {row.reading.pk: row.reading for row in attempt.usable}
    return kept.values()


def _upload_times(readings: Sequence[Reading]) -> dict[int, datetime | None]:
    computed = [each.pk for each in readings if each.origin == Reading.Origin.COMPUTED]
    if not computed:
        return {}
    rows = Reading.objects.filter(pk__in=computed)
    return dict(rows.values_list("pk", "analysis__recording__uploaded_at"))


def _measurement(reading: Reading, uploaded_at: datetime | None) -> _Measurement:
    return _Measurement(
        reading,
        reading.step,
        reading.observer,
        reading.values,
        reading.void_reason or reading.invalid_reason,
        reading.repeat_reason,
        reading.attempt,
        reading.taken_at.timestamp() if reading.taken_at else None,
        reading.origin in BY_HAND,
        reading.pk,
        reading.origin,
        (uploaded_at or reading.entered_at).astimezone(UTC).isoformat(timespec="microseconds"),
    )
