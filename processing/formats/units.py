"""Units of time and of signals, as files spell them."""

import re

SECONDS_IN = dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0)
SECONDS_IN |= dict.fromkeys(("min", "mins", "minutes"), 60.0)
SECONDS_IN |= dict.fromkeys(("hrs", "hours"), 3600.0)
SECONDS_IN |= dict.fromkeys(
    ("ms", "msec", "msecs", "mseconds", "millis", "millisec", "milliseconds"), 1e-3
)
SECONDS_IN |= dict.fromkeys(("us", "μs", "usec", "μsec", "micros", "microsec"), 1e-6)
SECONDS_IN |= {"microseconds": 1e-6} | dict.fromkeys(
    ("ns", "nsec", "nsecs", "nanosec", "nanos", "nanoseconds"), 1e-9
)

_UNIT_AT_END = re.compile(r"[_ (\[]+([mµμu]?V|mmHg|[hk]?Pa|cmH2O|a\.u\.)[)\]]?$", re.IGNORECASE)
_UNIT = re.compile(
    r"[mµμunk]?(v|a|s|g|t|ohms?|Ω|pa)|(m|u|milli|micro)?volts?|мк?в|mm ?hg|hpa|m?bar|torr|cm ?h2o"
    r"|a\.?u\.?|arb\.?( units?)?|no[_ ]?units?|none|n/a|-+|%|hz|bpm|counts?|adc|lsb|bits?|ticks?"
    r"|sequence|nu|db|(°|deg(rees)? ?)[cf]?|(m|cm|deg|rad|l|ml)/\(?(s|sec|min)(\^?2|²)?\)?"
    r"|local_flux|h+:mm:ss.*|m+:ss[.\w]*|yyyy.*",
    re.IGNORECASE,
)


def is_unit(text: str) -> bool:
    plain = text.strip("()[]* ")
    return bool(_UNIT.fullmatch(plain[:40])) or plain.casefold() in SECONDS_IN


def as_unit(text: str) -> str:
    """A cell from a row of units, without brackets; empty if it says that there is no unit."""
    plain = text.strip("()[]* ")
    return "" if re.fullmatch(r"(?i)-+|no[_ ]?units?|none|n/a|sequence", plain) else plain[:20]


def unit_in_name(name: str) -> str:
    return match[1] if (match := _UNIT_AT_END.search(name)) else ""
