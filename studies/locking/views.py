"""Locking and unlocking a study."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from audit.signatures import confirm_signer
from common.forms import form_page, posted
from studies.access import Access
from studies.base_views import study_view
from studies.locking import services
from studies.locking.forms import UnlockForm
from studies.roles import Action
from studies.setup.overview import recruitment_shortfall


@study_view(Action.LOCK)
def lock(request: HttpRequest, access: Access) -> HttpResponse:
    return form_page(
        request,
        forms.Form(posted(request)),
        lambda data: services.lock_study(access.user, access.study),
        title="Lock the study",
        lead="Locking prevents any change to the data. Reports are issued from locked data.",
        button="Lock the study",
        done="The study is locked.",
        back=access.study.get_absolute_url(),
        template="studies/locking/lock.html",
        blockers=services.lock_blockers(access.study),
        shortfall=recruitment_shortfall(access),
    )


@study_view(Action.LOCK)
def unlock(request: HttpRequest, access: Access) -> HttpResponse:
    def save(data: dict[str, Any]) -> None:
        signer = confirm_signer(request, data["username"], data["password"])
        services.unlock_study(signer, access.study, data["reason"])

    return form_page(
        request,
        UnlockForm(posted(request)),
        save,
        title="Unlock the study",
        lead=(
            f"Your signature means: “{services.UNLOCK_MEANING}”. Issued reports stay as they are. "
            "Every later report will list this unlocking, your reason and each change that follows."
        ),
        button="Sign and unlock",
        done="The study is unlocked.",
        back=access.study.get_absolute_url(),
    )
