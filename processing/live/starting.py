"""The page on which a capture starts, and a session's list of captures."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from common.forms import posted, submit
from devices.capture.sawtooth import LinkTest, check_link
from devices.profiles.catalogue import find_profile, profile_choices
from processing.live import local
from processing.live.figures import warm_up
from processing.live.opening import due_slots, is_measured, visible_captures
from processing.models import Capture
from studies.access import Access
from studies.models import Session
from studies.progress import Slot, progress_of
from studies.roles import Action
from studies.services.sessions import refuse_observer
from studies.views.base import study_view

_LINK_TEST_S = 3.0


def _slot_key(slot: Slot) -> str:
    return f"{slot.step.name}/{slot.device.pk}"


class StartForm(forms.Form):
    slot = forms.ChoiceField(label="Step")
    profile = forms.ChoiceField()
    port = forms.ChoiceField()
    unit: forms.Field = forms.ModelChoiceField(None, required=False, empty_label="The one in use")
    reason = forms.CharField(
        label="Reason for a repeat",
        required=False,
        max_length=1000,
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


@study_view(Action.RECORD)
def start(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    refuse_observer(access.user, session, "capture a recording")
    warm_up()
    form = StartForm(request, access, session)

    def act(values: dict[str, Any]) -> Capture | LinkTest:
        profile, port, slot = find_profile(values["profile"]), values["port"], values["slot"]
        if "test" in request.POST:
            return check_link(local.connector(port, profile), profile, _LINK_TEST_S, _LINK_TEST_S)
        return local.start_capture(
            access.user,
            session,
            port,
            profile,
            step=form.slots[slot].step.name,
            device=form.slots[slot].device,
            unit=values.get("unit"),
            repeat_reason=values.get("reason", ""),
        )

    result = submit(form, act)
    if isinstance(result, Capture):
        return redirect(result)
    context = {
        "title": "Capture live",
        "session": session,
        "form": form,
        "link_test": result,
        "server": request.build_absolute_uri("/").rstrip("/"),
        "latest": visible_captures(access).filter(session=session).first(),
    }
    return render(
        request, "processing/live/start.html", context, status=400 if form.errors else 200
    )


@study_view()
def arrivals(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    """Polled by the start page, which follows a capture that a terminal has just begun."""
    captures = visible_captures(access).filter(session=get_object_or_404(access.sessions(), pk=pk))
    latest = captures.first()
    if latest is None or str(latest.pk) == request.GET.get("after"):
        return HttpResponse(status=204)
    return HttpResponse(status=204, headers={"HX-Redirect": latest.get_absolute_url()})
