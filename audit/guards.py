"""Triggers with which the database itself refuses to change the trail."""

from django.db.backends.base.base import BaseDatabaseWrapper

TABLE = "audit_trailentry"
_MESSAGE = "the audit trail cannot be changed"

_SQLITE = {
    "trail_refuses_update": f"BEFORE UPDATE ON {TABLE}",
    "trail_refuses_delete": f"BEFORE DELETE ON {TABLE}",
    # INSERT OR REPLACE deletes without firing the trigger above.
    "trail_refuses_replace": (
        f"BEFORE INSERT ON {TABLE} WHEN EXISTS (SELECT 1 FROM {TABLE} WHERE id = NEW.id"
        " OR (chain = NEW.chain AND position = NEW.position))"
    ),
}
_POSTGRESQL = "trail_refuses_change"


def install(connection: BaseDatabaseWrapper) -> None:
    """Runs after every migration, because SQLite drops a table's triggers when it is altered."""
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            for name, event in _SQLITE.items():
                cursor.execute(
                    f"CREATE TRIGGER IF NOT EXISTS {name} {event}"
                    f" BEGIN SELECT RAISE(ABORT, '{_MESSAGE}'); END"
                )
            return
        cursor.execute(
            f"CREATE OR REPLACE FUNCTION {_POSTGRESQL}() RETURNS trigger LANGUAGE plpgsql AS"
            f" $$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{_MESSAGE}'; END $$"
        )
        cursor.execute(
            f"CREATE OR REPLACE TRIGGER {_POSTGRESQL} BEFORE UPDATE OR DELETE OR TRUNCATE"
            f" ON {TABLE} EXECUTE FUNCTION {_POSTGRESQL}()"
        )


def missing(connection: BaseDatabaseWrapper) -> list[str]:
    """The triggers that are absent or switched off."""
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            expected = list(_SQLITE)
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        else:
            expected = [_POSTGRESQL]
            cursor.execute("SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'")
        present = {name for (name,) in cursor.fetchall()}
    return [name for name in expected if name not in present]
