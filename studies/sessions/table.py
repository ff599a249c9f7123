"""The table of a session's steps, with only what one user may see."""

from dataclasses import dataclass
from datetime import datetime
from statistics import fmean

from studies.measures import MEASURES
from studies.models import Reading
from studies.sessions.guide import Guide
from studies.sessions.progress import SessionProgress, Slot


@dataclass(frozen=True)
class TableRow:
    slot: Slot
    state: str
    tone: str
    taken_at: datetime | None
    readings: list[tuple[Reading, str]]
    """Each visible reading, with why it does not count."""
    mean: str
    difference: str
    action: str


@dataclass(frozen=True)
class SessionTable:
    guide: Guide

    @property
    def shows_means(self) -> bool:
        return self.guide.session.protocol.definition.two_observers and not self.guide.letter

    @property
    def shows_differences(self) -> bool:
        session = self.guide.session
        is_blinded = session.is_open and session.has_observers
        return not (is_blinded or self.guide.access.results_are_hidden)

    @property
    def units(self) -> str:
        return " / ".join(dict.fromkeys(MEASURES[key].unit for key in self._measures))

    @property
    def _measures(self) -> list[str]:
        return [key for key in self.guide.session.protocol.definition.measures if key in MEASURES]

    def rows(self) -> list[TableRow]:
        guide, progress = self.guide, self.guide.progress
        shows_differences = self.shows_differences
        return [
            TableRow(
                slot,
                *self._state(slot),
                taken_at=slot.taken_at or next((each.taken_at for each in slot.latest), None),
                readings=[
                    (reading, why_not_counted(slot, reading))
                    for reading in slot.readings
                    if not guide.letter or reading.entered_by == guide.access.user
                ],
                mean=self._mean(slot) if self.shows_means and slot.needs_observers else "",
                difference=self._difference(progress, slot) if shows_differences else "",
                action=self._action(slot),
            )
            for slot in progress.slots
            if slot.readings or slot is guide.slot or self._is_expected(slot)
        ]

    def _is_expected(self, slot: Slot) -> bool:
        """A closed session does not list the spare pairs that were never started."""
        progress = self.guide.progress
        if self.guide.session.is_open:
            return slot in progress.planned
        return not slot.step.optional or slot.is_started or progress.is_passed(slot)

    def _state(self, slot: Slot) -> tuple[str, str]:
        progress, is_open = self.guide.progress, self.guide.session.is_open
        if slot.state == "done" and slot.is_concealed:
            return "Entered", ""
        if slot.state == "done":
            return ("Out of order", "bad") if progress.is_out_of_turn(slot) else ("Done", "good")
        if slot.state == "analysing":
            return "Being analysed", "warn"
        if slot.state == "waiting":
            missing = "".join(slot.awaited_observers)
            return (f"Waiting for {missing}", "warn") if is_open else (f"{missing} missing", "bad")
        if slot.state == "failed":
            return "No reading" if all(each.failure for each in slot.latest) else "Invalid", "bad"
        if slot.state == "repeat":
            return "Repeat" if is_open and slot not in progress.lapsed else "Invalid", "bad"
        if slot in progress.lapsed:
            return "Voided" if slot.readings else "Skipped", "bad"
        return "To do" if is_open else "Not done", ""

    def _action(self, slot: Slot) -> str:
        if slot is self.guide.slot or not self.guide.may_enter(slot):
            return ""
        if slot in self.guide.progress.lapsed:
            return "" if slot.state == "failed" else "Enter late"
        return "Repeat" if slot.is_started and slot.state != "waiting" else "Enter"

    def _mean(self, slot: Slot) -> str:
        means = [slot.mean(key) for key in self._measures]
        return "/".join("–" if each is None else f"{each:g}" for each in means) * any(means)

    def _difference(self, progress: SessionProgress, slot: Slot) -> str:
        if slot not in progress.tests or not progress.has_pair(slot):
            return ""
        differences = []
        for key in self._measures:
            test = slot.mean(key)
            references = [each.mean(key) for each in progress.references_of(slot)]
            known = [each for each in references if each is not None]
            is_known = test is not None and known == references
            differences.append(_signed((test or 0) - fmean(known)) if is_known else "–")
        return " / ".join(differences)


def _signed(value: float) -> str:
    rounded = round(value, 2)
    return f"{rounded:+g}".replace("-", "−") if rounded else "0"


def why_not_counted(slot: Slot, reading: Reading) -> str:
    """A short label for a reading whose values do not count, or nothing."""
    if reading.is_void:
        return "Voided"
    if reading.invalid_reason:
        return "Invalid"
    is_pending = slot.state == "waiting" and reading in slot.latest
    if reading.failure or is_pending or (slot.state == "done" and reading in slot.current):
        return ""
    return "" if slot.state == "analysing" and reading in slot.current else "Not counted"
