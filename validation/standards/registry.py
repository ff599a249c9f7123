"""The installed standards and their options."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from common.errors import InputError
from common.plugins import Registry
from studies.measures import MEASURES
from validation.standards.options import LIMIT_BOUNDS, GradingOptions, Limit, Option
from validation.standards.standard import Standard

_BUILT_IN = {
    "iso81060-2": "iso81060_2",
    "iso81060-2-invasive": "iso_invasive",
    "iso81060-3": "iso81060_3",
    "aami-sp10": "aami_sp10",
    "bhs": "bhs",
    "esh-ip2010": "esh_ip2010",
    "artery2010": "artery2010",
    "pwv2024": "pwv2024",
    "artery2017-central": "artery2017_central",
    "ieee1708": "ieee1708",
    "own-limits": "own_limits",
}
DEFAULT_STANDARD = "own-limits"
"""For a protocol that names no standard, so that it still gets its pairs and statistics."""

_FIELDS = frozenset(field.name for field in fields(GradingOptions))


def _check_plugin(standard: Standard) -> None:
    if not re.fullmatch(r"[a-z0-9_-]+", standard.name):
        raise ValueError("a name may contain only lower-case letters, digits, - and _")
    if unknown := [measure for measure in standard.measures if measure not in MEASURES]:
        raise ValueError(f"the measure {unknown[0]} is not installed")


STANDARDS = Registry(
    "pulsegrade.standards",
    Standard,
    {name: f"validation.standards.{module}:STANDARD" for name, module in _BUILT_IN.items()},
    lambda standard: standard.name,
    _check_plugin,
)


def standard_named(name: str) -> Standard:
    if name not in STANDARDS:
        problems = "".join(f". {problem}" for problem in STANDARDS.problems())
        raise InputError(f"unknown standard {name!r}; allowed: {', '.join(STANDARDS)}{problems}")
    return STANDARDS[name]


@contextmanager
def guarded(name: str) -> Iterator[None]:
    """Report a crash in a plug-in's code as an error that names the plug-in."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        if STANDARDS.package_of(name) is None:
            raise
        raise STANDARDS.crash(name, error) from error


def all_options() -> dict[str, Option]:
    """The options of every installed standard, by name."""
    return {option.name: option for each in STANDARDS.values() for option in each.options}


def options_by_keyword() -> dict[str, dict[str, Option]]:
    """For each keyword or flag, the option that it sets under each standard that has one."""
    found: dict[str, dict[str, Option]] = {}
    for name, standard in STANDARDS.items():
        for option in standard.options:
            found.setdefault(option.keyword or option.name, {})[name] = option
    return found


def build_options(standard: str, **values: Any) -> GradingOptions:
    """Options from keywords, whose values may be text. None leaves an option at its default.

    `cuffs`, `limits` and `checked_rules` are passed on as they are.
    """
    own = standard_named(standard).options
    known = {option.keyword or option.name: option for option in own}
    known = {option.name: option for option in own} | known
    chosen: dict[str, Any] = {}
    for keyword, value in values.items():
        if value is None:
            continue
        if keyword in ("cuffs", "limits", "checked_rules"):
            chosen[keyword] = tuple(value)
            continue
        option = known.get(keyword) or _option_of_another_standard(keyword, standard)
        chosen[option.name] = option.parse(value)
    return GradingOptions(**_with_extra(chosen))


def stored_options(stored: Mapping[str, Any]) -> GradingOptions:
    """Options from a protocol's `grading`, in which every option has a key of its own."""
    values = dict(stored)
    for name in values.keys() - _FIELDS:
        if name not in (known := all_options()):
            raise InputError(f"no installed standard has the option {name!r}")
        values[name] = known[name].parse(values[name])
    return GradingOptions.from_json(_with_extra(values))


def describe_options(standard: Standard, options: GradingOptions) -> tuple[tuple[str, str], ...]:
    """The label and value of each of the standard's options that is set."""
    rows = [(each.label, each.describe(options.value_of(each))) for each in standard.options]
    if standard.uses_limits:
        rows += [
            (f"Limits on {MEASURES[x.measure].label}", _describe_limit(x)) for x in options.limits
        ]
    return tuple(row for row in rows if row[1])


def _describe_limit(limit: Limit) -> str:
    unit = MEASURES[limit.measure].unit
    wordings = {
        "mean": f"mean difference within ±{{:g}} {unit}",
        "sd": f"SD ≤ {{:g}} {unit}",
        "mean_absolute": f"mean absolute difference ≤ {{:g}} {unit}",
        "agreement": f"limits of agreement within ±{{:g}} {unit}",
        "mean_absolute_percent": "mean absolute percentage error ≤ {:g}%",
    }
    bounds = {name: getattr(limit, name) for name in LIMIT_BOUNDS}
    return "; ".join(wordings[name].format(x) for name, x in bounds.items() if x is not None)


def _option_of_another_standard(keyword: str, standard: str) -> Option:
    """One protocol can serve several standards, so each ignores the options of the others."""
    if others := options_by_keyword().get(keyword):
        return next(iter(others.values()))
    if option := all_options().get(keyword):
        return option
    allowed = ", ".join(each.keyword or each.name for each in STANDARDS[standard].options)
    raise InputError(f"unknown option {keyword!r}; {standard} has: {allowed or 'no options'}")


def _with_extra(values: Mapping[str, Any]) -> dict[str, Any]:
    extra = {name: value for name, value in values.items() if name not in _FIELDS}
    named = {name: value for name, value in values.items() if name in _FIELDS}
    return named | {"extra": {**named.get("extra", {}), **extra}}
