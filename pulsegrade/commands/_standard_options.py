"""The switches that `grade` and `plan` share."""

import argparse
from collections.abc import Iterable

from common.errors import InputError
from validation.standards import POPULATIONS, STANDARDS, Limit

_BOUNDS = ("mean", "sd", "mean_absolute", "agreement")


def add_standard_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--standard",
        required=True,
        type=str.lower,
        choices=STANDARDS,
        metavar="NAME",
        help=", ".join(STANDARDS),
    )
    parser.add_argument(
        "--population", choices=POPULATIONS, default="general", help="for iso81060-2"
    )
    parser.add_argument(
        "--limit",
        action="append",
        default=[],
        metavar="MEASURE:BOUND=N,...",
        help="for own-limits, as in pulse:mean=2,sd=3; bounds: mean, sd, mean-absolute, agreement",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def parse_limits(words: Iterable[str]) -> tuple[Limit, ...]:
    return tuple(map(_parse_limit, words))


def _parse_limit(word: str) -> Limit:
    refusal = InputError(
        f"--limit {word}: write it as in pulse:mean=2,sd=3.5, naming each of mean, sd, "
        "mean-absolute and agreement at most once"
    )
    measure, _, rest = word.partition(":")
    bounds: dict[str, float] = {}
    for part in rest.split(","):
        name, _, number = part.strip().replace("mean-", "mean_").partition("=")
        if name not in _BOUNDS or name in bounds:
            raise refusal
        try:
            bounds[name] = float(number)
        except ValueError:
            raise refusal from None
    return Limit(measure.strip().lower(), **bounds)
