"""Showing trail entries to people."""

import json
from typing import Any

from django import template
from django.db.models import Model

from audit import trail
from audit.models import TrailEntry

register = template.Library()

LONGEST_VALUE = 240


@register.inclusion_tag("audit/history.html")
def history(row: Model) -> dict[str, Any]:
    return {"entries": trail.history(row)}


@register.filter
def differences(entry: TrailEntry) -> list[tuple[str, str | None, str]]:
    """Field, old and new value. A new row has no old values, and its empty fields are left out."""
    is_new = all(old is None for old, _ in entry.changes.values())
    found: list[tuple[str, str | None, Any]] = [
        (name, None, value) for name, value in entry.details.items()
    ]
    for name, (old, new) in entry.changes.items():
        if isinstance(new, dict) and isinstance(old, dict):
            keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
            found += [(key, _text(old.get(key)), new.get(key)) for key in keys]
        elif name in ("password", "digest"):
            found.append((name, None, "(secret)"))
        elif name != "revision" and not (is_new and _is_default(name, new)):
            found.append((name, None if old in (None, "") else _text(old), new))
    return [(name.replace("_", " "), old, _text(new)) for name, old, new in found]


def _is_default(name: str, value: object) -> bool:
    """In a field called `value`, zero and "no" are what the user entered."""
    return value is None if name == "value" else value in (None, "", False, {}, [])


def _text(value: object) -> str:
    if value is None or value == "":
        return "(empty)"
    if isinstance(value, dict):
        text = ", ".join(f"{key} {_text(each)}" for key, each in value.items())
    else:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_VALUE else text[:LONGEST_VALUE] + "…"
