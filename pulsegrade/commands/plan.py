"""`pulsegrade plan --standard NAME --bias N --sd N`: the chance of passing."""

import argparse

from pulsegrade.commands._standard_options import add_standard_arguments, standard_options
from pulsegrade.commands._text import print_columns, print_json, print_list
from validation.standards import STANDARDS
from validation.standards.planning import (
    DEFAULT_CORRELATION,
    STUDIES,
    Assumptions,
    least_subjects,
    plan,
)
from validation.standards.registry import build_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bias", type=float, required=True, help="the device's true mean error")
    parser.add_argument(
        "--sd",
        type=float,
        required=True,
        help="of a pair's error; for PWV, of a subject's mean error",
    )
    parser.add_argument("--subjects", type=int, metavar="N", help="default: the standard's least")
    parser.add_argument("--pairs-each", type=int, default=3, metavar="N", help="default 3")
    parser.add_argument(
        "--correlation",
        type=float,
        default=DEFAULT_CORRELATION,
        help="between two errors of one subject, from 0 to 1 (default %(default)g)",
    )
    add_standard_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = build_options(args.standard, **standard_options(args))
    subjects = least_subjects(args.standard, options) if args.subjects is None else args.subjects
    assumed = Assumptions(args.bias, args.sd, subjects, args.pairs_each, args.correlation)
    found = plan(args.standard, assumed, options)
    if args.json:
        print_json(found.to_json())
        return 0
    each = found.assumptions.pairs_each
    repeats = f", {each} pairs each, correlation {args.correlation:g}" if each > 1 else ""
    print(STANDARDS[args.standard].title)
    print(f"Bias {args.bias:g}, SD {args.sd:g}, {subjects} subjects{repeats}")
    print(f"Chance of passing: {found.shown} ({STUDIES:,} simulated studies)")
    print_columns("Each rule alone", found.shown_by_rule.items())
    print_list("Notes", found.notes)
    return 0
