"""Showing trail entries to people."""

import json
import re
from datetime import datetime
from html import escape
from typing import Any

from django import template
from django.db.models import Model
from django.utils.safestring import SafeString

from audit import trail
from audit.models import TrailEntry
from common.templatetags.pages import moment

register = template.Library()

LONGEST_VALUE = 240
_STORED_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}\+00:00")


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


@register.filter
def difference_lines(rows: list[tuple[str, str | None, str]]) -> SafeString:
    """A page has hundreds of them, for which a template's loop is too slow."""
    lines = (
        f'<div class="difference"><span class="muted">{escape(name)}:</span> '
        f"{f'<del>{escape(old)}</del> → ' if old else ''}{escape(new)}</div>"
        for name, old, new in rows
    )
    return SafeString("".join(lines))


def _is_default(name: str, value: object) -> bool:
    """In a field called `value`, zero and "no" are what the user entered."""
    return value is None if name == "value" else value in (None, "", False, {}, [])


def _text(value: object) -> str:
    if value is None or value == "":
        return "(empty)"
    if isinstance(value, dict):
        text = ", ".join(f"{key.replace('_', ' ')} {_text(each)}" for key, each in value.items())
    elif isinstance(value, list):
        separator = "; " if any(isinstance(each, dict | list) for each in value) else ", "
        text = separator.join(map(_text, value)) or "(empty)"
    elif isinstance(value, bool):
        text = "yes" if value else "no"
    elif isinstance(value, str):
        text = _time(value) if _STORED_TIME.fullmatch(value) else value
    else:
        text = json.dumps(value)
    return text if len(text) <= LONGEST_VALUE else text[:LONGEST_VALUE] + "…"


def _time(text: str) -> str:
    try:
        return moment(datetime.fromisoformat(text))
    except (ValueError, OverflowError):  # a user's text that only looks like a time
        return text
