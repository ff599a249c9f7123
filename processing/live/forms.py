"""The form that starts a live capture."""

from typing import Any

from django import forms
from django.http import HttpRequest

from common.forms import posted, reason_field
from devices.profiles.services import profile_choices
from processing.live import local
from processing.live.services import due_slots, is_measured
from processing.models import Capture
from studies.access import Access
from studies.models import Session
from studies.sessions.progress import Slot, progress_of


def _slot_key(slot: Slot) -> str:
    return f"{slot.step.name}/{slot.device.pk}"


class StartForm(forms.Form):
    slot = forms.ChoiceField(label="Step")
    profile = forms.ChoiceField()
    port = forms.ChoiceField()
    unit: forms.Field = forms.ModelChoiceField(None, required=False, empty_label="The one in use")
    reason = reason_field(
        "Reason for repeating the step",
        ("Poor signal", "The sensor slipped", "The subject moved or talked", "Device error"),
        required=False,
        help_text="Needed if the step has been measured. Kept in the audit trail.",
    )

    def __init__(self, request: HttpRequest, access: Access, session: Session) -> None:
        slots = [slot for slot in progress_of(session).slots if not slot.needs_observers]
        self.slots = {_slot_key(slot): slot for slot in slots}
        self.first = self._suggested(request, session)
        self.ports = local.offered_ports(request, access.study)
        profile = self.first.device.model.profile or _usual_profile(session)
        super().__init__(
            posted(request), initial={"slot": _slot_key(self.first), "profile": profile}
        )
        fields: dict[str, Any] = self.fields
        fields["slot"].choices = [
            (key, f"{slot.step.name}, {slot.device}{' (measured)' * (slot.state == 'done')}")
            for key, slot in self.slots.items()
        ]
        fields["profile"].choices = profile_choices()
        fields["port"].choices = list(self.ports.items())
        fields["unit"].queryset = access.units()
        if access.units().count() <= access.devices().count():
            del fields["unit"]
        if not any(is_measured(session, slot.step.name, slot.device) for slot in slots):
            del fields["reason"]

    def _suggested(self, request: HttpRequest, session: Session) -> Slot:
        asked = self.slots.get(f"{request.GET.get('step')}/{request.GET.get('device')}")
        due = sorted(due_slots(session), key=lambda slot: not slot.device.model.profile)
        return asked or next(iter([*due, *self.slots.values()]))


def _usual_profile(session: Session) -> str:
    last = Capture.objects.filter(session__subject__study=session.subject.study_id).first()
    if last:
        return last.profile
    return "korotkoff-daq" if "sbp" in session.protocol.definition.measures else "dual-tonometer"
