"""Screening, enrolling and following subjects."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from common.forms import ReasonForm, form_page, posted
from common.listing import Filter, list_page
from studies import times
from studies.access import Access
from studies.base_views import study_view
from studies.changes import changing
from studies.extensions import render_panels
from studies.form_extensions import ExtraFields, subject_fields
from studies.measures import CONDITIONS
from studies.models import Subject
from studies.roles import Action
from studies.subjects import forms, services
from studies.subjects.eligibility import findings
from studies.subjects.listing import progress_by_subject
from studies.subjects.plausibility import impossible_details


@study_view()
def subject_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(
        request,
        access.subjects().order_by("code", "pk"),
        search=["code"],
        filters=[
            Filter("status", "Status", Subject.Status.choices),
            Filter("sex", "Sex", [("F", "Female"), ("M", "Male")]),
            Filter("site", "Site", access.sites().values_list("pk", "name")),
        ],
    )
    progress = progress_by_subject(access, listing.page)
    for row in listing.page:
        row.progress = progress[row.pk]
    context = {"title": "Subjects", "listing": listing}
    return render(request, "studies/subjects/subjects.html", context)


@study_view(Action.ENROL)
def new_subject(request: HttpRequest, access: Access) -> HttpResponse:
    definition = access.study.current_protocol().definition
    extra = ExtraFields(subject_fields, access)
    form = forms.enrolment_form(posted(request), access, definition, extra)

    def save(data: dict[str, Any]) -> Subject:
        site = data.get("site") or access.sites()[0]
        with changing(access.user, site, Action.ENROL):
            if data["consented_on"] and all(data["criteria"].values()):
                saved = services.enrol_subject(
                    access.user, site, consented_on=data["consented_on"], **form.details()
                )
            else:
                saved = services.screen_subject(access.user, site, **form.details())
            extra.save(saved, data)
            return saved

    return form_page(
        request,
        form,
        save,
        title="Screen and enrol a subject",
        lead="A subject who meets every criterion and has consented is enrolled. "
        "One who does not meet a criterion is recorded as a screen failure.",
        template="studies/subjects/form.html",
        back=reverse("subjects", args=[access.study.pk]),
    )


@study_view()
def subject(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = access.without_reasons(get_object_or_404(access.subjects(), pk=pk))
    definition = access.definition
    names = set(forms.shown_fields(shown, definition)) - {"code", "stated_bmi"}
    sessions = list(shown.sessions.all())
    context = {
        "title": f"Subject {shown}",
        "subject": shown,
        "facts": [
            (field.verbose_name, getattr(shown, field.name))
            for field in Subject._meta.fields
            if field.name in names
        ],
        "criteria": list(shown.criteria.items()),
        "conditions": [CONDITIONS.get(name, name) for name in shown.conditions],
        "warnings": [concern.text for concern in impossible_details(shown)]
        + [
            f"The subject does not meet “{text}”, because {finding.evidence}."
            for text, finding in findings(shown, definition.criteria).items()
            if not finding.is_met and shown.criteria.get(text, True)
        ],
        "may_forbid_use": services.may_forbid_use(shown),
        "path_mm": shown.path_mm(definition.path_rule) if definition.needs_path else None,
        "refusal": services.entry_refusal(shown),
        "may_move": access.may["enrol"] and access.sites().count() > 1,
        "consents": shown.consents.select_related("form"),
        "sessions": sessions,
        "open_session": next((each for each in sessions if each.is_open), None),
        "queries": access.queries().filter(subject=shown),
        "incidents": access.incidents().filter(subject=shown),
    }
    with timezone.override(times.zone_of(shown.site)):
        context["panels"] = render_panels("subject", request, access, shown)
        return render(request, "studies/subjects/subject.html", context)


@study_view(Action.ENROL)
def correct_subject(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    definition = access.study.current_protocol().definition
    form = forms.correction_form(posted(request), shown, definition)

    def save(data: dict[str, Any]) -> Subject:
        values = form.details() | {"criteria": shown.criteria | data["criteria"]}
        return services.correct_subject(
            access.user, shown, values, data["reason"], data["revision"]
        )

    return form_page(
        request,
        form,
        save,
        title=f"Edit subject {shown}",
        back=shown.get_absolute_url(),
        template="studies/subjects/form.html",
    )


@study_view(Action.ENROL)
def new_consent(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    return form_page(
        request,
        forms.SignedConsentForm(
            posted(request), access=access, initial={"consented_on": times.today(shown.site)}
        ),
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
        title=f"Edit the consent of {shown}",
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
        lead="The subject has already withdrawn. Use this form only if they now forbid the use of "
        "their data."
        if services.may_forbid_use(shown)
        else "No more data can be entered for this subject. Nothing is deleted.",
        button="Withdraw",
        back=shown.get_absolute_url(),
    )


@study_view(Action.ENROL)
def undo_withdrawal(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request), reasons=forms.REINSTATEMENT_REASONS),
        lambda data: services.undo_withdrawal(access.user, shown, **data),
        title=f"Undo the withdrawal of {shown}",
        lead="Use this only if it was recorded by mistake. It stays in the audit trail.",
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
        lead="The subject's sessions, readings and events move to the new site too.",
        button="Move",
        back=shown.get_absolute_url(),
    )


@study_view(Action.EXCLUDE)
def set_exclusion(request: HttpRequest, access: Access, pk: int, excluded: bool) -> HttpResponse:
    shown = get_object_or_404(access.subjects(), pk=pk)
    return form_page(
        request,
        ReasonForm(
            posted(request),
            reasons=forms.EXCLUSION_REASONS if excluded else forms.INCLUSION_REASONS,
        ),
        lambda data: services.set_exclusion(access.user, shown, excluded, **data),
        title=f"Exclude {shown} from the analysis" if excluded else f"Include {shown} again",
        lead="The report lists every exclusion with its reason.",
        back=shown.get_absolute_url(),
    )
