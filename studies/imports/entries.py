"""A file's readings as the study would hold them: on a device, at a time, with an identity."""

import datetime as dt
import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils import timezone

from devices.models import DeviceUnit
from studies.access import Access
from studies.imports.choices import Choices, ImportMessages
from studies.measures import MEASURES
from studies.models import StudyDevice
from studies.protocols.definition import REFERENCE, TEST, Definition
from studies.tables import Readings, TableReading


@dataclass(frozen=True, eq=False)
class Entry:
    row: TableReading
    device: StudyDevice
    unit: DeviceUnit | None
    observer: str
    moment: dt.datetime | None
    """Midnight where the file gives only the day, and the visit's time in a row of steps."""
    fingerprint: str

    @property
    def day(self) -> dt.date | None:
        return timezone.localdate(self.moment) if self.moment else None

    @property
    def taken_at(self) -> dt.datetime | None:
        """Only a reading's own time: a shared one would look like steps with no rest between."""
        return None if self.row.time_s is None else self.moment

    @property
    def visit(self) -> str:
        return self.row.extras.get("session", "")[:100]


Item = tuple[Entry, ...]
"""What is placed as one: a reading, or both readings of a pair."""


def suits_protocol(found: Readings, definition: Definition, remarks: ImportMessages) -> bool:
    before = len(remarks.problems)
    if missing := [MEASURES[key].label for key in definition.measures if key not in found.measures]:
        remarks.add_error(f"the protocol needs {' and '.join(missing)}, which no column gives")
    elif found.layout == "paired" and definition.pairing == "sequence":
        remarks.add_error(
            "these are ready-made pairs, but the protocol pairs readings in sequence; "
            "use the template “Blood pressure in ready-made pairs”"
        )
    return len(remarks.problems) == before


class Entries:
    def __init__(
        self,
        access: Access,
        found: Readings,
        choices: Choices,
        remarks: ImportMessages,
        *,
        role: str,
    ) -> None:
        """`role` is that of a plain list's device, where its format says so."""
        self.found, self.choices, self.remarks, self.role = found, choices, remarks, role
        self.definition = access.study.current_protocol().definition
        self.devices = list(access.devices().filter(role__in=(REFERENCE, TEST)))
        self.units = list(access.units())
        self.seen: Counter[str] = Counter()
        self.test_names = {
            row.extras["device"].casefold()
            for row in found.readings
            if "device" in row.extras and row.role != REFERENCE
        }

    def items(self) -> list[Item]:
        if {device.role for device in self.devices} != {REFERENCE, TEST}:
            self.remarks.add_error("register the reference and a test device first")
            return []
        groups: Sequence[Sequence[TableReading]] = [(row,) for row in self.found.readings]
        if self.found.pairs:
            groups = [(pair.reference, pair.test) for pair in self.found.pairs]
        items = [item for rows in groups if (item := self._item(rows))]
        wanted = [item for item in items if self.choices.day in (None, item[0].day)]
        if len(wanted) < len(items):
            self.remarks.note(f"{len(items) - len(wanted)} rows of other days are left out")
        if self.found.layout == "list" and all(item[0].taken_at for item in wanted):
            wanted.sort(key=lambda item: item[0].taken_at or timezone.now())
        return wanted

    def _item(self, rows: Sequence[TableReading]) -> Item:
        devices = [device for row in rows if (device := self._device(row))]
        if len(devices) < len(rows):
            return ()
        first = rows[0]
        taken_at = first.taken_at
        if taken_at and not 1900 < taken_at.year < 3000:
            self._add_error(f"{taken_at.date()} is not a plausible date", first, "time")
            return ()
        if taken_at and timezone.is_naive(taken_at):
            taken_at = timezone.make_aware(taken_at)
        if taken_at and taken_at > timezone.now() + dt.timedelta(days=1):
            self._add_error(f"{taken_at.date()} lies in the future", first, "time")
        observers = [self._observer(row, d) for row, d in zip(rows, devices, strict=True)]
        # This form is stored: changing it would let earlier files be imported twice.
        facts = json.dumps(
            [
                first.subject.casefold(),
                first.extras.get("session", ""),
                first.taken_at and first.taken_at.isoformat(),
                [device.pk for device in devices],
                observers,
                [(row.step, self._needed_values(row)) for row in rows],
            ]
        )
        self.seen[facts] += 1
        fingerprint = hashlib.sha256(f"{facts} {self.seen[facts]}".encode()).hexdigest()
        return tuple(
            Entry(row, device, self._unit(row, device), observer, taken_at, fingerprint)
            for row, device, observer in zip(rows, devices, observers, strict=True)
        )

    def _add_error(self, text: str, row: TableReading, field: str) -> None:
        self.remarks.add_error(text, row.row, self.found.columns.get(field, ""))

    def _needed_values(self, row: TableReading) -> list[float | None]:
        measures = sorted(self.definition.measures)
        if row.values and (missing := [key for key in measures if key not in row.values]):
            self._add_error(f"the protocol needs {MEASURES[missing[0]].label}", row, missing[0])
        return [row.values.get(key) for key in measures]

    def _device(self, row: TableReading) -> StudyDevice | None:
        name = row.extras.get("device", "").casefold()
        possible = [device for device in self.devices if row.role in ("", device.role)]
        named = [d for d in possible if name in (str(d).casefold(), d.model.name.casefold())]
        if len(named) == 1:
            return named[0]
        if row.role != REFERENCE and len(self.test_names) > 1:
            allowed = ", ".join(map(str, possible))
            self._add_error(f"the device must be one of: {allowed}", row, "device")
            return None
        if self.choices.device in possible:
            return self.choices.device
        usual = [device for device in possible if device.role == (row.role or self.role)]
        if len(usual) != 1:
            self.remarks.ask("choose the device that took these readings", "device")
        return usual[0] if len(usual) == 1 else None

    def _unit(self, row: TableReading, device: StudyDevice) -> DeviceUnit | None:
        serial = row.extras.get("serial", "")
        if not serial or self.found.layout in ("paired", "wide"):
            return None
        units = [
            u for u in self.units if (u.model_id, u.serial_number) == (device.model_id, serial)
        ]
        if not units:
            self.remarks.note(f"{device} has no unit with the serial number {serial}")
        return units[-1] if units else None

    def _observer(self, row: TableReading, device: StudyDevice) -> str:
        observer = {"1": "A", "2": "B"}.get(row.observer, row.observer)
        if self.definition.two_observers and device.role == REFERENCE and not observer:
            if "observer" in self.found.columns:
                self._add_error("the observer is missing", row, "observer")
            else:
                cause = "the protocol needs two observers' reference readings"
                self.remarks.ask(f"{cause}, and the file names no observer", "mapping")
        if len(observer) > 40:
            self._add_error("an observer's label may have 40 characters", row, "observer")
        return observer
