"""Forms for signing in and for accounts."""

from typing import Any

from django import forms
from django.contrib.auth import password_validation
from django.contrib.auth.forms import UsernameField

from audit.accounts.tokens import LONGEST_DAYS, USUAL_DAYS
from audit.models import User
from common.forms import ReasonForm


def password_field(label: str, purpose: str = "current-password", **options: Any) -> forms.Field:
    widget = forms.PasswordInput({"autocomplete": purpose})
    return forms.CharField(label=label, strip=False, max_length=1000, widget=widget, **options)


def code_field(**options: Any) -> forms.Field:
    widget = forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"})
    return forms.CharField(label="Authenticator code", max_length=10, widget=widget, **options)


class SignInForm(forms.Form):
    username = UsernameField(
        label="User name", max_length=150, widget=forms.TextInput({"autofocus": True})
    )
    password = password_field("Password")
    code = code_field(required=False)


def email_field() -> forms.EmailField:
    return forms.EmailField(
        label="Email address",
        max_length=254,
        required=False,
        help_text="For invitations and notices of serious adverse events.",
    )


class EmailForm(forms.Form):
    email = email_field()


class NameForm(forms.Form):
    first_name = forms.CharField(label="Given name", max_length=150, required=False)
    last_name = forms.CharField(
        label="Family name", max_length=150, help_text="The name is printed with each signature."
    )
    email = email_field()


class IdentityForm(NameForm):
    username = UsernameField(
        label="User name", max_length=150, validators=[User.username_validator]
    )
    field_order = ["username", "first_name", "last_name", "email"]


class NewPasswordForm(forms.Form):
    new_password1 = password_field(
        "New password", "new-password", help_text="12 characters or more."
    )
    new_password2 = password_field("Confirm password", "new-password")

    def __init__(self, *args: Any, user: User | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.user = user

    def clean_new_password1(self) -> str:
        user = self.user or User(username=self.cleaned_data.get("username", ""))
        password_validation.validate_password(self.cleaned_data["new_password1"], user)
        return self.cleaned_data["new_password1"]

    def clean_new_password2(self) -> str:
        again = self.cleaned_data["new_password2"]
        if again != self.cleaned_data.get("new_password1", again):
            raise forms.ValidationError("The two passwords do not match.")
        return again


class FirstAccountForm(NewPasswordForm, IdentityForm):
    pass


class ChangePasswordForm(NewPasswordForm):
    password = password_field("Current password")
    field_order = ["password"]


class ConfirmForm(forms.Form):
    password = password_field("Your password")


class AuthenticatorForm(ConfirmForm):
    code = code_field()


class TokenForm(ConfirmForm):
    name = forms.CharField(label="Purpose", max_length=100)
    days = forms.IntegerField(
        label="Days until it expires", min_value=1, max_value=LONGEST_DAYS, initial=USUAL_DAYS
    )
    field_order = ["name", "days"]


def _administrator_field() -> forms.BooleanField:
    return forms.BooleanField(label="Administrator (manages accounts)", required=False)


class InvitationForm(IdentityForm):
    is_superuser = _administrator_field()


class AccountForm(ReasonForm, NameForm):
    is_active = forms.BooleanField(label="Active (may sign in)", required=False)
    is_superuser = _administrator_field()
    field_order = ["first_name", "last_name", "email", "is_active", "is_superuser"]
    reasons = ("Left the organisation", "Change of duties", "Change of name or address")


class ResetForm(ReasonForm):
    reasons = ("Forgotten password", "Locked out", "Invitation lost or expired", "Lost phone")
    lost_authenticator = forms.BooleanField(
        label="Also remove their authenticator app", required=False
    )
