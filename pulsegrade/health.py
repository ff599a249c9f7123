"""Routes for a load balancer or a monitor, and the answer to a request that an outage broke."""

import os
import shutil
import sys
from collections.abc import Callable

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.core.files.storage import default_storage
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views import defaults
from django.views.decorators.http import require_safe

from processing.jobs import broker, workers
from processing.jobs.running import describe_outage
from processing.models import Job, Queue

_MIN_FREE_BYTES = 16 * 2**20
_UNAVAILABLE = 503


@login_not_required
@require_safe
def health(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"status": "ok"})


@login_not_required
@require_safe
def readiness(request: HttpRequest) -> HttpResponse:
    """Without broker or workers the server is only degraded: it accepts uploads, which wait."""
    needed = {
        "database": _passes(_database_answers),
        "storage": _passes(_storage_answers),
        "disk": _passes(lambda: shutil.disk_usage(settings.PULSEGRADE_HOME).free > _MIN_FREE_BYTES),
    }
    checks = needed | {
        "broker": broker.waiting_messages(Queue.REPORTS) is not None,
        "workers": needed["database"] and _passes(_every_queue_has_a_worker),
    }
    if not all(needed.values()):
        return JsonResponse({"status": "down", "checks": checks}, status=_UNAVAILABLE)
    return JsonResponse({"status": "ok" if all(checks.values()) else "degraded", "checks": checks})


def _database_answers() -> bool:
    Job.objects.exists()
    return True


def _every_queue_has_a_worker() -> bool:
    return all(map(workers.living_processes, Queue))


def _storage_answers() -> bool:
    if bucket := getattr(default_storage, "bucket", None):
        bucket.meta.client.head_bucket(Bucket=bucket.name)
        return True
    folder = settings.MEDIA_ROOT
    return os.access(folder if folder.exists() else folder.parent, os.W_OK)


def _passes(check: Callable[[], bool]) -> bool:
    try:
        return check()
    except Exception:
        return False


def server_error(request: HttpRequest) -> HttpResponse:
    """Django calls this while it handles the exception."""
    error = sys.exception()
    outage = describe_outage(error) if error else None
    if outage is None:
        return defaults.server_error(request)
    text = f"{outage} Try again later, and tell the administrator if it lasts."
    headers = {"Retry-After": "10"}
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": text}, status=_UNAVAILABLE, headers=headers)
    page = render_to_string("base.html", {"title": "This could not be done", "lead": text})
    return HttpResponse(page, status=_UNAVAILABLE, headers=headers)
