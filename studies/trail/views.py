"""A study's audit trail: filtered on screen, or exported."""

from datetime import date, datetime, time, timedelta

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Exists, OuterRef, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.http import content_disposition_header

from audit.models import TrailEntry
from audit.trail import ORIGINS, actions_in
from common.forms import DateInput
from common.listing import Filter, Listing, list_page
from studies.access import Access
from studies.base_views import study_view
from studies.changes import changing
from studies.oversight.consent import withholding_for
from studies.roles import Action
from studies.tables import csv_bytes
from studies.trail.withholding import cells_of


def _day_field(label: str) -> forms.DateField:
    # The calendar's first and last days overflow when the time zone is applied.
    limits = [MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(9998, 12, 31))]
    return forms.DateField(label=label, required=False, widget=DateInput(), validators=limits)


class TrailFilterForm(forms.Form):
    code = forms.CharField(label="Subject", required=False, max_length=40)
    since = _day_field("From")
    until = _day_field("To")


def _listing(request: HttpRequest, access: Access, form: TrailFilterForm) -> Listing:
    everything = access.trail()
    entries = everything.order_by("-position") if form.is_valid() else everything.none()
    chosen = form.cleaned_data
    if chosen.get("code"):
        ids = list(access.subjects().filter(code=chosen["code"]).values_list("pk", flat=True))
        screening = Q(target_type="studies.subject", target_id__in=map(str, ids))
        # Starting from the subject keeps the database from reading the whole chain.
        own = TrailEntry.objects.filter(Q(subject_id__in=ids) | screening).order_by("-position")
        entries = own.filter(Exists(entries.filter(pk=OuterRef("pk"))))
    if chosen.get("since"):
        entries = entries.filter(at__gte=_midnight(chosen["since"]))
    if chosen.get("until"):
        entries = entries.filter(at__lte=_midnight(chosen["until"]) + timedelta(1, 0, -1))
    actions = (
        everything.order_by("action").values_list("action", flat=True).distinct()
        if access.member.site_id
        else actions_in(access.study.pk)
    )
    return list_page(
        request,
        entries,
        search=["target_label", "reason"],
        filters=[
            Filter(
                "actor", "User", access.members().values_list("user__username", "user__username")
            ),
            Filter("action", "Action", [(each, each) for each in actions]),
            Filter("origin", "Source", [(each, each) for each in ORIGINS]),
        ],
    )


def _midnight(day: datetime) -> datetime:
    return timezone.make_aware(datetime.combine(day, time.min))


@study_view(Action.VIEW_TRAIL)
def trail(request: HttpRequest, access: Access) -> HttpResponse:
    form = TrailFilterForm(request.GET)
    context = {"title": "Audit trail", "listing": _listing(request, access, form), "form": form}
    context["newest"] = access.trail().order_by("position").last()
    return render(request, "studies/trail/trail.html", context)


@study_view(Action.EXPORT)
def export_trail(request: HttpRequest, access: Access) -> HttpResponse:
    entries = _listing(request, access, TrailFilterForm(request.GET)).matches.order_by("position")
    copied = (entry.content() | {"hash": entry.hash} for entry in entries.iterator())
    columns = [*TrailEntry.HASHED_FIELDS, "hash"]
    rows = [cells_of(each, columns) for each in withholding_for(access.study).applied_to(copied)]
    with changing(access.user, access.study, Action.EXPORT) as change:
        change.note(
            "exported",
            access.study,
            content="audit trail",
            entries=len(rows),
            verdicts=access.verdicts(),
        )
    disposition = content_disposition_header(True, f"study-{access.study.pk}-trail.csv")
    return HttpResponse(
        csv_bytes(columns, rows),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": disposition},
    )
