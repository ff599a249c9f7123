"""Where a session stands: its next step, its pairs, and the rest time that remains."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise

from studies import extensions
from studies.counting import counted
from studies.models import Reading, Session, StudyDevice
from studies.protocols.definition import REFERENCE, TEST
from studies.sessions.slots import Slot

__all__ = ["SessionProgress", "Slot", "progress_from", "progress_of", "step_names"]

DBP_WARNING_MMHG = 120
DBP_STOP_MMHG = 130


@dataclass(frozen=True)
class SessionProgress:
    slots: list[Slot]
    in_sequence: bool

    def slot(self, step_name: str, device: StudyDevice) -> Slot:
        return next(s for s in self.slots if (s.step.name, s.device) == (step_name, device))

    def for_observer(self) -> "SessionProgress":
        """The same, with nothing that depends on what the test devices gave."""
        slots = [
            slot if slot.needs_observers else replace(slot, current=slot.latest, is_concealed=True)
            for slot in self.slots
        ]
        return SessionProgress(slots, self.in_sequence)

    @cached_property
    def _positions(self) -> dict[str, int]:
        names = dict.fromkeys(slot.step.name for slot in self.slots)
        return {name: position for position, name in enumerate(names)}

    @cached_property
    def _position_reached(self) -> int:
        return max((self._positions[s.step.name] for s in self.slots if s.is_started), default=0)

    def is_passed(self, slot: Slot) -> bool:
        """Whether a later step has been entered."""
        return self._positions[slot.step.name] < self._position_reached

    @cached_property
    def lapsed(self) -> list[Slot]:
        """Steps that the sequence has passed without a valid reading. It is too late for them."""
        return [
            slot
            for slot in self.slots
            if self.in_sequence
            and self.is_passed(slot)
            and slot.state in ("due", "repeat", "failed")
        ]

    def is_too_late(self, slot: Slot) -> bool:
        """Whether no new attempt could count. Only times can show that a late one was in turn."""
        if slot.is_settled:
            return self.is_passed(slot)
        after = self.neighbours(slot)[1]
        return slot in self.lapsed and bool(slot.readings and after and not after.taken_at)

    def neighbours(self, slot: Slot) -> tuple[Reading | None, Reading | None]:
        """A reading of the nearest earlier step that was entered, and of the nearest later one."""
        own = self._positions[slot.step.name]
        entered = [(self._positions[s.step.name], s.latest[0]) for s in self.slots if s.latest]
        before = next((reading for at, reading in reversed(entered) if at < own), None)
        return before, next((reading for at, reading in entered if at > own), None)

    def references_of(self, test: Slot) -> list[Slot]:
        """The reference steps with which a test step is compared."""
        offsets = (0, 1) if self.in_sequence else (0,)
        names = [f"R{test.step.number + offset}" for offset in offsets]
        return [slot for slot in self.slots if slot.step.name in names]

    def is_out_of_turn(self, test: Slot) -> bool:
        """Whether the recorded times put a test reading outside its two references."""
        if not self.in_sequence or test.step.role != TEST or not test.taken_at:
            return False
        return any(
            each.taken_at > test.taken_at
            if each.step.number == test.step.number
            else each.taken_at < test.taken_at
            for each in self.references_of(test)
            if each.taken_at
        )

    @cached_property
    def tests(self) -> list[Slot]:
        """The test steps that can form a pair: neither T0 nor a calibration."""
        return [
            slot
            for slot in self.slots
            if slot.step.role == TEST and slot.step.number and slot.step.phase != "calibration"
        ]

    def has_pair(self, test: Slot) -> bool:
        steps = [test, *self.references_of(test)]
        return all(each.state == "done" for each in steps) and not self.is_out_of_turn(test)

    @cached_property
    def lost_pairs(self) -> list[Slot]:
        """The test steps whose pair lacks a measurement that will not be asked for again."""
        return [
            test
            for test in self.tests
            if self.is_out_of_turn(test)
            or any(self._is_lost(each) for each in (test, *self.references_of(test)))
        ]

    def _is_lost(self, slot: Slot) -> bool:
        return slot.state == "failed" or slot in self.lapsed

    @property
    def pairs_required(self) -> int:
        return len({slot.step.name for slot in self.tests if not slot.step.optional})

    @property
    def pairs_complete(self) -> int:
        """The number of pairs of the test device that has the fewest."""
        return self._fewest_per_device([test for test in self.tests if self.has_pair(test)])

    def _fewest_per_device(self, tests: Sequence[Slot]) -> int:
        devices = {slot.device.pk for slot in self.tests}
        return min((sum(test.device.pk == pk for test in tests) for pk in devices), default=0)

    @cached_property
    def spare_numbers(self) -> dict[str, int]:
        """For each optional step, the spare pair that it belongs to, counted from 1."""
        names = dict.fromkeys(slot.step.name for slot in self.slots if slot.step.optional)
        return {name: position // 2 + 1 for position, name in enumerate(names)}

    def _with_spares(self, count: int) -> list[Slot]:
        return [slot for slot in self.slots if self.spare_numbers.get(slot.step.name, 0) <= count]

    @cached_property
    def _spares_started(self) -> int:
        started = (self.spare_numbers.get(s.step.name, 0) for s in self.slots if s.is_started)
        return max(started, default=0)

    @cached_property
    def planned(self) -> list[Slot]:
        """The required steps, and the spare pairs that were started or must replace lost ones."""
        for count in range(self._spares_started, max(self.spare_numbers.values(), default=0) + 1):
            slots = self._with_spares(count)
            possible = [s for s in self.tests if s in slots and s not in self.lost_pairs]
            if self._fewest_per_device(possible) >= self.pairs_required:
                return slots
        return self.slots

    @cached_property
    def outstanding(self) -> list[Slot]:
        return [slot for slot in self.planned if not slot.is_settled and not self._is_lost(slot)]

    @property
    def outstanding_names(self) -> str:
        return step_names(self.outstanding)

    @property
    def skipped(self) -> list[Slot]:
        """The steps that the sequence has passed with nothing on record but voided readings."""
        return [slot for slot in self.lapsed if slot.state == "due"]

    @property
    def unexplained(self) -> list[Slot]:
        """The steps without which a session can be closed only if a reason is given."""
        missing = self.outstanding
        if self.pairs_complete < self.pairs_required:
            missing = missing + self.skipped
        return [slot for slot in self._with_spares(self._spares_started) if slot in missing]

    @property
    def next_slot(self) -> Slot | None:
        """The step to measure now. One that was passed over comes last, if at all."""
        ahead = [slot for slot in self.outstanding if not self.is_passed(slot)]
        return next(iter(ahead or self.outstanding), None)

    @property
    def spare_slot(self) -> Slot | None:
        return next((slot for slot in self.slots if slot not in self.planned), None)

    def rest_ends_at(self, slot: Slot) -> datetime | None:
        # Nothing is measured after it is entered, whatever time was stored with it.
        times = [
            min(reading.taken_at or reading.entered_at, reading.entered_at)
            for each in self.slots
            if each.step != slot.step or each is slot
            for reading in each.readings
            if not reading.is_void
        ]
        if not times or not slot.step.rest_s or slot.state == "waiting" or self.is_passed(slot):
            return None
        return max(times) + timedelta(seconds=slot.step.rest_s)

    def safety_warnings(self) -> list[str]:
        """Signs in the reference pressures under load that an exercise test should stop."""
        loaded = [s for s in self.slots if s.step.role == REFERENCE and s.step.load_w is not None]
        pressures = [(slot.step, sbp) for slot in loaded if (sbp := slot.mean("sbp"))]
        warnings = [
            f"SBP fell from {before.name} to {after.name} although the load rose. "
            "Consider stopping the test."
            for (before, earlier), (after, later) in pairwise(pressures)
            if (after.load_w or 0) > (before.load_w or 0) and later < earlier
        ]
        return warnings + [
            f"DBP at {slot.step.name} is near or above {DBP_STOP_MMHG} mmHg. "
            "Consider stopping the test."
            for slot in loaded
            if (slot.mean("dbp") or 0) >= DBP_WARNING_MMHG
        ]


def step_names(slots: Iterable[Slot]) -> str:
    return ", ".join(dict.fromkeys(slot.step.name for slot in slots))


def progress_of(session: Session) -> SessionProgress:
    """The result contains every reading: show a blinded observer its states, never its values."""
    devices = StudyDevice.objects.filter(study=session.subject.study_id).select_related("model")
    awaited = {key for source in extensions.readings_on_the_way for key in source(session)}
    readings = list(session.readings.select_related("entered_by"))
    return progress_from(session, readings, list(devices), awaited)


def progress_from(
    session: Session,
    readings: Sequence[Reading],
    devices: Sequence[StudyDevice],
    being_analysed: Collection[tuple[str, int]] = (),
) -> SessionProgress:
    """As `progress_of`, from rows that are already loaded."""
    by_slot = defaultdict(list)
    for reading in readings:
        by_slot[reading.step, reading.device_id].append(reading)
    counting = {reading.pk for reading in counted(readings)}
    definition = session.protocol.definition
    return SessionProgress(
        [
            Slot(
                step,
                device,
                by_slot[step.name, device.pk],
                [each for each in by_slot[step.name, device.pk] if each.pk in counting],
                needs_observers=definition.two_observers and step.role == REFERENCE,
                is_being_analysed=(step.name, device.pk) in being_analysed,
            )
            for step in session.steps()
            for device in devices
            if device.role == step.role
        ],
        in_sequence=definition.pairing == "sequence",
    )
