"""Local times at a site. Pages, the API and imports all apply these rules.

A time without a UTC offset is a local time at the site. A local time that a clock change skipped
or repeated names no single instant, so it is refused until it is given with its offset.
"""

from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Protocol
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django.utils import timezone

from common.errors import InputError

EARLIEST_YEAR = 1900
CLOCK_TOLERANCE = timedelta(minutes=5)
"""How far a device's clock or a watch may run ahead of the server's clock."""


class HasTimeZone(Protocol):
    @property
    def time_zone(self) -> str: ...


Place = HasTimeZone | str
"""A site, or the IANA name of a time zone."""


def zone_of(site: Place) -> tzinfo:
    """The site's time zone, or UTC if this computer does not know the stored name."""
    try:
        return ZoneInfo(site if isinstance(site, str) else site.time_zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return UTC


def to_instant(value: datetime, site: Place) -> datetime:
    """Convert a time that was entered for a site to UTC, or raise `InputError`."""
    if value.year < EARLIEST_YEAR:
        raise InputError(f"Check the year {value.year}: give all four digits.")
    if value.year > timezone.now().year + 1:
        raise InputError(f"The year {value.year} is in the future.")
    if value.utcoffset() is not None:
        return value.astimezone(UTC)
    zone = zone_of(site)
    first, second = (value.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return first.astimezone(UTC)
    if first.astimezone(UTC) > second.astimezone(UTC):
        raise InputError(
            f"{value:%Y-%m-%d %H:%M} did not occur in {zone}, because the clocks went forward. "
            f"Check the time, or add its UTC offset, as in {_with_offset(first)}."
        )
    raise InputError(
        f"{value:%Y-%m-%d %H:%M} occurred twice in {zone}, because the clocks went back. "
        f"Enter {_with_offset(first)} for the first time or {_with_offset(second)} for the second."
    )


def past_instant(value: datetime, site: Place) -> datetime:
    """As `to_instant`, for something that has already happened: a future time is refused."""
    instant, now = to_instant(value, site), timezone.now()
    if instant > now + CLOCK_TOLERANCE:
        raise InputError(
            f"{format_time(instant, site)} is in the future: it is now {format_time(now, site)}. "
            f"Check the time, and that the site's time zone ({zone_of(site)}) is correct."
        )
    return instant


def check_past_date(day: date, site: Place) -> date:
    """Refuse a date that has not yet begun at the site, or whose year was mistyped."""
    if day.year < EARLIEST_YEAR:
        raise InputError(f"Check the year {day.year}: give all four digits.")
    if day > local_date(timezone.now() + CLOCK_TOLERANCE, site):
        raise InputError(
            f"{day} is in the future: today is {today(site)} in the site's time zone "
            f"({zone_of(site)})."
        )
    return day


def local_time(instant: datetime, site: Place) -> datetime:
    return instant.astimezone(zone_of(site))


def local_date(instant: datetime, site: Place) -> date:
    return local_time(instant, site).date()


def today(site: Place) -> date:
    return local_date(timezone.now(), site)


def format_time(instant: datetime, site: Place, *, with_date: bool = True) -> str:
    """For example "2026-03-02 14:05:00 CET", or "14:05:00 CET" without the date."""
    local = local_time(instant, site)
    name = local.tzname() or ""
    # Many zones have no abbreviation, only an offset such as "+08".
    zone = name if name[:1].isalpha() else f"UTC{name}"
    return f"{local:%Y-%m-%d %H:%M:%S} {zone}" if with_date else f"{local:%H:%M:%S} {zone}"


def _with_offset(local: datetime) -> str:
    return local.isoformat(" ", "seconds" if local.second else "minutes")
