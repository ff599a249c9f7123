"""A file's readings as the study would store them: each with a device, a time and a fingerprint."""

import datetime as dt
import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from common.errors import InputError
from devices.models import DeviceUnit
from studies import times
from studies.access import Access
from studies.imports.choices import Choices, ImportMessages
from studies.measures import MEASURES
from studies.models import StudyDevice
from studies.protocols.definition import REFERENCE, TEST, Definition
from studies.tables import Readings, TableReading

_DAY_S = 24 * 3600
_LONGEST_VISIT_S = 4 * 3600


@dataclass(frozen=True, eq=False)
class Entry:
    row: TableReading
    device: StudyDevice
    unit: DeviceUnit | None
    observer: str
    moment: dt.datetime | None
    """Midnight where the file gives only the day, and the visit's time in a row of steps."""
    fingerprint: str
    day: dt.date | None = None
    """The date at the subject's site."""

    @property
    def taken_at(self) -> dt.datetime | None:
        """Only a reading's own time: a shared one would look like steps with no rest between."""
        return None if self.row.time_s is None else self.moment

    @property
    def visit(self) -> str:
        return self.row.session[:100]

    @property
    def operator(self) -> str:
        return self.row.extras.get("operator", "")[:100]


Item = tuple[Entry, ...]
"""What is placed as one: a reading, or both readings of a pair."""


def in_order_of_time(items: list[Item]) -> list[Item]:
    """Sorted by time if every item has one, and otherwise as they are."""
    seconds = [item[0].row.time_s for item in items if item[0].row.time_s is not None]
    if len(seconds) < max(len(items), 2):
        return items
    # Where times of day lie on both sides of midnight, the small hours are the next day's.
    latest = max(seconds)
    seconds = [s + _DAY_S * (s + _DAY_S - _LONGEST_VISIT_S < latest < _DAY_S) for s in seconds]
    return [items[index] for index in sorted(range(len(items)), key=seconds.__getitem__)]


def suits_protocol(found: Readings, definition: Definition, messages: ImportMessages) -> bool:
    before = len(messages.problems)
    given = found.measures or definition.measures  # every measurement may have failed
    if missing := [MEASURES[key].label for key in definition.measures if key not in given]:
        messages.add_error(f"the protocol needs {' and '.join(missing)}, which no column gives")
    elif found.layout == "paired" and definition.pairing == "sequence":
        messages.add_error(
            "the table is pre-paired, but the protocol pairs readings in sequence; "
            "use the template “Blood pressure from pre-paired data”"
        )
    return len(messages.problems) == before


