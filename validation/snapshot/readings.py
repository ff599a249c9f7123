"""A study's stored readings as the input of a grading. Every attempt is passed on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from common.errors import InputError
from studies.attempts import BY_HAND, entry_orders, in_order_recorded
from studies.measures import MEASURES
from studies.protocols.definition import Definition
from validation.snapshot.record import ReadingRow, SessionRow, UnitRow
from validation.standards import ReadingInput
from validation.standards.sequence import through_midnight

IMPLAUSIBLE = "Implausible value"


@dataclass(frozen=True)
class StoredSession:
    """One session's readings from the reference and one test device, and their circumstances."""

    code: str
    session: SessionRow
    definition: Definition
    rows: Sequence[ReadingRow]
    """Including the pre-paired rows that overflowed into further sessions."""
    units: Mapping[int, UnitRow]
    """The reference units that have a calibration record."""
    time_zone: str = "UTC"

    def readings(self) -> Sequence[ReadingInput]:
        rows = _without_earlier_analyses(in_order_recorded(self.rows))
        phases = {step.name: step.phase for step in self.definition.steps}
        steps = _steps_of_pairs(rows) if any(row.pair_number for row in rows) else {}
        places = entry_orders(rows)
        return through_midnight(
            [
                self._reading(row, steps.get(row.id, row.step), phases, places[row.id])
                for row in rows
            ]
        )

    def _reading(
        self, row: ReadingRow, step: str, phases: Mapping[str, str], place: int
    ) -> ReadingInput:
        session, is_reference = self.session, step[0] == "R"
        time_s = datetime.fromisoformat(row.taken_at).timestamp() if row.taken_at else row.time_s
        operator = session.reference_operator if is_reference else session.test_operator

        def with_values(values: Mapping[str, float], invalid: str) -> ReadingInput:
            return ReadingInput(
                self.code,
                step,
                values,
                row.observer,
                time_s,
                row.operator or operator,
                row.phase or phases.get(row.step, ""),
                str(row.id),
                row.failure,
                invalid,
                row.repeat_reason,
                str(session.number),
                row.attempt,
                place,
                is_reference and row.unit in self.units and self._is_overdue(row),
                (row.measured_on or "") if time_s is None else "",
                row.origin in BY_HAND,
            )

        invalid = row.void_reason or row.invalid_reason
        try:
            return with_values(row.values, invalid)
        except InputError:
            pass  # A plug-in's measure may have been uninstalled, or its range narrowed.
        try:
            return with_values({k: v for k, v in row.values.items() if k in MEASURES}, invalid)
        except InputError:
            return with_values({}, IMPLAUSIBLE)

    def _is_overdue(self, row: ReadingRow) -> bool:
        """An import's session is opened when the file arrives, which says nothing of the day."""
        moment = row.taken_at or (row.origin != "imported" and self.session.opened_at)
        day = row.measured_on
        if moment:
            day = (
                datetime.fromisoformat(moment)
                .astimezone(ZoneInfo(self.time_zone))
                .date()
                .isoformat()
            )
        if not day or row.unit is None:
            return False
        earlier = [each for each in self.units[row.unit].calibrations if each.performed_on <= day]
        return bool(earlier) and day > earlier[-1].due_on


def _without_earlier_analyses(rows: Sequence[ReadingRow]) -> Sequence[ReadingRow]:
    """A recording is one attempt, however often it was analysed."""
    latest: dict[int, ReadingRow] = {}
    for row in rows:
        if row.recording and (not row.void_reason or _is_void(latest.get(row.recording))):
            latest[row.recording] = row
    return [row for row in rows if not row.recording or latest[row.recording] is row]


def _is_void(row: ReadingRow | None) -> bool:
    return row is None or bool(row.void_reason)


def _steps_of_pairs(rows: Iterable[ReadingRow]) -> dict[int, str]:
    """Number pre-paired rows in the order of their file, after any pairs that were typed."""
    slots = {row.id: (row.session, int(row.step[1:])) for row in rows}
    in_file = {slots[row.id]: row.pair_number for row in rows if row.pair_number}
    counted = {slot for slot in slots.values() if slot[1] or slot in in_file}
    ordered = sorted(counted, key=lambda slot: (in_file.get(slot, 0), slot))
    numbers = {slot: number for number, slot in enumerate(ordered, 1)}
    return {row.id: f"{row.step[0]}{numbers.get(slots[row.id], 0)}" for row in rows}
