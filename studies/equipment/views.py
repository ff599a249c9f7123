"""A study's devices."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from common.forms import form_page, initial_from, posted
from studies.access import Access
from studies.base_views import study_view
from studies.changes import revision_of
from studies.equipment import forms, services
from studies.extensions import render_panels
from studies.protocols.definition import REFERENCE, TEST
from studies.roles import Action


@study_view()
def device_list(request: HttpRequest, access: Access) -> HttpResponse:
    context = {"title": "Devices", "devices": access.devices()}
    return render(request, "studies/equipment/devices.html", context)


@study_view(Action.SET_UP)
def new_device(request: HttpRequest, access: Access) -> HttpResponse:
    role = TEST if access.study.devices.filter(role=REFERENCE).exists() else REFERENCE

    def save(data: dict[str, Any]) -> None:
        services.register_device(access.user, access.study, **data)

    return form_page(
        request,
        forms.RegisterForm(posted(request), initial={"role": role}),
        save,
        title="Register a device",
        lead="To compare several methods of one device, register each as a test device.",
        button="Register",
        done="The device has been registered.",
        back=reverse("devices", args=[access.study.pk]),
    )


@study_view()
def device(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.devices(), pk=pk)
    today = timezone.localdate()
    context = {
        "title": str(shown),
        "device": shown,
        "today": today,
        "units": [(unit, unit.calibration_due_on(today)) for unit in shown.model.units.all()],
        "panels": render_panels("device", request, access, shown),
    }
    return render(request, "studies/equipment/device.html", context)


@study_view(Action.SET_UP)
def change_role(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.devices(), pk=pk)
    return form_page(
        request,
        forms.RoleForm(posted(request), initial={"role": shown.role}),
        lambda data: services.change_role(access.user, shown, **data),
        title=f"Change the role of {shown}",
        lead="The reference can change until the first session; the old one becomes a test device. "
        "A test device with no readings can be marked as not used.",
        back=shown.get_absolute_url(),
    )


@study_view(Action.SET_UP)
def new_unit(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.devices(), pk=pk)
    return form_page(
        request,
        forms.UnitForm(posted(request)),
        lambda data: services.add_unit(access.user, shown, **data),
        title=f"Add a unit of {shown}",
        lead="After a firmware update, add the unit again, so that each reading keeps its version.",
        back=shown.get_absolute_url(),
    )


@study_view(Action.SET_UP)
def new_cuff(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.devices(), pk=pk)
    return form_page(
        request,
        forms.CuffForm(posted(request)),
        lambda data: services.add_cuff(access.user, shown, **data),
        title=f"Add a cuff to {shown}",
        back=shown.get_absolute_url(),
    )


@study_view(Action.SET_UP)
def new_calibration(request: HttpRequest, access: Access, pk: int, unit_id: int) -> HttpResponse:
    shown = get_object_or_404(access.devices(), pk=pk)
    unit = get_object_or_404(shown.model.units, pk=unit_id)
    return form_page(
        request,
        forms.CalibrationForm(posted(request)),
        lambda data: services.record_calibration(access.user, shown, unit, **data),
        title=f"Record a calibration of unit {unit}",
        lead="If the unit is used after the due date, a protocol deviation is logged.",
        back=shown.get_absolute_url(),
    )


@study_view(Action.SET_UP)
def correct_part(
    request: HttpRequest, access: Access, pk: int, kind: str, part_id: int
) -> HttpResponse:
    shown = get_object_or_404(access.devices(), pk=pk)
    part = services.find_part(shown, kind, part_id)

    def save(data: dict[str, Any]) -> None:
        reason, revision = data.pop("reason"), data.pop("revision")
        services.correct_equipment(access.user, shown, part, data, reason, revision)

    initial = initial_from(part, services.CORRECTABLE_FIELDS[type(part)])
    initial["revision"] = revision_of(part)
    return form_page(
        request,
        forms.correction_form(type(part))(posted(request), initial=initial),
        save,
        title=f"Edit {part}",
        back=shown.get_absolute_url(),
        template="studies/correction.html",
        row=part,
    )
