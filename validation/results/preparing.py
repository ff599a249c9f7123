"""Names from release 0.1.0, in which pages waited for a separate process to calculate results."""

from collections.abc import Callable
from typing import Any, TypeVar

from django.http import HttpRequest

from studies.base_views import View
from studies.models import Study
from validation.results.services import results_of

Part = TypeVar("Part")

MAX_READINGS_AT_ONCE = 2000
"""No longer has any effect."""


class NotReadyError(Exception):
    """No longer raised."""


def prepared(request: HttpRequest, study: Study, part: Callable[..., Part], *args: Any) -> Part:
    """The same as `part(results_of(study), *args)`."""
    return part(results_of(study), *args)


def is_overtaken(request: HttpRequest, study: Study) -> bool:
    """Results always include every change that was made before the request."""
    return False


def waits_for_parts(title: str) -> Callable[[View], View]:
    """Leaves the view as it is."""
    return lambda view: view
