"""Dates and times as people write them. Day and month are settled per file."""

import datetime as dt
import re
import unicodedata

from studies.tables.problems import quoted

_MONTHS = (
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
)  # fmt: skip
_CLOCK = re.compile(
    r"(?:^|[\sT,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d\d)")
_NAMED = (
    re.compile(r"(?P<day>\d{1,2})[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[a-z]{3,9})[-/. ]+(?P<day>\d{1,2})[-/, ]+(?P<year>\d{4}|\d\d)"),
)
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_SERIAL_ZERO = dt.datetime(1899, 12, 30)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    plain = unicodedata.normalize("NFKC", text[:80])
    clock = _CLOCK.search(plain)
    return (plain[: clock.start()] if clock else plain).strip().lower(), clock


def order_evidence(text: str) -> str:
    """The order that this text proves, "?" for the like of 01/02/2025, and otherwise ""."""
    match = _YEAR_LAST.fullmatch(_split(text)[0])
    if not match or int(match[1]) == int(match[2]):
        return ""
    if int(match[1]) > 12:
        return "day-first"
    return "month-first" if int(match[2]) > 12 else "?"


def parse_moment(text: str, order: str) -> tuple[dt.date | None, dt.time | None]:
    """A date, a time of day or both. Raise ValueError with the cause."""
    day, clock = _split(text)
    if _SERIAL.fullmatch(day) and not clock:
        seconds = round(float(day.replace(",", ".")) * 86400)
        moment = _SERIAL_ZERO + dt.timedelta(seconds=seconds)
        return moment.date(), moment.time() if seconds % 86400 else None
    try:
        return _date(day, order) if day else None, _time(clock) if clock else None
    except ValueError:
        read_as = f" ({order})" if _YEAR_LAST.fullmatch(day) else ""
        advice = "write it like 2025-01-31 14:30"
        raise ValueError(f"{quoted(text)} is not a date or time{read_as}; {advice}") from None


def _date(text: str, order: str) -> dt.date:
    if match := _YEAR_FIRST.fullmatch(text):
        return dt.date(*(int(part) for part in match.groups() if part))
    if match := _YEAR_LAST.fullmatch(text):
        month, day = (match[1], match[2]) if order == "month-first" else (match[2], match[1])
        return dt.date(_year(match[3]), int(month), int(day))
    for form in _NAMED:
        if match := form.fullmatch(text):
            number = _MONTHS.index(match["month"][:3]) + 1
            return dt.date(_year(match["year"]), number, int(match["day"]))
    raise ValueError(text)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else dt.datetime.strptime(digits, "%y").year


def _time(clock: re.Match[str]) -> dt.time:
    hour, minute, second, fraction, half, zone = clock.groups()
    hours = int(hour)
    if half:
        if hours > 12:
            raise ValueError(hour)
        hours = hours % 12 + 12 * (half.lower() == "p")
    offset = "Z" if zone and zone.isalpha() else zone or ""
    return dt.time.fromisoformat(f"{hours:02}:{minute}:{second or '00'}.{fraction or 0}{offset}")
