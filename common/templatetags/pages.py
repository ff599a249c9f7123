"""Filters that every template has without `{% load %}`."""

from datetime import datetime

from django import template
from django.utils import timezone

register = template.Library()


@register.filter
def moment(value: datetime | None) -> str:
    """A time with its zone, since sites of one study may lie in several."""
    return f"{timezone.localtime(value):%Y-%m-%d %H:%M:%S %Z}" if value else "–"


@register.filter
def plain(value: object) -> str:
    """A value as it was typed: 120 and not 120.0, and a dash for nothing."""
    if value is None or value == "":
        return "–"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
