"""A user's studies, and creating a study and editing its details."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from audit.users import signed_in_user
from common.errors import FieldsError, InputError
from common.forms import ReasonForm, form_page, initial_from, posted, submit
from common.listing import list_page
from studies.access import Access, memberships
from studies.base_views import study_view
from studies.changes import revision_of
from studies.protocols.templates import RECOMMENDED
from studies.roles import Action
from studies.setup import services
from studies.setup.forms import EDITABLE_FIELDS, NewStudyForm, StudyForm


def home(request: HttpRequest) -> HttpResponse:
    members = memberships(signed_in_user(request)).select_related("study", "site")
    listing = list_page(
        request, members.order_by("-study"), search=["study__title", "study__identifier"]
    )
    return render(request, "studies/setup/home.html", {"listing": listing, "title": "Your studies"})


def new_study(request: HttpRequest) -> HttpResponse:
    def create(data: dict[str, Any]) -> Any:
        grading = RECOMMENDED.get(data["template"])
        return services.create_study(signed_in_user(request), grading=grading, **data)

    form = NewStudyForm(posted(request))
    if study := submit(form, create):
        messages.success(request, "The study has been created.")
        return redirect("set-up-protocol", study.pk)
    context = {
        "title": "New study",
        "lead": "You become its coordinator. The next three pages set up the rest.",
        "form": form,
        "button": "Create study",
        "back": reverse("home"),
    }
    status = 400 if form.errors else 200
    return render(request, "studies/setup/new_study.html", context, status=status)


@study_view(Action.SET_UP)
def edit_study(request: HttpRequest, access: Access) -> HttpResponse:
    def save(data: dict[str, Any]) -> None:
        reason, revision = data.pop("reason"), data.pop("revision")
        services.correct_study(access.user, access.study, data, reason, revision)

    initial = initial_from(access.study, EDITABLE_FIELDS) | {"revision": revision_of(access.study)}
    return form_page(
        request,
        StudyForm(posted(request), initial=initial),
        save,
        title="Study details",
        back=access.study.get_absolute_url(),
        template="studies/setup/study_form.html",
    )


@study_view(Action.SET_UP)
def unmark_training(request: HttpRequest, access: Access) -> HttpResponse:
    study = access.study
    if not study.is_simulated:
        return redirect(study)
    if services.contains_simulated_data(study):
        messages.error(request, services.MUST_STAY_SIMULATED)
        return redirect(study)

    def save(data: dict[str, Any]) -> None:
        try:
            services.correct_study(access.user, study, {"is_simulated": False}, data["reason"])
        except FieldsError as error:
            raise InputError(" ".join(error.problems.values())) from error

    return form_page(
        request,
        ReasonForm(posted(request), reasons=["Marked as a training study by mistake"]),
        save,
        title="Change to a real study",
        lead="Pages and reports will no longer say that the data is simulated. "
        "This is possible only while the study contains no simulated data.",
        button="Change to a real study",
        done="The study is no longer marked as a training study.",
        back=study.get_absolute_url(),
    )
