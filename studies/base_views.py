"""The decorator that every page of a study uses."""

from collections.abc import Callable
from datetime import tzinfo
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

from audit.sign_in.credentials import gave_second_factor
from audit.users import signed_in_user
from studies.access import Access, access_to
from studies.roles import Action
from studies.times import zone_of

View = Callable[..., HttpResponseBase]


def enter_study(request: HttpRequest, study_id: int) -> Access:
    """Find the user's access, and leave it on the request for the page's frame."""
    access = access_to(signed_in_user(request), study_id)
    if access.study.requires_second_factor and not gave_second_factor(request):
        raise PermissionDenied(
            "This study requires an authenticator app. Add one on your account page, "
            "then use its code when you sign in or create a token."
        )
    request.study_access = access  # type: ignore[attr-defined]
    return access


def _common_zone(access: Access) -> tzinfo:
    """The time zone of the user's sites, or the server's if they lie in several."""
    names = set(access.sites().values_list("time_zone", flat=True))
    return zone_of(names.pop()) if len(names) == 1 else timezone.get_default_timezone()


def study_view(needs: Action = Action.VIEW) -> Callable[[View], View]:
    """Turn a route's `study_id` into the view's second argument, an `Access`."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, study_id: int, **kwargs: Any) -> HttpResponseBase:
            access = enter_study(request, study_id)
            access.require(needs)
            with timezone.override(_common_zone(access)):
                return view(request, access, **kwargs)

        guarded.needs = needs  # type: ignore[attr-defined]
        return guarded

    return decorate
