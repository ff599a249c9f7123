"""Database work that the ORM does not offer, or not quickly enough."""

from collections.abc import Sequence
from typing import Any

from django.db import OperationalError, connection, models

_MAX_PARAMETERS = 999
"""What every build of SQLite allows in one statement."""


def stored_fields(model: type[models.Model]) -> list[Any]:
    return [field for field in model._meta.concrete_fields if not field.primary_key]


def insert_statement(model: type[models.Model], names: Sequence[str], rows: int = 1) -> str:
    quote = connection.ops.quote_name
    marks = ", ".join([f"({', '.join(['%s'] * len(names))})"] * rows)
    columns = ", ".join(map(quote, names))
    return f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES {marks}"


def insert_rows(model: type[models.Model], rows: Sequence[Sequence[Any]]) -> list[int]:
    """Insert rows of prepared values, in the order of `stored_fields`, and return their ids.

    Unlike `bulk_create`, this lets the caller prepare the values before it takes a write lock.
    """
    names = [field.column for field in stored_fields(model)]
    key = connection.ops.quote_name(str(model._meta.pk.column))
    ids: list[int] = []
    with connection.cursor() as cursor:
        if not connection.features.can_return_rows_from_bulk_insert:  # SQLite before 3.35
            for row in rows:
                cursor.execute(insert_statement(model, names), row)
                ids.append(cursor.lastrowid)
            return ids
        size = _MAX_PARAMETERS // len(names)
        for start in range(0, len(rows), size):
            chunk = rows[start : start + size]
            statement = f"{insert_statement(model, names, len(chunk))} RETURNING {key}"
            cursor.execute(statement, [value for row in chunk for value in row])
            # Ids rise in the order of insertion, but may be returned in any order.
            ids += sorted(found for (found,) in cursor.fetchall())
    return ids


def write_would_wait() -> bool:
    """Whether someone else is writing, on SQLite, where all writers take turns.

    A page can then put off a write that is mere bookkeeping, and open at once.
    """
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        return False
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA busy_timeout")
        (usual_ms,) = cursor.fetchone()
        cursor.execute("PRAGMA busy_timeout = 0")
        try:
            cursor.execute("BEGIN IMMEDIATE")
            cursor.execute("ROLLBACK")
        except OperationalError:
            return True
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {usual_ms:d}")
    return False
