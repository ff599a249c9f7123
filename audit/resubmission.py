"""Makes every form safe to send twice, without any help from its view.

Every change writes the audit trail in its own transaction. When a form's request first does so,
a receipt is inserted in that transaction, so the receipt exists exactly if the change does. The
same values from the same visit to a page then find the receipt, or collide with it if they arrive
at the same moment, and the user is sent to where the first request led.
"""

import hashlib
import json
import logging
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.db import DatabaseError, IntegrityError, connection, transaction
from django.db.models import Max, Q
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django_htmx.http import HttpResponseClientRedirect

from audit.models import TrailEntry
from common.middleware import WROTE_HEADER, Handler
from common.models import FormReceipt

ALREADY_SAVED = "This form had already been saved, so it was not saved a second time."
INTERRUPTED = (
    "This form reached the server earlier, but its answer was interrupted. "
    "Check whether your entry is there before you enter it again."
)

_VISIT_FIELD = "page_visit"
"""Added by the shared script, which keeps it the same across Back, reload and retry."""
_CSRF_FIELD = "csrfmiddlewaretoken"
_MASKED_TOKEN_LENGTH = 64
_TRAIL_INSERT = f"INSERT INTO {TrailEntry._meta.db_table}"
_KEEP_FOR = timedelta(days=7)
_RECENT = timedelta(minutes=10)
_WAIT_FOR_FIRST_S = 3

logger = logging.getLogger(__name__)


class _AlreadySavedError(Exception):
    """Rolls back a request that lost the race against its twin."""


class _Submission:
    """One signed-in user's POST to a page."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        self.first_entry_id = _last_entry_id()
        self.has_visit_id = _VISIT_FIELD in request.POST
        self.receipt = FormReceipt(content=_content_digest(request), page=self._page_digest())
        self.has_written = False

    def _page_digest(self) -> str:
        # Without the script, the CSRF token serves, since it is masked anew for every page.
        token = self.request.POST.get(_CSRF_FIELD, "")
        fallback = token if len(token) == _MASKED_TOKEN_LENGTH else str(self.first_entry_id)
        return hashlib.sha256(self.request.POST.get(_VISIT_FIELD, fallback).encode()).hexdigest()

    def earlier_receipt(self) -> FormReceipt | None:
        matches = Q(page=self.receipt.page)
        if not self.has_visit_id:
            # Back then fetches a new token. The same values are a repeat if nothing came between.
            nothing_between = Q(last_entry_id=self.first_entry_id) | Q(last_entry_id=None)
            matches |= nothing_between & Q(created_at__gt=timezone.now() - _RECENT)
        others = FormReceipt.objects.exclude(pk=self.receipt.pk)
        return others.filter(matches, content=self.receipt.content).first()

    def insert_receipt(self) -> None:
        self.has_written = True
        try:
            with transaction.atomic():
                self.receipt.save(force_insert=True)
        except IntegrityError:
            raise _AlreadySavedError from None

    def finish(self, response: HttpResponse) -> None:
        """Complete the receipt, or drop it if the form was rejected or only read data."""
        own = FormReceipt.objects.filter(pk=self.receipt.pk)
        location = response.get("Location") or response.get("HX-Redirect")
        if location or (response.status_code < 400 and self._changed_rows()):
            location = location or self.request.get_full_path()
            own.update(location=location, last_entry_id=_last_entry_id())
            FormReceipt.objects.filter(created_at__lt=timezone.now() - _KEEP_FOR).delete()
        elif response.status_code < 500:
            own.delete()

    def _changed_rows(self) -> bool:
        actor = self.request.user.get_username()
        written = TrailEntry.objects.filter(pk__gt=self.first_entry_id, actor=actor)
        return written.exclude(changes_json="{}").exists()

    def repeat_answer(self, receipt: FormReceipt | None) -> HttpResponse:
        deadline = time.monotonic() + _WAIT_FOR_FIRST_S
        while receipt and not receipt.location and time.monotonic() < deadline:
            time.sleep(0.05)
            receipt = self.earlier_receipt()
        if receipt and receipt.location:
            messages.info(self.request, ALREADY_SAVED)
            location = receipt.location
        else:
            messages.warning(self.request, INTERRUPTED)
            location = self.request.get_full_path()
        is_htmx = "HX-Request" in self.request.headers
        return (HttpResponseClientRedirect if is_htmx else HttpResponseRedirect)(location)


class ResubmissionMiddleware:
    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.method != "POST":
            return self.get_response(request)

        def watch(execute: Callable[..., Any], sql: str, *arguments: Any) -> Any:
            if _writes_trail(sql):
                _before_write(request)
            return execute(sql, *arguments)

        with connection.execute_wrapper(watch):
            response = self.get_response(request)
        if (submission := _submission_of(request)) is None:
            return response
        try:
            if submission.has_written:
                response[WROTE_HEADER] = "1"
                submission.finish(response)
            elif 400 <= response.status_code < 500 and (twin := submission.earlier_receipt()):
                # It waited for its twin's transaction, and was then rejected as a duplicate.
                return submission.repeat_answer(twin)
        except DatabaseError:
            # The change itself is saved, and the user must be told so.
            logger.warning("A form's receipt could not be completed.")
        return response

    def process_view(
        self, request: HttpRequest, view: Callable[..., Any], *arguments: Any
    ) -> HttpResponse | None:
        if request.method != "POST" or not getattr(view, "login_required", True):
            return None  # the API, and the pages for signing in
        if getattr(view, "csrf_exempt", False):
            # Such a view chooses how its body is read, so the body must not be touched yet.
            request.is_unread_form = True  # type: ignore[attr-defined]
            return None
        submission = _Submission(request)
        if earlier := submission.earlier_receipt():
            return submission.repeat_answer(earlier)
        request.submission = submission  # type: ignore[attr-defined]
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        submission = _submission_of(request)
        if submission is None or not isinstance(error, _AlreadySavedError):
            return None
        request.submission = None  # type: ignore[attr-defined]
        return submission.repeat_answer(submission.earlier_receipt())


def _submission_of(request: HttpRequest) -> _Submission | None:
    return getattr(request, "submission", None)


def _before_write(request: HttpRequest) -> None:
    if request.__dict__.pop("is_unread_form", False):
        request.submission = late = _Submission(request)  # type: ignore[attr-defined]
        if late.earlier_receipt():
            raise _AlreadySavedError
    submission = _submission_of(request)
    if submission and not submission.has_written:
        submission.insert_receipt()


def _writes_trail(sql: str) -> bool:
    return _TRAIL_INSERT in sql[:60].replace('"', "")


def _last_entry_id() -> int:
    return TrailEntry.objects.aggregate(last=Max("pk"))["last"] or 0


def _content_digest(request: HttpRequest) -> str:
    values = {k: v for k, v in request.POST.lists() if k not in (_VISIT_FIELD, _CSRF_FIELD)}
    files = [
        (name, file.name, _file_digest(file))
        for name, uploads in request.FILES.lists()
        for file in uploads
    ]
    content = json.dumps([request.user.pk, request.get_full_path(), values, files], sort_keys=True)
    digest = salted_hmac("form receipt", content, algorithm="sha256").digest()
    if any("password" in name for name in values):
        # A fast digest would be an easier target for guessing than the password's own hash.
        digest = hashlib.scrypt(digest, salt=b"form receipt", n=2**14, r=8, p=1, dklen=32)
    return digest.hex()


def _file_digest(file: Any) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    file.seek(0)
    return digest.hexdigest()
