"""Signing: user name and password again, then a record bound to the content's hash."""

from dataclasses import dataclass

from django import forms
from django.contrib.auth import authenticate
from django.http import HttpRequest
from django.utils import timezone

from audit import trail
from audit.models import Signature, User
from audit.sign_in.rate_limits import count_attempt
from audit.users import signed_in_user
from common.errors import InputError


@dataclass(frozen=True)
class Signer:
    """A user who has just given their user name and password."""

    user: User


class SigningForm(forms.Form):
    username = forms.CharField(
        label="Your user name", max_length=150, widget=forms.TextInput({"autocomplete": "off"})
    )
    password = forms.CharField(
        label="Your password", strip=False, widget=forms.PasswordInput({"autocomplete": "off"})
    )


def confirm_signer(request: HttpRequest, username: str, password: str) -> Signer:
    """Call this outside the signing transaction, so that a failure stays on record."""
    user = signed_in_user(request)
    count_attempt(request, "signing")
    if username != user.username or not authenticate(request, username=username, password=password):
        trail.note(user, "password not confirmed", target=user)
        raise InputError("The user name or password is incorrect, so nothing was signed.")
    return Signer(user)


def sign(signer: Signer, meaning: str, content_hash: str, scope: trail.Scope) -> Signature:
    signature = Signature(
        signer=signer.user,
        printed_name=str(signer.user),
        meaning=meaning,
        signed_at=timezone.now(),
        content_hash=content_hash,
    )
    trail.save(signature, signer.user, "signed", scope=scope)
    return signature