class Entries:
    def __init__(
        self,
        access: Access,
        found: Readings,
        choices: Choices,
        messages: ImportMessages,
        *,
        role: str,
        time_zones: Mapping[str, str],
    ) -> None:
        """`role` is that of a plain list's device, where its format says so.

        `time_zones` gives the zone of each subject's site; other subjects' rows are skipped.
        """
        self.time_zones = time_zones
        self.found, self.choices, self.messages, self.role = found, choices, messages, role
        self.definition = access.study.current_protocol().definition
        self.devices = list(access.devices().filter(role__in=(REFERENCE, TEST)))
        self.units = list(access.units())
        self.chosen: dict[tuple[str, str], StudyDevice] = {}
        self.seen: Counter[str] = Counter()
        self.test_names = {
            row.extras["device"].casefold()
            for row in found.readings
            if "device" in row.extras and row.role != REFERENCE
        }

    def items(self) -> list[Item]:
        if {device.role for device in self.devices} != {REFERENCE, TEST}:
            self.messages.add_error("register the reference and a test device first")
            return []
        groups: Sequence[Sequence[TableReading]] = [(row,) for row in self.found.readings]
        if self.found.attempted_pairs:
            groups = [(pair.reference, pair.test) for pair in self.found.attempted_pairs]
        groups = [rows for rows in groups if rows[0].subject in self.time_zones]
        items = [item for rows in groups if (item := self._item(rows))]
        wanted = [item for item in items if self.choices.day in (None, item[0].day)]
        if len(wanted) < len(items):
            self.messages.note(f"{len(items) - len(wanted)} rows of other days are left out")
        if self.found.layout == "list" and all(item[0].taken_at for item in wanted):
            wanted = in_order_of_time(wanted)
        return wanted

    def _item(self, rows: Sequence[TableReading]) -> Item:
        devices = [device for row in rows if (device := self._device(row))]
        if len(devices) < len(rows):
            return ()
        first = rows[0]
        try:
            moment, day = self._when(first)
        except InputError as error:
            self._add_error(str(error), first, "time" if "time" in self.found.columns else "date")
            return ()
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
            Entry(row, device, self._unit(row, device), observer, moment, fingerprint, day)
            for row, device, observer in zip(rows, devices, observers, strict=True)
        )

    def _when(self, row: TableReading) -> tuple[dt.datetime | None, dt.date | None]:
        """A time without a UTC offset is a local time at the subject's site."""
        written, zone = row.taken_at, self.time_zones[row.subject]
        if written is None:
            return None, None
        if row.time_s is None:
            day = times.check_past_date(written.date(), zone)
            return written.replace(tzinfo=written.tzinfo or times.zone_of(zone)), day
        instant = times.past_instant(written, zone)
        return instant, times.local_date(instant, zone)

    def _add_error(self, text: str, row: TableReading, field: str) -> None:
        self.messages.add_error(text, row.row, self.found.columns.get(field, ""))

    def _needed_values(self, row: TableReading) -> list[float | None]:
        measures = sorted(self.definition.measures)
        if row.values and (missing := [key for key in measures if key not in row.values]):
            self._add_error(f"the protocol needs {MEASURES[missing[0]].label}", row, missing[0])
        return [row.values.get(key) for key in measures]

    def _device(self, row: TableReading) -> StudyDevice | None:
        key = row.role, row.extras.get("device", "").casefold()
        if key not in self.chosen and (device := self._find_device(row, key[1])):
            self.chosen[key] = device
        return self.chosen.get(key)

    def _find_device(self, row: TableReading, name: str) -> StudyDevice | None:
        possible = [device for device in self.devices if row.role in ("", device.role)]
        named = [d for d in possible if name in (str(d).casefold(), d.model.name.casefold())]
        if len(named) == 1:
            return named[0]
        if row.role != REFERENCE and len(self.test_names) > 1:
            allowed = ", ".join(map(str, possible))
            self._add_error(f"the device must be one of: {allowed}", row, "device")
            return None
        if self.choices.device in possible:
            return possible[possible.index(self.choices.device)]
        usual = [device for device in possible if device.role == (row.role or self.role)]
        if len(usual) != 1:
            self.messages.ask("choose the device that took these readings", "device")
        return usual[0] if len(usual) == 1 else None

    def _unit(self, row: TableReading, device: StudyDevice) -> DeviceUnit | None:
        serial = row.extras.get("serial", "")
        if not serial or self.found.layout in ("paired", "wide"):
            return None
        units = [
            u for u in self.units if (u.model_id, u.serial_number) == (device.model_id, serial)
        ]
        if not units:
            self.messages.note(f"{device} has no unit with the serial number {serial}")
        return units[-1] if units else None

    def _observer(self, row: TableReading, device: StudyDevice) -> str:
        observer = {"1": "A", "2": "B"}.get(row.observer, row.observer)
        is_observed = self.definition.two_observers and device.role == REFERENCE
        if is_observed and not observer and not row.failure:
            if "observer" in self.found.columns:
                self._add_error("the observer is missing", row, "observer")
            else:
                self.messages.note(
                    "the protocol needs two observers' reference readings, but the file names no "
                    "observer; each counts as one observer's, which most standards do not accept"
                )
        if len(observer) > 40:
            self._add_error("an observer's label may have at most 40 characters", row, "observer")
        return observer
