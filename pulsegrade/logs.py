"""One JSON object a line, with nothing in it that a user typed or uploaded."""

import json
import logging
import time
import traceback
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from django.http import HttpRequest, HttpResponse

from common.middleware import Handler

FIELDS = (
    "method", "route", "status", "job", "kind", "attempt", "state", "worker", "error",
    "duration_ms",
)  # fmt: skip
"""The only `extra` values that are written."""

log = logging.getLogger(__name__)


class JsonFormatter(logging.Formatter):
    """Drops the text arguments of a message and the message of an exception.

    Either may quote a subject's code, a value or a file's name.
    """

    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": _message(record),
        }
        line |= {name: getattr(record, name) for name in FIELDS if hasattr(record, name)}
        if isinstance(request := getattr(record, "request", None), HttpRequest):
            line |= {"route": _route(request), "status": getattr(record, "status_code", None)}
            if record.name == "django.request":
                line["message"] = "request failed"
        if record.exc_info and (error := record.exc_info[1]):
            line["error"] = _masked(error)
            if cause := error.__cause__:
                line["cause"] = _masked(cause)
            line["stack"] = [
                f"{frame.f_globals.get('__name__')}:{number} {frame.f_code.co_name}"
                for frame, number in traceback.walk_tb(error.__traceback__)
            ]
        return json.dumps(line, default=str)


def _message(record: logging.LogRecord) -> str:
    text = record.msg if isinstance(record.msg, str) else str(_masked(record.msg))
    arguments = record.args
    try:
        if isinstance(arguments, Mapping):
            return text % {name: _masked(value) for name, value in arguments.items()}
        return text % tuple(map(_masked, arguments)) if arguments else text
    except (TypeError, ValueError, KeyError):
        return text


def _masked(value: object) -> object:
    if isinstance(value, OSError) and value.errno:
        return f"{type(value).__name__} (errno {value.errno})"
    if isinstance(value, BaseException):
        return type(value).__name__
    return value if isinstance(value, int) else "_"


def _route(request: HttpRequest) -> str | None:
    """The pattern and not the path, which may hold a one-time link."""
    return request.resolver_match.route if request.resolver_match else None


def log_requests(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        began = time.perf_counter()
        response = get_response(request)
        facts = {
            "method": request.method,
            "route": _route(request),
            "status": response.status_code,
            "duration_ms": round(1000 * (time.perf_counter() - began)),
        }
        log.info("request", extra=facts)
        return response

    return middleware
