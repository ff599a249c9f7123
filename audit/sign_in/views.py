"""Signing in, creating the first account, and setting a password through a one-time link."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth import views as auth_views
from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.csrf import get_token
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.http import url_has_allowed_host_and_scheme
from django_otp import login as otp_login

from audit.accounts import services as account_services
from audit.accounts.forms import FirstAccountForm, NewPasswordForm, SignInForm
from audit.middleware import seconds_left
from audit.models import User
from audit.sign_in.credentials import authenticator_of, check_credentials
from audit.sign_in.rate_limits import count_attempt
from common.forms import form_page, posted, submit

_BACKEND = "django.contrib.auth.backends.ModelBackend"
_LOOPBACK = ("127.0.0.1", "::1")


@login_not_required
def sign_in(request: HttpRequest) -> HttpResponse:
    if not User.objects.exists():
        return redirect("first-account")

    def check(data: dict[str, Any]) -> User:
        count_attempt(request, "sign-in")
        return check_credentials(request, **data)

    form = SignInForm(posted(request))
    if user := submit(form, check):
        login(request, user)
        otp_login(request, authenticator_of(user))
        wanted = request.GET.get("next", "")
        is_ours = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None)
        return redirect(wanted if is_ours else "home")
    context = {"form": form, "title": "Sign in", "button": "Sign in"}
    return render(
        request, "audit/sign_in/entrance.html", context, status=400 if form.errors else 200
    )


def status(request: HttpRequest) -> HttpResponse:
    """Polled by the shared script. Any request other than a poll restarts the time-out."""
    return JsonResponse(
        {
            "user": request.user.pk,
            "seconds_left": seconds_left(request),
            "csrf_token": get_token(request),
        }
    )


def locked_out(request: HttpRequest, *details: Any) -> HttpResponse:
    minutes = round(settings.AXES_COOLOFF_TIME.total_seconds() / 60)
    text = (
        f"This account is locked for {minutes} minutes after {settings.AXES_FAILURE_LIMIT} wrong "
        "attempts. Wait, or ask an administrator for a reset link."
    )
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": text}, status=429)
    return render(
        request, "audit/sign_in/entrance.html", {"title": "Locked", "lead": text}, status=429
    )


def first_account_path() -> str:
    """The path with its key, which is shown only on the server's console."""
    return f"{reverse('first-account')}?key={salted_hmac('first account', '').hexdigest()}"


@login_not_required
def first_account(request: HttpRequest) -> HttpResponse:
    if User.objects.exists():
        return redirect("sign-in")
    is_local = not settings.PUBLIC_URL and request.META.get("REMOTE_ADDR") in _LOOPBACK
    if not is_local and not constant_time_compare(request.get_full_path(), first_account_path()):
        raise PermissionDenied(
            "This installation has no account yet. Open the link that `pulsegrade serve` printed."
        )

    def create(data: dict[str, Any]) -> None:
        del data["new_password2"]
        login(
            request,
            account_services.create_first_account(data.pop("new_password1"), **data),
            _BACKEND,
        )

    return form_page(
        request,
        FirstAccountForm(posted(request)),
        create,
        title="Welcome to Pulsegrade",
        lead="Create the first account. As the administrator, you then invite the others.",
        button="Create account",
        done="Your account is ready.",
        back=reverse("home"),
        template="audit/sign_in/entrance.html",
    )


class SetPassword(auth_views.PasswordResetConfirmView):
    """Where an invitation or a reset link leads."""

    form_class = NewPasswordForm  # type: ignore[assignment]
    template_name = "audit/sign_in/entrance.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if not self.validlink or self.user is None:
            lead = "It was used or replaced, or it has expired. Ask an administrator for a new one."
            return context | {"title": "This link no longer works", "lead": lead}
        lead = f"Your user name is {self.user.get_username()}."
        return context | {"title": "Choose your password", "lead": lead, "button": "Save"}

    def form_valid(self, form: Any) -> HttpResponse:
        account_services.set_password(form.user, form.cleaned_data["new_password1"])
        messages.success(self.request, "Your password has been set. Sign in with it.")
        return redirect("sign-in")
