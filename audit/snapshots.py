"""A row's fields as the plain values that the trail keeps."""

import hashlib
import json
from datetime import UTC, date, datetime
from typing import Any

from django.db import models


def canonical_json(value: Any) -> str:
    return _ENCODER.encode(value)


def differences(old: dict[str, Any], new: dict[str, Any]) -> dict[str, list[Any]]:
    """The old and the new value of each field in which two snapshots differ."""
    return {
        name: [old.get(name), value]
        for name, value in new.items()
        if name not in old or old[name] != value
    }


def snapshot(row: models.Model) -> dict[str, Any]:
    untracked = getattr(row, "untracked_fields", ())
    values = {
        field.name: getattr(row, field.attname)
        for field in row._meta.concrete_fields
        if not field.primary_key and field.name not in untracked
    }
    values = _DECODER.decode(canonical_json(values))
    for name in getattr(row, "hashed_fields", ()):
        values[name] = "sha256:" + hashlib.sha256(canonical_json(values[name]).encode()).hexdigest()
    return values


def _number(text: str) -> float:
    """One spelling for 120 and 120.0, which databases exchange freely."""
    number = float(text)
    return int(number) if number.is_integer() else number


def _plain(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    return value.isoformat() if isinstance(value, date) else str(value)


_ENCODER = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False, default=_plain)
_DECODER = json.JSONDecoder(parse_float=_number)
