"""The user's answers to what a file cannot say for itself."""

import argparse
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from common.errors import InputError
from studies.tables import limits

DECIMAL_MARKS = {"point": ".", "comma": ","}
DATE_ORDERS = ("day-first", "month-first")
MAX_HEADER_ROWS = 4

_SEXES = {"f": "F", "female": "F", "m": "M", "male": "M", "x": "X", "other": "X"}
_ROW_RANGE = re.compile(r"(\d{1,7})(?:[-–](\d{1,7}))?", re.ASCII)


@dataclass(frozen=True)
class TableOptions:
    """An empty field is worked out from the file. Lists are text, as the user types them."""

    decimal: str = ""
    dates: str = ""
    encoding: str = ""
    sheet: str = ""
    missing: str = ""
    """Codes that stand for a missing value, such as "999, -9"."""
    sex_codes: str = ""
    """Such as "0=F, 1=M"."""
    header_rows: str = ""
    """The row or rows that name the columns, such as "3" or "3-4"."""
    skip_rows: str = ""
    """Rows to leave out, such as "14, 20-22"."""
    keep_rows: str = ""
    """Rows that are data although they look like a summary."""

    def __post_init__(self) -> None:
        for name, allowed in (("decimal", tuple(DECIMAL_MARKS)), ("dates", DATE_ORDERS)):
            if (found := getattr(self, name)) and found not in allowed:
                raise InputError(f"{name} is {found!r}; allowed: {', '.join(allowed)}")
        for name in _LISTS:
            object.__setattr__(self, name, _as_text(getattr(self, name)))
        self.sexes()
        row_numbers(self.skip_rows)
        row_numbers(self.keep_rows)
        if len(row_numbers(self.header_rows)) > MAX_HEADER_ROWS:
            raise InputError(f"a header may have at most {MAX_HEADER_ROWS} rows")

    def missing_codes(self) -> list[str]:
        return _items(self.missing)

    def sexes(self) -> dict[str, str]:
        """F, M or X for each declared code, in lower case."""
        sexes: dict[str, str] = {}
        for item in _items(re.sub(r"\s*=\s*", "=", self.sex_codes)):
            code, _, word = item.casefold().partition("=")
            if not code or word not in _SEXES:
                raise InputError(f"{item!r} is not a code for sex; write them like 0=F, 1=M")
            if sexes.setdefault(code, _SEXES[word]) != _SEXES[word]:
                raise InputError(f"the code {code} for sex is given twice; give it once")
        return sexes


OPTION_NAMES = tuple(field.name for field in fields(TableOptions))
_LISTS = ("missing", "sex_codes", "header_rows", "skip_rows", "keep_rows")


def _as_text(value: Any) -> str:
    """Python callers may pass a number, a list or a dictionary instead of text."""
    if isinstance(value, Mapping):
        return ", ".join(f"{code}={meaning}" for code, meaning in value.items())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def _items(text: str) -> list[str]:
    return re.findall(r"[^,;\s]+", text)


def row_numbers(text: str) -> frozenset[int]:
    """The rows that text such as "14, 20-22" names."""
    numbers: set[int] = set()
    for item in _items(re.sub(r"\s*([-–])\s*", r"\1", text)):
        match = _ROW_RANGE.fullmatch(item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= 2 * limits.MAX_ROWS:
            raise InputError(f"{item!r} is not a row number or a range; write it like 3 or 3-4")
        numbers.update(range(first, last + 1))
    return frozenset(numbers)


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that the reader's messages name."""
    group = parser.add_argument_group("how to read the table")
    group.add_argument("--decimal", choices=DECIMAL_MARKS, default="", help="the decimal mark")
    group.add_argument("--dates", choices=DATE_ORDERS, default="", help="how to read 01/02/2025")
    group.add_argument("--encoding", default="", help="a code page, such as cp1250")
    group.add_argument("--sheet", default="", help="the sheet of a workbook")
    for flag, metavar, text in (
        ("--missing", "CODE", "codes that stand for a missing value, such as 999"),
        ("--sex-codes", "CODE=SEX", "what the codes for sex mean, such as 0=F 1=M"),
        ("--header-rows", "ROWS", "the row or rows that name the columns, such as 3-4"),
        ("--skip-rows", "ROWS", "rows to leave out, such as 14 20-22"),
        ("--keep-rows", "ROWS", "rows that are data although they look like a summary"),
    ):
        group.add_argument(flag, action="extend", nargs="+", metavar=metavar, help=text)


def options_from(args: argparse.Namespace) -> TableOptions:
    return TableOptions(**{name: getattr(args, name, "") for name in OPTION_NAMES})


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
