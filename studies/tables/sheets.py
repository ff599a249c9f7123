"""The cells of XLSX and XLS workbooks, through calamine."""

import datetime as dt
import io
import zipfile
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING

from common.isolation import ParserFailed, isolated
from studies.tables import limits
from studies.tables.problems import refusal

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

Cell = str | float
ZIP_MAGIC = b"PK\x03\x04"
XLS_MAGIC = b"\xd0\xcf\x11\xe0"


class SheetDate(str):
    """A cell that the spreadsheet stores as a date, written in ISO form."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP_MAGIC, XLS_MAGIC))


def read_sheets(data: bytes, name: str, wanted: str = "") -> dict[str, list[list[Cell]]]:
    """The rows of the sheet named, or else of every visible sheet that is not empty."""
    try:
        # calamine allocates a sheet's whole rectangle, and aborts the process when it cannot.
        return isolated(_read_sheets, data, name, wanted)
    except ParserFailed as error:
        advice = "remove any password and stray cells far from the table, or save it as CSV"
        raise refusal(name, f"this workbook cannot be read: {error}; {advice}") from None


def _read_sheets(data: bytes, name: str, wanted: str) -> dict[str, list[list[Cell]]]:
    from python_calamine import CalamineWorkbook

    if data.startswith(ZIP_MAGIC):
        _check_archive(data, name)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    cells = 0
    for title in _titles(workbook, name, wanted):
        sheet = workbook.get_sheet_by_name(title)
        if sheet.end:
            cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
            _check_cells(cells, name)
            sheets[title] = _rows(sheet)
    return sheets


def _titles(workbook: "CalamineWorkbook", name: str, wanted: str) -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not wanted:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    titles = [sheet.name for sheet in sheets]
    if found := [title for title in titles if title.casefold() == wanted.casefold()]:
        return found
    raise refusal(name, f"there is no sheet {wanted!r}; found: {', '.join(titles)}", option="sheet")


def _check_cells(cells: int, name: str) -> None:
    if cells > limits.MAX_CELLS:
        cause = f"its sheets span {cells:,} cells and the limit is {limits.MAX_CELLS:,}"
        raise refusal(name, f"{cause}; delete stray cells far from the table, or split it")


def _check_archive(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(member.filename.lower().startswith(("xl/", "content.xml")) for member in members):
        raise refusal(name, "this archive is not a workbook; use CSV, TSV, XLSX or XLS")
    if (size := sum(member.file_size for member in members)) > limits.MAX_UNPACKED_BYTES:
        limit = f"the limit is {limits.MAX_UNPACKED_BYTES:,}"
        raise refusal(name, f"it unpacks to {size:,} bytes and {limit}; split it")


def _rows(sheet: "CalamineSheet") -> list[list[Cell]]:
    rows = [[plain_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    # A cell merged downwards, such as a subject's code, belongs to each of its rows.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return rows


def plain_cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and abs(value) >= 10**15:
        return str(value)  # a long code, which a float would round
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, dt.date | dt.time):
        return SheetDate(value.isoformat())
    return str(value)
