"""`pulsegrade agree FILE --reference COL --test COL`: agreement of two columns."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from common.errors import InputError
from pulsegrade.commands._text import print_columns, print_json, print_list
from studies.tables import add_table_arguments, options_from, read_column_pair, read_table
from studies.tables.fields import field_key
from studies.tables.headers import compact
from studies.tables.table import cell_text
from validation.stats.limits import DESIGNS
from validation.stats.sample import SEED, Interval
from validation.stats.summary import TRUE_VALUES, Agreement, agreement

Row = tuple[str, str, str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, XLSX or XLS")
    parser.add_argument("--reference", required=True, metavar="COL")
    parser.add_argument("--test", required=True, metavar="COL")
    parser.add_argument("--subject", metavar="COL", help="for repeated measures")
    parser.add_argument(
        "--true-value",
        choices=TRUE_VALUES,
        default="varying",
        help="between a subject's readings (default varying)",
    )
    parser.add_argument(
        "--level", type=_share, default=0.95, help="of the intervals (default 0.95)"
    )
    parser.add_argument(
        "--coverage", type=_share, default=0.95, help="of the limits of agreement (default 0.95)"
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
    add_table_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.true_value == "constant" and not args.subject:
        raise InputError("--true-value constant is for repeated measures; add --subject COL")
    columns = read_column_pair(
        args.file,
        args.reference,
        args.test,
        args.subject,
        options=options_from(args),
        keep_incomplete=args.true_value == "constant",
    )
    found = agreement(
        columns.reference,
        columns.test,
        columns.subjects,
        true_value=args.true_value,
        level=args.level,
        coverage=args.coverage,
        error_ratio=args.error_ratio,
        seed=args.seed,
    )
    if found.limits is None:
        raise InputError(
            f"{args.file.name}: no agreement to report; {found.not_estimable['limits']}"
        )
    found = replace(found, notes=(*_unheeded_repeats(args), *columns.notes, *found.notes))
    if args.json:
        print_json(found.to_json())
    else:
        _print_summary(found, f"{args.test} − {args.reference}", columns.unit)
    return 0


def _share(text: str) -> float:
    """0.9 or 90."""
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no share; write 0.9 or 90") from None
    return number / 100 if number > 1 else number


def _unheeded_repeats(args: argparse.Namespace) -> Iterator[str]:
    if args.subject or not args.file.is_file():
        return
    compared = compact(args.reference), compact(args.test)
    table = read_table(
        args.file, options=options_from(args), recognise=lambda text: compact(text) in compared
    )
    for index, header in enumerate(table.header):
        if field_key(header) == "subject" or header.casefold() in ("id", "patient"):
            codes = [code for row in table.rows if (code := cell_text(row.cells[index]))]
            if len(set(codes)) < len(codes):
                yield (
                    f"Subjects repeat in the column {header}, but the pairs were taken as "
                    f"independent, which makes the intervals too narrow. Add --subject {header}."
                )


def _print_summary(found: Agreement, difference: str, unit: str) -> None:
    subjects = "" if found.design == "independent" else f" of {found.subjects} subjects"
    print(f"{difference}{f' ({unit})' if unit else ''}: {found.n} pairs{subjects}")
    print(f"Design: {DESIGNS[found.design]}")
    head = ("", "Estimate", f"{100 * found.level:g} % interval")
    for title, rows in (
        (f"Bland-Altman, limits for {100 * found.coverage:g} % of differences", _limits(found)),
        ("Test on reference", _lines(found)),
        ("Correlation and repeatability", _coefficients(found)),
    ):
        if listed := list(rows):
            print_columns(title, [head, *listed])
    reasons = (f"{name.replace('_', ' ')}: {why}" for name, why in found.not_estimable.items())
    print_list("Not estimable", reasons)
    print_list("Notes", found.notes)


def _number(value: float | None) -> str:
    return "" if value is None else f"{value + 0:.5g}".replace("-", "−")


def _span(ends: Interval | None) -> str:
    return " to ".join(map(_number, ends or ()))


def _row(name: str, value: float | None, interval: Interval | None = None) -> Row:
    return name, _number(value), _span(interval)


def _limits(found: Agreement) -> Iterator[Row]:
    yield _row("Bias", found.bias, found.bias_ci)
    yield _row("SD", found.sd)
    if found.limits and found.limits_ci and found.limits_ci_mover:
        for k, side in enumerate(("Lower", "Upper")):
            both = f"{_span(found.limits_ci[k])}; MOVER {_span(found.limits_ci_mover[k])}"
            yield f"{side} limit", _number(found.limits[k]), both
    if found.percentile_limits:
        yield "Percentile limits", _span(found.percentile_limits), ""
    if found.ratio:
        yield _row("Mean ratio", found.ratio.mean)
        yield "Ratio limits", _span(found.ratio.limits), ""
    if trend := found.proportional_bias:
        yield _row(f"Proportional bias (p = {trend.p_value:.2g})", trend.slope, trend.slope_ci)
    if normal := found.normality:
        yield _row(f"{normal.test} (p = {normal.p_value:.2g})", normal.statistic)


def _lines(found: Agreement) -> Iterator[Row]:
    lines = {
        "Least squares": found.ols,
        "Deming": found.deming,
        "Passing-Bablok": found.passing_bablok,
    }
    for name, line in lines.items():
        if line.reason is None:
            yield _row(f"{name} slope", line.slope, line.slope_ci)
            yield _row(f"{name} intercept", line.intercept, line.intercept_ci)


def _coefficients(found: Agreement) -> Iterator[Row]:
    named = {"Pearson's r": found.pearson, "Lin's concordance": found.concordance}
    if icc := found.icc:
        named |= {"ICC(1,1)": icc.one_way, "ICC(2,1)": icc.agreement, "ICC(3,1)": icc.consistency}
    for name, coefficient in named.items():
        if coefficient:
            yield _row(name, coefficient.value, coefficient.ci)
    for name, own in (
        ("Reference", found.reference_repeatability),
        ("Test", found.test_repeatability),
    ):
        if own:
            yield _row(f"{name} repeatability coefficient", own.coefficient)
            yield _row(f"{name} coefficient of variation (%)", own.cv_percent)
