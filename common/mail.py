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


def send_now(subject: str, body: str, address: str) -> bool:
    """Send one message at once, and return whether the mail server accepted it."""
    return bool(address) and is_configured() and _deliver(subject, body, [address])


def absolute_url(path: str, request: HttpRequest | None = None) -> str:
    """A link that works from another computer, or just `path` if the address is unknown."""
    if settings.PUBLIC_URL:
        return str(settings.PUBLIC_URL) + path
    return request.build_absolute_uri(path) if request else path


def _deliver(subject: str, body: str, recipients: list[str]) -> bool:
    accepted = 0
    try:
        with get_connection() as connection:
            for address in recipients:
                try:
                    message = EmailMessage(subject, body, to=[address], connection=connection)
                    accepted += message.send()
                except Exception as error:
                    _log_failure(error)
    except Exception as error:
        _log_failure(error)
    return accepted == len(recipients)


def _log_failure(error: Exception) -> None:
    # The error's text is left out, because it may quote an address.
    logger.warning("An email could not be sent (%s).", type(error).__name__)
