"""Checking a password and an authenticator code, with lock-out and a record of failures."""

from typing import Any

from django.contrib.auth import authenticate
from django.contrib.auth.signals import user_login_failed
from django.http import HttpRequest
from django_otp.plugins.otp_totp.models import TOTPDevice

from audit import trail
from audit.models import ApiToken, User
from common.errors import FieldsError, InputError


def authenticator_of(user: User) -> TOTPDevice | None:
    return TOTPDevice.objects.filter(user=user, confirmed=True).first()


def check_credentials(request: HttpRequest, username: str, password: str, code: str = "") -> User:
    """Call it outside any transaction, so that a failure is counted."""
    user = authenticate(request, username=username, password=password)
    if not isinstance(user, User):
        raise InputError("The user name or the password is wrong.")
    if authenticator := authenticator_of(user):
        if not code.strip():
            raise FieldsError({"code": "This account needs the code from its authenticator app."})
        if not authenticator.verify_token(code.replace(" ", "")):
            user_login_failed.send(__name__, credentials={"username": username}, request=request)
            raise FieldsError({"code": "That code is wrong or was used. Wait for the next one."})
    return user


def gave_second_factor(request: Any) -> bool:
    """Whether this sign-in, or the one that made this token, came with an authenticator code."""
    token = getattr(request, "auth", None)
    if isinstance(token, ApiToken):
        return token.has_second_factor
    return bool(request.user.is_verified())


def note_sign_in(user: User, **signal: Any) -> None:
    trail.note(user, "signed in", target=user)


def note_sign_out(user: User | None, **signal: Any) -> None:
    if user:
        trail.note(user, "signed out", target=user)


def note_failure(
    credentials: dict[str, Any], request: HttpRequest | None = None, **signal: Any
) -> None:
    # A name that matches no account is not kept: it may be a password typed into the wrong field.
    user = User.objects.filter(username=credentials.get("username")).first()
    address = request.META.get("REMOTE_ADDR") if request else None
    action = "locked out" if getattr(request, "axes_locked_out", False) else "wrong credentials"
    trail.note(None, action, target=user, details={"address": address})
