"""Attachments: the study's list, the panel on each record's page, and the forms."""

from typing import Any

from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import reverse

from common.forms import ReasonForm, form_page, posted
from common.listing import Filter, list_page
from common.storage import LostFileError
from studies.access import Access
from studies.attachments import forms, services
from studies.attachments.services import Target
from studies.base_views import study_view
from studies.models import Attachment, Study
from studies.roles import Action

_NO_NAMES = "The file's name and description go into the audit trail, so leave out people's names."


def attachments_panel(page: str, request: HttpRequest, access: Access, target: Target) -> str:
    attachments = list(services.attachments_of(access, target).filter(void_reason=""))
    may_attach = access.allows(services.action_for(target)) and not services.is_withheld(target)
    if not attachments and not may_attach:
        return ""
    ids = [access.study.pk] if isinstance(target, Study) else [access.study.pk, target.pk]
    context = {
        "attachments": attachments,
        "page": page,
        "attach_url": reverse(f"{page}-attach", args=ids) if may_attach else "",
    }
    return render_to_string("studies/attachments/panel.html", context, request)


@study_view()
def attachment_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(
        request,
        services.visible_attachments(access).order_by("-pk"),
        search=["name", "description", "subject__code"],
        filters=[Filter("kind", "Type", Attachment.Kind.choices)],
    )
    context = {"title": "Attachments", "listing": listing}
    return render(request, "studies/attachments/attachments.html", context)


@study_view()
def attachment(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(services.visible_attachments(access), pk=pk)
    context = {
        "title": shown.name,
        "attachment": shown,
        "refusal": services.download_refusal(access, shown),
        "is_withheld": services.is_withheld(shown.attached_to),
        "may_void": not shown.is_void and access.allows(services.action_for(shown.attached_to)),
    }
    return render(request, "studies/attachments/attachment.html", context)


@study_view()
def attach_to_study(request: HttpRequest, access: Access) -> HttpResponse:
    return _attach(request, access, access.study, "the study")


@study_view()
def attach_to_device(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    device = get_object_or_404(access.devices(), pk=pk)
    return _attach(request, access, device, str(device))


@study_view()
def attach_to_subject(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    subject = get_object_or_404(access.subjects(), pk=pk)
    return _attach(request, access, subject, f"subject {subject}")


@study_view()
def attach_to_session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    return _attach(request, access, session, f"subject {session}")


def _attach(request: HttpRequest, access: Access, target: Target, label: str) -> HttpResponse:
    access.require(services.action_for(target))

    def save(data: dict[str, Any]) -> None:
        services.attach_file(access.user, target, **data)

    return form_page(
        request,
        forms.AttachForm(target, posted(request), request.FILES or None),
        save,
        title=f"Attach a file to {label}",
        lead=_NO_NAMES,
        button="Attach",
        done="The file has been attached.",
        back=target.get_absolute_url(),
    )


@study_view()
def download(request: HttpRequest, access: Access, pk: int) -> HttpResponseBase:
    shown = get_object_or_404(services.visible_attachments(access), pk=pk)
    try:
        return file_response(access, shown)
    except LostFileError as error:
        messages.error(request, f"{error}.")
        return redirect(shown)


def file_response(access: Access, attachment: Attachment) -> FileResponse:
    """Always a download of no particular type, so that the browser runs nothing in the file."""
    return FileResponse(
        services.download_attachment(access.user, attachment),
        as_attachment=True,
        filename=attachment.name,
        content_type="application/octet-stream",
    )


@study_view()
def void(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(services.visible_attachments(access), pk=pk)
    access.require(services.action_for(shown.attached_to))
    return form_page(
        request,
        ReasonForm(posted(request), reasons=forms.VOID_REASONS),
        lambda data: services.void_attachment(access.user, shown, **data).attached_to,
        title=f"Void {shown}",
        lead="The file stays on record for audits, but it is marked as void and is left out of "
        "future dossiers. This cannot be undone, but you can attach the file again.",
        button="Void the attachment",
        done="The attachment has been voided.",
        back=shown.get_absolute_url(),
    )


@study_view(Action.ISSUE_REPORT)
def choose_for_dossier(request: HttpRequest, access: Access) -> HttpResponse:
    candidates = services.dossier_candidates(access)
    return form_page(
        request,
        forms.DossierForm(candidates, posted(request)),
        lambda data: services.choose_for_dossier(access.user, access.study, set(data["chosen"])),
        title="Choose attachments for the dossier",
        lead="Your choice applies to reports that you issue from now on. Before you include a "
        "file, check that it does not identify a subject.",
        done="Your choice has been saved. It applies to the next report that you issue.",
        back=reverse("attachments", args=[access.study.pk]),
        template="studies/attachments/dossier.html",
        has_candidates=candidates.exists(),
    )
