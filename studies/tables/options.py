"""The answers to what a file cannot say for itself."""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass

from common.errors import InputError

DECIMAL_MARKS = {"point": ".", "comma": ","}
DATE_ORDERS = ("day-first", "month-first")


@dataclass(frozen=True)
class TableOptions:
    """An empty field is settled from the file."""

    decimal: str = ""
    dates: str = ""
    encoding: str = ""
    sheet: str = ""

    def __post_init__(self) -> None:
        for name, allowed in (("decimal", tuple(DECIMAL_MARKS)), ("dates", DATE_ORDERS)):
            if (found := getattr(self, name)) and found not in allowed:
                raise InputError(f"{name} is {found!r}; allowed: {', '.join(allowed)}")


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the switches that the reader's messages name."""
    group = parser.add_argument_group("where the table is ambiguous")
    group.add_argument("--decimal", choices=DECIMAL_MARKS, default="", help="the decimal mark")
    group.add_argument("--dates", choices=DATE_ORDERS, default="", help="how to read 01/02/2025")
    group.add_argument("--encoding", default="", help="a code page, such as cp1250")
    group.add_argument("--sheet", default="", help="the sheet of a workbook")


def options_from(args: argparse.Namespace) -> TableOptions:
    return TableOptions(args.decimal, args.dates, args.encoding, args.sheet)


def parse_mapping(words: Iterable[str]) -> dict[str, str]:
    """Turn the values of `--column FIELD=NAME` into a mapping."""
    mapping: dict[str, str] = {}
    for word in words:
        field, equals, name = (part.strip() for part in word.partition("="))
        if not (field and equals):
            raise InputError(f"--column {word}: write FIELD=NAME, such as ref_sbp=Mercury")
        if mapping.setdefault(field, name) != name:
            raise InputError(f"--column {field} is given twice; give it once")
    return mapping
