"""Columns of samples in an Excel workbook."""

import csv
import tempfile
from dataclasses import replace
from pathlib import Path

from processing.formats import columns
from processing.formats.format import InputFile
from processing.formats.recording import FormatError, RecordingData
from processing.formats.store import check_bytes
from studies.tables.limits import MAX_FILE_BYTES
from studies.tables.sheets import read_sheets
from studies.tables.table import cell_text


def read_file(file: InputFile) -> RecordingData:
    check_bytes(file.path, MAX_FILE_BYTES)
    sheets = read_sheets(file.path.read_bytes(), file.path.name)
    if len(sheets) != 1:
        raise FormatError(
            f"it has {len(sheets)} sheets with data; save the sheet of samples on its own"
        )
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "sheet.tsv")
        with text.open("w", encoding="utf-8", newline="") as stream:
            rows = (map(cell_text, row) for row in next(iter(sheets.values())))
            csv.writer(stream, delimiter="\t").writerows(rows)
        options = replace(file.options, separator="")
        return columns.read_file(InputFile(text, file.rate_hz, options))
