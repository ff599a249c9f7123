"""Where a session stands: each step's state, the next step and its rest time."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise

from studies import extensions
from studies.counting import OBSERVERS, counted, observers_disagree
from studies.models import Reading, Session, StudyDevice
from studies.protocols.definition import REFERENCE, ProtocolStep

DBP_WARNING_MMHG = 120
DBP_STOP_MMHG = 130


@dataclass(frozen=True, eq=False)
class Slot:
    """One step on one device, with every attempt at it."""

    step: ProtocolStep
    device: StudyDevice
    readings: list[Reading]
    needs_observers: bool
    is_being_analysed: bool

    @cached_property
    def current(self) -> list[Reading]:
        return counted(self.readings)

    @property
    def is_started(self) -> bool:
        return bool(self.readings) or self.is_being_analysed

    @property
    def is_settled(self) -> bool:
        """Whether nothing is left for a person to do."""
        return self.state in ("done", "analysing")

    @property
    def last_attempt(self) -> int:
        return max((reading.attempt for reading in self.readings), default=0)

    @cached_property
    def state(self) -> str:
        """due, analysing, waiting (for the second observer), repeat (they disagree) or done."""
        if self.is_being_analysed:
            return "analysing"
        if not self.current:
            return "due"
        if self.needs_observers and [each.observer for each in self.current] in (["A"], ["B"]):
            partner_void = any(each.is_void for each in self._round(self.last_attempt))
            return "repeat" if partner_void else "waiting"
        return "repeat" if observers_disagree(self.current) else "done"

    def _round(self, attempt: int) -> list[Reading]:
        return [reading for reading in self.readings if reading.attempt == attempt]

    @property
    def next_attempt(self) -> int:
        return self.last_attempt + (self.state != "waiting")

    @property
    def awaited_observers(self) -> list[str]:
        entered = {reading.observer for reading in self._round(self.next_attempt)}
        return [letter for letter in OBSERVERS if letter not in entered]

    def mean(self, measure: str) -> float | None:
        values = [each.values[measure] for each in self.current if measure in each.values]
        return sum(values) / len(values) if values and self.state == "done" else None


@dataclass(frozen=True)
class SessionProgress:
    slots: list[Slot]
    in_sequence: bool

    def slot(self, step_name: str, device: StudyDevice) -> Slot:
        return next(s for s in self.slots if (s.step.name, s.device) == (step_name, device))

    @cached_property
    def planned(self) -> list[Slot]:
        """The required steps, and each spare pair once it has been started."""
        spare_steps = list(dict.fromkeys(s.step.name for s in self.slots if s.step.optional))
        pair_of = {name: position // 2 for position, name in enumerate(spare_steps)}
        started = (pair_of.get(slot.step.name, -1) for slot in self.slots if slot.is_started)
        reached = max(started, default=-1)
        return [slot for slot in self.slots if pair_of.get(slot.step.name, -1) <= reached]

    @cached_property
    def lapsed(self) -> list[Slot]:
        """Invalid references that the sequence has left behind: a repeat would be out of turn."""
        started = [slot for slot in self.slots if slot.is_started]
        return [slot for slot in started[:-1] if self.in_sequence and slot.state == "repeat"]

    @property
    def outstanding(self) -> list[Slot]:
        return [slot for slot in self.planned if not slot.is_settled and slot not in self.lapsed]

    @property
    def outstanding_names(self) -> str:
        return ", ".join(dict.fromkeys(slot.step.name for slot in self.outstanding))

    @property
    def next_slot(self) -> Slot | None:
        """What to do now: a repeat comes at once, but a step that was passed over stays behind."""
        started = [i for i, slot in enumerate(self.planned) if slot.is_started]
        ahead = self.planned[started[-1] :] if started else self.planned
        outstanding = self.outstanding
        return next((slot for slot in [*ahead, *outstanding] if slot in outstanding), None)

    @property
    def spare_slot(self) -> Slot | None:
        return next((slot for slot in self.slots if slot not in self.planned), None)

    def rest_ends_at(self, slot: Slot) -> datetime | None:
        times = [
            reading.taken_at or reading.entered_at
            for each in self.slots
            for reading in each.readings
            if not reading.is_void
        ]
        if not times or not slot.step.rest_s or slot.state == "waiting":
            return None
        return max(times) + timedelta(seconds=slot.step.rest_s)

    def safety_warnings(self) -> list[str]:
        """Signs, in the reference pressures under load, that an exercise test should stop."""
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


def progress_of(session: Session) -> SessionProgress:
    """Holds every reading: show a blinded observer its states, never its values."""
    readings = defaultdict(list)
    for reading in session.readings.select_related("entered_by"):
        readings[reading.step, reading.device_id].append(reading)
    devices = StudyDevice.objects.filter(study=session.subject.study_id).select_related("model")
    awaited = {key for source in extensions.readings_on_the_way for key in source(session)}
    two_observers = session.protocol.definition.two_observers
    return SessionProgress(
        [
            Slot(
                step,
                device,
                readings[step.name, device.pk],
                needs_observers=two_observers and step.role == REFERENCE,
                is_being_analysed=(step.name, device.pk) in awaited,
            )
            for step in session.steps()
            for device in devices
            if device.role == step.role
        ],
        in_sequence=session.protocol.definition.pairing == "sequence",
    )
