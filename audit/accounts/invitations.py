"""One-time links for setting a password, and sending them by email."""

from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class PasswordLink:
    user: User
    url: str
    is_emailed: bool = False

    @property
    def is_local_only(self) -> bool:
        return urlsplit(self.url).hostname in ("127.0.0.1", "localhost", "::1")


def password_link(request: HttpRequest, user: User) -> PasswordLink:
    return PasswordLink(user, mail.absolute_url(one_time_path(user), request))


def send_invitation(request: HttpRequest, user: User) -> PasswordLink:
    """Email the link where that is possible. The page shows it too, in case the email is lost."""
    link = password_link(request, user)
    body = _INVITATION.format(name=user, sender=request.user, username=user.username, url=link.url)
    return replace(link, is_emailed=mail.send("Your Pulsegrade account", body, [user.email]))
