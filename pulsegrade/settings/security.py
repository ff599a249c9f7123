"""Secrets, hosts and sign-in."""

from pulsegrade.home import secret_key
from pulsegrade.settings import environment

SECRET_KEY = environment.text("SECRET_KEY") or secret_key(environment.HOME)
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]"]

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
