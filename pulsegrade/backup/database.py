"""The database's schema version, and reading it at one instant."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import OperationalError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from common.errors import InputError

MigrationKey = tuple[str, str]


def require_database() -> None:
    try:
        connection.ensure_connection()
    except OperationalError as error:
        raise InputError(f"the database cannot be opened: {error}") from error


def applied_migrations() -> set[MigrationKey]:
    require_database()
    return set(MigrationRecorder(connection).applied_migrations())


def require_known(migrations: Iterable[MigrationKey], what: str) -> None:
    if unknown := sorted(set(migrations) - set(MigrationLoader(None).disk_migrations)):
        raise InputError(
            f"{what} is from a later release (it has the migration {'.'.join(unknown[0])}); "
            "upgrade Pulsegrade first"
        )


def require_installation() -> set[MigrationKey]:
    if not (applied := applied_migrations()):
        raise InputError(
            f"there is no installation in {settings.PULSEGRADE_HOME}; "
            "set PULSEGRADE_HOME to the data folder"
        )
    require_known(applied, "the database")
    return applied


def has_pending_migrations() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def copy_before_migrating() -> Path | None:
    """Keep an embedded database as it is now, if a migration is about to change it."""
    applied = applied_migrations()
    require_known(applied, "the database")
    if connection.vendor != "sqlite" or not applied or not has_pending_migrations():
        return None
    name = f"before-migration-{timezone.now():%Y%m%d-%H%M%S-%f}.sqlite3"
    path = Path(settings.PULSEGRADE_HOME, "backups", name)
    path.parent.mkdir(exist_ok=True)
    draft = path.with_suffix(".partial")
    try:
        with closing(sqlite3.connect(draft)) as copy:
            connection.connection.backup(copy)
    except sqlite3.Error as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"{path} cannot be written ({error}), so nothing was migrated") from error
    return draft.replace(path)


@contextmanager
def one_instant() -> Iterator[None]:
    """Every query inside sees the same data, and no writer has to wait."""
    require_database()
    wrapper: Any = connection
    usual_mode = getattr(wrapper, "transaction_mode", None)
    wrapper.transaction_mode = "DEFERRED"
    try:
        with transaction.atomic():
            if connection.vendor == "postgresql":
                connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield
    finally:
        wrapper.transaction_mode = usual_mode
