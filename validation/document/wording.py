"""How numbers, times and verdicts are printed."""

from studies.measures import MEASURES
from validation.document.blocks import NO_VALUE, Mark
from validation.stats.exact import show

VERDICTS = {
    "pass": Mark("Pass", "good"),
    "fail": Mark("Fail", "bad"),
    "incomplete": Mark("Incomplete", "warn"),
}


def number(value: float | None, decimals: int = 2) -> str:
    return NO_VALUE if value is None else show(value, decimals)


def decimals_of(measure: str) -> int:
    """For statistics: fine enough that a figure is seldom printed on a limit that it misses."""
    return max(MEASURES[measure].decimals + 1, 2)


def interval(ends: tuple[float, float] | None, decimals: int = 2) -> str:
    return " to ".join(number(end, decimals) for end in ends) if ends else NO_VALUE


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {show(value, 3)}"


def count_of(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def moment(text: str | None) -> str:
    """From ISO 8601 text in UTC."""
    return f"{text[:10]} {text[11:19]} UTC" if text else ""


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
