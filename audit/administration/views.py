"""An administrator's pages: accounts, and their audit trail."""

from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from audit import trail
from audit.accounts import forms as account_forms
from audit.accounts import services as account_services
from audit.accounts.invitations import PasswordLink, send_invitation, send_reset_link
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
        filters=[Filter("is_active", "Active", [(True, "Yes"), (False, "No")])],
    )
    return render(
        request, "audit/administration/accounts.html", {"title": "Accounts", "listing": listing}
    )


def _link_page(
    request: HttpRequest,
    form: BaseForm,
    action: Callable[[dict[str, Any]], PasswordLink],
    **context: str,
) -> HttpResponse:
    """Show a form and then, once, the link that it creates."""
    context["back"] = reverse("accounts")
    if link := submit(form, action):
        page = {"title": context["title"], "back": context["back"], "links": [link]}
        return render(request, "audit/accounts/links.html", page)
    status = 400 if form.errors else 200
    return render(request, "common/form_page.html", {**context, "form": form}, status=status)


def invite(request: HttpRequest) -> HttpResponse:
    administrator = _administrator(request)
    return _link_page(
        request,
        account_forms.InvitationForm(posted(request)),
        lambda data: send_invitation(request, account_services.invite(administrator, **data)),
        title="Invite a person",
        lead="They choose their own password. A coordinator then adds them to a study.",
        button="Create link",
    )


def reset(request: HttpRequest, pk: int) -> HttpResponse:
    administrator, user = _administrator(request), get_object_or_404(User, pk=pk)

    def save(data: dict[str, Any]) -> PasswordLink:
        if user == administrator:
            raise InputError("Change your own password on your account page.")
        with transaction.atomic():
            if data["lost_authenticator"]:
                account_services.remove_authenticator(administrator, user, data["reason"])
            changed = account_services.reset_password(administrator, user, data["reason"])
        return send_reset_link(request, changed)

    return _link_page(
        request,
        account_forms.ResetForm(posted(request)),
        save,
        title=f"Reset the password of {user}",
        lead="Their password, sign-ins and tokens stop working at once, and any lock-out ends.",
        button="Create link",
    )


def edit_account(request: HttpRequest, pk: int) -> HttpResponse:
    administrator, user = _administrator(request), get_object_or_404(User, pk=pk)
    return form_page(
        request,
        account_forms.AccountForm(
            posted(request), initial=initial_from(user, account_forms.AccountForm.field_order)
        ),
        lambda data: account_services.change_account(administrator, user, **data),
        title=f"Edit the account of {user}",
        lead="An account is never passed to another person. Deactivate it when its owner leaves.",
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
    context = {"title": "Audit trail of accounts and sign-ins", "listing": listing}
    return render(request, "audit/trail.html", context)
