"""The user behind a request."""

from typing import cast

from django.http import HttpRequest

from audit.models import User


def signed_in_user(request: HttpRequest) -> User:
    """Every page is behind the sign-in, so there is one."""
    return cast(User, request.user)
