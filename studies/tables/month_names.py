"""The names of months and weekdays in European languages, from Babel's copy of Unicode CLDR."""

import unicodedata
from collections import defaultdict
from functools import cache
from typing import Literal

# Croatian is absent because its "listopad" is October, whereas the Polish and Czech is November.
LANGUAGES = (
    "en", "en_GB", "de", "de_AT", "fr", "es", "it", "pt", "nl", "ca", "sv", "da", "nb", "fi", "pl",
    "cs", "sk", "sl", "hu", "ro", "bg", "el", "ru", "uk", "tr",
)  # fmt: skip
_CONTEXTS: tuple[Literal["format", "stand-alone"], ...] = ("format", "stand-alone")
_WIDTHS: tuple[Literal["wide", "abbreviated"], ...] = ("wide", "abbreviated")
_ENGLISH = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
_COMMON = {
    name: number for number, month in enumerate(_ENGLISH, 1) for name in (month, month[:3])
} | {"mrz": 3, "maerz": 3}  # Windows writes Mrz, which CLDR does not list


def month_number(word: str) -> int | None:
    """The month that a word names, or None if it names none, or differs between languages."""
    word = _plain(word)
    if word in _COMMON:  # without the time that loading the languages takes
        return _COMMON[word]
    months = _months()
    found = months.get(word) or {
        number
        for name in months
        if len(word) > 2 and name.startswith(word)
        for number in months[name]
    }
    return next(iter(found)) if len(found) == 1 else None


def is_weekday(word: str) -> bool:
    return _plain(word) in _weekdays()


def _plain(word: str) -> str:
    """In lower case, and without accents or full stops."""
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", word.casefold())))


@cache
def _months() -> dict[str, set[int]]:
    from babel.dates import get_month_names

    months = defaultdict(set)
    for language in LANGUAGES:
        for context in _CONTEXTS:
            for width in _WIDTHS:
                for number, name in get_month_names(width, context, language).items():
                    months[_plain(name.split()[-1])].add(number)
    return dict(months)


@cache
def _weekdays() -> frozenset[str]:
    from babel.dates import get_day_names

    return frozenset(
        _plain(name.split("-")[0])
        for language in LANGUAGES
        for width in _WIDTHS
        for name in get_day_names(width, "format", language).values()
    )
