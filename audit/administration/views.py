"""An administrator's pages: accounts, and their trail."""

from typing import Any

from django.conf import settings
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from audit import trail
from audit.accounts import forms as account_forms
from audit.accounts import services as account_services
from audit.models import TrailEntry, User
from audit.users import signed_in_user
from common.errors import InputError
from common.forms import form_page, initial_from, posted, submit
from common.listing import Filter, list_page


def _administrator(request: HttpRequest) -> User:
    user = signed_in_user(request)
    account_services.require_administrator(user)
    return user


def account_list(request: HttpRequest) -> HttpResponse:
    _administrator(request)
    listing = list_page(
        request,
        User.objects.order_by("username"),
        search=["username", "first_name", "last_name"],
        filters=[Filter("is_active", "May sign in", [(True, "Yes"), (False, "No")])],
    )
    return render(
        request, "audit/administration/accounts.html", {"title": "Accounts", "listing": listing}
    )


def _link_page(request: HttpRequest, form: Any, action: Any, **context: str) -> HttpResponse:
    """Show a form and then, once, the link that it makes."""
    context["back"] = reverse("accounts")
    user = submit(form, action)
    if user is None:
        return render(request, "common/form_page.html", {**context, "form": form})
    site = settings.PUBLIC_URL or request.build_absolute_uri("/").rstrip("/")
    context["secret"] = site + account_services.one_time_path(user)
    context["lead"] = (
        f"Pass this link to {user} alone. It works once, within three days, and is not shown again."
    )
    return render(request, "audit/accounts/secret.html", context)


def invite(request: HttpRequest) -> HttpResponse:
    administrator = _administrator(request)
    return _link_page(
        request,
        account_forms.InvitationForm(posted(request)),
        lambda data: account_services.invite(administrator, **data),
        title="Invite a person",
        lead="They choose their own password. A coordinator then adds them to a study.",
        button="Make the link",
    )


def reset(request: HttpRequest, pk: int) -> HttpResponse:
    administrator, user = _administrator(request), get_object_or_404(User, pk=pk)

    @transaction.atomic
    def save(data: dict[str, Any]) -> User:
        if user == administrator:
            raise InputError("Change your own password on your account's page.")
        if data["lost_authenticator"]:
            account_services.remove_authenticator(administrator, user, data["reason"])
        return account_services.reset_password(administrator, user, data["reason"])

    return _link_page(
        request,
        account_forms.ResetForm(posted(request)),
        save,
        title=f"Reset the password of {user}",
        lead="Their password, sign-ins, tokens and any lock-out end at once.",
        button="Make the link",
    )


def edit_account(request: HttpRequest, pk: int) -> HttpResponse:
    administrator, user = _administrator(request), get_object_or_404(User, pk=pk)
    return form_page(
        request,
        account_forms.AccountForm(
            posted(request), initial=initial_from(user, account_forms.AccountForm.field_order)
        ),
        lambda data: account_services.change_account(administrator, user, **data),
        title=f"Account {user.username}",
        lead="An account belongs to one person for ever. When they leave, end its sign-in.",
        back=reverse("accounts"),
    )


def account_trail(request: HttpRequest) -> HttpResponse:
    _administrator(request)
    entries = TrailEntry.objects.filter(chain=trail.ACCOUNTS.chain)
    actions = entries.order_by("action").values_list("action", "action").distinct()
    listing = list_page(
        request,
        entries.order_by("-position"),
        search=["actor", "target_label", "reason"],
        filters=[Filter("action", "Action", actions)],
    )
    context = {"title": "Trail of accounts and sign-ins", "listing": listing}
    return render(request, "audit/trail.html", context)
