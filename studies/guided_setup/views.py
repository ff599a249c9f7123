"""The pages of the guided set-up. Each saves everything on it, or nothing."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.forms import BaseForm, BaseFormSet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from audit.accounts.invitations import send_invitation
from audit.models import User
from common.forms import posted, submit
from studies.access import Access
from studies.base_views import study_view
from studies.equipment.services import add_cuff
from studies.extensions import render_panels
from studies.guided_setup.forms import CuffRows, DeviceForm, MemberRows
from studies.models.study import ROLES_IN_USE
from studies.protocols.definition import TEST
from studies.roles import Action
from studies.setup.protocol_views import protocol_editor

Part = tuple[BaseForm, Callable[[dict[str, Any]], Any]]
"""A form, and the function that saves its cleaned data."""


@study_view(Action.SET_UP)
def protocol(request: HttpRequest, access: Access) -> HttpResponse:
    return protocol_editor(
        request,
        access,
        "studies/guided_setup/protocol.html",
        title="Check the protocol",
        button="Save and continue",
        cancel="Skip",
        done="The protocol has been saved.",
        back=reverse("set-up-devices", args=[access.study.pk]),
        panels=render_panels("protocol", request, access, access.study.current_protocol()),
    )


@study_view(Action.SET_UP)
def devices(request: HttpRequest, access: Access) -> HttpResponse:
    registered = list(access.devices())
    new_devices = [
        (role, label, DeviceForm(posted(request), prefix=role))
        for role, label in reversed(ROLES_IN_USE)
        if not any(device.role == role for device in registered)
    ]
    parts: list[Part] = [(form, partial(form.save, access, role)) for role, _, form in new_devices]
    cuffs = None
    if "sbp" in access.study.current_protocol().definition.measures:
        cuffs = CuffRows(posted(request), prefix="cuffs")
        parts += [(row, partial(_add_cuff, access)) for row in _filled_rows(cuffs)]
    following = "set-up-team" if access.allows(Action.MANAGE_MEMBERS) else "study"
    if request.method == "POST" and _save_all(parts, cuffs) is not None:
        if parts:
            messages.success(request, "The devices have been saved.")
        return redirect(following, access.study.pk)
    context = {
        "title": "Register the devices",
        "registered": registered,
        "new_devices": new_devices,
        "cuffs": cuffs,
        "cuffed_device": next((each for each in registered if each.role == TEST), None),
        "button": "Save and continue",
        "back": reverse(following, args=[access.study.pk]),
    }
    return _form_response(request, "devices", context)


def _add_cuff(access: Access, data: dict[str, Any]) -> None:
    device = access.study.devices.filter(role=TEST).first()
    if device:  # otherwise the test device's own form has an error
        add_cuff(access.user, device, **data)


@study_view(Action.MANAGE_MEMBERS)
def team(request: HttpRequest, access: Access) -> HttpResponse:
    may_invite = access.user.is_superuser
    rows = MemberRows(posted(request), prefix="members", form_kwargs={"may_invite": may_invite})
    parts: list[Part] = [(row, partial(row.save, access)) for row in _filled_rows(rows)]
    overview = access.study.get_absolute_url()
    if request.method == "POST" and (results := _save_all(parts, rows)) is not None:
        if links := [send_invitation(request, user) for user in results if user]:
            page = {"title": "Invitation links", "links": links, "back": overview}
            return render(request, "audit/accounts/links.html", page)
        messages.success(request, "The team has been saved.")
        return redirect(overview)
    context = {
        "title": "Add the team",
        "members": access.members().exclude(roles=[]),
        "rows": rows,
        # Only an administrator may see which accounts exist.
        "accounts": User.objects.filter(is_active=True) if may_invite else None,
        "has_observers": access.study.current_protocol().definition.two_observers,
        "button": "Save and finish",
        "back": overview,
    }
    return _form_response(request, "team", context)


def _filled_rows(formset: BaseFormSet) -> list[Any]:
    return [row for row in formset if formset.is_bound and row.has_changed()]


def _save_all(parts: list[Part], formset: BaseFormSet | None) -> list[Any] | None:
    """Save every part in one transaction. If any has an error, undo them all and return None."""
    if formset is not None and formset.non_form_errors():
        return None
    with transaction.atomic():
        results = [submit(form, save) for form, save in parts]
        if any(form.errors for form, _ in parts):
            transaction.set_rollback(True)
            return None
    return results


def _form_response(request: HttpRequest, step: str, context: dict[str, Any]) -> HttpResponse:
    """The page as first shown or, after a POST, with its errors."""
    has_errors = request.method == "POST"
    context |= {"cancel": "Skip", "has_errors": has_errors}
    template = f"studies/guided_setup/{step}.html"
    return render(request, template, context, status=400 if has_errors else 200)
