"""The flags that `grade` and `plan` share. They follow from the installed standards."""

import argparse
import logging
from collections.abc import Iterable
from typing import Any

from common.errors import InputError
from validation.standards import STANDARDS, Limit
from validation.standards.options import LIMIT_BOUNDS, Option
from validation.standards.registry import options_by_keyword

_BOUNDS = ", ".join(name.replace("_", "-") for name in LIMIT_BOUNDS)
logger = logging.getLogger(__name__)


def add_standard_arguments(parser: argparse.ArgumentParser) -> None:
    """Call this last, so that a plug-in's option cannot take one of the command's own flags."""
    add = parser.add_argument
    add("--standard", required=True, type=str.lower, metavar="NAME", help=", ".join(STANDARDS))
    add("--json", action="store_true", help="print one JSON object")
    group = parser.add_argument_group("settings of the protocol")
    group.add_argument(
        "--limit",
        dest="limits",
        action="append",
        default=[],
        metavar="MEASURE:BOUND=N,...",
        help=f"the protocol's own limits, as in pulse:mean=2,sd=3; bounds: {_BOUNDS}",
    )
    keywords = []
    for keyword, by_standard in options_by_keyword().items():
        option = next(iter(by_standard.values()))
        text = "; ".join(_help(name, each) for name, each in by_standard.items())
        try:
            group.add_argument(option.flag, dest=keyword, metavar="VALUE", help=text)
            keywords.append(keyword)
        except argparse.ArgumentError:
            logger.warning("%s of %s is already in use.", option.flag, ", ".join(by_standard))
    parser.set_defaults(option_keywords=keywords)


def standard_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `pulsegrade.grade` or `build_options`."""
    given = {keyword: getattr(args, keyword) for keyword in args.option_keywords}
    return given | {"limits": parse_limits(args.limits)}


def _help(standard: str, option: Option) -> str:
    choices = f": {', '.join(option.choices)}" if option.choices else ""
    default = "" if option.default in ("", None) else f" (default {option.default})"
    return f"{option.label}, for {standard}{choices}{default}".replace("%", "%%")


def parse_limits(words: Iterable[str]) -> tuple[Limit, ...]:
    return tuple(map(_parse_limit, words))


def _parse_limit(word: str) -> Limit:
    refusal = InputError(
        f"--limit {word}: write it as in pulse:mean=2,sd=3.5, naming each bound at most once; "
        f"allowed: {_BOUNDS}"
    )
    measure, _, rest = word.partition(":")
    bounds: dict[str, float] = {}
    for part in rest.split(","):
        name, _, number = part.strip().partition("=")
        name = name.replace("-", "_")
        if name not in LIMIT_BOUNDS or name in bounds:
            raise refusal
        try:
            bounds[name] = float(number)
        except ValueError:
            raise refusal from None
    return Limit(measure.strip().lower(), **bounds)
