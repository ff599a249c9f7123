"""Restoring a backup into an empty installation, on either database."""

import hashlib
import json
import os
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from audit import trail
from common.errors import InputError
from pulsegrade.backup import writing
from pulsegrade.backup.database import MigrationKey, applied_migrations, require_known
from pulsegrade.backup.rows import load_rows, stored_models

_SAFE_NAME = re.compile(r"(?:\w[\w.-]*/)+\w[\w.-]*", re.ASCII)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)


@dataclass(frozen=True)
class Manifest:
    taken_at: str
    migrations: set[MigrationKey]
    hashes: dict[str, str]


def restore_backup(path: Path) -> str:
    """Return when the backup was taken. Nothing is written before all of it has been checked."""
    manifest = _checked_manifest(path)
    _prepare_empty_database(manifest.migrations)
    with zipfile.ZipFile(path) as archive:
        for name in manifest.hashes:
            if name.startswith(writing.FILES):
                with archive.open(name) as member:
                    default_storage.save(name.removeprefix(writing.FILES), File(member))
        for name in writing.KEY_FILES:
            if writing.KEYS + name in manifest.hashes:
                _write_key(Path(settings.PULSEGRADE_HOME, name), archive.read(writing.KEYS + name))
        with transaction.atomic():
            for label, model in stored_models(manifest.migrations).items():
                with archive.open(f"{writing.TABLES}{label}.jsonl") as lines:
                    load_rows(model, lines)
    call_command("migrate", interactive=False, verbosity=0)
    if connection.vendor == "postgresql":  # It would plan its queries for empty tables for a while.
        connection.cursor().execute("ANALYZE")
    trail.note(None, "restored", details={"backup taken at": manifest.taken_at})
    return manifest.taken_at


def _checked_manifest(path: Path) -> Manifest:
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = _manifest(path, json.loads(archive.read(writing.MANIFEST)))
            tables = (
                f"{writing.TABLES}{label}.jsonl" for label in stored_models(manifest.migrations)
            )
            for name in dict.fromkeys([*manifest.hashes, *tables]):
                if not _SAFE_NAME.fullmatch(name):
                    raise InputError(f"{path} holds {name!r}, which no backup does")
                with archive.open(name) as member:
                    found = hashlib.file_digest(member, "sha256")  # type: ignore[call-overload]
                if found.hexdigest() != manifest.hashes[name]:
                    raise InputError(f"{path} is damaged: {name} does not match its hash")
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged, or is no Pulsegrade backup: {error}") from error
    return manifest


def _manifest(path: Path, content: dict) -> Manifest:
    if content["format"] != writing.FORMAT:
        raise InputError(f"{path} is no Pulsegrade backup")
    if content["format_version"] > writing.FORMAT_VERSION:
        raise InputError(f"{path} is from a later release; upgrade Pulsegrade first")
    migrations = {(app, name) for app, name in content["migrations"]}
    require_known(migrations, str(path))
    return Manifest(content["taken_at"], migrations, dict(content["sha256"]))


def _prepare_empty_database(migrations: set[MigrationKey]) -> None:
    """Bring it to the backup's schema. One that a failed restore left behind will do."""
    applied = applied_migrations()
    require_known(applied, "the database")
    user = stored_models(applied).get("audit.user")
    if applied - migrations or (user and user._base_manager.exists()):
        raise InputError(
            f"the database of {settings.PULSEGRADE_HOME} is in use; "
            "restore into an empty data folder, and on PostgreSQL into an empty database"
        )
    executor = MigrationExecutor(connection)
    latest = {
        app: name for app, name in sorted(migrations) if (app, name) in executor.loader.graph.nodes
    }
    executor.migrate(list(latest.items()))


def _write_key(path: Path, key: bytes) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(key)
