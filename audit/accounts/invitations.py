"""One-time links for setting a password, and sending them by email."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from django.http import HttpRequest

from audit.accounts.services import one_time_path
from audit.models import User
from common import mail

_INVITATION = """Dear {name},

{sender} has created a Pulsegrade account for you. Your user name is {username}.

Open this link to choose your password. It works once, within three days.

{url}
"""

_RESET = """Dear {name},

{sender} has reset the password of your Pulsegrade account. Your user name is {username}.

Open this link to choose a new password. It works once, within three days.

{url}
"""


@dataclass(frozen=True)
class PasswordLink:
    user: User
    url: str
    is_emailed: bool = False

    @property
    def has_email_failed(self) -> bool:
        return bool(self.user.email) and mail.is_configured() and not self.is_emailed

    @property
    def is_local_only(self) -> bool:
        return urlsplit(self.url).hostname in ("127.0.0.1", "localhost", "::1")


def send_invitation(request: HttpRequest, user: User) -> PasswordLink:
    return _send_link(request, user, "Your Pulsegrade account", _INVITATION)


def send_reset_link(request: HttpRequest, user: User) -> PasswordLink:
    return _send_link(request, user, "Your Pulsegrade password has been reset", _RESET)


def _send_link(request: HttpRequest, user: User, subject: str, text: str) -> PasswordLink:
    """Call it once the account is saved. The page shows the link too, in case the email is lost."""
    url = mail.absolute_url(one_time_path(user), request)
    body = text.format(name=user, sender=request.user, username=user.username, url=url)
    return PasswordLink(user, url, mail.send_now(subject, body, user.email))
