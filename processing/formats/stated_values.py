"""The sampling rate and the start time, where lines above the samples state them."""

import re
from dataclasses import dataclass
from datetime import datetime

from processing.formats.recording import TIME_OF_DAY, UTC_CLOCK, on_clock
from processing.formats.units import SECONDS_IN
from studies.tables.dates import order_evidence, parse_moment

_NUMBER = r"(?P<number>\d{1,9}(?:[.,]\d{1,20})?(?:e[-+]?\d{1,2})?)"
_BETWEEN = r"[\s:=,;\"']{1,20}"
_HERTZ = (
    r"k?hz|(?:kilo)?hert?z|hercios|herc\w*|гц|герц\w*|赫兹|ヘルツ|sps|samples? ?(?:/|per) ?s\w*|s/s"
)
_TIME_UNIT = "|".join(sorted(SECONDS_IN, key=len, reverse=True))
_RATE_KEY = (
    r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|samples per second|\bs?fs|\bsrate|\bsfreq"
    r"|^\W*(?:rate|frequency)|(?:scan|data|acquisition)[ _]?rate|(?:abtast|mess)(?:rate|frequenz)"
    r"|échantillonnage|muestreo|campionamento|amostragem|(?:bemonsterings|sample)frequentie"
)
_INTERVAL_KEY = (
    r"sampl(?:e|ing)[ _]?(?:interval|period)|^\W*(?:interval|dt|time[ _]?step|increment)"
    r"|delta[ _]?[xt]|abtastintervall"
)
_RATE = re.compile(
    rf"(?:{_RATE_KEY})(?:[ _(\[]*(?:in )?(?P<key_unit>{_HERTZ})[)\]]?)?{_BETWEEN}{_NUMBER}"
    rf"(?![.:/\d]|\s*(?:bpm|/min))\s*(?P<unit>{_HERTZ})?"
)
_INTERVALS = (
    re.compile(rf"(?<![\d.,]){_NUMBER}\s*(?P<unit>{_TIME_UNIT})\s*(?:/|per )\s*sample"),
    re.compile(
        rf"(?:{_INTERVAL_KEY})(?:[ _(\[]+(?P<key_unit>{_TIME_UNIT})[)\]]?)?{_BETWEEN}{_NUMBER}"
        rf"(?![.:/\d])\s*(?:(?P<unit>{_TIME_UNIT})\b)?"
    ),
)
_ANY_FREQUENCY = re.compile(rf"[^\d]*?{_NUMBER}\s*(?P<unit>{_HERTZ})\W*")
_NOT_A_RATE = re.compile(r"filt|notch|pass|cut|mains|line|band|power|netz|[hl]pf?\b|stim|heart")

_DAY = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?[- ][A-Z][a-z]{2}[- ]\d{4}"
_TIME = r"\d\d?:\d\d:\d\d(?P<fraction>[.,]\d+)?(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|[-+]\d\d:?\d\d))?"
_MOMENT = re.compile(rf"(?:(?P<day>{_DAY})[ T_,]+)?(?<![\d:])(?P<time>{_TIME})")
_UNIX_START = re.compile(r"(?i)start\D{1,25}([1-3]\d{9})(?:(\d{3})|(\.\d+))?(?!\d)")
_NOT_A_START = re.compile(
    r"(?i)birth|geburt|naissance|nacimiento|nascita|export|creat|\bend|stop|modif|saved|print"
    r"|duration|length|dauer|calibrat"
)


@dataclass(frozen=True)
class StatedRate:
    rate_hz: float
    doubt: str = ""


@dataclass(frozen=True)
class Start:
    clock_s: float
    clock: str
    is_exact: bool


def stated_rate(lines: list[str], separator: str) -> StatedRate | None:
    texts = [line[:300].casefold() for line in lines]
    for text in texts:
        if (match := _RATE.search(text)) and (rate_hz := _rate_hz(match, separator)):
            return StatedRate(rate_hz, _other_rates(text[match.start("number") :], separator))
    for match in (pattern.search(text) for text in texts for pattern in _INTERVALS):
        if match and (step := _number(match, separator, grouped=False)):
            unit = match["unit"] or match.groupdict().get("key_unit")
            if unit or step <= 0.05:  # without a unit, 2 may well be 2 ms
                return StatedRate(float(f"{1 / (step * SECONDS_IN[unit or 's']):.9g}"))
    # In a language that is not listed, the only frequency in the header is likely to be the rate.
    found = [m for t in texts if not _NOT_A_RATE.search(t) and (m := _ANY_FREQUENCY.fullmatch(t))]
    if len(found) == 1 and (rate_hz := _rate_hz(found[0], separator)):
        doubt = f"the only frequency in its header, {rate_hz:g} Hz, was taken as the sampling rate"
        return StatedRate(rate_hz, doubt)
    return None


def _rate_hz(match: re.Match[str], separator: str) -> float:
    unit = match["unit"] or match.groupdict().get("key_unit") or ""
    is_kilo = unit.startswith("k")
    return _number(match, separator, grouped=not is_kilo) * (1000 if is_kilo else 1)


def _number(match: re.Match[str], separator: str, *, grouped: bool) -> float:
    whole, comma, rest = match["number"].partition(",")
    if not comma or (separator == "," and not match["unit"] and whole != "0"):
        return float(whole)
    is_thousands = grouped and len(rest) == 3 and 0 < int(float(whole)) < 50
    return float(whole + rest if is_thousands else f"{whole.partition('.')[0]}.{rest}")


def _other_rates(values: str, separator: str) -> str:
    """A row may give a rate for each column."""
    cells = {cell.strip() for cell in values.split(separator or "\t")}
    if len({cell for cell in cells if re.fullmatch(r"[\d.]+", cell)}) > 1:
        return "its header gives the columns different rates, and the first was used for all"
    return ""


def stated_start(lines: list[str]) -> Start | None:
    """A date with a time on one line, or the last of separate lines for the date and the time."""
    day, time = "", None
    for line in (line[:300] for line in lines if not _NOT_A_START.search(line[:40])):
        if unix := _UNIX_START.search(line):
            fraction = unix[3] or f".{unix[2] or 0}"
            return Start(float(unix[1] + fraction), UTC_CLOCK, bool(unix[2] or unix[3]))
        if (match := _MOMENT.search(line)) and match["day"]:
            return _start(match["day"], match)
        if match and re.match(r"(?i)\W*(start|time|zeit|uhrzeit|heure|hora)", line):
            time = match
        elif dated := re.search(_DAY, line):
            day = dated[0]
    return _start(day, time) if time else None


def start_in_cell(cell: str) -> Start | None:
    """The first value of a clock column. None if it is an elapsed time, such as 00:00:01.250."""
    match = _MOMENT.search(cell)
    start = _start(match["day"] or "", match) if match else None
    is_elapsed = start and match and not match["day"] and start.clock_s < 3600
    return None if is_elapsed else start


def _start(day_text: str, match: re.Match[str]) -> Start | None:
    order = order_evidence(day_text)
    text = match["time"] if order == "?" else f"{day_text} {match['time']}"
    try:
        day, time = parse_moment(text.strip(), order if len(order) > 1 else "day-first")
    except ValueError:
        return None
    if time is None:
        return None
    is_exact = len(match["fraction"] or "") > 2
    if day:
        return Start(*on_clock(datetime.combine(day, time)), is_exact)
    seconds = 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6
    return Start(seconds, TIME_OF_DAY, is_exact)
