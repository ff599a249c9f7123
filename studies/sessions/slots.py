"""One step of a session on one device, and its state."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from studies.counting import OBSERVERS, observers_disagree
from studies.models import Reading, StudyDevice
from studies.protocols.definition import ProtocolStep

STATES = ("due", "analysing", "waiting", "repeat", "done", "failed")


@dataclass(frozen=True, eq=False)
class Slot:
    """One step on one device, with every attempt at it."""

    step: ProtocolStep
    device: StudyDevice
    readings: list[Reading]
    current: list[Reading]
    """The readings that count, as `studies.counting.counted` decides."""
    needs_observers: bool
    is_being_analysed: bool
    is_concealed: bool = False
    """The state then says only whether something was entered, not how it turned out."""

    @cached_property
    def latest(self) -> list[Reading]:
        """The readings of the last attempt that has not been voided."""
        kept = [reading for reading in self.readings if not reading.is_void]
        last = max((reading.attempt for reading in kept), default=0)
        return [reading for reading in kept if reading.attempt == last]

    @property
    def is_started(self) -> bool:
        return bool(self.latest) or self.is_being_analysed

    @property
    def is_settled(self) -> bool:
        """Whether the step has a valid reading, or soon will have."""
        return self.state in ("done", "analysing")

    @property
    def last_attempt(self) -> int:
        return max((reading.attempt for reading in self.readings), default=0)

    @cached_property
    def state(self) -> str:
        """One of `STATES`.

        "waiting": for the second observer. "repeat": the observers have no two readings that
        agree. "failed": the measurement gave no reading, or was recorded as invalid.
        """
        if self.is_being_analysed:
            return "analysing"
        if not self.latest:
            return "due"
        if self.is_concealed:
            return "done"
        if self._awaits_an_observer:
            return "waiting"
        if self._is_valid:
            return "done"
        lost = [each for each in self.latest if each.failure or each.invalid_reason]
        is_lost = len(lost) == len(self.latest) or any(not each.observer for each in lost)
        return "failed" if is_lost or not self.needs_observers else "repeat"

    @property
    def _is_valid(self) -> bool:
        if not self.current or any(each.failure or each.invalid_reason for each in self.current):
            return False
        return not (self._has_one_observer(self.current) or observers_disagree(self.current))

    @property
    def _awaits_an_observer(self) -> bool:
        attempt = self._attempt(self.last_attempt)
        if not self._has_one_observer(attempt) or attempt[0].is_void:
            return False
        # An import may have supplied the observer whom an earlier attempt lacked.
        return not (attempt[0].origin == Reading.Origin.IMPORTED and self._is_valid)

    def _has_one_observer(self, readings: list[Reading]) -> bool:
        return self.needs_observers and [each.observer for each in readings] in (["A"], ["B"])

    def _attempt(self, number: int) -> list[Reading]:
        return [reading for reading in self.readings if reading.attempt == number]

    @property
    def next_attempt(self) -> int:
        return self.last_attempt + (self.state != "waiting")

    @property
    def awaited_observers(self) -> list[str]:
        entered = {reading.observer for reading in self._attempt(self.next_attempt)}
        return [letter for letter in OBSERVERS if letter not in entered]

    @property
    def taken_at(self) -> datetime | None:
        """When the valid measurement was taken, if that is known."""
        return min((each.taken_at for each in self.current if each.taken_at), default=None)

    def mean(self, measure: str) -> float | None:
        values = [each.values[measure] for each in self.current if measure in each.values]
        return sum(values) / len(values) if values and self.state == "done" else None
