"""`pulsegrade compare REFERENCE TEST --measure NAME`: pair two devices, epoch by epoch."""

import argparse
import codecs
import re
from pathlib import Path

from common.errors import InputError
from processing.series.epochs import STAMPS
from processing.series.options import SOURCES, TIME_UNITS
from pulsegrade.api.comparison import compare
from pulsegrade.commands._text import print_result
from studies.tables import csv_bytes
from studies.tables.options import DATE_ORDERS, DECIMAL_MARKS

_SPAN = re.compile(r"(-?\d+(?:\.\d+)?)-(-?\d+(?:\.\d+)?)")
_NOT_PASSED_ON = ("command", "run", "json", "pairs")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("reference", type=Path, metavar="REFERENCE", help="a recording, or a table of timed values")
    add("test", type=Path, metavar="TEST", help="the same, from the device under test")
    add("--measure", required=True, metavar="NAME", help="pulse, sbp, dbp, map or another measure")
    add(
        "--epoch",
        dest="epoch_s",
        type=float,
        metavar="S",
        help="default: 5 s, or the output period",
    )
    add("--sync", action="store_true", help="estimate offset and drift from the beat intervals")
    add("--offset", dest="offset_s", type=float, metavar="S", help="add this to the test's times")
    add("--drift", dest="drift_ppm", type=float, default=0.0, metavar="PPM")
    add("--stamp", choices=STAMPS, default="", help="what the time of a test value marks")
    add(
        "--calibration",
        dest="calibration_s",
        type=float,
        default=0.0,
        metavar="S",
        help="this much time from the test's start is its calibration",
    )
    for flag, dest, kind, metavar, text in (
        ("--phase", "phases", _phase, "NAME=FROM-TO", "label a stretch, as in walking=60-240"),
        (
            "--exclude",
            "excluded",
            _span,
            "FROM-TO",
            "leave out a stretch, in the reference's seconds",
        ),
    ):
        add(flag, dest=dest, type=kind, action="append", default=[], metavar=metavar, help=text)
    add("--json", action="store_true", help="print one JSON object")
    add("--pairs", type=Path, metavar="OUT.csv", help="write the paired epochs to this file")
    add = parser.add_argument_group("how to read the files").add_argument
    for side in ("reference", "test"):
        names = f"--{side}-channel", f"--{side}-column"
        add(*names, metavar="NAME", help=f"the {side}'s channel or column")
        add(f"--{side}-source", choices=SOURCES, metavar="KIND", help=", ".join(SOURCES))
        add(f"--{side}-rate", dest=f"{side}_rate_hz", type=float, metavar="HZ")
    add("--rate", dest="rate_hz", type=float, metavar="HZ", help="for files that state no rate")
    add("--time-column", metavar="NAME")
    add("--time-unit", choices=TIME_UNITS)
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark")
    add("--dates", choices=DATE_ORDERS, help="how to read 01/02/2025")
    add("--sheet", help="the sheet of a workbook")
    add("--missing", metavar="CODES", help="codes that stand for a missing value, such as 999")


def run(args: argparse.Namespace) -> int:
    if args.pairs and args.pairs.resolve() in (args.reference.resolve(), args.test.resolve()):
        raise InputError(f"{args.pairs} is one of the inputs; write the pairs to another file")
    found = compare(**{k: value for k, value in vars(args).items() if k not in _NOT_PASSED_ON})
    if args.pairs:
        columns = found.pair_columns()
        table = csv_bytes(list(columns), zip(*columns.values(), strict=True))
        args.pairs.write_bytes(table.removeprefix(codecs.BOM_UTF8))
    print_result(found, as_json=args.json)
    return 0


def _span(text: str) -> tuple[float, float]:
    if not (match := _SPAN.fullmatch(text.strip())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a span of seconds, such as 60-240")
    return float(match[1]), float(match[2])


def _phase(text: str) -> tuple[float, float, str]:
    name, _, span = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} has no name; write it like walking=60-240")
    return *_span(span), name
