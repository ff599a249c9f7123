"""Times that are written as text, such as 10:15:00.004, with or without a date beside them."""

import re
from datetime import date
from functools import lru_cache

from studies.tables.dates import order_evidence, parse_moment

DAY_S = 86_400

_DAY_ZERO = date(2020, 1, 1)
_MINUTES = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):(\d\d(?:[.,:]\d+)?)")
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d(?:[.,:]\d+)?))?(?: ?([AP])\.?M\.?)?"
    r"(?: ?(?:Z|UTC|GMT))?(?: ?([-+])(\d\d):?(\d\d)(?!\d))?",
    re.IGNORECASE,
)
_DAYS = re.compile(r"(\d{1,4}) days?")


def clock_seconds(cell: str) -> float:
    """Seconds from 12:30.5 (minutes), 10:12:30.5 or a date with a time."""
    text = cell.strip("'[]")
    if match := _MINUTES.fullmatch(text):
        return int(match[1] or 0) * 3600 + int(match[2]) * 60 + _seconds(match[3])
    if not (match := _TIME_OF_DAY.search(text[:80])):
        raise ValueError("this is not a time of day")
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = match.groups()
    hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
    zone_s = int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes)) if sign else 0
    days = _days(f"{text[: match.start()].removesuffix('T')} {text[match.end() :]}".strip(" _,-"))
    return DAY_S * days + 3600 * hour + 60 * int(minutes) - zone_s + _seconds(seconds or "0")


def is_clock_text(cell: str) -> bool:
    if ":" not in cell or len(cell) > 60:
        return False
    try:
        clock_seconds(cell)
    except ValueError:
        return False
    return True


def _seconds(text: str) -> float:
    return float(text.replace(",", ".").replace(":", "."))


@lru_cache(maxsize=256)
def _days(text: str) -> int:
    """A date such as 01/02/2025 may be read in two ways, so midnight shows as a step back."""
    if not text:
        return 0
    if elapsed := _DAYS.fullmatch(text):
        return int(elapsed[1])
    order = order_evidence(text)
    day = parse_moment(text, order if len(order) > 1 else "day-first")[0]
    is_sure = re.match(r"\d{4}", text) or re.search(r"[^\W\d]{3}", text)
    return (day - _DAY_ZERO).days if day and is_sure else 0
