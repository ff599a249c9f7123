"""What every page of a study starts from."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from django.http import HttpRequest, HttpResponseBase

from audit.models import User
from studies.access import Access, access_to
from studies.roles import Action

View = Callable[..., HttpResponseBase]


def signed_in_user(request: HttpRequest) -> User:
    return cast(User, request.user)


def enter_study(request: HttpRequest, study_id: int) -> Access:
    """Find the user's access, and leave it on the request for the page's frame."""
    access = access_to(signed_in_user(request), study_id)
    request.study_access = access  # type: ignore[attr-defined]
    return access


def study_view(needs: Action = Action.VIEW) -> Callable[[View], View]:
    """Turn a route's `study_id` into the view's second argument, an `Access`."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, study_id: int, **kwargs: Any) -> HttpResponseBase:
            access = enter_study(request, study_id)
            access.require(needs)
            return view(request, access, **kwargs)

        guarded.needs = needs  # type: ignore[attr-defined]
        return guarded

    return decorate
