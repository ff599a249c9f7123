"""CSV and XLSX in which users' text can never act as a formula."""

import csv
import datetime as dt
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real

from common.errors import InputError

Rows = Iterable[Sequence[object]]

_FORMULA_START = re.compile(r"[\t\r\n]|\s*[-=+@＝＋－＠]")
# A spreadsheet set to another separator starts a new cell at these, whatever our quoting.
_FORMULA_INSIDE = re.compile(r"(?<=[;\t\r\n])(?=[ \"]*(?:[=+@]|-\S))")


def safe_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    text = _FORMULA_INSIDE.sub("'", text)
    return f"'{text}" if _FORMULA_START.match(text) else text


def csv_bytes(header: Sequence[str], rows: Rows) -> bytes:
    """UTF-8 with a byte-order mark, which Excel needs. Pass numbers as numbers."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(safe_text, header))
    for row in rows:
        writer.writerow(safe_text(v) if isinstance(v, str) else v for v in map(_plain, row))
    return stream.getvalue().encode("utf-8-sig")


def xlsx_bytes(sheets: Mapping[str, tuple[Sequence[str], Rows]]) -> bytes:
    """A workbook from {title: (header, rows)}. Text is stored as text, unchanged."""
    import xlsxwriter  # slow to load, and most commands only read

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        for title, (header, rows) in sheets.items():
            sheet = workbook.add_worksheet(re.sub(r"[\[\]:*?/\\']", " ", title)[:31])
            sheet.freeze_panes(1, 0)
            for column, name in enumerate(header):
                sheet.write_string(0, column, name, bold)
                sheet.set_column(column, column, min(max(len(name) + 2, 12), 40))
            for number, row in enumerate(rows, 1):
                for column, value in enumerate(map(_plain, row)):
                    write = sheet.write_string if isinstance(value, str) else sheet.write_number
                    if value != "" and write(number, column, value):
                        raise InputError(f"{title}, row {number + 1}: too large for XLSX; use CSV")
    return stream.getvalue()


def _plain(value: object) -> str | float:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return value
    if isinstance(value, Real | Decimal):
        return float(value) if math.isfinite(value) else ""
    return value.isoformat() if isinstance(value, dt.date | dt.time) else str(value)
