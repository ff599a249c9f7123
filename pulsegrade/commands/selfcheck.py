"""`pulsegrade selfcheck`: run known-answer cases and write a record. Exit status 1 if any fails."""

import argparse
import json
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from common.errors import InputError
from pulsegrade.commands._text import print_columns, print_json, print_list
from pulsegrade.selfcheck.record import AREAS, SelfCheckRecord, run_all


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the record; default selfcheck-DATE-TIME.json"
    )
    parser.add_argument("--json", action="store_true", help="print the record, too")


def run(args: argparse.Namespace) -> int:
    path = args.out or Path(f"selfcheck-{datetime.now(UTC):%Y%m%d-%H%M%S}.json")
    if path.exists():
        raise InputError(f"{path} exists, and a record is never overwritten; name another file")
    record = run_all()
    text = json.dumps(asdict(record), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(f"{text}\n", encoding="utf-8")
    if args.json:
        print_json(asdict(record))
    else:
        _print_summary(record, path)
    return 0 if record.passed else 1


def _print_summary(record: SelfCheckRecord, path: Path) -> None:
    print(", ".join(f"{name} {number}" for name, number in record.versions.items()))
    for area in AREAS:
        own = (case for case in record.cases if case.area == area)
        print_columns(area.capitalize(), (("ok" if c.passed else "FAILED", c.name) for c in own))
    failed = [case for case in record.cases if not case.passed]
    print_list(
        "Failures",
        (f"{c.name}: expected {c.expected}, found {c.error or c.observed}" for c in failed),
    )
    passed = len(record.cases) - len(failed)
    print(f"\n{passed} of {len(record.cases)} cases passed. The record is {path}.")
