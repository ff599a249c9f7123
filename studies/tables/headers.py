"""Column names without their case, spacing and units."""

import re
import unicodedata
from functools import lru_cache

_SPELLINGS = {
    "mmHg": "mmhg|mm hg|torr|мм рт. ст.|мм рт.ст.",
    "kPa": "kpa|кпа",
    "m/s": "m/s|m s|m/sec|ms-1|m s-1|mps|м/с",
    "cm/s": "cm/s|cm s|cm/sec",
    "bpm": "bpm|/min|1/min|beats/min|min-1",
    "ms": "ms|msec",
    "s": "s|sec|secs|seconds",
    "min": "min|minutes",
    "years": "years|year|yrs|yr|y",
    "months": "months",
    "m": "m",
    "cm": "cm",
    "mm": "mm",
    "in": "in|inch|inches",
    "kg": "kg",
    "lb": "lb|lbs",
    "%": "%|percent|pct",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split("|")}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_COLUMN_NUMBER = re.compile(r" \(column \d+\)$")
_UNIT_AT_END = re.compile(
    rf"(?<=\w)(?:\sin)?[\s,/]+({'|'.join(sorted(map(re.escape, _UNITS), key=len, reverse=True))})$"
)
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
OTHER_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")


def trimmed(text: str) -> str:
    """Text without surrounding spaces or invisible characters; a no-break space is a space."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", OTHER_SPACES.sub(" ", text).translate(_INVISIBLE)).strip()


def known_unit(text: str) -> str:
    """The usual spelling of a unit, or "" when the text is not one."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("−", "-")
    return _UNITS.get(plain.strip(" ()[]").removeprefix("in "), "")


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str]:
    """`Ref. SBP (mm Hg)` is ("ref_sbp", "mmHg"); `arm_cm` is ("arm", "cm")."""
    text = unicodedata.normalize("NFKC", header[:200]).casefold().replace("_", " ").strip()
    text, unit = _COLUMN_NUMBER.sub("", text), ""
    if match := next((m for m in _BRACKETS.finditer(text) if known_unit(m[1])), None):
        unit, text = known_unit(match[1]), text.replace(match[0], " ").strip()
    if (match := _UNIT_AT_END.search(text)) and unit in ("", _UNITS[match[1]]):
        unit, text = _UNITS[match[1]], text[: match.start()]
    return "_".join(re.findall(r"[^\W_]+", text)), unit


def compact(header: str) -> str:
    """A header's letters and digits alone, in lower case and without its unit."""
    return split_header(header)[0].replace("_", "")


def is_units_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and cell != "-"]
    return any(cells) and all(
        _BRACKETS.fullmatch(cell) or (known_unit(cell) and cell != "M") for cell in filled
    )
