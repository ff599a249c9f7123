"""The cells of SPSS and Stata files, through pyreadstat."""

import io
import math
from typing import Any

from common.isolation import ParserFailed, isolated
from studies.tables import limits
from studies.tables.frames import single_precision
from studies.tables.problems import refusal
from studies.tables.sheets import Cell, plain_cell

_OLD_STATA_VERSIONS = range(104, 116)


def statistics_program(data: bytes) -> str:
    """The program whose file this is: SPSS, Stata, or nothing."""
    if data.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    # Before Stata 13, a file began with its version, its byte order and the bytes 1 and 0.
    is_old = data[1:3] in (b"\1\1", b"\2\1") and data[0] in _OLD_STATA_VERSIONS
    return "Stata" if is_old or data.startswith(b"<stata_dta>") else ""


def read_statistics_file(data: bytes, name: str, encoding: str = "") -> list[list[Cell]]:
    """The variables' names and then the rows. Values that the file marks as missing are empty."""
    try:
        return isolated(_read, data, name, encoding)
    except ParserFailed as error:
        cause = f"this {statistics_program(data)} file cannot be read: {error}"
        raise refusal(name, f"{cause}; export it as CSV or XLSX") from None


def _read(data: bytes, name: str, encoding: str) -> list[list[Cell]]:
    import pyreadstat

    program = statistics_program(data)
    read: Any = pyreadstat.read_sav if program == "SPSS" else pyreadstat.read_dta
    settings = {"output_format": "dict", "encoding": encoding or None}
    try:
        about = read(io.BytesIO(data), metadataonly=True, **settings)[1]
        rows, width = about.number_rows or 0, about.number_columns
        if rows > limits.MAX_ROWS or width > limits.MAX_COLUMNS or rows * width > limits.MAX_CELLS:
            raise refusal(name, f"its {rows:,} rows of {width:,} columns are over the limit")
        columns, about = read(io.BytesIO(data), **settings)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        cause = f"this {program} file cannot be read: {error}"
        raise refusal(name, f"{cause}; export it as CSV or XLSX") from None
    cells = [_cells(list(values), variable, about) for variable, values in columns.items()]
    return [list(columns), *map(list, zip(*cells, strict=True))]


def _cells(values: list[Any], variable: str, about: Any) -> list[Cell]:
    values = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
    labels = about.variable_value_labels.get(variable, {})
    # Labels replace codes only in a categorical variable, in which every value has one.
    if labels and all(value in labels for value in values if value not in (None, "")):
        values = [labels.get(value) for value in values]
    elif about.readstat_variable_types.get(variable) == "float":
        values = [single_precision(v) if isinstance(v, float) else v for v in values]
    return ["" if value is None else plain_cell(value) for value in values]
