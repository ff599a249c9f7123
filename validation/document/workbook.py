"""A document's tables as an XLSX workbook, with one sheet for each table."""

import io
import re
from functools import cache
from typing import Any

import xlsxwriter

from validation.document.blocks import Document, Grid
from validation.document.numbering import numbered

# A leading zero or many digits mean a code or a serial number, which stays text.
_NUMBER = re.compile(r"−?(?:0|[1-9][0-9]{0,8})(?:\.([0-9]{1,6}))?")
_HEADER_ROW = 3
_MIN_WIDTH, _MAX_WIDTH = 10, 60


def tables_xlsx(document: Document) -> bytes:
    """Numbers are stored as numbers, as rounded in the report. Text never becomes a formula."""
    grids = [(number, each) for number, each in numbered(document.body) if isinstance(each, Grid)]
    untitled = (f"Text table {number}" for number in range(1, len(grids) + 1))
    named = [(f"Table {number}" if number else next(untitled), grid) for number, grid in grids]
    contents = Grid(
        document.title,
        ("Sheet", "Title"),
        [(name, grid.title or "From the investigator's text") for name, grid in named],
    )
    status = ". ".join([document.status, *(mark.text.capitalize() for mark in document.marks)])
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as workbook:
        style = cache(lambda **properties: workbook.add_format({"valign": "top"} | properties))
        for name, grid in [("Contents", contents), *named]:
            _write(workbook.add_worksheet(name), grid, f"{status}.", style)
    return output.getvalue()


def _write(sheet: Any, grid: Grid, status: str, style: Any) -> None:
    sheet.write_string(0, 0, grid.title, style(bold=True))
    sheet.write_string(1, 0, status, style(italic=True))
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    for column, (name, numeric) in enumerate(zip(grid.columns, grid.numeric, strict=True)):
        texts = [str(row[column]) for row in grid.rows]
        width = max(len(text) for text in (name, *texts)) + 2
        sheet.set_column(column, column, min(max(width, _MIN_WIDTH), _MAX_WIDTH))
        align = "right" if numeric else "left"
        sheet.write_string(_HEADER_ROW, column, name, style(bold=True, bottom=1, align=align))
        for row, text in enumerate(texts, _HEADER_ROW + 1):
            if column and name != "Subject" and (found := _NUMBER.fullmatch(text)):
                pattern = f"0.{'0' * len(found[1])}" if found[1] else "0"
                value = float(text.replace("−", "-"))
                sheet.write_number(row, column, value, style(num_format=pattern, align=align))
            elif text:
                sheet.write_string(row, column, text, style(text_wrap=True, align=align))
    if grid.note:
        sheet.write_string(_HEADER_ROW + len(grid.rows) + 2, 0, grid.note, style(italic=True))
