"""One user's view of a session: the step to enter, and the one instruction to follow."""

import math
from dataclasses import dataclass
from functools import cached_property

from django.utils import timezone

from studies.access import Access
from studies.counting import OBSERVER_LIMIT_MMHG, observers_disagree
from studies.models import Session
from studies.sessions.advice import Advice, advice_for
from studies.sessions.progress import SessionProgress, Slot, progress_of, step_names
from studies.subjects.services import entry_refusal


@dataclass(frozen=True)
class Instruction:
    text: str
    is_urgent: bool = False


def visible_progress(access: Access, session: Session) -> SessionProgress:
    progress = progress_of(session)
    return progress.for_observer() if session.pk in access.observed_session_ids else progress


@dataclass(frozen=True)
class Guide:
    access: Access
    session: Session
    progress: SessionProgress
    chosen: Slot | None = None
    wants_paper: bool = False
    """The supervisor enters this step for observers who cannot sign in."""

    @property
    def letter(self) -> str:
        """The user's letter while they are a blinded observer."""
        return self.session.observer_letter(self.access.user) if self.session.is_open else ""

    @cached_property
    def advice(self) -> Advice | None:
        return advice_for(self.session) if self.session.is_open and not self.letter else None

    @cached_property
    def next_slot(self) -> Slot | None:
        for slot in self.progress.slots:
            if slot.state == "waiting" and self.letter in slot.awaited_observers:
                return slot
        if self.advice and self.advice.stop:
            return None
        wants_spare = self.advice and self.advice.another_pair and not self._is_being_analysed
        return self.progress.next_slot or (self.progress.spare_slot if wants_spare else None)

    @property
    def slot(self) -> Slot | None:
        return self.chosen or self.next_slot

    @property
    def _is_being_analysed(self) -> bool:
        return any(slot.state == "analysing" for slot in self.progress.slots)

    @cached_property
    def refusal(self) -> str | None:
        return entry_refusal(self.session.subject) if self.session.is_open else None

    @cached_property
    def takes_entries(self) -> bool:
        return self.session.is_open and not self.refusal and self.access.may["record"]

    @property
    def supervises(self) -> bool:
        return self.takes_entries and not self.letter

    def may_enter(self, slot: Slot | None) -> bool:
        if slot is None or not self.takes_entries:
            return False
        if self.progress.is_too_late(slot):
            return False
        if slot is self.slot and self.enters_both:
            return True
        if slot.needs_observers and self.session.has_observers:
            return self.letter in slot.awaited_observers
        return not self.letter

    @property
    def may_record_no_reading(self) -> bool:
        slot = self.slot
        return bool(slot and not slot.is_settled and (self.supervises or self.may_enter(slot)))

    @property
    def enters_both(self) -> bool:
        on_paper = not self.session.has_observers or (self.wants_paper and not self.letter)
        return bool(self.slot and self.slot.needs_observers and on_paper)

    @property
    def failed_slot(self) -> Slot | None:
        """A step that has just failed, and that may still be measured again."""
        return next(
            (
                slot
                for slot in self.progress.slots
                if slot.state == "failed" and slot is not self.slot
                if not self.progress.is_passed(slot) and self.may_enter(slot)
            ),
            None,
        )

    @property
    def rest_left_s(self) -> int | None:
        ends_at = self.progress.rest_ends_at(self.slot) if self.slot else None
        if ends_at is None:
            return None
        return max(0, math.ceil((ends_at - timezone.now()).total_seconds()))

    @property
    def key(self) -> str:
        """Changes when the user has something else to do, and not while they merely type."""
        slot = self.slot
        task = f"end-{self._is_being_analysed:d}"
        if slot:
            task = f"{slot.step.name}-{slot.device.pk}-{slot.next_attempt}"
        return f"{task}-{self.may_enter(slot):d}-{self.session.is_open:d}"

    @cached_property
    def instruction(self) -> Instruction | None:
        if self.refusal:
            return Instruction(self.refusal, is_urgent=True)
        if not self.takes_entries:
            return None
        if self.slot is None:
            return self._at_the_end()
        if self.may_enter(self.slot):
            return self._for_entering(self.slot)
        return self._for_waiting(self.slot)

    def _for_entering(self, slot: Slot) -> Instruction:
        name = slot.step.name
        if slot in self.progress.lapsed:
            return Instruction(
                f"The sequence has gone past {name}. Enter it only if it was measured in its turn.",
                is_urgent=True,
            )
        if slot.state == "repeat":
            return self._repeat(slot)
        if slot.is_settled:
            return Instruction(f"Repeat {name} only if the earlier measurement was invalid.")
        if slot not in self.progress.planned and self.advice and self.advice.another_pair:
            return Instruction(self.advice.text)
        if slot.step.optional and (lost := step_names(self.progress.lost_pairs)):
            return Instruction(f"Measure {name}. This spare pair makes up for {lost}.")
        if self.enters_both:
            return Instruction(f"Enter both observers' readings of {name}.")
        return Instruction(f"Enter {'your' if self.letter else 'the'} reading of {name}.")

    def _repeat(self, slot: Slot) -> Instruction:
        cause = "One observer has no valid reading."
        if self.letter:
            cause = "The observers' readings do not agree."
        elif observers_disagree(slot.latest):
            cause = f"The observers differ by more than {OBSERVER_LIMIT_MMHG} mmHg."
        return Instruction(f"Repeat {slot.step.name} before going on. {cause}", is_urgent=True)

    def _for_waiting(self, slot: Slot) -> Instruction:
        if self.progress.is_too_late(slot):
            return Instruction(
                f"{slot.step.name} cannot be repeated after a later step. "
                "If it was mistyped, open the reading below to edit it."
            )
        if not slot.needs_observers:
            return Instruction("Waiting for the supervisor to enter the device's reading.")
        if self.letter:
            return Instruction("Your reading is saved. Waiting for the other observer.")
        if slot.state == "repeat":
            return self._repeat(slot)
        return Instruction("Waiting for the observers to enter their readings.")

    def _at_the_end(self) -> Instruction:
        if self.letter:
            return Instruction("Waiting for the supervisor to close the session or to continue.")
        if self._is_being_analysed:
            return Instruction("Wait for the analysis of the recordings before the subject leaves.")
        if self.advice and not self.advice.another_pair:
            return Instruction(self.advice.text, is_urgent=self.advice.stop)
        if self.advice or self.progress.pairs_complete < self.progress.pairs_required:
            return Instruction(
                "The session has too few valid pairs, and the protocol has no spare pair left. "
                "Close the session.",
                is_urgent=True,
            )
        return Instruction("Check the readings below, then close the session.")
