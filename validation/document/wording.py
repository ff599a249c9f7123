"""How numbers, times and verdicts are printed."""

import re
from collections.abc import Iterable

from studies.measures import MEASURES
from validation.document.blocks import NO_VALUE, Mark
from validation.standards import MeasureResult
from validation.stats.exact import show

VERDICTS = {
    "pass": Mark("Pass", "good"),
    "fail": Mark("Fail", "bad"),
    "incomplete": Mark("Incomplete", "warn"),
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def number(value: float | None, decimals: int = 2) -> str:
    return NO_VALUE if value is None else show(value, decimals)


def decimals_of(measure: str) -> int:
    """Enough decimals that a statistic is seldom printed as equal to a limit that it misses."""
    return max(MEASURES[measure].decimals + 1, 2)


def interval(ends: tuple[float, float] | None, decimals: int = 2) -> str:
    return " to ".join(number(end, decimals) for end in ends) if ends else NO_VALUE


def mean_and_sd(measure: str, result: MeasureResult) -> str:
    figures = [result.mean] if result.sd is None else [result.mean, result.sd]
    return " ± ".join(number(figure, decimals_of(measure)) for figure in figures)


def plain_limits(result: MeasureResult) -> tuple[float, float] | None:
    """The mean ± 1.96 SD, from the standard's own mean and SD."""
    if result.sd is None:
        return None
    return result.mean - 1.96 * result.sd, result.mean + 1.96 * result.sd


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {show(value, 3)}"


def count_of(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def percent(part: int, whole: int) -> str:
    return f"{show(100 * part / whole, 1)}%" if whole else NO_VALUE


def confidence(level: float) -> str:
    return f"{100 * level:g}% CI"


def listed(items: Iterable[str]) -> str:
    """As in "a, b and c", without repeats."""
    *others, last = list(dict.fromkeys(items)) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def was_or_were(count: int) -> str:
    return "was" if count == 1 else "were"


def moment(text: str | None) -> str:
    """From ISO 8601 text in UTC."""
    return f"{text[:10]} {text[11:19]} UTC" if text else ""


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def mid_sentence(text: str) -> str:
    """In lower case, unless it starts with an abbreviation or a symbol such as "R to S2"."""
    return text[:1].lower() + text[1:] if text[1:2].islower() else text


def in_sentence(standard: str) -> str:
    """A standard's title within a sentence: "ISO 81060-2:2018", but "the ESH Protocol (2010)"."""
    if re.match(r"[A-Z/]+ [A-Z]*\d", standard) or re.match(r"\w+'s ", standard):
        return standard
    return "the " + re.sub(r", (\d{4})$", r" (\1)", standard.removeprefix("The "))


def with_full_stop(text: str) -> str:
    return text if text.endswith((".", "!", "?", "。")) else f"{text}."


def xml_safe(text: str) -> str:
    """With the characters that XML cannot contain shown as their code points."""
    return _NOT_XML.sub(lambda found: f"[U+{ord(found[0]):04X}]", text)
