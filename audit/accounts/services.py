"""Creating and administering accounts. Only its owner ever knows a password."""

from typing import Any

from axes.utils import reset as end_lock_out
from django.contrib.auth.tokens import default_token_generator
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode
from django_otp.plugins.otp_totp.models import TOTPDevice

from audit import trail
from audit.accounts.tokens import revoke_token
from audit.models import User
from common.errors import ConflictError, FieldsError, InputError


def require_no_account() -> None:
    if User.objects.exists():
        raise ConflictError("The first account already exists. Sign in, or ask for an invitation.")


@transaction.atomic
def create_first_account(password: str, **identity: str) -> User:
    trail.lock_chain(trail.ACCOUNTS.chain)
    require_no_account()
    user = User(is_superuser=True, **identity)
    user.set_password(password)
    trail.save(user, user, "account created")
    return user


@transaction.atomic
def invite(administrator: User, **identity: Any) -> User:
    """Create an account without a password; its owner sets one through `one_time_path`."""
    _administer(administrator)
    if User.objects.filter(username__iexact=identity["username"]).exists():
        raise FieldsError({"username": "That user name is taken. Names are never reused."})
    user = User(**identity)
    user.set_unusable_password()
    trail.save(user, administrator, "invited")
    return user


@transaction.atomic
def reset_password(administrator: User | None, user: User, reason: str) -> User:
    """Revoke the password, sign-ins, tokens and earlier links.

    `administrator` is None for a command run on the server.
    """
    _administer(administrator)
    user = User.objects.get(pk=user.pk)
    user.set_unusable_password()
    trail.save(user, administrator, "password reset", reason=reason)
    for token in user.tokens.filter(revoked_at=None):
        revoke_token(administrator, token)
    end_lock_out(username=user.username)
    return user


def one_time_path(user: User) -> str:
    """Valid until a password is set or reset, for three days at most."""
    uid = urlsafe_base64_encode(str(user.pk).encode())
    return reverse("set-password", args=[uid, default_token_generator.make_token(user)])


@transaction.atomic
def set_email(user: User, email: str) -> None:
    user = User.objects.get(pk=user.pk)
    user.email = email
    trail.save(user, user, "account changed")


@transaction.atomic
def set_password(user: User, password: str) -> None:
    user.set_password(password)
    trail.save(user, user, "password set")


@transaction.atomic
def change_account(administrator: User, user: User, reason: str, **values: Any) -> User:
    _administer(administrator)
    user = User.objects.get(pk=user.pk)
    for name, value in values.items():
        setattr(user, name, value)
    trail.save(user, administrator, "account changed", reason=reason)
    if not User.objects.filter(is_active=True, is_superuser=True).exists():
        raise InputError("One administrator must remain. Appoint another one first.")
    return user


@transaction.atomic
def add_authenticator(user: User, key: str, code: str) -> TOTPDevice:
    device = TOTPDevice.objects.create(user=user, name="Authenticator app", key=key)
    if not device.verify_token(code.replace(" ", "")):
        raise FieldsError({"code": "That code is wrong. Check that the phone's clock is right."})
    trail.note(user, "authenticator added", target=user)
    return device


@transaction.atomic
def remove_authenticator(actor: User | None, user: User, reason: str = "") -> None:
    if actor != user:
        _administer(actor)
    if TOTPDevice.objects.filter(user=user).delete()[0]:
        trail.note(actor, "authenticator removed", target=user, reason=reason)


def require_administrator(user: User) -> None:
    if not user.is_superuser:
        raise PermissionDenied("Only an administrator may manage accounts.")


def _administer(administrator: User | None) -> None:
    if administrator:
        require_administrator(administrator)
    trail.lock_chain(trail.ACCOUNTS.chain)
