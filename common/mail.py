"""Sending email, where the installation has an SMTP server."""

import logging
from collections.abc import Iterable

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.db import transaction
from django.http import HttpRequest

logger = logging.getLogger(__name__)


def is_configured() -> bool:
    return bool(settings.EMAIL_HOST)


def send(subject: str, body: str, to: Iterable[str]) -> bool:
    """Send plain text once the current transaction commits, in one message per recipient.

    Returns whether there is a server and a recipient. A failure to deliver is logged and
    never raised, so nothing may depend on the message alone.
    """
    recipients = sorted({address for address in to if address})
    if not recipients or not is_configured():
        return False
    transaction.on_commit(lambda: _deliver(" ".join(subject.split()), body, recipients))
    return True


def absolute_url(path: str, request: HttpRequest | None = None) -> str:
    """A link that works from another computer, or just `path` if the address is unknown."""
    if settings.PUBLIC_URL:
        return str(settings.PUBLIC_URL) + path
    return request.build_absolute_uri(path) if request else path


def _deliver(subject: str, body: str, recipients: list[str]) -> None:
    try:
        with get_connection() as connection:
            for address in recipients:
                try:
                    EmailMessage(subject, body, to=[address], connection=connection).send()
                except Exception as error:
                    _log_failure(error)
    except Exception as error:
        _log_failure(error)


def _log_failure(error: Exception) -> None:
    # The error's text is left out, because it may quote an address.
    logger.warning("An email could not be sent (%s).", type(error).__name__)
