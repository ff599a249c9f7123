"""Tables as lines of JSON, which either database reads and writes alike.

Models come from the migrations that the data was stored under, not from today's code, so that a
backup of any release can be loaded and then migrated.
"""

import base64
import json
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import islice
from typing import Any

from django.core.management.color import no_style
from django.db import connection, models
from django.db.migrations.loader import MigrationLoader

from pulsegrade.backup.database import MigrationKey

_REBUILT_APPS = ("auth", "contenttypes", "sessions", "axes")
"""Permissions, which Django makes anew, and sign-ins and lock-outs, which are of the moment."""
_BATCH = 200

Model = type[models.Model]


def stored_models(migrations: Iterable[MigrationKey]) -> dict[str, Model]:
    loader = MigrationLoader(None)
    state = loader.project_state(sorted(set(migrations) & set(loader.graph.nodes)))
    return {
        model._meta.label_lower: model
        for model in state.apps.get_models()
        if model._meta.app_label not in _REBUILT_APPS
    }


def dump_rows(model: Model) -> Iterator[bytes]:
    names = [field.attname for field in model._meta.concrete_fields]
    for row in model._base_manager.order_by("pk").values(*names).iterator(_BATCH):
        yield json.dumps(row, default=_text).encode() + b"\n"


def load_rows(model: Model, lines: Iterable[bytes]) -> None:
    """Insert as they are: the ORM would stamp some fields with the present time."""
    fields = model._meta.concrete_fields
    quote = connection.ops.quote_name
    statement = (
        f"INSERT INTO {quote(model._meta.db_table)}"
        f" ({', '.join(quote(str(field.column)) for field in fields)})"
        f" VALUES ({', '.join(['%s'] * len(fields))})"
    )
    rows = (
        [_stored(field, row[field.attname]) for field in fields] for row in map(json.loads, lines)
    )
    with connection.cursor() as cursor:
        while batch := list(islice(rows, _BATCH)):
            cursor.executemany(statement, batch)
        for reset in connection.ops.sequence_reset_sql(no_style(), [model]):
            cursor.execute(reset)


def _text(value: object) -> str:
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    return value.isoformat() if isinstance(value, date) else str(value)


def _stored(field: models.Field, value: Any) -> Any:
    return field.get_db_prep_save(field.to_python(value), connection)
