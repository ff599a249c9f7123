"""Dates and times as people write them. The order of day and month is decided for each file."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable

from studies.tables.month_names import is_weekday, month_number
from studies.tables.problems import quoted

_CLOCK = re.compile(
    r"(?:^|[\sT,_@;|]+|(?<=\d{4})[-:](?=\d\d:\d\d(?::|$)))(\d{1,2})"
    r"(?::| ?h ?)(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.? ?m\.?|uhr|uur|h)?"
    r"\s*(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
# 19.10 is a time only after a complete date, or with a word that says so.
_DOTTED_CLOCK = re.compile(
    r"(?P<date>.*\d{4}.*?[\s,]|\d+[-/.]\d+[-/.]\d+[\s,]+|(?=.*uhr$)(?:.*\s)?)"
    r"(?P<clock>\d{1,2}\.\d\d(?:\.\d\d)?)(?:\s*uhr)?",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_ZONES = {"WET": "+00", "WEST": "+01", "CET": "+01", "CEST": "+02", "EET": "+02", "EEST": "+03"}
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_TIME = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?"
_REARRANGEMENTS: list[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]] = [
    # Mon Mar 3 14:30:00 CET 2025
    (re.compile(rf"^(\D+\d\d?) ({_TIME}(?: [A-Z]{{3,4}})?) (\d{{4}})$"), r"\1 \3 \2"),
    # 14:30, 3 March 2025
    (re.compile(rf"^({_TIME}(?: ?[AaPp][Mm])?),? +(?=.*\d\D+\d)(\w.*\d\d)$"), r"\2 \1"),
    # 20250303T143000 and 2025-03-03_14-30-00
    (re.compile(r"^((?:19|20)\d{6})[T_ ]?(\d\d)(\d\d)(\d\d)(Z?)$"), r"\1 \2:\3:\4\5"),
    (re.compile(r"^((?:19|20)\d{6})[T_ ](\d\d)(\d\d)$"), r"\1 \2:\3"),
    (re.compile(r"^(\d{4}\D\d\d\D\d\d)[T_ ](\d\d)[-_](\d\d)[-_](\d\d)$"), r"\1 \2:\3:\4"),
    # 2 PM, and the Greek for AM and PM
    (re.compile(r"(?i)( \d\d?)( ?[ap]\.?m\.?)$"), r"\1:00\2"),
    (re.compile(r"([πμ])\.?μ\.?$"), lambda found: "am" if found[1] == "π" else "pm"),
    # GMT+1 and CET
    (re.compile(r"(?:UTC|GMT) ?([-+])(\d\d?)(?=:|$)"), lambda found: found[1] + found[2].zfill(2)),
    (re.compile(r"(?:UTC|GMT)(?=[-+]\d{4}$)"), ""),
    (re.compile(f" ({'|'.join(_ZONES)})$"), lambda found: _ZONES[found[1]]),
    # 3.III.2025
    (
        re.compile(rf"^(\d\d?)[-./ ]+({'|'.join(_ROMAN)})[-./ ]+(\d{{4}})"),
        lambda found: f"{found[3]}-{_ROMAN.index(found[2]) + 1}-{found[1]}",
    ),
]
"""Rarer ways of writing a date and time, each turned into one that the patterns here read."""
_GAP = r"(?:[-/\\._年月] ?| )"
_YEAR_FIRST = re.compile(
    rf"(\d{{4}}){_GAP}(\d{{1,2}}){_GAP}(\d{{1,2}})日?|((?:19|20)\d\d)(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(rf"(\d{{1,2}}){_GAP}(\d{{1,2}}){_GAP}(\d{{4}}|\d\d)")
_NUMBER_OR_WORD = re.compile(r"\d+|[^\W\d_]+")
# Ordinal endings, and the small words of long dates such as "3 de marzo de 2026, a las 10:00".
_FILLERS = re.compile(
    r"(?<![^\W\d_])(?:st|nd|rd|th|er|o|of|the|at|de|del|d|den|der|le|um|om|à|às|a|las|les|alle"
    r"|ore|kl|klo|feira|r|г|р|года|в)(?![^\W\d_])"
)
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_SERIAL_ZERO = dt.datetime(1899, 12, 30)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    plain = unicodedata.normalize("NFKC", text[:80])
    if not _ISO.fullmatch(plain):
        for pattern, usual_form in _REARRANGEMENTS:
            plain = pattern.sub(usual_form, plain)
    if ":" not in plain and (dotted := _DOTTED_CLOCK.fullmatch(plain)):
        plain = dotted["date"] + dotted["clock"].replace(".", ":")
    clock = _CLOCK.search(plain)
    day = (plain[: clock.start()] if clock else plain).lower()
    if not day.replace("-", "").isdigit():
        day = _FILLERS.sub(" ", day)
        day = re.sub(r"^([^\W\d_]+)\W+(?=\d[\d\W]*$)", _without_weekday, day)
    return day.strip(" -–—/,.'" if re.search(r"\d\D+\d+\D+\d", day) or clock else " "), clock


def _without_weekday(match: re.Match[str]) -> str:
    """The "Mon" of "Mon 21.06.2015" goes, and the "Mar" of "Mar 3, 2026" stays."""
    has_three_numbers = len(re.findall(r"\d+", match.string)) == 3
    return "" if has_three_numbers and is_weekday(match[1]) else match[0]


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
        if not (day or clock):
            raise ValueError(text)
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
    return _named_date(_NUMBER_OR_WORD.findall(text))


def _named_date(parts: list[str]) -> dt.date:
    words = [part for part in parts if not part.isdigit()]
    numbers = [part for part in parts if part.isdigit()]
    if len(words) == 2:  # a weekday stands first, or in Hungarian and Turkish last
        words = words[1:] if parts[0] == words[0] and is_weekday(words[0]) else words
        words = (
            words[:1] if parts[-1] == words[-1] and is_weekday(words[-1]) and words[1:] else words
        )
    month = month_number(words[0]) if len(words) == 1 else None
    if not month or len(numbers) != 2:
        raise ValueError(parts)
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if len(day) > 2 or len(year) not in (2, 4):
        raise ValueError(parts)
    return dt.date(_year(year), month, int(day))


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
