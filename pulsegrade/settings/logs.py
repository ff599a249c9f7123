"""Logging, to standard error."""

from common.errors import InputError
from pulsegrade.settings import environment

_LEVELS = ("ERROR", "WARNING", "INFO")
_level = environment.text("LOG_LEVEL", "WARNING").upper()
if _level not in _LEVELS:
    raise InputError(f"PULSEGRADE_LOG_LEVEL is {_level!r}; allowed: {', '.join(_LEVELS)}")

_formatter = {} if environment.switch("DEBUG") else {"()": "pulsegrade.logs.JsonFormatter"}
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"lines": _formatter},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "lines"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR"},
        "multiprocessing": {"handlers": ["stderr"], "propagate": False},
        "waitress.queue": {"level": "ERROR"},
        "pulsegrade": {"level": _level},
        "processing": {"level": _level},
    },
}
