"""`pulsegrade agree FILE --reference COL --test COL`: agreement of two columns."""

import argparse
from pathlib import Path

from pulsegrade.api.agreement import agreement
from pulsegrade.commands._text import print_result
from studies.tables import add_table_arguments, options_from
from validation.stats.sample import SEED
from validation.stats.summary import TRUE_VALUES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, XLSX or XLS")
    parser.add_argument("--reference", required=True, metavar="COL")
    parser.add_argument("--test", required=True, metavar="COL")
    parser.add_argument("--subject", dest="subjects", metavar="COL", help="for repeated measures")
    parser.add_argument(
        "--true-value",
        choices=TRUE_VALUES,
        default="varying",
        help="between a subject's readings (default varying)",
    )
    parser.add_argument(
        "--level", type=_proportion, default=0.95, help="of the confidence intervals (default 0.95)"
    )
    parser.add_argument(
        "--coverage",
        type=_proportion,
        default=0.95,
        help="of the limits of agreement (default 0.95)",
    )
    parser.add_argument(
        "--error-ratio",
        type=float,
        default=1.0,
        metavar="N",
        help="for Deming: the test's error variance over the reference's (default 1)",
    )
    parser.add_argument("--seed", type=int, default=SEED, help="for resampling by subject")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--figures", type=Path, metavar="DIR", help="write the plots and tables into this folder"
    )
    add_table_arguments(parser)


def run(args: argparse.Namespace) -> int:
    found = agreement(
        args.reference,
        args.test,
        args.subjects,
        data=args.file,
        true_value=args.true_value,
        level=args.level,
        coverage=args.coverage,
        error_ratio=args.error_ratio,
        seed=args.seed,
        **vars(options_from(args)),
    )
    if args.figures:
        found.write_figures(args.figures)
    print_result(found, as_json=args.json)
    if found.repeating_column and not args.json:
        print(f"\nAdd --subject {found.repeating_column} to allow for the repeated measures.")
    return 0


def _proportion(text: str) -> float:
    """0.9 or 90."""
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a proportion; write 0.9 or 90") from None
    return number / 100 if number > 1 else number
