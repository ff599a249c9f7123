"""Filters that show a time in a site's time zone, with the zone beside it."""

from datetime import datetime

from django import template

from studies.times import Place, format_time

register = template.Library()


@register.filter
def site_time(value: datetime | None, site: Place) -> str:
    """`{{ reading.taken_at|site_time:site }}` gives "2026-03-02 14:05:00 CET"."""
    return format_time(value, site) if value else "–"


@register.filter
def site_clock(value: datetime | None, site: Place) -> str:
    """The time of day alone: "14:05:00 CET"."""
    return format_time(value, site, with_date=False) if value else "–"
