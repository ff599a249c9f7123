"""The database, the broker and file storage."""

from typing import Any

import dj_database_url

from pulsegrade.settings import environment

_SQLITE = {
    "ENGINE": "django.db.backends.sqlite3",
    "NAME": environment.HOME / "pulsegrade.sqlite3",
    "OPTIONS": {
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    },
}
_database_url = environment.text("DATABASE_URL")
DATABASES: dict[str, Any] = {
    "default": dj_database_url.parse(_database_url) if _database_url else _SQLITE
}

MEDIA_ROOT = environment.HOME / "files"
