"""`pulsegrade grade FILE --standard NAME`: grade a readings table."""

import argparse
from pathlib import Path

from common.errors import InputError
from pulsegrade.api.grading import TableReport, grade
from pulsegrade.commands._standard_options import add_standard_arguments, standard_options
from pulsegrade.commands._text import print_result
from studies.tables import add_table_arguments, options_from, parse_mapping


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, XLSX or XLS")
    parser.add_argument(
        "--cuff",
        dest="cuffs",
        action="extend",
        nargs="+",
        default=[],
        metavar="LOW-HIGH",
        help="each cuff's range in cm, as in 22-42, or large=32-42 to match a cuff column",
    )
    parser.add_argument(
        "--column",
        dest="columns",
        action="extend",
        nargs="+",
        default=[],
        metavar="FIELD=NAME",
        help="the header of a field, as in ref_sbp=Mercury",
    )
    parser.add_argument("--device", default="", help="one of several in the device column")
    parser.add_argument(
        "--checked",
        dest="checked_rules",
        action="extend",
        nargs="+",
        default=[],
        metavar="RULE",
        help="an unconfirmed rule that you have checked against a licensed copy",
    )
    report = parser.add_argument_group("report")
    report.add_argument("--pdf", type=Path, metavar="OUT", help="also write a report")
    report.add_argument("--docx", type=Path, metavar="OUT", help="the report as a Word file")
    report.add_argument("--manuscript", type=Path, metavar="OUT", help="a draft paper, as DOCX")
    report.add_argument(
        "--figures", type=Path, metavar="DIR", help="write the figures and tables into this folder"
    )
    report.add_argument("--title", default="", help="default: the file's name")
    report.add_argument("--credit", default="", metavar="TEXT", help="whose data it is")
    report.add_argument("--simulated", action="store_true", help="mark the data as simulated")
    add_table_arguments(parser)
    add_standard_arguments(parser)


def run(args: argparse.Namespace) -> int:
    grading = grade(
        args.file,
        args.standard,
        columns=parse_mapping(args.columns),
        device=args.device,
        cuffs=args.cuffs,
        checked_rules=args.checked_rules,
        **standard_options(args),
        **vars(options_from(args)),
    )
    if args.pdf or args.docx or args.manuscript or args.figures:
        _write(grading.report(args.title, args.credit, args.simulated), args)
    print_result(grading, as_json=args.json)
    return 0


def _write(report: TableReport, args: argparse.Namespace) -> None:
    writers = {
        "figures": report.write_figures,
        "pdf": report.write_pdf,
        "docx": report.write_docx,
        "manuscript": report.write_manuscript,
    }
    paths = {flag: path for flag in writers if (path := getattr(args, flag))}
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise InputError("two outputs have the same name; give each its own")
    for flag, path in paths.items():
        writers[flag](path)
