"""The database, the broker and file storage: embedded, unless the environment names others."""

from importlib.util import find_spec
from typing import Any

import dj_database_url

from common.errors import InputError
from pulsegrade.settings import environment


def _require(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise InputError(f"these settings need an extra: pip install 'pulsegrade[{extra}]'")


def _database(url: str) -> dict[str, Any]:
    if not url:
        return {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": environment.HOME / "pulsegrade.sqlite3",
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 30,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
            },
        }
    if not url.startswith(("postgres://", "postgresql://")):
        raise InputError("PULSEGRADE_DATABASE_URL must begin with postgresql://")
    try:
        database: dict[str, Any] = dict(dj_database_url.parse(url))
    except ValueError:  # its message may quote the password
        raise InputError(
            "PULSEGRADE_DATABASE_URL is malformed; percent-encode the password's symbols"
        ) from None
    _require("psycopg", "postgres")
    database["OPTIONS"] = {"connect_timeout": 5} | database.get("OPTIONS", {})
    return database


def _broker_options(url: str) -> dict[str, Any]:
    if url.startswith(("redis://", "rediss://")):
        _require("redis", "redis")
        return {"socket_connect_timeout": 2, "socket_timeout": 5, "max_retries": 0}
    if url.startswith(("amqp://", "amqps://")):
        return {"max_retries": 0, "read_timeout": 5, "write_timeout": 5}
    if url:
        raise InputError(
            "PULSEGRADE_BROKER_URL must begin with redis://, amqp:// or their TLS forms"
        )
    return {"max_retries": 0}


def _file_storage(bucket: str) -> dict[str, Any]:
    if not bucket:
        return {
            "BACKEND": "processing.storage.DurableStorage",
            "OPTIONS": {"allow_overwrite": True},
        }
    keys = {name: environment.text(f"S3_{name.upper()}") for name in ("access_key", "secret_key")}
    if not all(keys.values()):
        raise InputError("with a bucket, set PULSEGRADE_S3_ACCESS_KEY and PULSEGRADE_S3_SECRET_KEY")
    _require("storages", "s3")
    from botocore.config import Config

    options = {
        "bucket_name": bucket,
        "endpoint_url": environment.text("S3_ENDPOINT") or None,
        "region_name": environment.text("S3_REGION", "us-east-1"),
        "location": environment.text("S3_PREFIX"),
        "max_memory_size": 16 * 2**20,
        "client_config": Config(connect_timeout=3, retries={"max_attempts": 1}),
    }
    return {"BACKEND": "processing.bucket_storage.BucketStorage", "OPTIONS": options | keys}


DATABASES: dict[str, Any] = {
    "default": _database(environment.text("DATABASE_URL"))
    | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
}
# Whether someone at the server's own computer may capture from its serial ports.
LOCAL_CAPTURE = "sqlite" in DATABASES["default"]["ENGINE"]

MEDIA_ROOT = environment.HOME / "files"
STORAGES = {
    "default": _file_storage(environment.text("S3_BUCKET")),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
# The system's own folder for temporary files is often held in memory.
FILE_UPLOAD_TEMP_DIR = environment.HOME / "temporary"
FILE_UPLOAD_TEMP_DIR.mkdir(exist_ok=True)
FILE_UPLOAD_HANDLERS = [
    "django.core.files.uploadhandler.MemoryFileUploadHandler",
    "processing.uploads.handlers.ClosedFileUploadHandler",
]
DATA_UPLOAD_MAX_NUMBER_FILES = 500

WEB_THREADS = max(environment.whole_number("WEB_THREADS", 16), 1)
TRUSTED_PROXY = environment.text("TRUSTED_PROXY")

QUEUE_PREFIX = environment.text("QUEUE_PREFIX", "pulsegrade")
JOB_LEASE_S = max(environment.whole_number("JOB_LEASE_S", 20), 3)
JOB_TIME_LIMIT_S = max(environment.whole_number("JOB_TIME_LIMIT_S", 1800), 1)

_broker_url = environment.text("BROKER_URL")
BROKER_IS_EMBEDDED = not _broker_url
# A path cannot go safely into a broker's URL, so the embedded transport finds its own file.
CELERY_BROKER_URL = _broker_url or "sqlite:///embedded"
CELERY_BROKER_TRANSPORT = None if _broker_url else "pulsegrade.embedded_broker:Transport"
CELERY_BROKER_TRANSPORT_OPTIONS = _broker_options(_broker_url)
CELERY_BROKER_CONNECTION_TIMEOUT = 2
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_PUBLISH_RETRY_POLICY = {"max_retries": 1, "interval_start": 0, "interval_step": 0}
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_PROC_ALIVE_TIMEOUT = 60
