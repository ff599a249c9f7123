"""Email. Without PULSEGRADE_SMTP_HOST, none is sent."""

from common.errors import InputError
from pulsegrade.settings import environment

_DEFAULT_PORTS = {"starttls": 587, "tls": 465, "none": 25}

_security = environment.text("SMTP_SECURITY", "starttls").lower()
if _security not in _DEFAULT_PORTS:
    raise InputError(
        f"PULSEGRADE_SMTP_SECURITY is {_security!r}; allowed: {', '.join(_DEFAULT_PORTS)}"
    )

EMAIL_HOST = environment.text("SMTP_HOST")
EMAIL_PORT = environment.whole_number("SMTP_PORT", _DEFAULT_PORTS[_security])
EMAIL_HOST_USER = environment.text("SMTP_USER")
EMAIL_HOST_PASSWORD = environment.text("SMTP_PASSWORD")
EMAIL_USE_TLS = _security == "starttls"
EMAIL_USE_SSL = _security == "tls"
EMAIL_TIMEOUT = 10
_sender = environment.text("MAIL_FROM")
DEFAULT_FROM_EMAIL = _sender or "pulsegrade@localhost"

if EMAIL_HOST and "@" not in _sender:
    raise InputError(
        "with PULSEGRADE_SMTP_HOST, set PULSEGRADE_MAIL_FROM to the sender's email address"
    )
