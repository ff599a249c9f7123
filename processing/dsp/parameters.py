"""Checking a user's settings against a method's parameters."""

import math
from collections.abc import Mapping

from common.errors import InputError
from processing.dsp.method import Method, Parameter, ParameterValue

_SWITCH_WORDS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


def check_parameters(method: Method, given: Mapping[str, object]) -> dict[str, ParameterValue]:
    """Every parameter with its value. Text is converted; None or "" means the default."""
    known = [parameter.name for parameter in method.parameters]
    for name in given:
        if name not in known:
            raise InputError(
                f"{method.name} has no parameter {name!r}; allowed: {', '.join(known) or 'none'}"
            )
    return {each.name: _checked(each, given.get(each.name)) for each in method.parameters}


def _checked(parameter: Parameter, value: object) -> ParameterValue:
    text = "" if value is None else str(value).strip()
    if not text:
        return parameter.default
    if parameter.choices:
        for choice in parameter.choices:
            if choice.lower() == text.lower():
                return choice
        raise InputError(f"{parameter.name} is {text!r}; allowed: {', '.join(parameter.choices)}")
    if isinstance(parameter.default, bool):
        if text.lower() not in _SWITCH_WORDS:
            raise InputError(f"{parameter.name} is {text!r}; allowed: yes, no")
        return _SWITCH_WORDS[text.lower()]
    return _number(parameter, text)


def _number(parameter: Parameter, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{parameter.name} is {text!r}; it must be a number, such as 12.5")
    lowest = -math.inf if parameter.lowest is None else parameter.lowest
    highest = math.inf if parameter.highest is None else parameter.highest
    if not lowest <= number <= highest:
        raise InputError(f"{parameter.name} is {number:g}; allowed: {lowest:g} to {highest:g}")
    return number
