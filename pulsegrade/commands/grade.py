"""`pulsegrade grade FILE --standard NAME`: grade a readings table."""

import argparse
from dataclasses import replace
from pathlib import Path

from common.errors import InputError
from pulsegrade.commands._standard_options import add_standard_arguments, parse_limits
from pulsegrade.commands._text import print_columns, print_json, print_list
from studies.measures import MEASURES
from studies.tables import Readings, add_table_arguments, options_from, parse_mapping, read_readings
from validation.standards import (
    BHS_PAIRINGS,
    EDITIONS,
    STANDARDS,
    CuffRange,
    Grading,
    GradingOptions,
    MeasureResult,
    StudyData,
    grade,
)
from validation.standards.from_table import named_cuffs, study_data
from validation.stats.exact import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, XLSX or XLS")
    add_standard_arguments(parser)
    parser.add_argument(
        "--cuff",
        action="extend",
        nargs="+",
        default=[],
        metavar="LOW-HIGH",
        help="each cuff's range in cm, as in 22-42, or large=32-42 to match a cuff column",
    )
    parser.add_argument(
        "--column",
        action="extend",
        nargs="+",
        default=[],
        metavar="FIELD=NAME",
        help="the header of a field, as in ref_sbp=Mercury",
    )
    parser.add_argument("--device", default="", help="one of several in the device column")
    _add_settings(parser.add_argument_group("settings of the protocol"))
    report = parser.add_argument_group("report")
    report.add_argument("--pdf", type=Path, metavar="OUT", help="also write a report")
    report.add_argument("--title", default="", help="default: the file's name")
    report.add_argument("--credit", default="", metavar="TEXT", help="whose data it is")
    report.add_argument("--simulated", action="store_true", help="mark the data as simulated")
    add_table_arguments(parser)


def _add_settings(group: argparse._ArgumentGroup) -> None:
    defaults = GradingOptions()
    group.add_argument(
        "--edition", choices=EDITIONS, default=defaults.edition, help="of ISO's limb-size rules"
    )
    group.add_argument(
        "--general-study",
        default="",
        metavar="TEXT",
        help="for a special population or pregnancy: the general study that the device passed",
    )
    group.add_argument(
        "--bhs-pairing",
        choices=BHS_PAIRINGS,
        default=defaults.bhs_pairing,
        help="choose the more favourable reference per study (the default) or per subject",
    )
    for name, default in (
        ("heart-rate", defaults.heart_rate_drift_percent),
        ("pressure", defaults.pressure_drift_percent),
    ):
        group.add_argument(
            f"--{name}-drift",
            type=float,
            default=default,
            metavar="PERCENT",
            help="for artery2010 (default %(default)g)",
        )
    group.add_argument(
        "--calibration", default="", metavar="TEXT", help="for artery2017-central: the one used"
    )
    group.add_argument("--least-subjects", type=int, metavar="N", help="for own-limits")
    group.add_argument(
        "--checked",
        action="extend",
        nargs="+",
        default=[],
        metavar="RULE",
        help="an unconfirmed rule that you have checked against a licensed copy",
    )


def run(args: argparse.Namespace) -> int:
    options = _options(args)
    measures = STANDARDS[args.standard].measures or tuple(x.measure for x in options.limits)
    table = read_readings(
        args.file,
        parse_mapping(args.column),
        options=options_from(args),
        measure=measures[0] if len(measures) == 1 else "",
    )
    _require_measures(table, measures, args.standard)
    data = study_data(table, args.device)
    options = replace(options, cuffs=named_cuffs(options.cuffs, data.subjects))
    grading = grade(data, args.standard, options)
    grading = replace(grading, notes=(*table.notes, *grading.notes))
    if args.pdf:
        _write_pdf(args, data, options, grading)
    if args.json:
        print_json(grading.to_json())
    else:
        _print_summary(grading)
    return 0


def _options(args: argparse.Namespace) -> GradingOptions:
    if bool(args.limit) != (args.standard == "own-limits"):
        raise InputError(
            "--standard own-limits and --limit go together, as in --limit pulse:mean=2"
        )
    open_rules = [rule.id for rule in STANDARDS[args.standard].rules if not rule.confirmed]
    for rule in args.checked:
        if rule not in open_rules:
            raise InputError(
                f"--checked {rule}: the unconfirmed rules are {', '.join(open_rules) or 'none'}"
            )
    return GradingOptions(
        cuffs=tuple(map(CuffRange.parse, args.cuff)),
        edition=args.edition,
        population=args.population,
        general_study=args.general_study,
        bhs_pairing=args.bhs_pairing,
        heart_rate_drift_percent=args.heart_rate_drift,
        pressure_drift_percent=args.pressure_drift,
        calibration=args.calibration,
        limits=parse_limits(args.limit),
        least_subjects=args.least_subjects,
        checked_rules=tuple(args.checked),
    )


def _write_pdf(
    args: argparse.Namespace, data: StudyData, options: GradingOptions, grading: Grading
) -> None:
    # Imported here: ReportLab and SciPy take longer to load than a grading takes.
    from validation.document.pdf import report_pdf
    from validation.snapshot.report import table_report

    if args.pdf.exists() and args.pdf.samefile(args.file):
        raise InputError(f"--pdf {args.pdf}: that is the table itself; name another file")
    about = {name: getattr(args, name) for name in ("device", "title", "credit", "simulated")}
    args.pdf.write_bytes(report_pdf(table_report(args.file, data, options, grading, **about)))


def _require_measures(table: Readings, measures: tuple[str, ...], standard: str) -> None:
    if table.measures.isdisjoint(measures):
        raise InputError(
            f"{table.name}: {standard} grades {' and '.join(measures)}, but the table holds "
            f"{' and '.join(sorted(table.measures))}; choose another standard or map the columns"
        )


def _print_summary(grading: Grading) -> None:
    accuracy = "met" if grading.accuracy_met else "not met"
    design = "conforms" if grading.design_met else "does not conform"
    print(grading.title)
    print(f"Verdict: {grading.verdict} (accuracy {accuracy}; study design {design})")
    if grading.unchecked:
        print(f"Not shown by the data, and taken on trust: {'; '.join(grading.unchecked)}.")
    print(
        f"Subjects: {grading.recruited} recruited, {len(grading.excluded)} excluded, "
        f"{grading.subjects} analysed. Pairs: {grading.pairs}."
    )
    print_list("Error, test − reference", (_figures(*item) for item in grading.measures.items()))
    for kind in ("accuracy", "design"):
        rows = [
            (
                "met" if c.met else "NOT MET",
                c.rule + ("" if c.confirmed else " (u)"),
                c.required,
                c.observed,
            )
            for c in grading.checks
            if c.kind == kind
        ]
        print_columns(kind.capitalize(), [("", "Rule", "Required", "Observed"), *rows])
    for table in grading.tables:
        print_columns(table.title, [table.columns, *table.rows])
    print_list("Excluded", (f"{each.subject}: {each.reason}" for each in grading.excluded))
    print_list("Notes", grading.notes)
    print_list(
        "Unconfirmed rules (u) relied on; check them against a licensed copy",
        (f"{rule.id}: {rule.text}" for rule in grading.unconfirmed),
    )


def _figures(key: str, result: MeasureResult) -> str:
    measure = MEASURES[key]
    sd = "" if result.sd is None else f" ± {show(result.sd, 3)}"
    mark = f", grade {result.grade}" if result.grade else ""
    return f"{measure.label}: {show(result.mean, 3)}{sd} {measure.unit}{mark}"
