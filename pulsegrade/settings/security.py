"""Secrets, hosts, HTTPS and sign-in."""

from datetime import timedelta
from urllib.parse import urlsplit

from common.errors import InputError
from pulsegrade.home import secret_key
from pulsegrade.settings import environment

SECRET_KEY = environment.text("SECRET_KEY") or secret_key(environment.HOME)

PUBLIC_URL = environment.text("URL").rstrip("/")
_public = urlsplit(PUBLIC_URL)
if PUBLIC_URL and (_public.scheme not in ("http", "https") or not _public.hostname or _public.path):
    raise InputError(f"PULSEGRADE_URL is {PUBLIC_URL!r}; write it as https://trial.example.org")

ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *filter(None, [_public.hostname])]
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL] if PUBLIC_URL else []
if _public.scheme == "https":
    SECURE_SSL_REDIRECT = True
    SECURE_REDIRECT_EXEMPT = [r"^(health|ready)/$"]
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "sign-in"
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 12},
    },
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
PASSWORD_RESET_TIMEOUT = 3 * 24 * 3600

# The server forgets a sign-in this long after its last activity.
SESSION_COOKIE_AGE = 60 * max(1, environment.whole_number("IDLE_MINUTES", 30))
SESSION_EXPIRE_AT_BROWSER_CLOSE = True

AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
# Never by address alone, which a whole ward may share; audit.rates slows an address down instead.
AXES_LOCKOUT_PARAMETERS = ["username", ["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_DISABLE_ACCESS_LOG = True
AXES_VERBOSE = False
AXES_LOCKOUT_CALLABLE = "audit.sign_in.views.locked_out"
AXES_SENSITIVE_PARAMETERS = ["code", "old_password", "new_password1", "new_password2"]
OTP_TOTP_ISSUER = "Pulsegrade"

SIGNING_CERTIFICATE = environment.text("SIGNING_CERTIFICATE")
SIGNING_PASSWORD = environment.text("SIGNING_PASSWORD")
TIME_STAMP_URL = environment.text("TIME_STAMP_URL")
TLS_CERTIFICATE = environment.text("TLS_CERTIFICATE")
