"""The one tolerant reader of CSV and spreadsheets, and a formula-safe writer. No Django."""

from studies.tables.columns import ColumnPair, read_column_pair
from studies.tables.options import TableOptions, add_table_arguments, options_from, parse_mapping
from studies.tables.outliers import outlier_warnings
from studies.tables.problems import Problem, TableError
from studies.tables.readings import interpret, read_readings
from studies.tables.records import Readings, TablePair, TableReading, TableSubject
from studies.tables.table import Table, TableSource, read_table
from studies.tables.writing import csv_bytes, xlsx_bytes

__all__ = [
    "ColumnPair",
    "Problem",
    "Readings",
    "Table",
    "TableError",
    "TableOptions",
    "TablePair",
    "TableReading",
    "TableSource",
    "TableSubject",
    "add_table_arguments",
    "csv_bytes",
    "interpret",
    "options_from",
    "outlier_warnings",
    "parse_mapping",
    "read_column_pair",
    "read_readings",
    "read_table",
    "xlsx_bytes",
]
