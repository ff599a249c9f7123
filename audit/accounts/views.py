"""A user's own password, authenticator app and API tokens."""

import secrets
from base64 import b32encode
from typing import Any

import segno
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST
from django_otp import login as otp_login
from django_otp.plugins.otp_totp.models import TOTPDevice

from audit.accounts import forms, services, tokens
from audit.sign_in.credentials import authenticator_of, gave_second_factor
from audit.signatures import confirm_signer
from audit.users import signed_in_user
from common.forms import form_page, posted, submit

_PENDING_KEY = "authenticator key"


def _confirm(request: HttpRequest, data: dict[str, Any]) -> None:
    confirm_signer(request, signed_in_user(request).username, data.pop("password"))


def account(request: HttpRequest) -> HttpResponse:
    user = signed_in_user(request)
    context = {
        "title": "Your account",
        "has_authenticator": authenticator_of(user) is not None,
        "tokens": user.tokens.filter(revoked_at=None, expires_at__gt=timezone.now()),
    }
    return render(request, "audit/accounts/account.html", context)


def change_password(request: HttpRequest) -> HttpResponse:
    user = signed_in_user(request)

    def save(data: dict[str, Any]) -> None:
        _confirm(request, data)
        services.set_password(user, data["new_password1"])
        update_session_auth_hash(request, user)

    form = forms.ChangePasswordForm(posted(request), user=user)
    return form_page(request, form, save, title="Change your password", back=reverse("account"))


def change_email(request: HttpRequest) -> HttpResponse:
    user = signed_in_user(request)
    return form_page(
        request,
        forms.EmailForm(posted(request), initial={"email": user.email}),
        lambda data: services.set_email(user, data["email"]),
        title="Change your email address",
        back=reverse("account"),
    )


def add_authenticator(request: HttpRequest) -> HttpResponse:
    user = signed_in_user(request)
    if authenticator_of(user):
        return redirect("account")
    key = request.session.setdefault(_PENDING_KEY, secrets.token_hex(20))

    def save(data: dict[str, Any]) -> None:
        _confirm(request, data)
        otp_login(request, services.add_authenticator(user, key, data["code"]))
        del request.session[_PENDING_KEY]

    return form_page(
        request,
        forms.AuthenticatorForm(posted(request)),
        save,
        title="Add an authenticator app",
        done="From now on, signing in needs a code from the app.",
        back=reverse("account"),
        template="audit/accounts/authenticator.html",
        secret=b32encode(bytes.fromhex(key)).decode(),
    )


def authenticator_qr_code(request: HttpRequest) -> HttpResponse:
    if _PENDING_KEY not in request.session:
        raise Http404
    device = TOTPDevice(user=signed_in_user(request), key=request.session[_PENDING_KEY])
    response = HttpResponse(content_type="image/svg+xml")
    segno.make(device.config_url).save(response, kind="svg", scale=4)  # type: ignore[arg-type]
    return response


def remove_authenticator(request: HttpRequest) -> HttpResponse:
    user = signed_in_user(request)

    def save(data: dict[str, Any]) -> None:
        _confirm(request, data)
        services.remove_authenticator(user, user)

    return form_page(
        request,
        forms.ConfirmForm(posted(request)),
        save,
        title="Remove your authenticator app",
        lead="You will not be able to open studies that require one until you add another.",
        button="Remove",
        back=reverse("account"),
    )


def new_token(request: HttpRequest) -> HttpResponse:
    def issue(data: dict[str, Any]) -> str:
        _confirm(request, data)
        has_second_factor = gave_second_factor(request)
        return tokens.issue_token(
            signed_in_user(request), **data, has_second_factor=has_second_factor
        )

    form = forms.TokenForm(posted(request))
    context = {"title": "New API token", "back": reverse("account")}
    if secret := submit(form, issue):
        lead = "Copy it now, because it will not be shown again. It has all your permissions."
        return render(
            request, "audit/accounts/secret.html", context | {"secret": secret, "lead": lead}
        )
    return render(request, "common/form_page.html", {**context, "form": form, "button": "Create"})


@require_POST
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    user = signed_in_user(request)
    tokens.revoke_token(user, get_object_or_404(user.tokens, pk=pk))
    messages.success(request, "The token has been revoked.")
    return redirect("account")
