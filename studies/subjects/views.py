"""Screening, enrolling and following subjects."""

from typing import Any

from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from common.forms import ReasonForm, form_page, posted
from common.listing import Filter, list_page
from studies.access import Access
from studies.base_views import study_view
from studies.extensions import render_panels
from studies.models import Subject
from studies.roles import Action
from studies.subjects import forms, services


@study_view()
def subject_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(
        request,
        access.subjects().annotate(session_count=Count("sessions")).order_by("code", "pk"),
        search=["code"],
        filters=[
            Filter("status", "Status", Subject.Status.choices),
            Filter("sex", "Sex", [("F", "Female"), ("M", "Male")]),
            Filter("site", "Site", access.sites().values_list("pk", "name")),
        ],
    )
    return render(
        request, "studies/subjects/subjects.html", {"title": "Subjects", "listing": listing}
    )


@study_view(Action.ENROL)
def new_subject(request: HttpRequest, access: Access) -> HttpResponse:
    definition = access.study.current_protocol().definition

    def save(data: dict[str, Any]) -> Subject:
        site = data.pop("site", None) or access.sites()[0]
        consented_on = data.pop("consented_on")
        criteria = forms.take_criteria(data, definition)
        if consented_on and all(criteria.values()):
            return services.enrol_subject(
                access.user, site, consented_on=consented_on, criteria=criteria, **data
            )
        return services.screen_subject(access.user, site, criteria=criteria, **data)

    return form_page(
        request,
        forms.enrolment_form(posted(request), access, definition),
        save,
        title="Screen and enrol a subject",
        lead="A subject who meets every criterion and has consented is enrolled. "
        "One who misses a criterion is kept as a screen failure.",
        back=reverse("subjects", args=[access.study.pk]),
    )


@study_view()
def subject(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    definition = access.study.current_protocol().definition
    asked = forms.asked_fields(definition)
    fields = [field for field in Subject._meta.fields if field.name in services.SUBJECT_FIELDS]
    sessions = list(shown.sessions.all())
    context = {
        "title": f"Subject {shown}",
        "subject": shown,
        "facts": [
            (field.verbose_name, getattr(shown, field.name))
            for field in fields
            if field.name not in ("code", "criteria")
            and (field.name in asked or getattr(shown, field.name))
        ],
        "path_mm": shown.path_mm(definition.path_rule) if definition.needs_path else None,
        "refusal": services.entry_refusal(shown),
        "may_move": access.may["enrol"] and access.sites().count() > 1,
        "consents": shown.consents.select_related("form"),
        "sessions": sessions,
        "open_session": next((each for each in sessions if each.is_open), None),
        "queries": access.queries().filter(subject=shown),
        "incidents": shown.incidents.all(),
        "panels": render_panels("subject", request, access, shown),
    }
    return render(request, "studies/subjects/subject.html", context)


@study_view(Action.ENROL)
def correct_subject(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    definition = access.study.current_protocol().definition

    def save(data: dict[str, Any]) -> Subject:
        reason, revision = data.pop("reason"), data.pop("revision")
        data["criteria"] = shown.criteria | forms.take_criteria(data, definition)
        return services.correct_subject(access.user, shown, data, reason, revision)

    form = forms.correction_form(posted(request), shown, definition)
    return form_page(
        request, form, save, title=f"Correct subject {shown}", back=shown.get_absolute_url()
    )


@study_view(Action.ENROL)
def new_consent(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    return form_page(
        request,
        forms.SignedConsentForm(posted(request), access=access),
        lambda data: services.record_consent(access.user, shown, **data),
        title=f"Record the consent of {shown}",
        back=shown.get_absolute_url(),
    )


@study_view(Action.ENROL)
def correct_consent(request: HttpRequest, access: Access, pk: int, consent_id: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    consent = get_object_or_404(shown.consents, pk=consent_id)
    return form_page(
        request,
        forms.ConsentCorrectionForm(posted(request), initial={"consented_on": consent.signed_on}),
        lambda data: services.correct_consent(access.user, consent, **data),
        title=f"Correct the consent of {shown}",
        back=shown.get_absolute_url(),
        template="studies/correction.html",
        row=consent,
    )


@study_view(Action.ENROL)
def withdraw(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    return form_page(
        request,
        forms.WithdrawalForm(posted(request)),
        lambda data: services.withdraw_subject(access.user, shown, **data),
        title=f"Withdraw {shown}",
        lead="No more data can be entered for them. Nothing is deleted.",
        button="Withdraw",
        back=shown.get_absolute_url(),
    )


@study_view(Action.ENROL)
def undo_withdrawal(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda data: services.undo_withdrawal(access.user, shown, **data),
        title=f"Undo the withdrawal of {shown}",
        lead="Only for a withdrawal that was recorded by mistake. Both stay in the history.",
        button="Undo withdrawal",
        back=shown.get_absolute_url(),
    )


@study_view(Action.ENROL)
def move(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    return form_page(
        request,
        forms.moving_form(posted(request), access, shown),
        lambda data: services.move_subject(access.user, shown, **data),
        title=f"Move {shown} from {shown.site}",
        lead="Their sessions, readings and incidents go with them.",
        button="Move",
        back=shown.get_absolute_url(),
    )


@study_view(Action.EXCLUDE)
def set_exclusion(request: HttpRequest, access: Access, pk: int, excluded: bool) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda data: services.set_exclusion(access.user, shown, excluded, **data),
        title=f"Exclude {shown} from the analysis" if excluded else f"Include {shown} again",
        lead="The report lists every exclusion with its reason.",
        back=shown.get_absolute_url(),
    )
